import json

import numpy as np
import pandas as pd
import pytest
from builders import utm_grid, write_points, write_raster

import nntoab
from nntoab import InputError
from nntoab.matchup.footprint import footprint

GRID = utm_grid(1, 5)


@pytest.fixture
def depth_map(tmp_path):
    return write_raster(tmp_path / "depth.tif", np.float32([[3, 4, 7, -1, 20]]), nodata=-1)


def test_scores_worked_out_by_hand(depth_map, tmp_path):
    # Pixel 0 has two points, pixel 3 no depth, pixel 4 is too deep, and the last is off the map.
    points = write_points(
        tmp_path / "r.csv", GRID, [0] * 7, [0, 0.2, 1, 2, 3, 4, 9], [1, 3, 4, 9, 5, 30, 1]
    )
    nntoab.evaluate(depth_map, points, tmp_path / "report", max_depth=25)
    metrics = json.loads((tmp_path / "report" / "metrics.json").read_text())
    # The errors are +1, 0 and -2, on depths of 2, 4 and 9.
    expected = {"n": 3, "rmse": (5 / 3) ** 0.5, "mae": 1, "bias": -1 / 3}
    expected |= {"mard": (1 / 2 + 2 / 9) / 3, "r2": 1 - 5 / 26, "coverage": 0.75}
    assert {key: metrics[key] for key in expected} == pytest.approx(expected)


@pytest.fixture
def bounded_map(tmp_path):
    """A map with least depths, and a reference whose datum lies 1 m below the map's."""
    nan, folder = np.nan, tmp_path / "map"
    rasters = {
        "class": np.uint8([[1, 2, 2, 2, 2, 5, 4, 1, 2]]),
        "depth": np.float32([[2, nan, nan, nan, nan, nan, nan, 1, nan]]),
        "least_depth": np.float32([[nan, 4, 6, 10, 20, nan, nan, nan, 30]]),
    }
    folder.mkdir()
    for name, values in rasters.items():
        write_raster(folder / f"{name}.tif", values)
    (folder / "item.json").write_text(json.dumps({"properties": {"nntoab:visible_depth": 12.5}}))
    charted = [1, 1.5, 5.5, 11, 39, 1, 1, 0.5]
    return folder, write_points(tmp_path / "r.csv", utm_grid(1, 9), [0] * 8, range(8), charted)


def test_least_depths_and_hidden_shoals_worked_out_by_hand(bounded_map, tmp_path):
    nntoab.evaluate(*bounded_map, tmp_path, offset=1, max_depth=25)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    # Floors at 2.5, 6.5, 12 and 40 m. The second needs the offset, and the last is past max_depth.
    assert metrics["least_depth"] == {"n": 4, "holds": 0.75, "median": 8}
    # Of the five under 3 m, one is under cloud. The one in class 5 is not hidden.
    assert metrics["shoals"] == {"shallower_than": 3, "n": 4, "classed_deep": 0.25}
    assert metrics["visible_depth"] == 12.5
    least = pd.read_csv(tmp_path / "points.csv")["least_depth"]
    np.testing.assert_equal(least.to_numpy(), [np.nan, 4, 6, 10, np.nan, np.nan, np.nan])
    page = " ".join((tmp_path / "report.html").read_text().split())
    for words in (
        'alt="Least depth"',
        "stated least depth in 75 %",
        "median least depth there is 8.0 m",
        "show down to 12.5 m",
        "Of 4 pixels shallower than 3 m, 25 % are classed deep",
        "Unknown (may be a shoal)",
    ):
        assert words in page


