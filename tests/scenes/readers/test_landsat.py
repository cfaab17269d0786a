import shutil
import tarfile

import numpy as np
import pytest
import rasterio
from builders import read_band, read_whole, write_raster
from rasterio.windows import Window

from nntoab import InputError
from nntoab.io.rasters.grid import Grid
from nntoab.scenes.opening import open_scene
from nntoab.scenes.scene import Cover

COLLECTION_1 = "LC08_L1TP_016037_20170813_20170814_01_RT"
COLLECTION_2 = "LC08_L1GT_089074_20220506_20220512_02_T2"


@pytest.fixture
def copy(product, tmp_path):
    return shutil.copytree(product, tmp_path / product.name)


def layer(folder, name):
    return next(folder.glob(f"*_{name}*"))


@pytest.mark.parametrize("ending", ["", "MTL.txt", "MTL.json", "MTL.xml"])
def test_reflectance_uses_each_pixels_sun(data, ending):
    folder = data / "products" / "landsat" / COLLECTION_2
    tile = read_whole(layer(folder, ending) if ending else folder, corrected=False)
    count, zenith = (read_band(layer(folder, name))[20, 40] for name in ("B3", "SZA"))
    expected = (count * 2e-5 - 0.1) / np.cos(np.radians(zenith / 100))
    assert tile.reflectance[20, 40, 2] == pytest.approx(expected, rel=1e-5)
    assert tile.cover[0, 0] == Cover.FILL


def test_collection_1_uses_the_centre_sun_and_its_own_quality_bits(data):
    folder = data / "products" / "landsat" / COLLECTION_1
    tile, quality = read_whole(folder, corrected=False), read_band(layer(folder, "BQA"))
    expected = (read_band(layer(folder, "B2"))[130, 130] * 2e-5 - 0.1) / np.sin(np.radians(62.1731))
    assert tile.reflectance[130, 130, 1] == pytest.approx(expected, rel=1e-5)
    # USGS's table of common values.
    for value, cover in {
        1: Cover.FILL,
        2720: Cover.WATER,
        2800: Cover.CLOUD,
        2976: Cover.SHADOW,
    }.items():
        assert (tile.cover[quality == value] == cover).mean() > 0.99


@pytest.mark.parametrize(("name", "mode"), [("a.tar", "w"), ("a b.tar.gz", "w:gz")])
def test_an_archive_reads_as_its_folder_does(product, tmp_path, name, mode):
    with tarfile.open(tmp_path / name, mode) as archive:
        archive.add(product, arcname="inner")
    np.testing.assert_array_equal(
        read_whole(tmp_path / name).reflectance, read_whole(product).reflectance
    )


def test_clipped_bands_with_whole_quality_and_angle_bands(product, copy):
    window = Window(30, 50, 90, 70)
    for path in copy.glob("*_B?.TIF"):
        with rasterio.open(path) as band:
            grid = Grid(band.crs, band.window_transform(window), 70, 90)
            values = band.read(1, window=window)
        # Overwriting in place would make GDAL delete the MTL too.
        path.unlink()
        write_raster(path, values, grid)
    whole, clip = read_whole(product), read_whole(copy)
    np.testing.assert_array_equal(clip.reflectance, whole.reflectance[window.toslices()])
    np.testing.assert_array_equal(clip.cover, whole.cover[window.toslices()])


def test_saturation_counts_only_in_our_bands(copy):
    with rasterio.open(layer(copy, "QA_RADSAT"), "r+") as flags:
        flags.write(np.uint16([[1 << 2, 1 << 8]]), 1, window=Window(190, 190, 2, 1))
    assert list(read_whole(copy, corrected=False).cover[190, 190:192] == Cover.SATURATED) == [
        True,
        False,
    ]


@pytest.mark.parametrize(("name", "cause"), [("B3", "cut off"), ("MTL", "cut off or edited")])
def test_a_cut_off_file_is_found_on_opening(copy, name, cause):
    path = layer(copy, name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
        open_scene(copy)


def test_a_cut_off_tar_is_refused(product, tmp_path):
    path = tmp_path / "a.tar"
    with tarfile.open(path, "w") as archive:
        archive.add(product, arcname=".")
    path.write_bytes(path.read_bytes()[:150_000])
    with pytest.raises(InputError, match="cut off"):
        open_scene(path)


def test_pan_lies_between_green_and_red_before_and_after_correction(data):
    window = Window(100, 150, 90, 60)
    with open_scene(data / "products" / "landsat" / COLLECTION_1) as scene:
        for each in (scene.source, scene):
            tile, pan = each.read(window), each.read_pan(window)
            assert (pan.shape, pan.dtype) == ((120, 180), np.float32)
            water = scene.read(window).cover == Cover.WATER
            green, red = np.median(tile.reflectance[water], axis=0)[2:4]
            assert red < np.median(pan[::2, ::2][water]) < green


def test_a_product_without_pan_gives_none(copy):
    for path in copy.glob("*_B8.TIF"):
        path.unlink()
    with open_scene(copy) as scene:
        assert scene.header.pan is None
        assert scene.read_pan(Window(0, 0, 4, 4)) is None


@pytest.mark.parametrize("ending", ["MTL.txt", "MTL.xml"])
def test_level_2_takes_its_own_factors_and_no_sun(data, ending):
    folder = next((data / "products" / "landsat").glob("*L2SP*"))
    with open_scene(layer(folder, ending)) as scene:
        assert (scene.header.id, scene.header.level) == (folder.name, "surface")
    tile = read_whole(layer(folder, ending))
    expected = read_band(layer(folder, "SR_B3"))[30, 30] * 2.75e-5 - 0.2
    assert tile.reflectance[30, 30, 2] == pytest.approx(expected, abs=1e-6)


def test_a_zip_reads_as_its_folder_does(product, tmp_path):
    path = shutil.make_archive(tmp_path / "a", "zip", product)
    np.testing.assert_array_equal(read_whole(path).reflectance, read_whole(product).reflectance)
