from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from builders import DEEP_WATER, uniform, utm_grid, write_scene
from rasterio.windows import Window
from sentinel2_writer import write_sentinel2_product

from nntoab import SceneOptions
from nntoab.scenes.opening import open_scene
from nntoab.scenes.pixels import read_in_context, read_pixels
from nntoab.simulation.products.island import Island
from nntoab.simulation.products.landsat_product import write_landsat_product

SAND = [0.10, 0.13, 0.14, 0.03, 0.007, 0.005, 0.003]
NOISE = 0.0004


def noisy(values):
    return values + np.random.default_rng(0).normal(0, NOISE, values.shape).astype("f4")


def in_context(path, options=None):
    with open_scene(path, options) as scene:
        grid = scene.header.grid
        return read_in_context(scene, Window(0, 0, grid.width, grid.height))


@pytest.mark.parametrize(
    "intruder",
    [
        SAND,
        [0.016, 0.013, 0.0115, 0.009, 0.007, 0.005, 0.003],
        [0.019, 0.014, 0.007, 0.005, 0.004, 0.003, 0.002],
        np.add(DEEP_WATER, 0.03),
        [0.5, 0.5, 0.5, 0.5, 0.5, 0.4, 0.3],
    ],
    ids=["sand", "seagrass", "shadow", "glint", "cloud"],
)
def test_deep_water_is_found_beside_a_third_of_something_else(tmp_path, intruder):
    values = uniform(DEEP_WATER, 120, 120)
    values[:, :39] = intruder
    tile = in_context(write_scene(tmp_path, noisy(values)))
    assert tile.deep[60, 10] == pytest.approx(DEEP_WATER, abs=3e-4)
    # The difference of two bands, each with its own noise.
    assert tile.noise[60, 10] == pytest.approx(NOISE * 2**0.5, rel=0.15)


def test_seagrass_darker_than_the_sea_does_not_win_by_covering_more(tmp_path):
    values = uniform([0.014, 0.012, 0.011, 0.009, 0.007, 0.005, 0.003], 120, 120)
    values[:, :45] = DEEP_WATER
    tile = in_context(write_scene(tmp_path, noisy(values)))
    assert tile.deep[60, 100] == pytest.approx(DEEP_WATER, abs=3e-4)


def test_the_reference_follows_haze_across_a_wide_scene(tmp_path):
    haze = np.linspace(0, 0.02, 6000, dtype="f4")[:, None]
    tile = in_context(write_scene(tmp_path, noisy(uniform(DEEP_WATER, 12, 6000) + haze)))
    error = tile.deep[6] - (DEEP_WATER + haze)
    assert np.abs(error).max() < 0.15 * haze.max()
    assert np.abs(np.diff(tile.deep[6], axis=0)).max() < 2e-5


def test_a_little_water_in_a_large_scene_is_found(tmp_path):
    values = uniform([0.03, 0.04, 0.08, 0.06, 0.36, 0.2, 0.1], 30, 5000)
    values[:, :60] = DEEP_WATER
    assert in_context(write_scene(tmp_path, values)).deep[0, 0] == pytest.approx(DEEP_WATER)


def test_local_means_cut_noise_and_keep_a_reef_edge(tmp_path):
    values = uniform(DEEP_WATER, 60, 60)
    values[:, 40:] = SAND
    error = in_context(write_scene(tmp_path, noisy(values))).local - values
    assert error[:, :38].std() < 0.45 * NOISE
    assert np.abs(error[:, 39:41]).max() < 4 * NOISE


def test_a_pixel_is_the_same_in_any_window(product):
    whole = in_context(product)
    rows, columns = np.array([150, 64, 199]), np.array([30, 100, 199])
    with open_scene(product) as scene:
        part = read_in_context(scene, Window(100, 64, 7, 5))
        spectra, _ = read_pixels(scene, rows, columns)
    np.testing.assert_allclose(part.local, whole.local[64:69, 100:107], atol=1e-5)
    np.testing.assert_allclose(part.deep, whole.deep[64:69, 100:107], atol=1e-6)
    np.testing.assert_allclose(spectra.local, whole.local[rows, columns], atol=1e-5)


def test_a_box_round_the_shallows_borrows_the_deep_water_beside_it(tmp_path):
    values = uniform(DEEP_WATER, 120, 120)
    values[30:90, 30:90] = SAND
    lon, lat = utm_grid(120, 120).lon_lat([80, 40], [40, 80])
    options = SceneOptions(bbox=(lon[0], lat[0], lon[1], lat[1]))
    tile = in_context(write_scene(tmp_path, noisy(values)), options)
    assert tile.deep[20, 20] == pytest.approx(DEEP_WATER, abs=3e-4)


@pytest.mark.parametrize("clipped", [False, True])
@pytest.mark.parametrize("write", [write_landsat_product, write_sentinel2_product])
def test_threads_can_share_a_scene(tmp_path, write, clipped):
    path, options = write(Island(120), tmp_path), None
    if clipped:
        with open_scene(path) as scene:
            lon, lat = scene.header.grid.lon_lat([110, 10], [10, 110])
        options = SceneOptions(bbox=(lon[0], lat[0], lon[1], lat[1]))
    with open_scene(path, options) as scene, ThreadPoolExecutor(8) as pool:
        windows = scene.header.grid.windows(16)
        for window, tile in zip(windows, list(pool.map(scene.read, windows)), strict=True):
            np.testing.assert_array_equal(tile.reflectance, scene.read(window).reflectance)
