from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from builders import DEEP_WATER, read_band, read_whole, uniform, write_scene

import nntoab
from nntoab import InputError
from nntoab.networks.model_file import SHIPPED_MODEL, load_model, save_model
from nntoab.networks.pretrained import pretrained_path
from nntoab.optics.sensors import get_sensor
from nntoab.optics.spectrum import WAVELENGTHS


@pytest.mark.parametrize("level", ["rayleigh", "surface"])
@pytest.mark.parametrize("name", ["landsat9", "sentinel2b"])
def test_the_shipped_model_takes_every_usable_set_of_bands(name, level):
    whole, shipped = get_sensor(name), load_model(SHIPPED_MODEL)
    coastal, blue, green, red, *_ = whole.band_names
    for count in range(1, len(whole.bands) + 1):
        for bands in combinations(whole.band_names, count):
            if green in bands and {coastal, blue, red} & set(bands):
                sensor = whole.select(bands)
                assert pretrained_path(sensor, level) == SHIPPED_MODEL
                used = set(bands) - ({"B8A"} if "B08" in bands else set())
                assert set(shipped.bound_to(sensor, level).info.bands) == used


@pytest.mark.parametrize(
    ("sensor", "level", "bands"),
    [
        ("landsat8", "rayleigh", {"B5": 4, "B3": 2, "B2": 1}),
        ("landsat9", "surface", {"B2": 1, "B3": 2, "B4": 3, "B5": 4, "B6": 5}),
        ("sentinel2a", "rayleigh", {"B03": 2, "B04": 3}),
        ("sentinel2c", "surface", {"B04": 3, "B03": 2, "B02": 1, "B08": 4}),
    ],
)
def test_a_few_bands_map_at_once(island, product, tmp_path, caplog, sensor, level, bands):
    values = read_whole(product).reflectance[..., list(bands.values())]
    scene = write_scene(tmp_path, values, sensor=sensor, level=level, bands=list(bands))
    (made,) = nntoab.predict([scene], tmp_path / "out")
    assert "Pretraining" not in caplog.text
    depth = read_band(made.folder / "depth.tif")
    scored = np.isfinite(depth) & (island.depth > 0) & (island.depth < 6)
    assert scored.sum() > 1000
    assert np.corrcoef(depth[scored], island.depth[scored])[0, 1] > 0.7


@pytest.mark.usefixtures("one_core")
def test_a_users_sensor_gets_a_model_once(island, product, tmp_path, cli, monkeypatch):
    monkeypatch.setenv("NNTOAB_CACHE", str(tmp_path / "cache"))
    names, oli = ["blue", "green", "red", "nir"], get_sensor("landsat8").weights[:, 1:5]
    responses = pd.DataFrame(oli, pd.Index(WAVELENGTHS, name="wavelength"), names)
    responses.to_csv(tmp_path / "camera.csv")
    values = read_whole(product).reflectance[..., 1:5]
    scene = write_scene(tmp_path, values, island.grid, sensor="camera.csv", bands=names)

    code, _, said = cli("predict", scene, "-o", tmp_path / "first")
    assert (code, "Pretraining" in said) == (0, True)
    error = read_band(tmp_path / "first" / "site" / "depth.tif") - (island.depth + island.tide)
    assert np.nanmedian(np.abs(error[island.depth < 10])) < 1.5
    (model,) = (tmp_path / "cache").rglob("*.safetensors")
    assert load_model(model).encoder_digest != load_model(SHIPPED_MODEL).encoder_digest
    assert (tmp_path / "first" / "site" / "least_depth.tif").is_file()
    assert "Pretraining" not in cli("predict", scene, "-o", tmp_path / "second")[2]

    (tmp_path / "camera.csv").rename(tmp_path / "kept.csv")
    assert load_model(model).sensor.band_names == tuple(names)
    (tmp_path / "kept.csv").rename(tmp_path / "camera.csv")
    model.write_bytes(model.read_bytes()[:100])
    assert "Pretraining" in cli("predict", scene, "-o", tmp_path / "third")[2]


@pytest.mark.parametrize("model", [None, SHIPPED_MODEL], ids=["default", "named"])
@pytest.mark.parametrize(
    ("bands", "cause"),
    [(["B1", "B2", "B5"], "needs a green band and one"), (["B3", "B5"], "two visible bands")],
)
def test_too_few_visible_bands_are_refused(tmp_path, bands, cause, model):
    values = uniform([DEEP_WATER[int(band[1]) - 1] for band in bands])
    with pytest.raises(InputError, match=cause):
        nntoab.predict([write_scene(tmp_path, values, bands=bands)], tmp_path / "out", model=model)
    assert not (tmp_path / "out").exists()


def test_a_model_is_fed_no_colour_that_it_never_met():
    shipped, oli = load_model(SHIPPED_MODEL), get_sensor("landsat8")
    info = shipped.info.model_copy(update={"bands": ("B02", "B03", "B08")})
    narrow = replace(shipped, info=info)
    assert narrow.bound_to(oli, "rayleigh").info.bands == ("B2", "B3", "B5")
    with pytest.raises(InputError, match="one of blue, and is given B3, B4"):
        narrow.bound_to(oli.select(["B3", "B4"]), "rayleigh")


def test_a_model_bound_to_b08_maps_a_scene_with_b8a(product, tmp_path):
    visible, values = ["B02", "B03", "B04"], read_whole(product).reflectance[..., 1:5]
    at_10_m = get_sensor("sentinel2a").select([*visible, "B08"])
    model = tmp_path / "local.safetensors"
    save_model(load_model(SHIPPED_MODEL).bound_to(at_10_m, "rayleigh"), model)
    scene = write_scene(tmp_path, values, sensor="sentinel2a", bands=[*visible, "B8A"])
    local, default = (
        read_band(nntoab.predict([scene], tmp_path / name, model=each)[0].folder / "depth.tif")
        for name, each in (("local", model), ("default", None))
    )
    assert np.isfinite(local).sum() > 1000
    np.testing.assert_array_equal(local, default)
