import json

import numpy as np
import pandas as pd
import pytest
from builders import utm_grid

from nntoab.matchup.footprint import footprint, look_up

GRID = utm_grid(4000, 4000)


def table(rows, columns, depth=5.0):
    lon, lat = GRID.lon_lat(rows, columns)
    place = {"row": rows, "column": columns, "lon": lon, "lat": lat}
    return pd.DataFrame({"scene": "a", **place, "depth": depth})


def test_it_holds_measured_depths_and_no_other_place():
    steps = np.arange(300)
    matchups = table(steps, steps, np.where(steps < 200, 5.0, np.nan))
    record = json.loads(json.dumps(footprint(matchups)))
    found, covered = look_up(record, *GRID.lon_lat(steps, steps))
    assert record["cell_size"] == 30
    assert covered.all()
    assert found.tolist() == [True] * 200 + [False] * 100
    assert not look_up(record, *GRID.lon_lat(steps, steps + 3))[0].any()


def test_a_large_table_is_thinned_to_a_fair_sample():
    rows, columns = np.mgrid[:400, :500].reshape(2, -1)
    record = footprint(table(rows, columns))
    assert len(json.dumps(record)) < 23_000
    found, covered = look_up(record, *GRID.lon_lat(rows, columns + 375))
    assert found.sum() / covered.sum() == pytest.approx(0.25, abs=0.03)


def test_no_depths_and_a_damaged_record():
    place = GRID.lon_lat([1], [1])
    record = footprint(table([1], [1], np.nan))
    assert not look_up(record, *place)[0].any()
    for damage in ({"version": 2}, {"cell_size": None}, {"cell_size": 0}):
        with pytest.raises(ValueError, match="not a footprint"):
            look_up(record | damage, *place)
