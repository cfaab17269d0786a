import numpy as np
import pytest

from nntoab.optics.lee import ILORI_2020, KIM_2024, LEE_2002, WEI_2020
from nntoab.optics.water import WaterModel

P, G, X = 0.1, 0.2, 0.01
# At 550 nm, by hand: Lee's a0 + a1 ln P is 0.4262 - 0.0781 x 2.302585, Prieur and Sathyendranath's
# shape is 0.357, and Morel's sea water scatters back 0.00144 x 1.1^-4.32.
LEE_SHAPE, MEAN_SHAPE, SEA_WATER = 0.246368, 0.357, 0.000954


@pytest.mark.parametrize(
    ("variant", "absorption", "particles"),
    [
        (LEE_2002, 0.0565 + P * LEE_SHAPE + G * np.exp(-0.015 * 110), X * 440 / 550),
        (WEI_2020, 0.0562 + P * LEE_SHAPE + G * np.exp(-0.015 * 107), X * 443 / 550),
        (ILORI_2020, 0.0565 + P * MEAN_SHAPE + G * np.exp(-0.015 * 110), X),
        (KIM_2024, 0.0565 + P * MEAN_SHAPE + G * np.exp(-0.02 * 110), X),
    ],
)
def test_each_papers_water_at_550_nm(variant, absorption, particles):
    water = WaterModel(variant.water, np.array([550.0]))
    assert water.absorption(P, G) == pytest.approx(absorption, abs=1e-6)
    assert water.backscattering(X) == pytest.approx(SEA_WATER + particles, abs=1e-6)


def test_a_band_takes_the_mean_of_each_constituent():
    water = WaterModel(ILORI_2020.water, np.array([440.0, 490.0]), np.array([[0.5], [0.5]]))
    assert water.absorption(0, 0) == pytest.approx((0.00635 + 0.015) / 2)
    assert water.absorption(P, 0) - water.absorption(0, 0) == pytest.approx(P * (1 + 0.75) / 2)
    assert water.particle_shape(2) == pytest.approx((550 / 465) ** 2)
