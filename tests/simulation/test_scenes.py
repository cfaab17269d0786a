from dataclasses import replace

import numpy as np
import pytest
from builders import DEEP_WATER, uniform, write_scene
from rasterio.windows import Window

from nntoab.optics.sensors import get_sensor
from nntoab.optics.water import Water
from nntoab.scenes.context.deep_water import deep_water_among, find_deep_water
from nntoab.scenes.context.water_survey import KeyBands, survey_tiles
from nntoab.scenes.opening import open_scene
from nntoab.scenes.scene import Cover
from nntoab.simulation.scenes.patches import simulate_patches
from nntoab.simulation.scenes.rendering import Rendered
from nntoab.simulation.scenes.water_column import WaterColumn, sub_bands
from nntoab.simulation.sea import sea_reflectance, wet_wavelengths

OLI = get_sensor("landsat8")
MSI = get_sensor("sentinel2a").select(get_sensor("sentinel2a").sharpest_bands())
# From the clearest ocean to an estuary.
WATERS = Water(
    phytoplankton=np.array([0.01, 0.03, 0.08, 0.2]),
    dissolved=np.array([0.01, 0.05, 0.2, 0.8]),
    particles=np.array([0.001, 0.005, 0.02, 0.1]),
)


def column_of(sensor):
    """One row of pixels, each with one of the waters."""
    parts = sub_bands(sensor)
    absorption, backscattering = (
        (each(parts.wavelengths) @ parts.weights).T[:, None]
        for each in (WATERS.absorption, WATERS.backscattering)
    )
    return WaterColumn(parts, absorption, backscattering, 30.0, 5.0, fading=1.0, unevenness=0.035)


def test_the_seed_fixes_the_patches():
    first, again, other = (simulate_patches(OLI, "rayleigh", 2, [seed]) for seed in (1, 1, 2))
    np.testing.assert_equal(vars(first), vars(again))
    assert not np.array_equal(first.reflectance, other.reflectance)


@pytest.mark.parametrize(("sensor", "level"), [(OLI, "rayleigh"), (MSI, "surface")])
def test_patches_are_finite_and_show_floors_that_are_seen_and_unseen(sensor, level):
    patches = simulate_patches(sensor, level, 30, [0])
    for name, values in vars(patches).items():
        if name not in ("instrument", "sun_zenith", "taught_depth"):
            assert np.isfinite(values).all(), name
    assert not patches.reflectance[~patches.has_colour].any()
    assert patches.has_colour[:, 2].all()
    assert not patches.has_colour.all()
    shows = (patches.depth < patches.floor_shows_to)[patches.true_cover == Cover.WATER]
    assert 0.1 < shows.mean() < 0.9


def test_a_patchs_deep_water_is_what_the_same_scene_would_get(tmp_path):
    values = uniform(DEEP_WATER, 63, 63)
    values[:, :20] += np.float32([0.06, 0.08, 0.07, 0.004, 0, 0, 0])
    values[:25, 20:] += np.float32([0.002, 0.004, 0.006, 0.002, 0, 0, 0])
    values += np.random.default_rng(0).normal(0, 0.0004, values.shape).astype("f4")
    whole, bands = Window(0, 0, 63, 63), KeyBands.of(OLI)
    with open_scene(write_scene(tmp_path, values)) as scene:
        real_deep, real_noise = find_deep_water(scene).over(whole)
        survey = survey_tiles({whole: scene.read(whole)}, scene.header.grid.pixel_size, bands)
    deep, noise = deep_water_among(survey, bands)
    assert deep == pytest.approx(DEEP_WATER, abs=1e-4)
    np.testing.assert_allclose(real_deep, np.broadcast_to(deep, values.shape), rtol=1e-5)
    np.testing.assert_allclose(real_noise, noise, rtol=1e-5)


def test_a_floor_shows_less_deep_in_murkier_water_and_when_it_is_darker():
    water, pixels = column_of(OLI), (np.zeros(4, int), np.arange(4))
    sand = np.full(water.absorption.shape, 0.3)
    bright = Rendered(None, None, None, water, sand, np.full((len(OLI.bands), 1, 4), 5e-4))
    own, of_sand = bright.visible_depths(*pixels)
    assert (np.diff(own) < 0).all()
    assert own[0] > 20
    assert own[-1] < 5
    dark, still_of_sand = replace(bright, bottom=sand / 5).visible_depths(*pixels)
    assert (dark[1:] < own[1:]).all()
    np.testing.assert_array_equal(still_of_sand, of_sand)


@pytest.mark.parametrize("sensor", [OLI, MSI], ids=lambda sensor: sensor.instrument)
@pytest.mark.parametrize("depth", [0.5, 3.0, 12.0, 500.0])
def test_sub_bands_give_the_reflectance_of_the_whole_spectrum(sensor, depth):
    water, bottom = column_of(sensor), np.interp(wet_wavelengths(sensor), [400, 700], [0.15, 0.4])
    found = water.reflectance((bottom @ water.parts.weights)[:, None, None], np.full((1, 4), depth))
    expected = sea_reflectance(sensor, WATERS, bottom, depth, 30.0, 5.0)
    np.testing.assert_allclose(found[:, 0].T, expected, rtol=0.03, atol=2e-4)
