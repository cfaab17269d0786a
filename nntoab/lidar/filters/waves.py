"""The water's surface wave by wave, and which stretches of a track are water at all."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.core.compiling import compiled
from nntoab.lidar.filters.kernels import window_mean, window_sum
from nntoab.lidar.filters.sea_surface import SHOAL_M

STEP_M = 5.0
# The surface is followed this far above and below the rough level, on a grid this fine.
_REACH_M, _BIN_M = 4.0, 0.1
# A multiple of 32 suits vector instructions, so the grid runs a little higher than it must.
_BINS = 96
_LEVEL_BIN = round(_REACH_M / _BIN_M)
_LARGEST_MOVE = 7
_ROUGH_SEA_M = 0.35
# The air is sampled up to each of these heights, since a file may be cut off at any.
_AIR_TOPS_M = (10.0, 20.0, 40.0)
# Of surface photons about the wave that they hit: the pulse's length, and ripples.
_PULSE_M, _USUAL_THICKNESS_M = 0.08, 0.16
# Over what depth the photons under the surface are taken to be spread while it is followed.
_UNDERWATER_M = 3.0
# The most that one step's photons can earn a line, in log-likelihood, however bright they are.
_MOST_GAIN = 10.0


@dataclass(frozen=True)
class Waves:
    """One value per step along the track. Heights are over the rough level."""

    height: FloatArray
    mean_level: FloatArray
    # The standard deviation of `height` about `mean_level`.
    heave: FloatArray
    # The standard deviation of surface photons about `height`.
    thickness: FloatArray
    photons: FloatArray
    # Photons per square metre of air, at the least.
    sunlight: FloatArray
    is_water: BoolArray
    is_land: BoolArray


@compiled(reorder=True)
def at_photons(values: FloatArray, along: FloatArray) -> FloatArray:
    """Interpolate between the middles of the steps."""
    between = np.zeros(len(along))
    for photon in range(len(along)):
        position = max(along[photon] / STEP_M - 0.5, 0.0)
        step = int(position)
        rise = values[min(step + 1, len(values) - 1)] - values[step]
        between[photon] = values[step] + (position - step) * rise
    return between


def follow_waves(
    along: FloatArray, height: FloatArray, spread: FloatArray, dense: BoolArray
) -> Waves:
    """`along` is sorted and starts near 0. `height` is over the rough level of the water,
    `spread` is the rough height of its waves, and `dense` marks photons in any distinct layer.
    """
    steps = int(along[-1] / STEP_M) + 1
    swell = spread[np.searchsorted(along, np.arange(steps) * STEP_M)]
    near = (height > -_REACH_M) & (height < _AIR_TOPS_M[-1])
    along, height, dense = along[near], height[near], dense[near]
    step = (along / STEP_M).astype(np.int64)

    def count(weights: np.ndarray) -> FloatArray:
        return _sum_by(step, weights.astype(float, copy=False), steps)

    close = height < _REACH_M
    in_air = window_sum(count(~close & (height < 2 * _REACH_M)), 30) + 1
    contrast = window_sum(count(close), 30) / _UNDERWATER_M / (in_air / _REACH_M)
    surface = _top_path(
        np.searchsorted(step[close], np.arange(steps + 1)),
        np.rint((height[close] + _REACH_M) / _BIN_M).astype(np.int64),
        np.log(np.clip(0.5 * contrast, 3, 60)),
        swell,
    )
    thickness = np.full(steps, _USUAL_THICKNESS_M)
    for _ in range(2):
        offset = height - at_photons(surface, along)
        on_surface = np.abs(offset) < 2.5 * thickness[step]
        surface = surface + _smoothed(count(offset * on_surface)) / (
            _smoothed(count(on_surface)) + 0.5
        )
        thickness = _thickness(step, offset, thickness, steps)
    offset = height - at_photons(surface, along)
    edge = 3 * thickness[step]
    photons = count(np.abs(offset) < edge)
    overhead = count((offset > edge) & (offset < edge + 3))

    # A line with more photons close under it than on it is water over a shoal, not a beach.
    shoal = window_sum(count((offset < -edge) & (offset > -SHOAL_M)), 10) > window_sum(photons, 10)
    leeway = np.maximum(0.6 + 2 * swell, SHOAL_M * shoal)
    level = _running_level(surface, np.flatnonzero((photons > 0) & (np.abs(surface) < leeway)))
    crests = level + 3 * swell + 0.2
    raised = count(dense & (height > (crests + thickness)[step]))
    at_level = np.where(surface < crests, photons, 0)
    is_land = _is_land(at_level, raised, overhead)
    at_level[is_land] = 0
    # Water is a sheet with clear air over it. A canopy that passes through the level is not.
    sheet, air = window_sum(at_level, 15), window_sum(overhead * ~is_land, 15) * 2 * thickness
    is_water = ~is_land & (sheet >= 2) & (sheet > 2.5 * air)
    weight = window_sum(np.minimum(at_level, 1), 30)
    mean = (window_sum(surface * np.minimum(at_level, 1), 30) + level) / (weight + 1)
    sunlight = np.zeros(steps)
    for top in _AIR_TOPS_M:
        in_air = count(~close & (height < top)) * is_water
        for reach, caution in ((25, 0.5), (2, 1.5)):
            number = window_sum(in_air, reach)
            area = (window_sum(is_water, reach) + 0.01) * STEP_M * (top - _REACH_M)
            sunlight = np.maximum(sunlight, (number - caution * np.sqrt(number)) / area)
    squares = window_sum((at_level > 0) * (surface - mean) ** 2, 25)
    heave = np.sqrt(squares / (window_sum(at_level > 0, 25) + 0.01)) + 0.01
    # In a rough sea the line cuts across the deepest troughs, and understates them.
    heave = np.where(heave > _ROUGH_SEA_M, np.maximum(heave, swell), heave)
    return Waves(surface, mean, heave, thickness, at_level, sunlight, is_water, is_land)


@compiled(reorder=True)
def _sum_by(step: IntArray, weights: FloatArray, steps: int) -> FloatArray:
    """As `np.bincount`, which takes three times as long to check its input."""
    sums = np.zeros(steps)
    for photon in range(len(step)):
        sums[step[photon]] += weights[photon]
    return sums


def _smoothed(values: FloatArray) -> FloatArray:
    return 0.5 * (window_sum(values, 1) + values)


def _thickness(step: IntArray, offset: FloatArray, last: FloatArray, steps: int) -> FloatArray:
    """From the photons over the surface only, where no floor can add to them."""
    upper = (offset > 0) & (offset < 3.2 * last[step] + 0.1)
    squares = window_sum(_sum_by(step, upper * offset**2, steps), 12)
    number = window_sum(_sum_by(step, upper.astype(float), steps), 12)
    return np.maximum(np.sqrt((squares + 4 * _USUAL_THICKNESS_M**2) / (number + 4)), _PULSE_M)


def _running_level(surface: FloatArray, seen: IntArray) -> FloatArray:
    """The running median of the surface over the steps `seen`."""
    if len(seen) == 0:
        return np.zeros(len(surface))
    level = median_filter(surface[seen], 161, mode="reflect")
    return np.interp(np.arange(len(surface)), seen, level)


def _is_land(at_level: FloatArray, raised: FloatArray, overhead: FloatArray) -> BoolArray:
    """Where the photons at the water's level give out, and others stand over it."""
    here, above = window_sum(at_level, 2), window_sum(raised, 2)
    usual = maximum_filter1d(window_mean(at_level, 10), 81) * 5
    return (above >= 3) & (above > 2 * here) & (here < 0.25 * usual + 1)


