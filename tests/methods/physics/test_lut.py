import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

from nntoab import InputError
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.lut.bias import fit_bias
from nntoab.methods.physics.lut.table import LookUpTable, forward_model
from nntoab.methods.registry import get_method
from nntoab.optics.geometry import Geometry

# Depth, the share of sand, and the paper's Table 3.
RANGES = np.array([(0.1, 25), (0, 1), (0.006, 0.04), (0.004, 0.04), (0.0005, 0.006)])
SMALL = {"size": 20_000}


@pytest.fixture(scope="module")
def model(shelf):
    optics = BandOptics.of(shelf.sensor, [0, 1, 2, 3])
    bottoms = 0.5 * optics.bottom("sand"), 0.04445 * optics.bottom("brown_algae")
    return forward_model(optics, *bottoms, Geometry(30.0))


@pytest.fixture(scope="module")
def sea(shelf, model):
    rest = np.tile([0.7, 0.02, 0.015, 0.002], (shelf.depth.size, 1))
    rrs = model(np.column_stack([shelf.depth.ravel(), rest])).reshape(*shelf.depth.shape, 4)
    return np.pi * np.dstack([rrs, 0 * shelf.depth])


def test_the_table_covers_spectral_space_better_than_a_regular_grid(model):
    table = LookUpTable.build(model, RANGES, 6**5)
    assert len(table.middles) == 6**5
    assert np.prod(2 * table.reaches, axis=1).sum() == pytest.approx(np.prod(np.diff(RANGES)))
    axes = [np.linspace(*ends, 13)[1::2] for ends in RANGES]
    regular = KDTree(model(np.reshape(np.meshgrid(*axes), (5, -1)).T))
    spectra = model(np.random.default_rng(0).uniform(*RANGES.T, (500, 5)))
    fit, _ = table.search(spectra)
    assert fit.error.max() < regular.query(spectra)[0].max() / 25
    by_brute_force = np.linalg.norm(model(table.middles) - spectra[:20, None], axis=2).min(axis=1)
    assert fit.error[:20] == pytest.approx(by_brute_force)


def test_it_recovers_depth_from_its_own_model(shelf, sea):
    estimator, found = shelf.run("lut", shelf.scene(sea), products="bottom", **SMALL)
    assert np.median(np.abs(shelf.errors(found)) / shelf.depth[shelf.shallow]) < 0.04
    assert (found.shallow_probability == shelf.shallow.ravel()).all()
    assert found.products["bottom"][10, 2] == pytest.approx(0.37, abs=0.015)
    assert estimator.details["threshold"] > 18


def test_noise_lowers_the_optically_deep_threshold(shelf, sea):
    noise = np.random.default_rng(0).normal(0, 0.003, sea.shape) * [1, 1, 1, 1, 0]
    calm, rough = (shelf.run("lut", shelf.scene(sea + each), size=3000)[0] for each in (0, noise))
    assert rough.details["threshold"] < calm.details["threshold"] - 3
    _, found = shelf.run("lut", shelf.scene(sea), size=3000, threshold=5)
    assert np.nanmax(found.depth) <= 5
    assert found.shallow_probability[59] == 0


def test_equation_1(shelf, sea):
    bias = 0.001 + 2e-5 * 30 + 0.01 * 0.1 + 1e-4 * 4
    biased = shelf.scene(sea + np.pi * bias * np.eye(5)[1])
    given = {"bias": {"B2": "0.001,2e-5,0.01,1e-4"}, "wind": 4, "aot865": 0.1, "size": 3000}
    estimator, mended = shelf.run("lut", biased, **given)
    assert estimator.details["bias_rrs"] == pytest.approx({"B1": 0, "B2": bias, "B3": 0, "B4": 0})
    plain = shelf.run("lut", shelf.scene(sea), size=3000)[1]
    assert mended.depth == pytest.approx(plain.depth, nan_ok=True)


def test_coefficients_from_in_situ_matchups(shelf, tmp_path):
    sun, aot, wind, truth = np.random.default_rng(0).uniform(0, (60, 0.3, 9, 0.02), (12, 4)).T
    image = truth + 0.001 + 2e-5 * sun - 0.01 * aot + 1e-4 * wind
    columns = {"band": "b2", "sun_zenith": sun, "aot865": aot, "wind": wind, "rrs_image": image}
    table, path = pd.DataFrame({**columns, "rrs_in_situ": truth}), tmp_path / "bias.csv"
    table.to_csv(path, index=False)
    assert fit_bias(path, shelf.sensor) == {"B2": pytest.approx((0.001, 2e-5, -0.01, 1e-4))}
    for broken, cause in (
        (table.assign(wind=3), "each vary"),
        (table.assign(band="blue"), "no row for a band"),
        (table.drop(columns="wind"), "no 'wind' column"),
    ):
        broken.to_csv(path, index=False)
        with pytest.raises(InputError, match=cause):
            fit_bias(path, shelf.sensor)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"bias": {"B2": [0, 0, 0, 0]}}, "needs the wind speed"),
        ({"bias": {"B2": [0, 0, 0, 0]}, "wind": 3}, "aot865"),
        ({"depth": "20,5"}, "not a range"),
    ],
)
def test_what_it_refuses(shelf, settings, cause):
    with pytest.raises(InputError, match=cause):
        get_method("lut", settings).check(shelf.sensor, "surface")
