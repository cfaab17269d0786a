"""What the three empirical methods make of a pixel's neighbours and of deep water."""

from dataclasses import replace

import numpy as np
import pytest

from nntoab.matchup.samples import Samples
from nntoab.methods.registry import get_method
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.spectra import Spectra

SENSOR = get_sensor("landsat8").select(["B2", "B3"])
DEPTH = np.linspace(1, 15, 40)
OCEAN = np.array([0.02, 0.012])
CLEAN = Spectra.alone(OCEAN + 0.2 * np.exp(-np.outer(DEPTH, [0.1, 0.14])), 30)
NOISY = CLEAN.reflectance + np.random.default_rng(0).normal(0, 0.003, (40, 2))
each_method = pytest.mark.parametrize("name", ["allen", "ratio", "forest"])


def estimator(name, spectra, **settings):
    method = get_method(name, settings)
    if method.needs_depths:
        method = method.fit(Samples(SENSOR, "surface", spectra, DEPTH, DEPTH < 30))
    return method.prepare(SENSOR, "surface").estimate


@each_method
def test_it_fits_and_maps_local_means_unless_told_not_to(name):
    wanted = estimator(name, CLEAN)(CLEAN).depth
    assert np.isfinite(wanted).all()
    noisy_pixels, noisy_means = replace(CLEAN, reflectance=NOISY), replace(CLEAN, local=NOISY)
    assert estimator(name, noisy_pixels)(noisy_pixels).depth == pytest.approx(wanted)
    assert estimator(name, noisy_means, smooth=False)(noisy_means).depth == pytest.approx(wanted)


@each_method
def test_water_like_the_deep_water_near_it_is_deep(name):
    deep = np.array([OCEAN, CLEAN.local[20]])
    spectra = replace(CLEAN[[20, 20]], deep=deep, noise=np.full(2, 0.0003))
    assert list(estimator(name, CLEAN)(spectra).shallow_probability) == [1, 0]


def test_a_pixel_too_dark_for_the_ratio_has_no_depth_and_is_not_called_deep():
    found = estimator("ratio", CLEAN)(Spectra.alone(np.array([[0.007, 0.0005]]), 30))
    assert np.isnan(found.depth[0])
    assert found.shallow_probability[0] == 1
