"""Fitting the bottoms and the attenuation to soundings (Kim et al. 2024, sections 3.6 and 3.10)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from nntoab.core.arrays import FloatArray
from nntoab.methods.physics.two_endmember.inversion import Model, Pixels

# Soundings shallower than this show the bottom's own colour, m.
SHALLOW_M = 2.0
LEAST_FOR_ENDMEMBERS = 10
_ENDS = (5, 95)
_DARKEST_BOTTOM = 0.001
# Errors past this count in proportion to their size, not its square, m.
_OUTLIER_M = 2.0
# The logarithm of a factor stays within this, and costs this much squared, over all soundings.
_WIDEST, _PULL = np.log(4), 2.0


@dataclass(frozen=True)
class Tuned:
    model: Model
    scene_endmembers: bool
    # Factors on the bottoms, on all attenuation, and on the part of it that is not pure water's.
    brightness: float
    attenuation: float
    turbidity: float
    loss: float


def scene_endmembers(model: Model, pixels: Pixels, depth: FloatArray) -> Model | None:
    """The ends of the first eigenvector of shallow bottoms (Eqs. 27 to 30), if there are enough."""
    shallow = depth < SHALLOW_M
    if shallow.sum() < LEAST_FOR_ENDMEMBERS:
        return None
    optical_depth = np.outer((pixels.path * depth)[shallow], model.attenuation)
    bottoms = np.pi * pixels.rrs[shallow] * np.exp(optical_depth)
    mean = bottoms.mean(axis=0)
    axis = np.linalg.eigh(np.cov(bottoms.T))[1][:, -1]
    axis = axis if axis.sum() > 0 else -axis
    ends = mean + np.outer(np.percentile((bottoms - mean) @ axis, _ENDS), axis)
    grass, sand = np.maximum(ends, _DARKEST_BOTTOM)
    return replace(model, sand=sand, grass=grass)


def tune(model: Model, pure_water: FloatArray, pixels: Pixels, depth: FloatArray) -> Tuned:
    """Tune the library's bottoms and the scene's own, and keep whichever fits the depths better."""

    def tuned(logs: FloatArray, own: bool) -> Tuned:
        brightness, attenuation, turbidity = np.exp(logs).tolist()
        loaded = pure_water + turbidity * (model.attenuation - pure_water)
        trial = replace(model, attenuation=attenuation * loaded)
        if own:
            trial = scene_endmembers(trial, pixels, depth) or trial
        trial = replace(trial, sand=brightness * trial.sand, grass=brightness * trial.grass)
        error = np.nan_to_num(trial.invert(pixels).depth) - depth
        loss = 2 * _OUTLIER_M * (np.hypot(error, _OUTLIER_M) - _OUTLIER_M).sum()
        return Tuned(trial, own, brightness, attenuation, turbidity, loss + _PULL * logs @ logs)

    def best(own: bool) -> Tuned:
        found = minimize(
            lambda logs: tuned(logs, own).loss,
            np.zeros(3),
            method="Nelder-Mead",
            bounds=[(-_WIDEST, _WIDEST)] * 3,
            options={"initial_simplex": 0.4 * np.eye(4, 3) - 0.1, "xatol": 0.01, "fatol": np.inf},
        )
        return tuned(found.x, own)

    choices = [False] if scene_endmembers(model, pixels, depth) is None else [False, True]
    return min(map(best, choices), key=lambda each: each.loss)
