"""Which photons away from the water come from the ground or what grows on it."""

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.core.compiling import compiled

_COLUMN_M, _BIN_M, _BINS = 30.0, 1.5, 1024
# No telemetry window is narrower, so photons in a narrower range are all signal.
_NARROWEST_RANGE_M = 40.0


@compiled(reorder=True)
def stands_out(along: FloatArray, height: FloatArray) -> BoolArray:
    """Whether each photon lies in a layer far denser than its column. `along` must be sorted."""
    dense, counts = np.zeros(len(along), np.bool_), np.zeros(_BINS + 2)
    first = 0
    while first < len(along):
        last, low, high = first, np.inf, -np.inf
        while last < len(along) and along[last] <= along[first] + _COLUMN_M:
            low, high = min(low, height[last]), max(high, height[last])
            last += 1
        width = max(_BIN_M, (high - low) / (_BINS - 1))
        counts[: int((high - low) / width) + 3] = 0
        for photon in range(first, last):
            counts[int((height[photon] - low) / width) + 1] += 1
        usual = 3 * width * (last - first) / max(high - low, _NARROWEST_RANGE_M)
        for photon in range(first, last):
            index = int((height[photon] - low) / width)
            near = counts[index] + counts[index + 1] + counts[index + 2]
            dense[photon] = near > usual + 2.5 * usual**0.5 + 2
        first = last
    return dense
