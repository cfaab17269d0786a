"""A bounded Levenberg-Marquardt solver for small problems, to be compiled into a kernel."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numba
import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.core.compiling import inlined_early
from nntoab.core.parallel.workers import available_threads

# Wei et al. 2020 allow 2000 steps. A step that gains under this share of the cost is the last.
MOST_STEPS = 2000
_TOLERANCE = 1e-6
_FIRST_DAMPING, _MOST_DAMPING = 0.01, 1e10
# A step goes at most this share of the way to a bound.
_TO_BOUND = 0.95
_FIRST_BARRIER, _LAST_BARRIER, _BARRIER_FADE = 1e-3, 1e-9, 0.5
_TINY = 1e-12
_LEAST_PIXELS_PER_THREAD = 2000


@inlined_early
def workspace(unknowns: int, residuals: int) -> Any:
    """Arrays that `minimise` reuses from pixel to pixel."""
    square = (unknowns, unknowns)
    jacobian, vectors = np.zeros((unknowns, residuals)), np.empty((3, unknowns))
    return np.empty(residuals), jacobian, np.empty(square), np.empty(square), vectors


@inlined_early
def minimise(
    misfit: Any, data: Any, x: FloatArray, bounds: FloatArray, exact: float, work: Any
) -> tuple[float, bool]:
    """Move `x` to a minimum, and return the sum of squares and whether it converged.

    `misfit(x, data, residual, jacobian)` fills in its last two arguments. `bounds` has a lower
    and an upper row. A sum of squares under `exact` is good enough.
    """
    residual, jacobian, normal, factor, vectors = work
    gradient, step, trial = vectors[0], vectors[1], vectors[2]
    for i in range(len(x)):
        trial[i] = x[i]
    cost, foreseen, damping, growth, converged = np.inf, np.inf, _FIRST_DAMPING, 2.0, False
    for count in range(MOST_STEPS):
        misfit(trial, data, residual, jacobian)
        trial_cost = 0.0
        for k in range(len(residual)):
            trial_cost += residual[k] * residual[k]
        if trial_cost < cost:
            gain, cost = cost - trial_cost, trial_cost
            for i in range(len(x)):
                x[i] = trial[i]
            converged = cost < exact or max(gain, foreseen) < _TOLERANCE * cost
            if count:
                # Nielsen's rule: the better the gain was foreseen, the less damping.
                damping *= max(0.2, 1 - (2 * gain / foreseen - 1) ** 3)
            growth = 2.0
            _linearise(jacobian, residual, normal, gradient)
        elif count == 0:
            break
        else:
            damping, growth = damping * growth, 2 * growth
            converged = damping > _MOST_DAMPING
        if converged:
            break
        _solve_damped(normal, gradient, x, bounds, damping, factor, step)
        foreseen = _take_step(normal, gradient, x, bounds, step, trial)
    return cost, converged


@inlined_early
def follow_central_path(
    misfit: Any, data: Any, x: FloatArray, bounds: FloatArray, work: Any
) -> None:
    """Move `x` near a minimum as an interior-point method does, behind a fading log barrier.

    Where many values fit equally well, this picks those farthest from the bounds.
    """
    residual, jacobian, normal, factor, vectors = work
    gradient, step, trial = vectors[0], vectors[1], vectors[2]
    barrier = _FIRST_BARRIER
    while barrier > _LAST_BARRIER:
        misfit(x, data, residual, jacobian)
        _linearise(jacobian, residual, normal, gradient)
        for i in range(len(x)):
            up, down = 1 / (x[i] - bounds[0, i]), 1 / (bounds[1, i] - x[i])
            gradient[i] += barrier * (down - up)
            normal[i, i] += barrier * (up * up + down * down)
        _solve_damped(normal, gradient, x, bounds, 0.0, factor, step)
        _take_step(normal, gradient, x, bounds, step, trial)
        for i in range(len(x)):
            x[i] = trial[i]
        barrier *= _BARRIER_FADE


@inlined_early
def _linearise(
    jacobian: FloatArray, residual: FloatArray, normal: FloatArray, gradient: FloatArray
) -> None:
    for i in range(len(gradient)):
        total = 0.0
        for k in range(len(residual)):
            total += jacobian[i, k] * residual[k]
        gradient[i] = total
        for j in range(i + 1):
            total = 0.0
            for k in range(len(residual)):
                total += jacobian[i, k] * jacobian[j, k]
            normal[i, j] = total


@inlined_early
def _solve_damped(
    normal: FloatArray,
    gradient: FloatArray,
    x: FloatArray,
    bounds: FloatArray,
    damping: float,
    factor: FloatArray,
    step: FloatArray,
) -> None:
    """By Cholesky. Coleman and Li's term stiffens an unknown as it is pushed against a bound."""
    for i in range(len(x)):
        room = x[i] - bounds[0, i] if gradient[i] > 0 else bounds[1, i] - x[i]
        stiffness = damping * (normal[i, i] + _TINY) + abs(gradient[i]) / (room + _TINY)
        for j in range(i + 1):
            total = normal[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            # The diagonal holds reciprocals.
            if j < i:
                factor[i, j] = total * factor[j, j]
            else:
                factor[i, i] = 1 / np.sqrt(max(total, 0.0) + stiffness)
        total = -gradient[i]
        for k in range(i):
            total -= factor[i, k] * step[k]
        step[i] = total * factor[i, i]
    for i in range(len(x) - 1, -1, -1):
        total = step[i]
        for k in range(i + 1, len(x)):
            total -= factor[k, i] * step[k]
        step[i] = total * factor[i, i]


@inlined_early
def _take_step(
    normal: FloatArray,
    gradient: FloatArray,
    x: FloatArray,
    bounds: FloatArray,
    step: FloatArray,
    trial: FloatArray,
) -> float:
    """Return the gain that the linear model foresees."""
    gain = 0.0
    for i in range(len(x)):
        least, most = _TO_BOUND * (bounds[0, i] - x[i]), _TO_BOUND * (bounds[1, i] - x[i])
        step[i] = min(max(step[i], least), most)
        trial[i] = x[i] + step[i]
        slope = 2 * gradient[i] + normal[i, i] * step[i]
        for j in range(i):
            slope += 2 * normal[i, j] * step[j]
        gain -= slope * step[i]
    return max(gain, 1e-300)


def on_all_cores(kernel: Callable[..., None], shared: tuple[Any, ...], *arrays: Any) -> None:
    """Run `kernel(*shared, *arrays)` on slices of the arrays, which have a row for each pixel.

    Numba's own thread pool can abort the process when two threads enter it at once.
    """
    count = len(arrays[0])
    allowed = min(numba.config.NUMBA_NUM_THREADS, available_threads())  # type: ignore[attr-defined]
    threads = min(allowed, count // _LEAST_PIXELS_PER_THREAD)
    if threads <= 1:
        kernel(*shared, *arrays)
        return
    # More slices than threads, since some stretches of sea take longer than others.
    edges = np.linspace(0, count, 4 * threads + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        parts = [[each[start:stop] for each in arrays] for start, stop in pairwise(edges)]
        list(pool.map(lambda part: kernel(*shared, *part), parts))
