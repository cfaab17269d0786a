from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from rasterio.windows import Window

from nntoab.core.package import shipped_folder
from nntoab.networks.compiled_model import CompiledModel
from nntoab.networks.model import Model, ModelInfo
from nntoab.networks.model_file import load_model
from nntoab.networks.network import Network
from nntoab.scenes.opening import open_scene
from nntoab.scenes.pixels import read_in_context


@pytest.fixture(scope="module")
def shipped():
    return load_model(shipped_folder("checkpoints") / "oli-rayleigh.safetensors")


@pytest.fixture(scope="module")
def spectra(product):
    """Land, cloud and fill too, which are unfamiliar or NaN."""
    with open_scene(product) as scene:
        tile = read_in_context(scene, Window(0, 0, 200, 200))
    return tile.spectra(np.ones(tile.cover.shape, bool))


def assert_same(model, spectra):
    wanted, found = model.estimate(spectra), CompiledModel(model).estimate(spectra)
    np.testing.assert_allclose(found.shallow_probability, wanted.shallow_probability, atol=1e-4)
    both = np.isnan(found.depth) == np.isnan(wanted.depth)
    assert (both | (np.abs(wanted.shallow_probability - 0.5) < 1e-5)).all()
    np.testing.assert_allclose(found.depth[both], wanted.depth[both], atol=5e-4)
    if wanted.uncertainty is None:
        assert found.uncertainty is None
    else:
        np.testing.assert_allclose(found.uncertainty[both], wanted.uncertainty[both], atol=5e-4)
    return wanted


def test_the_shipped_model_gives_what_numpy_gives(shipped, spectra):
    wanted = assert_same(shipped, spectra)
    shallow = wanted.shallow_probability >= 0.5
    assert 0.2 < shallow.mean() < 0.8
    assert 0 < np.isnan(wanted.depth[shallow]).mean() < 0.5


@pytest.mark.parametrize("count", [0, 1, 17, 240, 241])
def test_any_number_of_pixels_will_do(shipped, spectra, count):
    assert_same(shipped, spectra[np.random.default_rng(count).choice(len(spectra), count)])


def test_negative_reflectance_and_a_missing_sun_or_band(shipped, spectra):
    local = spectra.local - np.float32(0.01)
    local[::7, 3] = np.nan
    sun = np.full(len(spectra), np.nan, np.float32)
    wanted = assert_same(shipped, replace(spectra, local=local, sun_zenith=sun))
    assert np.isnan(wanted.shallow_probability[::7]).all()


@pytest.mark.parametrize(
    ("features", "hidden"), [("reflectance", []), ("asinh", [5]), ("acolite", [130, 3, 9])]
)
def test_other_features_and_shapes(shipped, spectra, features, hidden):
    rng = np.random.default_rng(1)

    def network():
        sizes = [7, *hidden, 1]
        shapes = list(pairwise(sizes))
        return Network(
            tuple(rng.normal(0, each[0] ** -0.5, each).astype("f4") for each in shapes),
            tuple(rng.uniform(0, 0.1, each[1]).astype("f4") for each in shapes),
        )

    info = ModelInfo(
        sensor="landsat8", level="rayleigh", bands=shipped.info.bands, features=features,
        target="depth", max_depth=30,
    )  # fmt: skip
    model = Model(info, np.full(7, 0.03, "f4"), np.full(7, 0.5, "f4"), network(), network())
    spectra = spectra[np.isfinite(spectra.local[:, 0])]
    middle = np.nanmean(model.classifier(model.inputs(spectra)))
    model = replace(
        model, classifier=model.classifier.shifted(-middle), depth=model.depth.shifted(5)
    )
    assert np.isfinite(assert_same(model, spectra).depth).any()
