import pickle

import numpy as np
import pytest

from nntoab import InputError
from nntoab.matchup.samples import Samples
from nntoab.methods.registry import get_method
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.spectra import Spectra

SENSOR = get_sensor("landsat8").select(["B2", "B3"])
OCEAN = np.array([0.02, 0.005])


def slope(depth):
    reflectance = OCEAN + 0.2 * np.exp(-np.outer(depth, [0.1, 0.18]))
    return Samples(SENSOR, "surface", Spectra.alone(reflectance, 30), depth, depth < 30)


def fitted(depth):
    return pickle.loads(pickle.dumps(get_method("forest", {"trees": 10}).fit(slope(depth))))


def test_it_learns_depth_and_deep_water_whatever_the_band_order():
    estimator = fitted(np.linspace(0.5, 60, 300)).prepare(SENSOR.select(["B3", "B2"]), "surface")
    found = estimator.estimate(slope(np.array([3.0, 12.0, 50.0])).spectra.with_bands([1, 0]))
    assert found.depth[:2] == pytest.approx([3, 12], abs=0.3)
    assert list(found.shallow_probability > 0.5) == [True, True, False]


def test_what_it_refuses():
    with pytest.raises(InputError, match="at least 5"):
        fitted(np.array([1.0, 2.0]))
    forest = fitted(np.linspace(1, 9, 9))
    with pytest.raises(InputError, match="missing band B3"):
        forest.check(SENSOR.select(["B2"]), "surface")
    with pytest.raises(InputError, match="surface level"):
        forest.check(SENSOR, "rayleigh")
