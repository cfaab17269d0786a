import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from builders import read_whole, utm_grid, write_box, write_raster
from servers import serving

from nntoab import InputError, SceneOptions
from nntoab.io.rasters.grid import Grid
from nntoab.scenes.opening import open_scene
from nntoab.workflows.predict.fingerprint import digest, scene_files

COMMON_NAMES = ["coastal", "blue", "green", "red", "nir08", "swir16", "swir22"]
MSI_BANDS = ["B01", "B02", "B03", "B04", "B8A", "B11", "B12"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served")) as served:
        yield served


def write_item(path, assets, name="item", **properties):
    assets = {
        key: {"href": str(each)} if isinstance(each, str | Path) else each
        for key, each in assets.items()
    }
    properties = {"datetime": "2021-03-14T15:38:20Z", **properties}
    item = {"type": "Feature", "stac_version": "1.0.0", "id": name, "bbox": [-75, 24, -74.9, 24.4]}
    path.write_text(json.dumps(item | {"properties": properties, "assets": assets}))
    return path


def landsat_item(path, product, prefix, suffix=""):
    layers = {name: f"B{number}" for number, name in enumerate(COMMON_NAMES, 1)}
    layers |= {name.lower(): name for name in ("QA_PIXEL", "SZA", "SAA", "VZA", "VAA")}
    assets = {key: f"{prefix}{product.name}_{layer}.TIF{suffix}" for key, layer in layers.items()}
    return write_item(path, assets, product.name, platform="LANDSAT_8")


def test_usgs_own_item_reads_the_files_beside_it(data):
    item = next((data / "products" / "landsat").glob("*/*_stac.json"))
    by_item, by_mtl = read_whole(item), read_whole(item.parent)
    np.testing.assert_array_equal(by_item.reflectance, by_mtl.reflectance)
    np.testing.assert_array_equal(by_item.cover, by_mtl.cover)


def test_a_rerun_sees_a_changed_band_beside_an_item_that_points_elsewhere(
    product, server, tmp_path
):
    folder = shutil.copytree(product, tmp_path / "download")
    item = str(landsat_item(folder / "a_stac.json", product, f"{server.address}/gone/"))
    before = digest(scene_files(item))
    with rasterio.open(next(folder.glob("*_B3.TIF")), "r+", IGNORE_COG_LAYOUT_BREAK=True) as band:
        band.write(band.read() + 1)
    assert digest(scene_files(item)) != before


def test_local_and_remote_assets_read_as_their_product(product, server, tmp_path):
    shutil.copytree(product, server.folder / "whole")
    landsat_item(server.folder / "whole" / "item.json", product, "./")
    expected = read_whole(product).reflectance
    for item in (
        server.folder / "whole" / "item.json",
        landsat_item(tmp_path / "uri.json", product, f"{product.as_uri()}/"),
        landsat_item(tmp_path / "signed.json", product, f"{server.address}/whole/", "?sig=a%2Bb"),
        f"{server.address}/whole/item.json",
        Path(f"{server.address}/whole/item.json"),
    ):
        np.testing.assert_array_equal(read_whole(item).reflectance, expected)


def test_a_clip_fetches_little_of_a_remote_band(server, tmp_path):
    grid = utm_grid(2048, 2048)
    counts = np.random.default_rng(0).integers(8000, 9000, (2048, 2048), np.uint16)
    band = write_raster(server.folder / "large.tif", counts, grid, tiled=True)
    assets = dict.fromkeys(["green"], f"{server.address}/large.tif")
    item = write_item(tmp_path / "a.json", assets, "LC09_L2SP_x", platform="landsat-9")
    aoi, before = (
        write_box(tmp_path / "aoi.geojson", grid, (600, 649), (900, 979)),
        server.sent.value,
    )
    tile = read_whole(item, SceneOptions(aoi=aoi))
    np.testing.assert_allclose(
        tile.reflectance[..., 0], counts[600:650, 900:980] * 2.75e-5 - 0.2, atol=1e-6
    )
    assert 0 < server.sent.value - before < band.stat().st_size / 20


def test_a_refused_asset_is_named_without_its_token(product, server, tmp_path):
    item = landsat_item(tmp_path / "a.json", product, f"{server.address}/none/", "?sig=secret")
    with pytest.raises(InputError, match=r"B1.TIF: cannot be fetched \(HTTP 403\)") as raised:
        open_scene(item)
    assert "secret" not in str(raised.value)


def test_an_item_from_the_web_cannot_name_local_files(product, server):
    landsat_item(server.folder / "local.json", product, f"{product.as_uri()}/")
    with pytest.raises(InputError, match="lacks the bands"):
        open_scene(f"{server.address}/local.json")


@pytest.mark.parametrize(
    ("taken_off", "asset", "properties"),
    [
        (0, {}, {"s2:processing_baseline": "05.00"}),
        (0, {}, {}),
        (0, {"raster:bands": [{"scale": 1e-4, "offset": -0.1}]}, {}),
        (0, {"raster:scale": 1e-4, "raster:offset": -0.1}, {"processing:version": "05.00"}),
        (1000, {}, {"s2:processing_baseline": "02.12"}),
        (1000, {"raster:bands": [{"offset": -0.1}]}, {"earthsearch:boa_offset_applied": True}),
        (1000, {"raster:bands": [{"offset": -0.1}]}, {"earthsearch:boa_offset_applied": False}),
    ],
)
def test_the_sentinel2_offset_comes_off_once(safe, tmp_path, taken_off, asset, properties):
    assets = {}
    for key, name in zip(COMMON_NAMES, MSI_BANDS, strict=True):
        with rasterio.open(next(safe("2A").rglob(f"R*m/*_{name}_*"))) as band:
            write_raster(tmp_path / f"{name}.tif", band.read(1) - taken_off, Grid.of(band))
        assets[key] = asset | {"href": f"{name}.tif"}
    item = write_item(
        tmp_path / "a.json", assets, "S2A_x_L2A", platform="sentinel-2a", **properties
    )
    expected = np.delete(read_whole(safe("2A")).reflectance, 4, axis=-1)
    np.testing.assert_allclose(read_whole(item).reflectance, expected, atol=1e-6)


def test_remote_sentinel2_takes_its_angles_from_the_tile_metadata(safe, server, tmp_path):
    granule = shutil.copytree(next(safe().glob("GRANULE/*")), server.folder / "granule")
    assets = {
        each.stem[-3:]: f"{server.address}/granule/IMG_DATA/{each.name}"
        for each in granule.glob("IMG_DATA/*")
    }
    assets["granule-metadata"] = f"{server.address}/granule/MTD_TL.xml"
    item = write_item(tmp_path / "a.json", assets, safe().stem, platform="Sentinel-2A")
    found, expected = (read_whole(each, corrected=False) for each in (item, safe()))
    np.testing.assert_array_equal(found.reflectance, expected.reflectance)
    np.testing.assert_array_equal(found.geometry.view_zenith, expected.geometry.view_zenith)
