"""What the networks are fed, and the scale on which they give depth."""

from typing import Literal

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.geometry import USUAL_SUN_ZENITH
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import Sensor
from nntoab.scenes.spectra import Spectra

Features = Literal["context", "asinh", "reflectance", "acolite"]
Target = Literal["depth", "log"]

# asinh is linear below its knee and logarithmic above, so it takes negative reflectance.
REFLECTANCE_KNEE = 0.01
DIFFERENCE_KNEE = 0.003


def make_features(kind: Features, sensor: Sensor, spectra: Spectra) -> FloatArray:
    if kind == "context":
        return _in_context(spectra)
    if kind == "asinh":
        return np.arcsinh(spectra.local / np.float32(REFLECTANCE_KNEE))
    if kind == "acolite":
        # ACOLITE's `rhorc` is also divided by the two-way Rayleigh transmittance.
        return spectra.reflectance / Rayleigh.of_sensor(sensor).transmittance(spectra.geometry)
    return spectra.reflectance


def _in_context(spectra: Spectra) -> FloatArray:
    """The pixel, the deep water near it, their difference, the sun and the noise."""
    return np.column_stack(
        [
            np.arcsinh(spectra.local / np.float32(REFLECTANCE_KNEE)),
            np.arcsinh(spectra.deep / np.float32(REFLECTANCE_KNEE)),
            np.arcsinh((spectra.local - spectra.deep) / np.float32(DIFFERENCE_KNEE)),
            sun_cosine(spectra),
            np.log(spectra.noise),
        ]
    )


def sun_cosine(spectra: Spectra) -> FloatArray:
    zenith = np.where(np.isnan(spectra.sun_zenith), USUAL_SUN_ZENITH, spectra.sun_zenith)
    return np.cos(zenith * (np.pi / 180))


def count_features(kind: Features, bands: int) -> int:
    return 3 * bands + 2 if kind == "context" else bands


def to_target(kind: Target, depth: FloatArray) -> FloatArray:
    return np.log1p(depth) if kind == "log" else depth


def from_target(kind: Target, output: FloatArray) -> FloatArray:
    # expm1 is five times slower, for a gain of under a micrometre.
    return np.exp(np.minimum(output, 10)) - 1 if kind == "log" else output


def metres_per_target(kind: Target, depth: FloatArray) -> FloatArray:
    return 1 + np.maximum(depth, 0) if kind == "log" else np.ones_like(depth)