@compiled(reorder=True)
def _spread(score: FloatArray, out: FloatArray, move: int, stiffness: float) -> None:
    """Give each bin the best of its own score and those `move` bins away, less the move's cost."""
    price, pad = np.float32(stiffness * move), _LARGEST_MOVE
    under, over, own, best = score[pad - move :], score[pad + move :], score[pad:], out[pad:]
    for index in range(_BINS):
        moved = (under[index] if under[index] > over[index] else over[index]) - price
        best[index] = moved if moved > own[index] else own[index]


@compiled(reorder=True)
def _top_path(
    starts: IntArray, bins: IntArray, air_penalty: FloatArray, swell: FloatArray
) -> FloatArray:
    """The likeliest continuous line with photons on it and few over it (Viterbi's algorithm).

    Photons under the line cost nothing, so a floor brighter than the surface does not draw it.
    """
    steps, pad = len(air_penalty), _LARGEST_MOVE
    on_line, over_line = np.zeros(2 * _BINS, np.float32), np.zeros(2 * _BINS, np.float32)
    for index in range(2 * _BINS):
        sigmas = (_BINS - index) * _BIN_M / _USUAL_THICKNESS_M
        density = np.exp(-0.5 * sigmas**2) / (2.507 * _USUAL_THICKNESS_M)
        on_line[index] = np.log(1 + _UNDERWATER_M * density)
        over_line[index] = min(max(sigmas - 1.5, 0) / 2, 1)
    off_level, gain = np.zeros(_BINS, np.float32), np.zeros(_BINS, np.float32)
    for index in range(_BINS):
        off_level[index] = abs(index * _BIN_M - _REACH_M)
    # The higher the waves, the cheaper it is to move and to stay away from the level.
    stiffness = 1 / (0.6 + 2.5 * swell)
    score = np.full((steps + 1, _BINS + 2 * pad), -1e9, np.float32)
    one, three = score[0].copy(), score[0].copy()
    score[0, pad:-pad] = 0
    for step in range(steps):
        now = score[step + 1, pad : pad + _BINS]
        # Moves of one, two and four bins add up to any move.
        _spread(score[step], one, 1, stiffness[step])
        _spread(one, three, 2, stiffness[step])
        _spread(three, score[step + 1], 4, stiffness[step])
        gain[:] = 0
        penalty, base = np.float32(air_penalty[step]), now[_LEVEL_BIN]
        for photon in range(starts[step], starts[step + 1]):
            on, over = on_line[_BINS - bins[photon] :], over_line[_BINS - bins[photon] :]
            for index in range(_BINS):
                gain[index] += on[index]
                now[index] -= penalty * over[index]
        pull, most = np.float32(0.25 * stiffness[step]), np.float32(_MOST_GAIN)
        for index in range(_BINS):
            now[index] += most * gain[index] / (most + gain[index]) - pull * off_level[index] - base
        # No trough is this deep. Where calm water mirrors the beam away, the line waits.
        for index in range(int((_REACH_M - 0.8 - 4 * swell[step]) / _BIN_M)):
            now[index] = -1e6
    path, at = np.zeros(steps), pad + _LEVEL_BIN
    for index in range(_BINS + pad):
        if score[steps, index] > score[steps, at]:
            at = index
    for step in range(steps - 1, -1, -1):
        path[step] = (at - pad) * _BIN_M - _REACH_M
        best, origin = -np.inf, at
        for move in range(-pad, pad + 1):
            merit = score[step, origin + move] - stiffness[step] * abs(move)
            if merit > best:
                best, at = merit, origin + move
    return path
