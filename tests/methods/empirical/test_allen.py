import numpy as np
import pytest

from nntoab import InputError
from nntoab.methods.registry import get_method
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.spectra import Spectra

SENSOR = get_sensor("landsat8").select(["B2", "B3"])


def estimate(ratios, **settings):
    """With 1000 rrs at e cubed in green, the ratio is a third of its logarithm in blue."""
    rrs = np.exp(3 * np.column_stack([ratios, np.ones(len(ratios))])) / 1000
    spectra = Spectra.alone(np.pi * 0.52 * rrs / (1 - 1.7 * rrs), 30)
    return get_method("allen", settings).prepare(SENSOR, "surface").estimate(spectra)


def test_the_published_formula():
    # e^(0.957 / 2) is 1.61365, so m0 is 84.028 and m1 is 80.934.
    found = estimate([1.0, 1.1, 0.9, 1.3])
    assert found.depth[:3] == pytest.approx([3.094, 11.496, 0], abs=0.002)
    assert list(found.shallow_probability) == [1, 1, 1, 0]
    assert estimate([1.0], chlorophyll=0).depth == pytest.approx([52.073 - 50.156])


def test_it_needs_blue_and_green():
    with pytest.raises(InputError, match="a blue and a green band"):
        get_method("allen").check(SENSOR.select(["B3"]), "surface")
