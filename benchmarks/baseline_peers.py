"""The inversions as plain SciPy loops on the shared forward model, to hold the kernels against."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.methods.physics.hope.inversion import Problem
from nntoab.methods.physics.two_endmember.inversion import Model, Pixels
from nntoab.optics.lee import WEI_2020, above_surface, below_surface

Misfit = Callable[[FloatArray, int], FloatArray]


def hope_misfit(problem: Problem, sun_zenith: float, view_zenith: float = 0.0) -> Misfit:
    pure, a0, a1, dissolved, backscattering, bottom, date, tide = problem.constants
    dates = date.astype(int)

    def misfit(x: FloatArray, pixel: int) -> FloatArray:
        observed, particles = problem.seen[pixel, :2]
        p, g, bbp = x[2:].reshape(-1, 3)[dates].T
        rrs = below_surface(
            pure + p * np.maximum(a0 + a1 * np.log(p), 0) + g * dissolved,
            backscattering + bbp * particles,
            x[1] * bottom,
            np.maximum(x[0] + tide, 0),
            sun_zenith,
            view_zenith,
            WEI_2020,
        )
        return (above_surface(rrs, WEI_2020) - observed) / observed.sum()

    return misfit


def two_endmember_misfit(model: Model, pixels: Pixels) -> Misfit:
    def misfit(x: FloatArray, pixel: int) -> FloatArray:
        bottom = x[1] * model.sand + (1 - x[1] if model.unity else x[2]) * model.grass
        left = np.exp(-model.attenuation * pixels.path[pixel] * x[0])
        rrs = pixels.deep[pixel] * (1 - left) + bottom / np.pi * left
        return model.weights * (rrs - pixels.rrs[pixel])

    return misfit


def scipy_errors(misfit: Misfit, starts: FloatArray, bounds: FloatArray) -> FloatArray:
    """The norm of each pixel's residuals. Scaling by the Jacobian is SciPy's quicker setting."""
    fits = (
        least_squares(misfit, start, bounds=tuple(bounds), x_scale="jac", args=(pixel,))
        for pixel, start in enumerate(starts)
    )
    return np.sqrt([2 * fit.cost for fit in fits])


def two_endmember_starts(model: Model, count: int) -> FloatArray:
    return np.tile([5.0, 0.5, 0.5][: model.bounds.shape[1]], (count, 1))


def as_low(ours: FloatArray, theirs: FloatArray, exact: float) -> BoolArray:
    """Within a thousandth of SciPy's error, or under the error that counts as an exact fit."""
    return ours <= np.maximum(1.001 * theirs, exact)
