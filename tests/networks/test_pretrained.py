import numpy as np
import pandas as pd
import pytest
from builders import read_band, read_whole, write_scene

import nntoab
from nntoab import InputError
from nntoab.optics.sensors import get_sensor
from nntoab.optics.spectrum import WAVELENGTHS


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
    assert "Pretraining" not in cli("predict", scene, "-o", tmp_path / "second")[2]

    (tmp_path / "camera.csv").rename(tmp_path / "kept.csv")
    assert nntoab.describe(model)["bands"] == "blue, green, red, nir"
    (tmp_path / "kept.csv").rename(tmp_path / "camera.csv")
    model.write_bytes(model.read_bytes()[:100])
    assert "Pretraining" in cli("predict", scene, "-o", tmp_path / "third")[2]


def test_without_green_there_is_nothing_to_pretrain(product, tmp_path):
    values = read_whole(product).reflectance[..., [0, 1, 4]]
    with pytest.raises(InputError, match="B3"):
        nntoab.predict([write_scene(tmp_path, values, bands=["B1", "B2", "B5"])], tmp_path / "out")
