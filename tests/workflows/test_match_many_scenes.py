import logging

import pandas as pd
import pytest
from builders import DEEP_WATER, uniform, utm_grid, write_box, write_points, write_scene

import nntoab

GRID = utm_grid(4, 4)


@pytest.fixture
def arguments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, hour in (("a", 12), ("b", 18)):
        write_scene(tmp_path, uniform(DEEP_WATER), name=name, time=f"2020-06-01T{hour}:00:00Z")
    write_points(tmp_path / "d.csv", GRID, [1, 2], [1, 2], [4, 5], time="2020-06-02T03:00Z")
    hours = pd.date_range("2020-06-01", periods=30, freq="h")
    level = (hours.hour == 12) * 1.0 - (hours.hour == 18)
    pd.DataFrame({"time": hours, "level": level}).to_csv("g.csv", index=False)
    gauge = ["--tide-gauge", "g.csv", "--tide-mean", 0]
    return ["match", "a.yaml", "b.yaml", "--depths", "d.csv", *gauge]


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=logging.ERROR
    ) as cluster:
        yield cluster.scheduler_address


def test_processes_and_a_cluster_give_the_same_table(scheduler, arguments, cli):
    for name, flags in {"1": [], "2": ["--workers", 2], "3": ["--scheduler", scheduler]}.items():
        code, _, messages = cli(*arguments, "-o", f"{name}.parquet", *flags)
        assert code == 0
        assert "b: 2 matchups" in messages
        pd.testing.assert_frame_equal(*map(pd.read_parquet, (f"{name}.parquet", "1.parquet")))
    # The gauge is high at noon, at its mean at 03:00 and low at 18:00.
    assert list(pd.read_parquet("1.parquet")["depth"]) == pytest.approx([5, 6, 3, 4], abs=0.01)


def test_a_cluster_finds_an_area_named_from_the_callers_folder(scheduler, arguments, cli, tmp_path):
    write_box(tmp_path / "area.geojson", GRID, (0, 1), (0, 1))
    flags = ["--aoi", "area.geojson", "--scheduler", scheduler]
    assert cli(*arguments, "-o", "m.parquet", *flags)[0] == 0
    assert list(pd.read_parquet("m.parquet")["depth"]) == pytest.approx([5, 3], abs=0.01)


def test_a_bad_scene_is_named_and_the_others_are_written(arguments, cli, tmp_path):
    (tmp_path / "a.tif").write_text("cut off")
    code, _, messages = cli(*arguments, "-o", "m.parquet", "--image-tide", "a=1")
    assert code == 1
    assert "1 of 2 scenes failed" in messages
    assert set(pd.read_parquet("m.parquet")["scene"]) == {"b"}


def test_deep_water_needs_no_depths(arguments, tmp_path):
    box = write_box(tmp_path / "deep.geojson", GRID, (0, 1), (0, 2))
    table = nntoab.match(["a.yaml", "b.yaml"], None, "m.parquet", deep_water=box)
    assert (len(table), table["shallow"].any()) == (12, False)
    with pytest.raises(nntoab.InputError, match="nothing to match"):
        nntoab.match(["a.yaml"], None, "n.parquet")
    with pytest.raises(nntoab.InputError, match="Leave one out"):
        nntoab.match(["a.yaml", "a.yaml"], "d.csv", "n.parquet")
