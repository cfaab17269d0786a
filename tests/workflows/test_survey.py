import json
import shutil
from dataclasses import replace
from datetime import timedelta

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from builders import read_band, read_whole, utm_grid, write_scene
from rasterio.windows import Window

import nntoab
from nntoab.maps.item import is_map
from nntoab.scenes import preview
from nntoab.simulation.products.island import Island, Weather
from nntoab.simulation.products.landsat_product import write_landsat_product
from nntoab.workflows import fetch_icesat2

ISLAND = Island(size=120, seed=3, tide=0)
OVERCAST = Weather(9, cloud_above=-3)


def write_dates(folder, *weathers):
    dates = (
        replace(ISLAND, time=ISLAND.time + timedelta(16 * each.day), weather=each)
        for each in weathers
    )
    return [write_landsat_product(each, folder) for each in dates]


@pytest.fixture(scope="module")
def dates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dates")
    write_dates(folder, *(Weather(day, cloud_above=1.0, plume=0.02) for day in (1, 2, 3)), OVERCAST)
    return folder


@pytest.fixture(scope="module")
def surveyed(dates, tmp_path_factory):
    return nntoab.survey([dates], tmp_path_factory.mktemp("survey") / "<b>place").folder


def test_cloudy_dates_with_plumes_give_one_whole_map(surveyed):
    depth = read_band(surveyed / "depth.tif")
    error = (depth - ISLAND.depth)[(ISLAND.depth > 0.5) & (ISLAND.depth < 12)]
    assert is_map(surveyed)
    assert np.isfinite(error).mean() > 0.95
    assert np.sqrt(np.nanmean(error**2)) < 1.0
    dates = [read_band(each) for each in surveyed.glob("work/maps/*/depth.tif")]
    false, *false_by_date = (
        np.isfinite(each[ISLAND.depth > 60]).mean() for each in (depth, *dates)
    )
    assert false < min(0.02, *false_by_date)


def test_it_says_what_was_used_and_why(surveyed):
    scenes, page = pd.read_csv(surveyed / "scenes.csv"), (surveyed / "report.html").read_text()
    assert scenes["used"].tolist() == [True, True, True, False]
    assert scenes["reason"].iloc[-1] == "cloud hides the water"
    assert page.count('<figure class="used">') == 3
    assert "has not been measured" in page
    assert "No tide was taken off 3 of the 3 dates" in page
    assert "&lt;b&gt;place" in page
    assert str(surveyed.parent) not in page


def test_contours_follow_the_floor(surveyed):
    lines = gpd.read_file(surveyed / "contours.gpkg").query("depth == 5")
    rows, columns, _ = ISLAND.grid.locate(*lines.to_crs(4326).get_coordinates().to_numpy().T)
    assert np.median(ISLAND.depth[rows, columns]) == pytest.approx(5, abs=1)


def test_a_rerun_takes_up_what_a_killed_run_left(dates, surveyed, tmp_path):
    out = shutil.copytree(surveyed, tmp_path / "out")
    kept, _, lost = sorted((out / "work" / "maps").glob("*/depth.tif"))
    shutil.rmtree(lost.parent)
    (out / "item.json").unlink()
    before = kept.stat().st_mtime_ns
    nntoab.survey([dates], out)
    assert kept.stat().st_mtime_ns == before
    assert is_map(out)
    np.testing.assert_array_equal(read_band(out / "depth.tif"), read_band(surveyed / "depth.tif"))

    with pytest.raises(nntoab.InputError, match=r"outside the dates asked for: 4.*left as it is"):
        nntoab.survey([dates], out, start="2030-01-01")
    assert is_map(out)


def test_a_place_with_no_clear_date_gets_a_statement_and_no_map(tmp_path, cli):
    scenes = write_dates(tmp_path / "in", OVERCAST, replace(OVERCAST, day=10))
    code, _, said = cli("survey", *scenes, "-o", tmp_path / "out")
    assert code == 1
    assert "No date is clear enough, so no map was made (cloud hides the water: 2)" in said
    assert {each.name for each in (tmp_path / "out").iterdir()} == {
        "report.html",
        "scenes.csv",
        "work",
    }


