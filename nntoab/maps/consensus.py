"""The default way to join dates: a floor stays put, while plumes, surf and shadows move.

Stacks have the maps on their first axis, and NaN where a map has no such value.
"""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.maps.map_folder import WATER_CLASSES, MapClass

# In log(1 + depth). A depth this far from the middle one has no weight; half as far, it agrees.
_REACH = 0.6
# Murky water makes a floor look shallow, so a date's weight grows as this power of its sight.
_SIGHT_POWER = 1.5
# What all dates get wrong alike, as they share a bottom and a model: this much of a half-width,
# in metres, and this share of the rest of its square. Only what remains averages away.
_SHARED_M, _SHARED_PART = 1.5, 0.25
_LEAST_HALF_WIDTH_M = 0.01
_Z_95 = 1.96
# A plume may outweigh the floor beside it. Once it is outvoted, the other dates get their turn.
_ROUNDS = 2


@dataclass(frozen=True)
class Dates:
    depth: FloatArray
    classes: np.ndarray
    half_width: FloatArray | None
    least_depth: FloatArray | None
    # How deep sand would show in each map, m; NaN if it does not say. One value for each map.
    sight: FloatArray


@dataclass(frozen=True)
class Consensus:
    classes: np.ndarray
    depth: FloatArray
    half_width: FloatArray
    least_depth: FloatArray
    # The depths that were not outvoted, as a mask of the stack.
    standing: BoolArray


def find_consensus(dates: Dates, min_count: int, min_share: float) -> Consensus:
    classes, shape = dates.classes, dates.depth.shape[1:]
    water, land = np.isin(classes, WATER_CLASSES).sum(0), (classes == MapClass.LAND).sum(0)
    # The masks take some cloud for land, so land has no say unless it outnumbers the water.
    is_land = water < min_share * (water + land)
    standing = np.isfinite(dates.depth) & ~is_land
    depth, half_width = np.full((2, *shape), np.nan, np.float32)
    in_doubt = np.zeros(shape, bool)
    least = depth.copy() if dates.least_depth is None else _vouched(dates.least_depth)
    for _ in range(_ROUNDS):
        pending = standing.any(axis=0) & np.isnan(depth)
        here = _at(dates, pending, standing)
        found, width, agrees = _agreed_depth(here)
        support, against = agrees.sum(axis=0), _votes_against(here, found, agrees)
        # A tie gives no depth, since a wrong one is worse than none.
        outvoted = (against > 0) & (support <= min_share * (support + against))
        accepted = ~outvoted & (support >= min_count)
        depth[pending], half_width[pending] = np.where(accepted, [found, width], np.nan)
        standing[:, pending] &= ~(agrees & outvoted)
        # Nor is a pixel called deep, if that would deny a floor that tied or that two dates found.
        in_doubt[pending] |= (
            outvoted & (support >= np.minimum(against, 2)) & ~(found >= least[pending])
        )
    in_doubt |= standing.any(axis=0)

    def some(kind: MapClass) -> BoolArray:
        return np.asarray((classes == kind).any(axis=0))

    conditions = {
        MapClass.SHALLOW: np.isfinite(depth),
        MapClass.LAND: is_land | ((water == 0) & (land > 0)),
        MapClass.DEEP: some(MapClass.DEEP) & ~in_doubt,
        MapClass.OUTSIDE: water > 0,
        MapClass.CLOUD: some(MapClass.CLOUD),
    }
    kinds = np.select(list(conditions.values()), list(conditions)).astype(np.uint8)
    least = np.where(kinds == MapClass.DEEP, least, np.nan)
    return Consensus(kinds, depth, half_width, least, standing)


def _vouched(least_depth: FloatArray) -> FloatArray:
    """The second deepest, or the only one. The very deepest of many bounds is too often luck."""
    rank = np.maximum(np.isfinite(least_depth).sum(axis=0) - 2, 0)
    return np.take_along_axis(np.sort(least_depth, axis=0), rank[None], axis=0)[0]


def _at(dates: Dates, pixels: BoolArray, standing: BoolArray) -> Dates:
    """These pixels alone, as maps by pixels."""
    widths, least = (
        None if each is None else each[:, pixels] for each in (dates.half_width, dates.least_depth)
    )
    depth = np.where(standing[:, pixels], dates.depth[:, pixels], np.nan).astype(np.float64)
    return Dates(depth, dates.classes[:, pixels], widths, least, dates.sight[:, None])


def _agreed_depth(dates: Dates) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Tukey's biweight about the weighted median; its half-width; and the dates that agree."""
    depth, given = np.nan_to_num(dates.depth), np.isfinite(dates.depth)
    level = np.log1p(np.maximum(depth, 0))
    weights = _weights(dates) * given
    order = np.argsort(np.where(given, level, np.inf), axis=0)
    passed = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    # An even split falls midway if the halves are near, and else on the shallower, which is safer.
    lower, upper = (
        np.take_along_axis(level, np.take_along_axis(order, past.argmax(axis=0)[None], 0), 0)
        for past in (passed >= passed[-1] * (0.5 - 1e-9), passed > passed[-1] * (0.5 + 1e-9))
    )
    apart = (level - np.where(upper - lower < _REACH, (lower + upper) / 2, lower)) / _REACH
    shares = weights * np.maximum(1 - apart**2, 0) ** 2
    shares /= shares.sum(axis=0)
    found, agrees = (shares * depth).sum(axis=0), given & (np.abs(apart) <= 0.5)
    if dates.half_width is None:
        return found, np.full_like(found, np.nan), agrees

    effective_count = 1 / (shares**2).sum(axis=0)
    stated = np.where(shares > 0, dates.half_width, 0)
    typical = (shares * stated).sum(axis=0)
    shared = np.minimum(typical, _SHARED_M)
    kept = _SHARED_PART + (1 - _SHARED_PART) / effective_count
    expected = np.sqrt(shared**2 + kept * (typical**2 - shared**2))
    scatter = (weights * (depth - found) ** 2).sum(axis=0) / weights.sum(axis=0)
    return found, np.maximum(expected, _Z_95 * np.sqrt(scatter / effective_count)), agrees


def _weights(dates: Dates) -> FloatArray:
    known = np.isfinite(dates.sight)
    sight = np.where(known, dates.sight, np.median(dates.sight[known]) if known.any() else 1)
    weights = np.maximum(sight, 1) ** _SIGHT_POWER * np.ones_like(dates.depth)
    if dates.half_width is None:
        return np.asarray(weights)
    # Relative to the depth, or a date that reads too shallow would seem the surer for it.
    sureness = (1 + np.maximum(dates.depth, 0)) / np.maximum(dates.half_width, _LEAST_HALF_WIDTH_M)
    return np.asarray(weights * np.nan_to_num(sureness, nan=1) ** 2)


def _votes_against(dates: Dates, depth: FloatArray, agrees: BoolArray) -> np.ndarray:
    """The dates that found no floor though they saw that deep, or better than all that found it."""
    is_deep = dates.classes == MapClass.DEEP
    if dates.least_depth is not None:
        best_sight = np.where(agrees, np.nan_to_num(dates.sight, nan=np.inf), 0).max(axis=0)
        is_deep &= ~(dates.least_depth < depth) | (dates.sight > best_sight)
    return np.asarray(is_deep.sum(axis=0))
