import shutil
import zipfile

from builders import DEEP_WATER, uniform, write_scene

from nntoab.scenes.readers.finding import is_scene


def test_every_real_product_and_site_is_a_scene_and_their_parents_are_not(data):
    sites = [site for site in data.glob("sites/*") if not (site / "dates").is_dir()]
    assert all(map(is_scene, [*data.glob("products/*/*"), *sites, *data.glob("sites/*/dates/*")]))
    assert is_scene(next(data.glob("products/landsat/*/*_stac.json")))
    assert not any(map(is_scene, [*data.glob("products/*"), *data.glob("sites/lizard/[di]*")]))


def test_other_files_among_the_scenes_are_passed_over(tmp_path):
    scene = write_scene(tmp_path, uniform(DEEP_WATER))
    (tmp_path / "train.yaml").write_text("sensor: landsat8\nseed: 1\n")
    (tmp_path / "catalog.json").write_text('{"stac_version": "1.0.0", "type": "Catalog"}')
    (tmp_path / "tides.nc").write_bytes(b"CDF\x01")
    (tmp_path / "._a_MTL.txt").touch()
    with zipfile.ZipFile(tmp_path / "soundings.zip", "w") as archive:
        archive.writestr("soundings.shp", "")
    assert list(filter(is_scene, [tmp_path, *tmp_path.iterdir()])) == [scene]


def test_a_product_unpacked_among_others_does_not_hide_them(product, tmp_path):
    shutil.copytree(product, tmp_path, dirs_exist_ok=True)
    assert is_scene(tmp_path)
    (tmp_path / "LC09_L1TP_011042_20220101_20220101_02_T1.tar").touch()
    assert not is_scene(tmp_path)
    assert len(list(filter(is_scene, tmp_path.iterdir()))) == 2
