from dataclasses import replace

import numpy as np
import pytest
from baseline_peers import as_low, scipy_errors, two_endmember_misfit, two_endmember_starts
from scipy.optimize import approx_fprime
from wei_table4 import narrow_bands

from nntoab import InputError
from nntoab.matchup.samples import Samples
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.two_endmember import kernel
from nntoab.methods.physics.two_endmember.inversion import Model, Pixels
from nntoab.methods.physics.two_endmember.tuning import scene_endmembers
from nntoab.methods.physics.water_fit import DeepWaterOptics, fit_deep_water
from nntoab.methods.registry import get_method
from nntoab.optics.lee import KIM_2024, above_surface, below_surface, slant

OPTICS = narrow_bands((443, 482, 561, 655))
# The paper's Key West water.
WATER = DeepWaterOptics(dissolved=0.01176, chlorophyll=0.19835, particles=0.00249)
A, BB = WATER.coefficients(OPTICS.water(KIM_2024))
SAND, GRASS = 0.5 * OPTICS.bottom("sand"), 0.06 * OPTICS.bottom("seagrass")
MODEL = Model(A + BB, SAND, GRASS, np.array([0.5, 1, 1, 2]), unity=False)


def pixels_of(depth, bottom, noise=0.0):
    rrs, deep = (below_surface(A, BB, bottom, z, 40, 5, KIM_2024) for z in (depth[:, None], 1e4))
    rrs += np.random.default_rng(1).normal(0, noise, rrs.shape)
    return Pixels(rrs, deep, np.full(len(depth), slant(40) + slant(5)))


def mixes(count, unity):
    rng = np.random.default_rng(0)
    depth, sand, grass = rng.uniform((0.3, 0.1, 0.1), (18, 0.9, 0.9), (count, 3)).T
    truth = np.column_stack([depth, sand, 1 - sand if unity else grass])
    return truth, truth[:, 1:] @ [SAND, GRASS]


@pytest.mark.parametrize("unity", [False, True])
def test_it_recovers_depth_and_weights_from_the_shared_model(unity):
    # Enough pixels to be split among threads.
    truth, bottom = mixes(5000, unity)
    fit = replace(MODEL, unity=unity).invert(pixels_of(truth[:, 0], bottom))
    assert fit.converged.all()
    assert (np.abs(fit.unknowns - truth).max(axis=1) < 0.01).mean() > 0.99


@pytest.mark.parametrize("unity", [False, True])
def test_its_cost_is_as_low_as_scipys(unity):
    truth, bottom = mixes(100, unity)
    model, pixels = replace(MODEL, unity=unity), pixels_of(truth[:, 0], bottom, noise=5e-4)
    starts = two_endmember_starts(model, 100)
    theirs = scipy_errors(two_endmember_misfit(model, pixels), starts, model.bounds)
    assert as_low(model.invert(pixels).error, theirs, kernel.EXACT).mean() >= 0.99


def test_the_kernel_is_the_shared_model_and_its_derivatives_are_right():
    pixels, x = pixels_of(np.array([3.0]), SAND[None]), np.array([6.0, 0.4, 0.3])
    constants = np.array([A + BB, MODEL.weights, 0 * SAND, SAND / np.pi, GRASS / np.pi])
    residual, jacobian = np.empty(4), np.empty((3, 4))
    data = (constants, pixels.rrs[0], pixels.deep[0], pixels.path[0])
    kernel.misfit(x, data, residual, jacobian)
    modelled = pixels_of(x[:1], x[1:] @ [SAND, GRASS]).rrs[0]
    assert residual == pytest.approx(MODEL.weights * (modelled - pixels.rrs[0]), abs=1e-12)
    expected = approx_fprime(x, two_endmember_misfit(MODEL, pixels), 1e-8, 0)
    assert pytest.approx(expected, abs=1e-7) == jacobian.T


def test_attenuation_from_deep_water():
    a, bb = DeepWaterOptics(0.03, 0.4, 0.005).coefficients(OPTICS.water(KIM_2024))
    found = fit_deep_water(OPTICS, below_surface(a, bb, 0, 1e4, 0, 0, KIM_2024), KIM_2024)
    assert np.add(*found.coefficients(OPTICS.water(KIM_2024))) == pytest.approx(a + bb, rel=0.08)


def test_eigenanalysis_finds_the_ends_of_the_mixing_line():
    pink, brown = np.array([0.3, 0.3, 0.35, 0.5]), np.array([0.03, 0.04, 0.08, 0.07])
    share, depth = np.linspace(0, 1, 101)[:, None], np.resize([0.2, 0.4, 0.3], 101)
    pixels = pixels_of(depth, share * pink + (1 - share) * brown)
    found = scene_endmembers(MODEL, pixels, depth)
    assert found.sand == pytest.approx(0.95 * pink + 0.05 * brown, abs=0.003)
    assert found.grass == pytest.approx(0.05 * pink + 0.95 * brown, abs=0.003)
    assert scene_endmembers(MODEL, pixels, depth + 2) is None


def shelf_scene(shelf, murkier):
    optics = BandOptics.of(shelf.sensor, [0, 1, 2, 3, 4])
    a, bb = WATER.coefficients(optics.water(KIM_2024))
    factor, depth = np.where(shelf.shallow, murkier, 1)[..., None], shelf.depth[..., None]
    bottom = 0.3 * optics.bottom("sand") + 0.025 * optics.bottom("seagrass")
    rrs = below_surface(factor * a, factor * bb, bottom, depth, 30, 0, KIM_2024)
    return shelf.scene(np.pi * above_surface(rrs, KIM_2024))


def test_a_scene_is_mapped_with_no_soundings(shelf):
    _, found = shelf.run("two-endmember", shelf_scene(shelf, 1), products=["cover"])
    assert np.abs(shelf.errors(found)).max() < 0.03
    assert (found.shallow_probability == shelf.shallow.ravel()).all()
    assert found.products["cover"][20] == pytest.approx([0.6, 0.4], abs=0.01)


def test_soundings_tune_the_attenuation(shelf):
    scene, depth = shelf_scene(shelf, 1.4), shelf.depth.ravel()
    samples = Samples(shelf.sensor, "surface", shelf.spectra(scene), depth, depth < 30)
    estimator, tuned = shelf.run("two-endmember", scene, samples=samples[:200])
    assert np.abs(shelf.errors(shelf.run("two-endmember", scene)[1])).max() > 4
    assert np.abs(shelf.errors(tuned)).max() < 0.03
    assert estimator.details["tuning"]["attenuation"] == pytest.approx(1.4, abs=0.05)
    with pytest.raises(InputError, match="at least 5"):
        get_method("two-endmember").fit(samples[:3])


def test_weights_must_name_bands_in_use(shelf):
    with pytest.raises(InputError, match="'B5' is not a band in use"):
        get_method("two-endmember", {"weights": {"B5": 2}}).check(shelf.sensor, "surface")