def test_least_depths_that_the_reference_misses(bounded_map, tmp_path):
    points = write_points(tmp_path / "one.csv", utm_grid(1, 9), [0], [0], [5])
    nntoab.evaluate(bounded_map[0], points, tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["least_depth"] == {"n": 0, "holds": None, "median": None}
    assert "those are untested" in (tmp_path / "report.html").read_text()


def test_a_map_is_scored_only_on_what_it_has(assessed, bounded_map):
    folder, points = bounded_map
    optional = {"least_depth", "shoals", "visible_depth"}
    for name in ("least_depth.tif", "item.json"):
        (folder / name).unlink()
    assert optional & assessed(folder, points).metrics.keys() == {"shoals"}
    foreign = assessed((folder / "depth.tif").rename(folder / "theirs.tif"), points)
    assert not optional & {*foreign.metrics, *foreign.pixels}


def test_no_overlap(depth_map, tmp_path):
    with pytest.raises(InputError, match="no point falls on the map"):
        nntoab.evaluate(
            depth_map, write_points(tmp_path / "r.csv", GRID, [99], [0], [1]), tmp_path / "report"
        )
    assert not (tmp_path / "report").exists()


def test_the_command_shows_its_offset_and_writes_the_pixels(cli, depth_map, tmp_path):
    points = write_points(tmp_path / "r.csv", GRID, [0] * 3, [0, 1, 3], [2, 4, 5])
    command = ["evaluate", depth_map, "--reference", points, "-o", tmp_path, "--offset", "-0.5"]
    code, out, _ = cli(*command, "--reference-datum", "LAT")
    assert code == 0
    assert "-0.50 m was added" in out
    assert "datum: LAT. An offset of -0.50 m" in (tmp_path / "report.html").read_text()
    rows = pd.read_csv(tmp_path / "points.csv")
    np.testing.assert_equal(rows["error"].to_numpy(), [1.5, 0.5, np.nan])
    assert list(rows["class"]) == ["shallow", "shallow", "no_data"]
    assert "already exists" in cli(*command)[2]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--offset high", "not an offset"),
        ("--offset nan", "not an offset"),
        ("--max-depth 0", "more than zero"),
        ("--max-depth 1", "run from 2.0 to 2.0 m"),
        ("--scene gone.yaml", "no such file"),
        ("--overwrite -o .", "this is an input"),
    ],
)
def test_bad_flags(cli, depth_map, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    write_points(tmp_path / "points.csv", GRID, [0], [0], [2])
    code, _, messages = cli(
        "evaluate", depth_map, "--reference", "points.csv", "-o", "report", *flags.split()
    )
    *said, error = messages.splitlines()
    assert code == 1
    assert all(line.startswith("points.csv: 1 depths") for line in said)
    assert cause in error
    assert len(list(tmp_path.iterdir())) == 2


def test_a_map_with_no_depth_under_the_reference(depth_map, tmp_path, caplog):
    points = write_points(tmp_path / "r.csv", GRID, [0], [3], [5])
    assert nntoab.evaluate(depth_map, points, tmp_path)["n"] == 0
    assert "no depth at any reference pixel" in caplog.text


def test_a_reference_that_was_trained_on(assessed, depth_map, tmp_path):
    lon, lat = GRID.lon_lat([0], [0])
    stage = {"footprint": footprint(pd.DataFrame({"lon": lon, "lat": lat, "depth": 2.0}))}
    item = {"properties": {"nntoab:method_details": {"trained_on": [stage]}}}
    (tmp_path / "item.json").write_text(json.dumps(item))
    both = assessed(depth_map, write_points(tmp_path / "a.csv", GRID, [0, 0], [0, 2], [3, 5]))
    assert list(both.pixels["trained_on"]) == [True, False]
    (warning,) = both.metrics["warnings"]
    assert "1 of 2 reference pixels" in warning
    assert "Without them, RMSE is 2.00 m" in warning
    apart = assessed(depth_map, write_points(tmp_path / "b.csv", GRID, [0], [2], [5]))
    assert apart.metrics["warnings"] == []


def test_a_map_that_was_fitted_to_its_reference(assessed, product, island_soundings, tmp_path):
    (made,) = nntoab.predict([product], tmp_path, method="ratio", depths=island_soundings)
    metrics = assessed(made.folder, island_soundings).metrics
    assert metrics["training_overlap"]["share"] > 0.95
    assert "used in training" in metrics["warnings"][0]
