import numpy as np
import pytest

from nntoab.scenes.context.local_mean import local_mean
from nntoab.scenes.context.water_survey import KeyBands


@pytest.mark.parametrize(
    ("shape", "metres", "infrared"),
    [((9, 41), 30, 3), ((12, 23), 10, 3), ((1, 5), 10, None), ((6, 1), 30, None)],
)
def test_local_means_follow_their_definition(shape, metres, infrared):
    rng = np.random.default_rng(0)
    values = rng.normal(0.03, 0.002, (*shape, 5)).astype("f4")
    water = rng.random(shape) < 0.8
    water[2:3] = False
    values[~water & (rng.random(shape) < 0.5)] = np.nan
    deep, noise = np.full_like(values, 0.01), np.full(shape, 0.0005, "f4")
    found = local_mean(values, water, deep, noise, KeyBands(0, 1, infrared), metres)

    guide, floor = (values - values[..., 3:4], 0) if infrared else (values, 0.01)
    radius, wanted = 2 if metres == 10 else 1, values.copy()
    for row, column in np.argwhere(water):
        near = np.abs(np.indices(shape).T - (row, column)).T.max(axis=0) <= radius
        reach = 4 * 0.0005 + 1.5 / metres * abs(guide[row, column, 1] - floor)
        apart = np.abs(guide - guide[row, column])
        like = near & water & (apart[..., 0] < 2 * reach) & (apart[..., 1] < reach)
        wanted[row, column] = values[like].mean(axis=0)
    np.testing.assert_allclose(found, wanted, atol=1e-7)
