"""The seafloor as a hidden Markov chain along the track.

In each column of the track the floor is either unseen, or has a depth and a shape: level, sloping
or rough. Its photons are a Poisson process on top of the clutter. The forward-backward algorithm
weighs every continuous floor against there being none, so faint evidence adds up over as long a
stretch as it needs, along whatever slope the floor takes.
"""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.core.compiling import compiled
from nntoab.lidar.filters.depth_grid import BINS, bin_width, to_bin, to_depth
from nntoab.lidar.filters.kernels import normal_density

COLUMN_M = 10.0
# Transition probabilities per column: a floor comes into sight, goes out of it, or changes shape.
_APPEARS, _VANISHES, _RESHAPES = 7e-6, 0.005, 0.08
# Per shape: bins moved per column, bins strayed to either side, the chance of straying to each,
# which echo it gives, and how common it is.
_SHAPES = np.array(
    [
        (0, 1, 0.12, 0, 0.36),
        (0, 3, 0.28, 1, 0.08),
        *((sign * 1, 1, 0.22, 0, 0.15) for sign in (-1, 1)),
        *((sign * 2, 1, 0.28, 0, 0.06) for sign in (-1, 1)),
        *((sign * 4, 1, 0.33, 1, 0.045) for sign in (-1, 1)),
        *((sign * 8, 2, 0.33, 1, 0.02) for sign in (-1, 1)),
        *((sign * 15, 4, 0.33, 1, 0.005) for sign in (-1, 1)),
    ]
)
_SHIFT, _STRIDE, _ECHO = (_SHAPES[:, column].astype(np.int64) for column in (0, 1, 3))
_STRAYS, _SHAPE_PRIORS = (_SHAPES[:, column].astype(np.float32) for column in (2, 4))
_PAD = 24
# The standard deviations, in bins, of a smooth floor's echo and of a rough or steep one's.
ECHO_BINS = (1.1, 2.6)
_ECHO_REACH = 8
# The floor's brightness is unknown: photons per column in full light, and their priors at the
# surface and at the bottom of the grid.
_RATES = np.array([0.4, 2.0, 9.0])
_RATE_PRIORS = np.linspace((0.45, 0.35, 0.2), (0.92, 0.07, 0.01), BINS).T.astype(np.float32).copy()
# No one column may outweigh the rest by more than this, which also keeps float32 in range.
_LARGEST_RATIO = 1e12
_HINT, _HINT_COLUMNS = 0.02, 15


@dataclass(frozen=True)
class Floor:
    """One value per column."""

    depth: FloatArray
    # The probability that a floor is in sight near that depth.
    presence: FloatArray
    # The probability that it is rough or steep, if so.
    roughness: FloatArray


def track_floor(
    along: FloatArray, depth: FloatArray, clutter: FloatArray, light: FloatArray
) -> Floor:
    """`light` is the share of a clear strong beam that reaches each column's water."""
    # Photons of one shot at one depth are not independent, and neither are a table's repeated rows.
    repeats = (np.diff(along, prepend=-1) < 0.3) & (np.abs(np.diff(depth, prepend=-1)) < 0.4)
    along, depth, clutter = along[~repeats], depth[~repeats], clutter[~repeats]
    starts = np.searchsorted(along, np.arange(len(light) + 1) * COLUMN_M)
    offsets = np.arange(-_ECHO_REACH, _ECHO_REACH + 1) - np.linspace(-0.375, 0.375, 4)[:, None]
    echoes = np.array([normal_density(offsets, wide) for wide in ECHO_BINS])
    evidence = _likelihood_ratios(
        starts,
        (4 * to_bin(depth)).astype(np.int64),
        1 / (clutter * COLUMN_M * bin_width(depth)),
        np.outer(light, _RATES),
        echoes,
    )
    position, presence, roughness = _posterior(evidence)
    return Floor(to_depth(position + 0.5), presence, roughness)


