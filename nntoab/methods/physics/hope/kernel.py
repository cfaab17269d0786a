"""The Lee model with its derivatives, compiled, for any number of dates over one bottom.

The unknowns are H and B, then P, G and X for each date. Tests hold it to `optics.lee` and
`optics.water`.
"""

from typing import Any

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.core.compiling import compiled, inlined_early
from nntoab.methods.physics.solver import follow_central_path, minimise, workspace
from nntoab.optics.lee import WEI_2020

# Rows of `constants`, which has a column for each band of each date.
PURE, A0, A1, DISSOLVED, BACKSCATTERING, BOTTOM, DATE, TIDE = range(8)
# Rows of a pixel's `seen`, with the same columns.
OBSERVED, PARTICLES, DOWN, UP = range(4)

# The tolerance of section 2.2.
EXACT = 1e-5
_CLEARLY_LOWER = 0.999
_G0, _G1, _ZETA, _GAMMA = WEI_2020.g0, WEI_2020.g1, WEI_2020.zeta, WEI_2020.gamma
(_COLUMN_D0, _COLUMN_D1), (_BOTTOM_D0, _BOTTOM_D1) = WEI_2020.column_path, WEI_2020.bottom_path


@inlined_early
def misfit(x: FloatArray, data: Any, residual: FloatArray, jacobian: FloatArray) -> None:
    """Fill in the residuals, whose norm is Eq. 12 or 14, and their derivatives by unknown."""
    constants, seen, scale = data
    first, log_p = -1, 0.0
    for band in range(len(residual)):
        if first != 2 + 3 * int(constants[DATE, band]):
            first = 2 + 3 * int(constants[DATE, band])
            log_p = np.log(x[first])
        pigment = max(constants[A0, band] + constants[A1, band] * log_p, 0.0)
        bb = constants[BACKSCATTERING, band] + x[first + 2] * seen[PARTICLES, band]
        k = constants[PURE, band] + x[first] * pigment
        k += x[first + 1] * constants[DISSOLVED, band] + bb
        per_k = 1 / k
        u, depth, up = bb * per_k, max(x[0] + constants[TIDE, band], 0.0), seen[UP, band]

        column_root, bottom_root = np.sqrt(1 + _COLUMN_D1 * u), np.sqrt(1 + _BOTTOM_D1 * u)
        column_path = seen[DOWN, band] + _COLUMN_D0 * column_root * up
        bottom_path = seen[DOWN, band] + _BOTTOM_D0 * bottom_root * up
        deep, column_left = (_G0 + _G1 * u) * u, np.exp(-column_path * k * depth)
        per_albedo = constants[BOTTOM, band] / np.pi * np.exp(-bottom_path * k * depth)
        hidden, bottom = deep * column_left, x[1] * per_albedo
        rrs = deep - hidden + bottom
        trapped = 1 / (1 - _GAMMA * rrs)
        residual[band] = (_ZETA * rrs * trapped - seen[OBSERVED, band]) * scale

        outer = _ZETA * trapped * trapped * scale
        by_optical_depth = hidden * column_path - bottom * bottom_path
        by_u = (_G0 + 2 * _G1 * u) * (1 - column_left) + 0.5 * k * depth * up * (
            hidden * _COLUMN_D0 * _COLUMN_D1 / column_root
            - bottom * _BOTTOM_D0 * _BOTTOM_D1 / bottom_root
        )
        by_a = outer * (by_optical_depth * depth - by_u * u * per_k)
        jacobian[0, band] = outer * by_optical_depth * k if depth > 0 else 0.0
        jacobian[1, band] = outer * per_albedo
        jacobian[first, band] = by_a * (pigment + constants[A1, band]) if pigment > 0 else 0.0
        jacobian[first + 1, band] = by_a * constants[DISSOLVED, band]
        jacobian[first + 2, band] = (by_a + outer * by_u * per_k) * seen[PARTICLES, band]


@compiled(reorder=True)
def solve(
    constants: FloatArray,
    bounds: FloatArray,
    seen: FloatArray,
    unknowns: FloatArray,
    error: FloatArray,
    converged: BoolArray,
) -> None:
    """`unknowns` holds the starting values, and then the solution."""
    work = workspace(bounds.shape[1], constants.shape[1])
    for pixel in range(len(seen)):
        data = (constants, seen[pixel], 1 / seen[pixel, OBSERVED].sum())
        start, best = unknowns[pixel].copy(), np.inf
        # The interior path can end in a poorer local minimum than a direct descent.
        for direct in (False, True):
            x = start.copy()
            if not direct:
                follow_central_path(misfit, data, x, bounds, work)
            cost, settled = minimise(misfit, data, x, bounds, EXACT**2, work)
            if not direct or cost < _CLEARLY_LOWER * best:
                best, converged[pixel] = cost, settled
                for i in range(len(x)):
                    unknowns[pixel, i] = x[i]
            if best < EXACT**2:
                break
        error[pixel] = np.sqrt(best)
