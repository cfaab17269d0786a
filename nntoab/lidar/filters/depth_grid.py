"""Depth bins that widen downwards, as the floor's echo does."""

import numpy as np

from nntoab.core.arrays import FloatArray, Floats

# A multiple of 32 suits vector instructions. Numba's cache does not see a change made here: clear
# __pycache__ after one.
BINS = 160
_TOP_WIDTH_M, _GROWTH = 0.145, 0.0105


def to_bin(depth: Floats) -> FloatArray:
    """The bin of an apparent depth, with its fraction.

    >>> round(float(to_depth(to_bin(12.5))), 6), round(float(to_depth(BINS)))
    (12.5, 60)
    """
    return np.log1p(np.multiply(depth, _GROWTH / _TOP_WIDTH_M)) / _GROWTH


def to_depth(position: Floats) -> FloatArray:
    return np.expm1(np.multiply(position, _GROWTH)) * (_TOP_WIDTH_M / _GROWTH)


def bin_width(depth: Floats) -> FloatArray:
    return _TOP_WIDTH_M + np.multiply(depth, _GROWTH)
