"""Rasters as users describe them wrongly. The pixels are Lizard Island's and the simulated ones."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from builders import DEEP_WATER, OLI_BANDS, read_whole, uniform, write_raster, write_scene
from rasterio.crs import CRS

from nntoab import InputError, SceneOptions
from nntoab.io.rasters.grid import Grid
from nntoab.scenes.opening import open_scene
from nntoab.scenes.scene import Cover

MSI_BANDS = ["B01", "B02", "B03", "B04", "B08", "B8A", "B11", "B12"]


@pytest.mark.parametrize("site", ["fiji", "lizard", "mahahual", "palau", "port-blair", "zhaoshu"])
def test_the_real_sites_open_without_a_word(data, site, caplog, monkeypatch):
    monkeypatch.setattr("nntoab.scenes.opening._checked", set())
    open_scene(data / "sites" / site).close()
    assert not [each for each in caplog.records if each.name.startswith("nntoab")]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"scale": 1}, "not reflectance.*0.0001"),
        ({"scale": 1e-8}, "not reflectance"),
        ({"scale": 1e-3}, "scale is too large"),
        ({"scale": 1e-5}, "darker than the air"),
        ({"offset": -0.1}, "taken off twice"),
        ({"offset": -1000}, "written -0.1"),
        ({"bands": MSI_BANDS[::-1]}, "order of 'bands'"),
        ({"bands": ["B01", "B04", "B03", "B02", *MSI_BANDS[4:]]}, "B02 .*order of 'bands'"),
        ({"crs": 4326}, "do not fit its CRS"),
        ({"crs": "EPSG:32730"}, "sun is down.*CRS"),
        ({"crs": "UTM55"}, "unknown"),
    ],
)
def test_a_real_raster_described_wrongly(data, keys, cause):
    with pytest.raises(InputError, match=cause):
        open_scene(data / "sites" / "lizard", SceneOptions(raster=keys))


def test_surface_reflectance_is_not_taken_for_the_top_of_the_atmosphere(data):
    with pytest.raises(InputError, match="Check 'level'"):
        open_scene(data / "sites" / "fiji", SceneOptions(raster={"level": "toa"}))


@pytest.mark.parametrize(
    ("site", "keys", "doubt"),
    [
        ("lizard", {"level": "surface"}, "should not be toa"),
        ("mahahual", {"bands": "B1,B4,B3,B2,B5"}, "order of 'bands'"),
    ],
)
def test_what_is_only_odd_gets_a_warning(data, site, keys, doubt, caplog):
    open_scene(data / "sites" / site, SceneOptions(raster=keys)).close()
    assert doubt in caplog.text


@pytest.mark.parametrize("level", ["1C", "2A"])
def test_the_sentinel2_offset_is_not_left_in(safe, tmp_path, level):
    counts = np.uint16(read_whole(safe(level), corrected=False).reflectance * 1e4 + 1000)
    keys = {"sensor": "sentinel2a", "bands": MSI_BANDS, "scale": 1e-4}
    keys["level"] = "toa" if level == "1C" else "surface"
    with pytest.raises(InputError, match=r"offset is left in.*-0\.1"):
        open_scene(write_scene(tmp_path, counts, **keys))
    open_scene(write_scene(tmp_path, counts, offset=-0.1, **keys)).close()


@pytest.mark.parametrize("scale", [1e-4, 2.75e-5])
def test_landsat_level_2_counts_need_their_own_scale_and_offset(product, tmp_path, scale):
    counts = np.uint16(np.nan_to_num((read_whole(product).reflectance + 0.2) / 2.75e-5))
    with pytest.raises(InputError, match=r"2\.75e-5 and 'offset' -0\.2"):
        open_scene(write_scene(tmp_path, counts, level="surface", scale=scale))


@pytest.mark.parametrize(
    ("dtype", "value"),
    [("f4", -9999), ("f4", -3.4e38), ("f4", np.nan), ("f8", 1e308), ("f4", 9999), ("i2", -999),
     ("i2", -32768), ("i2", 32767), ("u2", 65535), ("u2", 0)],
)  # fmt: skip
def test_an_undeclared_no_data_value_is_never_water(tmp_path, dtype, value):
    scale = 1 if dtype[0] == "f" else 1e-4
    values = (uniform(DEEP_WATER, 10, 10) / scale).astype(dtype)
    values[:7] = value
    cover = read_whole(write_scene(tmp_path, values, scale=scale)).cover
    assert np.isin(cover[:7], [Cover.FILL, Cover.SATURATED]).all()
    assert (cover[7:] == Cover.WATER).all()


def test_a_given_no_data_value_replaces_a_wrong_one_and_a_stored_mask_holds(tmp_path):
    counts = uniform([300, 240, 130, 90, 70, 50, 1]).astype("u2")
    path = write_scene(tmp_path, counts, scale=1e-4, nodata=0)
    with rasterio.open(path.with_suffix(".tif"), "r+") as raster:
        raster.nodata = 1
        raster.write_mask(~np.eye(4, dtype=bool))
    np.testing.assert_array_equal(read_whole(path).cover == Cover.FILL, np.eye(4))


def test_the_names_of_layers_check_or_replace_the_list_of_bands(tmp_path):
    path = write_scene(tmp_path, uniform(DEEP_WATER[::-1]))
    with rasterio.open(path.with_suffix(".tif"), "r+") as raster:
        raster.descriptions = [f"SR_{band}" for band in OLI_BANDS[::-1]]
    with pytest.raises(InputError, match="B1 as layer 1, which the raster calls SR_B7"):
        open_scene(path)
    tile = read_whole(path, SceneOptions(raster={"bands": None}))
    assert tile.reflectance[0, 0] == pytest.approx(DEEP_WATER)


def test_layers_that_are_only_numbered_say_nothing_of_their_bands(tmp_path):
    path = write_scene(tmp_path, uniform(DEEP_WATER[1:5]), bands=OLI_BANDS[1:5])
    with rasterio.open(path.with_suffix(".tif"), "r+") as raster:
        raster.descriptions = ["b1", "b2", "b3", "b4"]
    assert read_whole(path).reflectance[0, 0] == pytest.approx(DEEP_WATER[1:5])
    with pytest.raises(InputError, match="Give 'bands'"):
        open_scene(path, SceneOptions(raster={"bands": None}))


def test_a_missing_or_wrong_crs_is_settled_by_a_flag(cli, tmp_path):
    flags = ["--sensor", "landsat8", "--level", "surface", "--bands", ",".join(OLI_BANDS)]
    degrees = Affine(3e-4, 0, -75, 0, -3e-4, 24)
    for name, crs in (("none.tif", None), ("wrong.tif", CRS.from_epsg(32618))):
        path = write_raster(tmp_path / name, uniform(DEEP_WATER), Grid(crs, degrees, 4, 4))
        code, _, message = cli("info", path, *flags)
        assert code != 0
        assert "--raster-crs" in message
        assert "lon -75.000 to -74.999" in cli("info", path, *flags, "--raster-crs", "4326")[1]
