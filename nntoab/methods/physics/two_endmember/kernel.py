"""Eq. 19 of Kim et al. 2024 with its derivatives, compiled.

The unknowns are depth and the weights of the endmembers. The bottom is `base` plus their sum,
which covers Eq. 20 both with and without the unity condition.
"""

from typing import Any

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.core.compiling import compiled, inlined_early
from nntoab.methods.physics.solver import minimise, workspace

# Rows of `constants`, which has a column for each band. One row for each endmember comes last.
ATTENUATION, WEIGHT, BASE, ENDMEMBERS = range(4)
# A fit within this in rrs is exact, 1/sr.
EXACT = 1e-8
# The scan for a starting depth takes steps of this length, which doubles every so many steps.
_FIRST_STEP_M, _STEPS_PER_DOUBLING = 0.25, 8


@inlined_early
def misfit(x: FloatArray, data: Any, residual: FloatArray, jacobian: FloatArray) -> None:
    constants, observed, deep, path = data
    for band in range(len(residual)):
        two_way, weight = constants[ATTENUATION, band] * path, constants[WEIGHT, band]
        left, bottom = np.exp(-two_way * x[0]), constants[BASE, band]
        for i in range(1, len(x)):
            bottom += x[i] * constants[ENDMEMBERS + i - 1, band]
            jacobian[i, band] = weight * left * constants[ENDMEMBERS + i - 1, band]
        contrast = (bottom - deep[band]) * left
        residual[band] = weight * (deep[band] + contrast - observed[band])
        jacobian[0, band] = -weight * two_way * contrast


@inlined_early
def _scan(data: Any, bounds: FloatArray, x: FloatArray, left: FloatArray, fade: FloatArray) -> None:
    """Start at the best of a ladder of depths. At each, the weights are a linear problem."""
    constants, observed, deep, path = data
    depth, step, best, rung = 0.0, _FIRST_STEP_M, np.inf, 0
    for band in range(len(left)):
        left[band] = constants[WEIGHT, band]
        fade[band] = np.exp(-constants[ATTENUATION, band] * path * step)
    while depth + step < bounds[1, 0]:
        depth, rung = depth + step, rung + 1
        aa = ab = bb = ay = by = yy = 0.0
        for band in range(len(left)):
            left[band] *= fade[band]
            a = left[band] * constants[ENDMEMBERS, band]
            b = left[band] * constants[ENDMEMBERS + 1, band] if len(x) > 2 else 0.0
            y = constants[WEIGHT, band] * (observed[band] - deep[band])
            y -= left[band] * (constants[BASE, band] - deep[band])
            aa, ab, bb = aa + a * a, ab + a * b, bb + b * b
            ay, by, yy = ay + a * y, by + b * y, yy + y * y
        first, second = _best_weights(aa, ab, bb, ay, by, bounds)
        cost = (
            yy + first * (first * aa + 2 * second * ab - 2 * ay) + second * (second * bb - 2 * by)
        )
        if cost < best:
            best, x[0], x[1] = cost, depth, first
            if len(x) > 2:
                x[2] = second
        if rung % _STEPS_PER_DOUBLING == 0:
            step *= 2
            for band in range(len(left)):
                fade[band] *= fade[band]


@inlined_early
def _best_weights(
    aa: float, ab: float, bb: float, ay: float, by: float, bounds: FloatArray
) -> tuple[float, float]:
    """Bounded least squares in one or two unknowns, from the normal equations."""
    if bounds.shape[1] == 2:
        return _within(ay / aa, bounds, 1), 0.0
    first = _within((ay * bb - by * ab) / (aa * bb - ab * ab + 1e-300), bounds, 1)
    second = _within((by - ab * first) / bb, bounds, 2)
    return _within((ay - ab * second) / aa, bounds, 1), second


@inlined_early
def _within(value: float, bounds: FloatArray, unknown: int) -> float:
    return min(max(value, bounds[0, unknown]), bounds[1, unknown])


@compiled(reorder=True)
def solve(
    constants: FloatArray,
    bounds: FloatArray,
    observed: FloatArray,
    deep: FloatArray,
    path: FloatArray,
    unknowns: FloatArray,
    error: FloatArray,
    converged: BoolArray,
) -> None:
    bands = constants.shape[1]
    work, left, fade = workspace(bounds.shape[1], bands), np.empty(bands), np.empty(bands)
    for pixel in range(len(observed)):
        data, x = (constants, observed[pixel], deep[pixel], path[pixel]), unknowns[pixel]
        _scan(data, bounds, x, left, fade)
        cost, converged[pixel] = minimise(misfit, data, x, bounds, EXACT**2, work)
        error[pixel] = np.sqrt(cost)
