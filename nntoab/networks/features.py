"""What the networks are fed, and the scale on which they give depth."""

from typing import Literal

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.sensors import COLOURS

Features = Literal["scene", "context", "asinh", "reflectance", "acolite"]
Target = Literal["depth", "log"]

# Of a scene model: what its encoder says of each pixel, and what it takes from the pixel itself.
CONTEXT_CHANNELS = 24
PIXEL_FEATURES = 3 * len(COLOURS) + 3


def count_features(kind: Features, bands: int) -> int:
    if kind == "scene":
        return PIXEL_FEATURES + CONTEXT_CHANNELS
    return 3 * bands + 2 if kind == "context" else bands


def to_target(kind: Target, depth: FloatArray) -> FloatArray:
    return np.log1p(depth) if kind == "log" else depth


def from_target(kind: Target, output: FloatArray) -> FloatArray:
    return np.expm1(np.minimum(output, 10)) if kind == "log" else output


def metres_per_target(kind: Target, depth: FloatArray) -> FloatArray:
    return 1 + np.maximum(depth, 0) if kind == "log" else np.ones_like(depth)
