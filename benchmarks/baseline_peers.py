"""The inversions as plain SciPy loops on the shared forward model, to hold the kernels against."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.methods.physics.hope.inversion import Look, particle_slope
from nntoab.methods.physics.two_endmember.inversion import Model, Pixels
from nntoab.optics.lee import WEI_2020, above_surface, below_surface

Misfit = Callable[[FloatArray, int], FloatArray]


def hope_misfit(looks: Sequence[Look]) -> Misfit:
    """Over sand. Every date has the bands and the angles of the first."""
    optics, sun, view = looks[0].optics, looks[0].sun_zenith, looks[0].view_zenith
    water, sand = optics.water(WEI_2020), optics.bottom("sand")
    # Pixels by dates by bands.
    observed = np.stack([look.rrs for look in looks], axis=1)
    blue, green = (np.maximum(observed[..., [optics.nearest(nm)]], 1e-5) for nm in (443, 550))
    slope, tide = particle_slope(blue, green), np.array([[look.tide] for look in looks])

    def misfit(x: FloatArray, pixel: int) -> FloatArray:
        p, g, bbp = x[2:].reshape(-1, 3).T[..., None]
        a, bb = water.absorption(p, g), water.backscattering(bbp, slope[pixel])
        rrs = below_surface(a, bb, x[1] * sand, np.maximum(x[0] + tide, 0), sun, view, WEI_2020)
        return (above_surface(rrs, WEI_2020) - observed[pixel]).ravel() / observed[pixel].sum()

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
