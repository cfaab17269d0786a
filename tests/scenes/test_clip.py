import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from builders import DEEP_WATER, read_whole, uniform, write_box, write_scene
from pyproj import Transformer
from rasterio.crs import CRS
from rasterio.windows import Window

from nntoab import InputError, SceneOptions
from nntoab.io.rasters.grid import Grid
from nntoab.io.rasters.raster_file import RasterFile
from nntoab.scenes.opening import open_scene
from nntoab.scenes.scene import Cover

# Each lies across 180 degrees, near Fiji.
ACROSS = {
    "utm": Grid(CRS.from_epsg(32701), Affine(300, 0, 165_000, 0, -300, 8_130_000), 100, 100),
    "degrees": Grid(CRS.from_epsg(4326), Affine(0.003, 0, 179.85, 0, -0.003, -16.9), 100, 100),
    "negative": Grid(CRS.from_epsg(4326), Affine(0.003, 0, -180.15, 0, -0.003, -16.9), 100, 100),
}


def centres(grid):
    x, y = rasterio.transform.xy(grid.transform, *np.indices((grid.height, grid.width)))
    lon, lat = Transformer.from_crs(grid.crs, 4326, always_xy=True).transform(x, y)
    return np.reshape([lon, lat], (2, grid.height, grid.width))


def kept(path, options, grid):
    """Which pixels of the whole grid a clip gives."""
    with open_scene(path, options) as scene:
        clip = scene.header.grid
        cover = np.full((clip.height, clip.width), 99)
        for window in clip.windows(16):
            cover[window.toslices()] = scene.read(window).cover
    column, row = np.round(~grid.transform @ (clip.transform.c, clip.transform.f)).astype(int)
    found = np.zeros((grid.height, grid.width), bool)
    found[row : row + clip.height, column : column + clip.width] = cover != Cover.FILL
    # The clip may start one pixel early, at the tip of a corner.
    assert clip.height <= found.any(axis=1).sum() + 2
    assert clip.width <= found.any(axis=0).sum() + 2
    return found


@pytest.mark.parametrize("name", ACROSS)
@pytest.mark.parametrize("east", [-179.95, 180.05])
def test_a_box_across_the_antimeridian(tmp_path, name, east):
    grid = ACROSS[name]
    path = write_scene(tmp_path, uniform(DEEP_WATER, 100, 100), grid)
    lon, lat = centres(grid)
    expected = (lon % 360 > 179.92) & (lon % 360 < 180.05) & (lat > -17.1) & (lat < -17.0)
    assert expected.sum() > 1000
    options = SceneOptions(bbox=(179.92, -17.1, east, -17.0))
    np.testing.assert_array_equal(kept(path, options, grid), expected)


@pytest.mark.parametrize("name", ACROSS)
@pytest.mark.parametrize("written", ["jumping", "split", "projected"])
def test_a_ring_across_the_antimeridian(tmp_path, name, written):
    grid, centre = ACROSS[name], shapely.Point(180, -17.05)
    path = write_scene(tmp_path, uniform(DEEP_WATER, 100, 100), grid)
    ring = centre.buffer(0.0801) - centre.buffer(0.0301)
    if written == "split":
        east = shapely.affinity.translate(ring & shapely.box(180, -90, 190, 0), -360)
        shapes = geopandas.GeoSeries([ring & shapely.box(170, -90, 180, 0), east], crs=4326)
    else:
        wrapped = shapely.transform(ring, lambda points: (points + 180) % 360 - 180)
        shapes = geopandas.GeoSeries([wrapped], crs=4326)
    (shapes.to_crs(32760) if written == "projected" else shapes).to_file(tmp_path / "aoi.gpkg")
    lon, lat = centres(grid)
    expected = shapely.contains_xy(ring, lon % 360, lat)
    assert (kept(path, SceneOptions(aoi=tmp_path / "aoi.gpkg"), grid) != expected).sum() <= 2


def test_a_clip_has_the_values_of_the_whole_and_reads_nothing_else(
    product, island, tmp_path, monkeypatch
):
    aoi = write_box(tmp_path / "aoi.geojson", island.grid, rows=(50, 119), columns=(30, 79))
    whole, window, asked = read_whole(product), Window(30, 50, 50, 70), []
    read = RasterFile.read
    monkeypatch.setattr(
        RasterFile, "read", lambda self, part, *more: asked.append(part) or read(self, part, *more)
    )
    clip = read_whole(product, SceneOptions(aoi=aoi))
    np.testing.assert_array_equal(clip.reflectance, whole.reflectance[window.toslices()])
    assert rasterio.windows.union(*asked) == window


def test_pan_is_clipped_with_the_other_bands(data, tmp_path):
    product = next((data / "products" / "landsat").glob("*016037*"))
    with open_scene(product) as scene:
        aoi = write_box(tmp_path / "aoi.geojson", scene.header.grid, (150, 159), (100, 119))
        expected = scene.read_pan(Window(100, 150, 20, 10))
    with open_scene(product, SceneOptions(aoi=aoi)) as scene:
        np.testing.assert_array_equal(scene.read_pan(Window(0, 0, 20, 10)), expected)


def test_a_box_around_the_world_leaves_the_scene_as_it_is(tmp_path):
    path = write_scene(tmp_path, uniform(DEEP_WATER, 100, 100), ACROSS["utm"])
    assert kept(path, SceneOptions(bbox=(-180, -90, 180, 90)), ACROSS["utm"]).all()


def test_the_flag_makes_a_map_no_larger_than_its_box(cli, product, island, tmp_path):
    (west, east), (north, south) = island.grid.lon_lat([60, 140], [40, 100])
    code, _, messages = cli("predict", product, "-o", tmp_path, "--bbox", west, south, east, north)
    assert code == 0, messages
    with rasterio.open(tmp_path / product.name / "depth.tif") as depth:
        mapped = np.isfinite(depth.read(1))
        lon, lat = centres(Grid.of(depth))[:, mapped]
    assert mapped.shape == pytest.approx((80, 60), abs=2)
    assert mapped.sum() > 2000
    assert (
        shapely.box(west, south, east, north)
        .buffer(1e-6)
        .contains(shapely.multipoints(np.column_stack([lon, lat])))
    )


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ((25.2, -73.1, 25.3, -73.0), "no pixel of it .*lon -73.*longitude comes before"),
        ((-73.1, 25.3, -73.0, 25.2), "not a box"),
        ((690_000, 2_790_000, 700_000, 2_800_000), "in degrees"),
    ],
)
def test_a_bad_box_is_named(product, box, cause):
    with pytest.raises(InputError, match=cause):
        open_scene(product, SceneOptions(bbox=box))


@pytest.mark.filterwarnings("ignore:Non closed ring")
def test_an_open_ring_is_named(product, tmp_path):
    path = tmp_path / "aoi.geojson"
    path.write_text('{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1]]]}')
    with pytest.raises(InputError, match=r"aoi\.geojson"):
        open_scene(product, SceneOptions(aoi=path))
