"""The ground that one simulated patch covers, and random patterns on it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from nntoab.core.arrays import FloatArray

PATCH = 64
# Further rows stand for the rest of the scene, where its deep water is usually found.
ELSEWHERE = 20
SHAPE = (PATCH + ELSEWHERE, PATCH)
# Larger than the canvas, so that a pattern does not wrap round.
_FFT_SHAPE = (96, 80)
_DOWN = fft.fftfreq(_FFT_SHAPE[0]).astype(np.float32)[:, None]
_ACROSS = fft.rfftfreq(_FFT_SHAPE[1]).astype(np.float32)
_ROWS = np.arange(SHAPE[0], dtype=np.float32)[:, None] - PATCH / 2
_COLUMNS = np.arange(SHAPE[1], dtype=np.float32) - PATCH / 2


@dataclass(frozen=True)
class Canvas:
    """Patterns are float32 arrays of `SHAPE`. Random numbers are floats, which keep them so."""

    rng: np.random.Generator
    pixel_size: float

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self.rng.random()

    def log_uniform(self, low: float, high: float) -> float:
        return low * (high / low) ** self.rng.random()

    def about(self, median: float, factor: float) -> float:
        """Log-normal: two times in three within `factor` of the median."""
        return median * factor ** self.rng.standard_normal()

    def angle(self) -> float:
        return self.uniform(0, 2 * np.pi)

    def white(self, *layers: int) -> FloatArray:
        return self.rng.standard_normal((*layers, *SHAPE), np.float32)

    def field(self, slope: float, largest: float = 100.0, stretch: float = 1.0) -> FloatArray:
        """A random field of unit variance, whose amplitude falls as wavenumber to the `-slope`.

        A slope of 1 is rough and 2.5 smooth. Features are at most `largest` pixels wide, and
        `stretch` times as long.
        """
        along, across = _wavenumbers(self.angle())
        squared = (stretch * along) ** 2 + across**2 + np.float32(largest**-2)
        spectrum = self._random_spectrum(np.exp(np.log(squared) * (-slope / 2)))
        return _standardised(_to_ground(spectrum))

    def waves(self, wavelength: float, angle: float) -> tuple[FloatArray, FloatArray]:
        """Wave groups of this length in pixels, and the same a quarter of a period later."""
        along, across = _wavenumbers(angle)
        peak = 1 / max(wavelength, 2.2)
        distance = ((np.abs(along) - peak) ** 2 + across**2) / (self.uniform(0.15, 0.4) * peak) ** 2
        spectrum = self._random_spectrum(np.exp(-0.5 * np.minimum(distance, 30)))
        later = spectrum * np.sign(along) * np.complex64(1j)
        return _standardised(_to_ground(spectrum)), _standardised(_to_ground(later))

    def ramp(self, angle: float) -> FloatArray:
        """Pixels from the middle of the patch, in this direction."""
        return _ROWS * float(np.sin(angle)) + _COLUMNS * float(np.cos(angle))

    def _random_spectrum(self, amplitude: FloatArray) -> np.ndarray:
        parts = self.rng.standard_normal((*amplitude.shape, 2), np.float32)
        return parts.view(np.complex64)[..., 0] * amplitude


def step(values: FloatArray) -> FloatArray:
    """From 0 to 1 as the values pass zero, over a width of about two."""
    return 0.5 + 0.5 * np.tanh(values)


def blurred(values: FloatArray, sigma: float) -> FloatArray:
    return _filtered(values, round(sigma, 1), 1, False)


def resampled(values: FloatArray, sigma: float, factor: int, smooth: bool) -> FloatArray:
    """Blurred, averaged over pixels `factor` times as wide, and brought back to this grid."""
    return _filtered(values, round(sigma, 1), factor, smooth)


def _filtered(values: FloatArray, sigma: float, factor: int, smooth: bool) -> FloatArray:
    down, across = _operators(sigma, factor, smooth)
    return down @ values @ across


@cache
def _operators(sigma: float, factor: int, smooth: bool) -> tuple[FloatArray, FloatArray]:
    """Matrices for rows and columns. Nothing passes between the patch and the rest of the scene."""

    def gaussian(size: int, width: float) -> FloatArray:
        apart = np.subtract.outer(np.arange(size), np.arange(size)) / max(width, 0.01)
        weights = np.where(np.abs(apart) < 4, np.exp(-0.5 * np.minimum(apart**2, 16)), 0)
        return weights / weights.sum(axis=1, keepdims=True)

    def along(size: int) -> FloatArray:
        cell = np.arange(size) // factor
        same = cell[:, None] == cell
        matrix = same / same.sum(axis=1, keepdims=True) @ gaussian(size, sigma)
        return gaussian(size, 0.35 * factor) @ matrix if smooth and factor > 1 else matrix

    down = np.zeros((SHAPE[0], SHAPE[0]), np.float32)
    down[:PATCH, :PATCH], down[PATCH:, PATCH:] = along(PATCH), along(ELSEWHERE)
    return down, np.ascontiguousarray(down[:PATCH, :PATCH].T)


def _wavenumbers(angle: float) -> tuple[FloatArray, FloatArray]:
    sine, cosine = float(np.sin(angle)), float(np.cos(angle))
    return _DOWN * sine + _ACROSS * cosine, _DOWN * cosine - _ACROSS * sine


def _to_ground(spectrum: np.ndarray) -> FloatArray:
    return fft.irfft2(spectrum, _FFT_SHAPE)[: SHAPE[0], : SHAPE[1]]


def _standardised(values: FloatArray) -> FloatArray:
    centred = values - values.sum() / values.size
    return centred / np.sqrt(np.vdot(centred, centred) / values.size + np.float32(1e-20))