@compiled(reorder=True)
def _likelihood_ratios(
    starts: IntArray,
    quarter_bin: IntArray,
    rarity: FloatArray,
    rates: FloatArray,
    echoes: FloatArray,
) -> FloatArray:
    """The likelihood ratio of a floor to none, for each column, echo and depth."""
    evidence = np.zeros((len(rates), 2, BINS), np.float32)
    product = np.empty(BINS + 2 * _ECHO_REACH)
    for column in range(len(rates)):
        for brightness in range(len(_RATES)):
            rate, priors = rates[column, brightness], _RATE_PRIORS[brightness]
            for echo in range(2):
                product[:] = np.exp(-rate)
                for photon in range(starts[column], starts[column + 1]):
                    near, gain = product[quarter_bin[photon] // 4 :], rate * rarity[photon]
                    shape = echoes[echo, quarter_bin[photon] % 4]
                    for index in range(2 * _ECHO_REACH + 1):
                        near[index] *= 1 + gain * shape[index]
                total, inside = evidence[column, echo], product[_ECHO_REACH:]
                for index in range(BINS):
                    ratio = inside[index] if inside[index] < 1e30 else 1e30
                    total[index] += priors[index] * np.float32(ratio)
        strongest = np.float32(0)
        for index in range(BINS):
            strongest += evidence[column, 0, index] + evidence[column, 1, index]
        if strongest > _LARGEST_RATIO:
            scale = np.float32(_LARGEST_RATIO / strongest)
            for echo in range(2):
                for index in range(BINS):
                    evidence[column, echo, index] = evidence[column, echo, index] * scale + 1e-3
    return evidence


@compiled(reorder=True)
def _advance(
    state: FloatArray, unseen: float, evidence: FloatArray, direction: int, out: FloatArray,
    work: FloatArray,
) -> float:  # fmt: skip
    """Weigh `state` by a column's evidence and carry it one column on, into `out`.

    Returns the chance of no floor there. A floor is as likely read backwards, so this serves
    both passes.
    """
    pooled = work[len(_SHAPES)]
    pooled[:] = 0
    for shape in range(len(_SHAPES)):
        source, ratio, weighed = state[shape], evidence[_ECHO[shape]], work[shape, _PAD:]
        for index in range(BINS):
            weighed[index] = source[index] * ratio[index]
            pooled[index] += weighed[index]
    seen = np.float32(0)
    for index in range(BINS):
        seen += pooled[index]
    scale = 1 / (unseen + np.float64(seen))
    fresh = np.float32((unseen * scale * _APPEARS + 1e-14) / BINS)
    keep = np.float32(scale * (1 - _VANISHES) * (1 - _RESHAPES))
    swap = np.float32(_RESHAPES / (1 - _RESHAPES))
    for shape in range(len(_SHAPES)):
        weighed, share = work[shape, _PAD:], _SHAPE_PRIORS[shape]
        for index in range(BINS):
            weighed[index] = keep * (weighed[index] + swap * share * pooled[index])
        first, stray = _PAD - direction * _SHIFT[shape], _STRAYS[shape]
        left, right = work[shape, first - _STRIDE[shape] :], work[shape, first + _STRIDE[shape] :]
        middle, target, stay = work[shape, first:], out[shape], np.float32(1) - stray - stray
        for index in range(BINS):
            target[index] = (
                stay * middle[index] + stray * (left[index] + right[index]) + share * fresh
            )
    return float((unseen * (1 - _APPEARS) + seen * _VANISHES) * scale)


@compiled(reorder=True)
def _posterior(evidence: FloatArray) -> FloatArray:
    """For each column: the floor's likeliest bin, its probability, and that of roughness."""
    columns, shapes = len(evidence), len(_SHAPES)
    work = np.zeros((shapes + 1, BINS + 2 * _PAD), np.float32)
    ahead, unseen = np.empty((columns + 1, shapes, BINS), np.float32), np.ones(columns + 1)
    behind, unseen_behind = np.empty((shapes, BINS), np.float32), 1.0
    for shape in range(shapes):
        ahead[0, shape] = behind[shape] = _SHAPE_PRIORS[shape] * _APPEARS / _VANISHES / BINS
    for column in range(columns):
        unseen[column + 1] = _advance(
            ahead[column], unseen[column], evidence[column], 1, ahead[column + 1], work
        )
    result, chance = np.zeros((3, columns)), np.zeros((2, BINS), np.float32)
    # Most of a granule is open ocean. Where neither pass has a hint of a floor, the second rests.
    hint = columns
    for column in range(columns - 1, -1, -1):
        if unseen[max(column - _HINT_COLUMNS, 0) : column + 2].min() < 1 - _HINT:
            hint = column
        if hint - column > _HINT_COLUMNS and unseen_behind > 1 - 0.1 * _HINT:
            continue
        chance[:] = 0
        for shape in range(shapes):
            # Both passes hold the prior, so it is divided out once.
            prior = np.float32(BINS * _VANISHES / _APPEARS / _SHAPE_PRIORS[shape])
            total, ratio = chance[_ECHO[shape]], evidence[column, _ECHO[shape]]
            first, second = ahead[column, shape], behind[shape]
            for index in range(BINS):
                total[index] += (first[index] * prior) * ratio[index] * second[index]
        _summarise(chance, unseen[column] * unseen_behind, result[:, column])
        unseen_behind = _advance(behind, unseen_behind, evidence[column], -1, behind, work)
    return result


@compiled(reorder=True)
def _summarise(chance: FloatArray, unseen: float, out: FloatArray) -> None:
    seen = np.float32(0)
    for index in range(BINS):
        seen += chance[0, index] + chance[1, index]
    if seen < 0.02 * unseen:
        return
    peak, highest = 0, 0.0
    for index in range(BINS):
        if chance[0, index] + chance[1, index] > highest:
            peak, highest = index, chance[0, index] + chance[1, index]
    mass, moment, rough = 1e-300, 0.0, 0.0
    for index in range(max(peak - 7, 0), min(peak + 8, BINS)):
        mass += chance[0, index] + chance[1, index]
        moment += index * (chance[0, index] + chance[1, index])
        rough += chance[1, index]
    out[0], out[1], out[2] = moment / mass, mass / (seen + unseen), rough / mass
