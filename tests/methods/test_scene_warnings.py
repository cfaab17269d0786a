import numpy as np
import pytest
from builders import DEEP_WATER, PIXEL_MODEL, uniform, utm_grid, write_points, write_scene

import nntoab


@pytest.fixture
def turbid_coast(data):
    return next(data.glob("products/landsat/*016037*"))


def test_calibration_elsewhere_keeps_the_turbid_water_warning(
    turbid_coast, product, island_soundings, tmp_path, caplog
):
    few = tmp_path / "few.csv"
    header, *rows = island_soundings.read_text().splitlines()
    few.write_text("\n".join([header, *rows[::25]]))
    model = nntoab.calibrate([product], few, tmp_path / "m.safetensors", model=PIXEL_MODEL).model
    nntoab.predict([turbid_coast], tmp_path / "maps", model=model)
    assert "could be turbid water" in caplog.text


def test_a_fit_in_the_run_excuses_only_its_own_scenes(tmp_path, caplog):
    values = uniform(DEEP_WATER, 20, 20) - np.float32(0.014)
    values[:, :8] += np.float32([0.06, 0.08, 0.07, 0.004, 0, 0, 0])
    fitted, other = (write_scene(tmp_path, values, name=name) for name in ("fitted", "other"))
    points = write_points(tmp_path / "p.csv", utm_grid(20, 20), range(8), [2] * 8, [3.0] * 8)
    nntoab.match([fitted], points, tmp_path / "m.parquet")
    nntoab.predict([fitted, other], tmp_path / "maps", matchups=tmp_path / "m.parquet")
    assert "other: its deep water is darker" in caplog.text
    assert "fitted: its deep water is darker" not in caplog.text
