import json

import numpy as np
import onnxruntime
import pytest
from builders import read_band

import nntoab
from nntoab import InputError
from nntoab.core.package import shipped_folder
from nntoab.networks.model_file import load_model
from nntoab.simulation.spectra import World, simulate_samples

SHIPPED = shipped_folder("checkpoints") / "msi-surface.safetensors"


def test_the_onnx_graph_gives_what_predict_does(tmp_path, cli):
    assert cli("export", SHIPPED, "-o", tmp_path / "m.onnx")[0] == 0
    model = load_model(SHIPPED)
    spectra = simulate_samples(model.sensor, "surface", 777, World(), 5).spectra
    session = onnxruntime.InferenceSession(tmp_path / "m.onnx")
    given = {"reflectance": spectra.local, "deep_water": spectra.deep}
    given |= {"noise": spectra.noise, "sun_zenith": spectra.sun_zenith}
    found = session.run(["depth", "shallow_probability", "uncertainty"], given)
    expected = model.estimate(spectra)
    assert 0.3 < np.isfinite(found[0]).mean() < 0.8
    np.testing.assert_allclose(
        found, [expected.depth, expected.shallow_probability, expected.uncertainty], atol=2e-3
    )
    assert json.loads(session.get_modelmeta().custom_metadata_map["nntoab"])["level"] == "surface"
    assert b"torch_model.py" not in (tmp_path / "m.onnx").read_bytes()


def test_torch_maps_as_numpy_does(product, tmp_path):
    plain, torch = (
        nntoab.predict([product], tmp_path / device, settings={"device": device})[0].folder
        for device in ("cpu", "auto")
    )
    for name in ("depth.tif", "uncertainty.tif"):
        same = np.isclose(
            read_band(plain / name), read_band(torch / name), atol=0.01, equal_nan=True
        )
        assert same.mean() > 0.9999


def test_a_missing_device_is_named(product, tmp_path):
    with pytest.raises(InputError, match="cuda:63"):
        nntoab.predict([product], tmp_path, settings={"device": "cuda:63"})
