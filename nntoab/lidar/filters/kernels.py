"""Running sums along a track, and the normal density."""

import numpy as np

from nntoab.core.arrays import FloatArray, Floats
from nntoab.core.compiling import compiled


def window_sum(values: np.ndarray, reach: int) -> FloatArray:
    """The sum of each value and the `reach` values to either side of it.

    >>> window_sum(np.array([1, 2, 3, 4]), 1)
    array([3., 6., 9., 7.])
    """
    return _window_sum(values.astype(float, copy=False), reach)


@compiled(reorder=True)
def _window_sum(values: FloatArray, reach: int) -> FloatArray:
    total, sums = np.zeros(len(values) + 1), np.zeros(len(values))
    for index in range(len(values)):
        total[index + 1] = total[index] + values[index]
    for index in range(len(values)):
        sums[index] = total[min(index + reach + 1, len(values))] - total[max(index - reach, 0)]
    return sums


def window_mean(values: np.ndarray, reach: int) -> FloatArray:
    return window_sum(values, reach) / window_sum(np.ones(len(values)), reach)


def normal_density(offset: FloatArray, sigma: Floats) -> FloatArray:
    """Flat beyond nine deviations, where underflow would only cost time."""
    return np.exp(-0.5 * np.minimum((offset / sigma) ** 2, 81)) / (np.sqrt(2 * np.pi) * sigma)
