"""The default model on real scenes. Everything here depends on its weights."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from builders import read_band

import nntoab
from nntoab.maps.map_folder import MapClass

# With no soundings: the most RMSE (m), and the least share of the reference that is mapped.
BOUNDS = {
    "lizard": (1.46, 0.95),
    "fiji": (1.28, 0.86),
    "mahahual": (2.78, 0.88),
    "ponce": (1.3, 0.57),
    "narrabeen": (1.2, 0.28),
}
# Each site's known depths, and how deep they are scored, m.
REFERENCES = {
    "lizard": ("depths.csv", 25),
    "fiji": ("photons", 25),
    "mahahual": ("depths.gpkg", 25),
    "ponce": ("heights.tif", 10),
    "narrabeen": ("depths.csv", 25),
}
# Clear, glinting, green and muddy days.
NARRABEEN_DATES = ("2022-01-14", "2022-01-29", "2022-02-14", "2022-04-19", "2022-06-13")


@pytest.fixture(scope="module")
def mapped(data, tmp_path_factory):
    @cache
    def folder_of(site, date):
        scene = data / "sites" / site
        gauge = nntoab.TideOptions(gauge=scene / "tides.csv") if site == "narrabeen" else None
        scene = scene / "dates" / date if date else scene
        return nntoab.predict([scene], tmp_path_factory.mktemp(site), tide_options=gauge)[0].folder

    return lambda site, date=None: folder_of(site, date)


@pytest.fixture(scope="module")
def scored(data, mapped, assessed, tmp_path_factory):
    """The pixels of a map that have a known depth."""

    @cache
    def pixels(site, date=None):
        name, deepest = REFERENCES[site]
        reference = data / "sites" / site / name
        if reference.is_dir():
            beams, reference = sorted(reference.iterdir()), tmp_path_factory.mktemp(site) / "d.csv"
            nntoab.photons(beams, reference)
        table = assessed(mapped(site, date), reference).pixels
        table = table[table["reference"] <= deepest]
        return table.assign(error=table["estimate"] - table["reference"])

    return pixels


@pytest.mark.parametrize("site", BOUNDS)
def test_a_site_keeps_its_figures(scored, site):
    dates = NARRABEEN_DATES if site == "narrabeen" else [None]
    error = pd.concat([scored(site, date) for date in dates])["error"]
    rmse, share = np.sqrt((error**2).mean()), error.notna().mean()
    most_rmse, least_share = BOUNDS[site]
    assert (rmse <= most_rmse, share >= least_share) == (True, True), f"{rmse:.2f} m, {share:.3f}"


def test_murky_water_at_narrabeen_is_not_taken_for_a_floor(scored):
    assert (scored("narrabeen", "2022-04-19")["error"].abs() > 3).mean() < 0.03


def test_ponces_shoals_are_not_classed_deep(scored):
    shoals = scored("ponce", None).query("reference < 3")
    assert len(shoals) > 1000
    assert (shoals["class"] == MapClass.DEEP).mean() < 0.02


def test_a_clouds_shadow_on_land_at_byron_is_not_water(mapped):
    # The masks alone take 205 of these pixels for water.
    classes = read_band(mapped("byron", "2019-04-05") / "class.tif")[45:75, 5:30]
    assert (~np.isin(classes, [MapClass.LAND, MapClass.CLOUD])).sum() < 10


def test_glint_and_surf_at_narrabeen_are_not_cloud(mapped):
    classes = read_band(mapped("narrabeen", "2022-01-14") / "class.tif")[100:350, 40:150]
    assert (classes == MapClass.CLOUD).mean() < 0.005


def test_open_ocean_under_small_clouds_at_fiji_gets_few_depths(mapped):
    assert np.isfinite(read_band(mapped("fiji") / "depth.tif")[260:410, 30:160]).mean() < 0.01