def test_each_tile_gets_its_dates_on_workers_and_a_bad_scene_stops_nothing(product, tmp_path):
    values, grid = read_whole(product).reflectance, utm_grid(200, 200)
    for name, part in (("wide", Window(0, 0, 150, 200)), ("narrow", Window(140, 60, 60, 80))):
        (tmp_path / "in" / name).mkdir(parents=True)
        write_scene(tmp_path / "in" / name, values[part.toslices()], grid.within(part), name)
    (tmp_path / "in" / "bad.yaml").write_text("path: gone.tif\nsensor: landsat8\nlevel: toa\n")
    scenes = [*(tmp_path / "in").iterdir()]
    made = nntoab.survey(
        scenes, tmp_path / "out", max_dates=1, job_options=nntoab.JobOptions(workers=2)
    )
    assert read_band(made.folder / "depth.tif").shape == (200, 200)
    assert pd.read_csv(made.folder / "scenes.csv")["used"].tolist() == [True, True, False]


def test_a_small_reef_between_the_patches_of_a_large_scene_is_still_mapped(
    product, tmp_path, monkeypatch
):
    monkeypatch.setattr(preview, "_PATCH", 32)
    monkeypatch.setattr(preview, "_MOST_PATCHES", 2)
    made = nntoab.survey([product], tmp_path)
    (look,) = (tmp_path / "work" / "looks").glob("*.json")
    assert json.loads(look.read_text())["floor"] == []
    assert made.pixels["shallow"] > 10_000


def test_photons_are_fetched_and_calibrate_the_map(
    island, product, granules, tmp_path, monkeypatch
):
    def fetch(box, start, end, *_, **__):
        assert start < island.time.date() < end
        assert island.grid.locate(np.mean(box[::2]), np.mean(box[1::2]))[2]
        return [nntoab.Fetched(each.stem, each, 1, "downloaded") for each in granules]

    monkeypatch.setattr(fetch_icesat2, "fetch_icesat2", fetch)
    tide = nntoab.TideOptions(height=island.tide)
    made = nntoab.survey([product], tmp_path, icesat2=True, tide_options=tide)
    error = (read_band(made.folder / "depth.tif") - island.depth)[island.depth < 15]
    assert made.datum == "mean sea level"
    assert np.sqrt(np.nanmean(error**2)) < 0.5
    assert "Calibrated, on blocks left out" in (tmp_path / "report.html").read_text()


def test_photons_takes_every_file_up_to_the_next_flag(cli, monkeypatch, tmp_path):
    def record(scenes, _, photons, **__):
        raise nntoab.InputError(f"{scenes} {photons}")

    monkeypatch.setattr(nntoab, "survey", record)
    said = cli("survey", "a", "--photons", "b", "c", "d", "-o", tmp_path, "e")[2]
    assert "['a', 'e'] ['b', 'c', 'd']" in said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "no place to survey"), ("SCENE --max-dates 0", "too few"),
        ("SCENE --depths gone.csv", "no such file"), ("SCENE --photons gone.h5", "no such file"),
        ("SCENE --depths a --icesat2", "same job"), ("SCENE --start yesterday", "not a date"),
        ("SCENE --start 2022-01-01 --end 2021-01-01", "Swap them"),
        ("SCENE -o mine", "--overwrite"),
    ],
)  # fmt: skip
def test_bad_requests(product, tmp_path, cli, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "report.html").touch()
    code, _, said = cli("survey", "-o", "out", *arguments.replace("SCENE", str(product)).split())
    assert (code, cause in said) == (1, True), said
    assert not (tmp_path / "out").exists()


def test_real_dates_of_narrabeen(data, assessed, tmp_path):
    """Every other date, to save time."""
    site = data / "sites" / "narrabeen"
    tides = nntoab.TideOptions(gauge=site / "tides.csv")
    made = nntoab.survey(sorted((site / "dates").iterdir())[::2], tmp_path, tide_options=tides)
    metrics = assessed(made.folder, site / "depths.csv").metrics
    assert metrics["coverage"] > 0.9
    assert metrics["rmse"] < 1.15
    assert metrics["interval_coverage"] > 0.9
