"""The photon filter of Lai et al. 2022, section 2.2, steps 2 to 4."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.lidar.filters.sea_surface import DEEPEST_M, find_sea_surface, usable_photons
from nntoab.lidar.track import Classified, Label, Track

WINDOW_LENGTH_M = 10.0
WINDOW_HEIGHT_M = 1.0
MIN_PHOTONS = 7
SEGMENT_M = 20.0

# Closer to the surface than this, a floor cannot be told from the tail of the surface pulse.
_SHALLOWEST_M = 0.6
_WAVE_SIGMAS = 3.0
_DEEPEST_TROUGH_M = 2.0
# A surface this many times brighter than a layer close under it has made that layer itself,
# as an afterpulse or as glow in the water. Subsets have lost the flag that marks afterpulses.
_ECHO_RATIO = 8
_ECHO_REACH_M = 4.6


def paper_filter(track: Track) -> Classified:
    result = Classified.all_noise(len(track.along))
    kept, along, height, could_be_sea = usable_photons(track)
    if len(kept) == 0:
        return result
    dense = count_in_window(along, height) >= MIN_PHOTONS
    result.label[kept[dense]] = Label.LAND
    if could_be_sea.any():
        part = kept[could_be_sea]
        result.label[part], result.apparent_depth[part] = _classify(
            along[could_be_sea], height[could_be_sea], dense[could_be_sea]
        )
    return result


def count_in_window(along: FloatArray, height: FloatArray) -> IntArray:
    """Photons in the window centred on each photon, itself included."""
    points = np.column_stack([along / WINDOW_LENGTH_M, height / WINDOW_HEIGHT_M])
    return KDTree(points).query_ball_point(points, 0.5, p=np.inf, return_length=True)


def _classify(
    along: FloatArray, height: FloatArray, dense: BoolArray
) -> tuple[NDArray[np.uint8], FloatArray]:
    sea = find_sea_surface(along, height)
    relative = height - sea.level
    reach = np.maximum(_WAVE_SIGMAS * sea.spread, _SHALLOWEST_M)
    segment = np.unique(np.floor(along / SEGMENT_M), return_inverse=True)[1]

    def per_segment(values: np.ndarray) -> np.ndarray:
        return np.bincount(segment, values)[segment]

    on_surface = np.abs(relative) <= reach
    # Where no water is near, the level is NaN and every dense photon counts as raised.
    raised = dense & ~(relative <= reach)
    is_land = per_segment(raised) > per_segment(on_surface)
    on_surface &= ~is_land
    counted = per_segment(on_surface)
    # A calm sea can mirror the beam away and leave a segment with no surface photons.
    surface = per_segment(np.where(on_surface, relative, 0)) / np.maximum(counted, 1)
    depth = surface - relative

    under = ~is_land & (relative < -reach) & (depth > _SHALLOWEST_M) & (depth < DEEPEST_M)
    # Counted again without the surface, which would lend its density to all just under it.
    count = np.zeros(len(along), int)
    count[under] = count_in_window(along[under], height[under])
    overhead, ceiling = _surface_overhead(along, relative, on_surface)
    # A deep wave trough is dense and low too, but has no surface above it.
    covered = (overhead >= 2) & (ceiling - relative > _SHALLOWEST_M + 1.5 * sea.spread)
    echo = (depth < _ECHO_REACH_M) & (overhead > _ECHO_RATIO * count)
    floor = (count >= MIN_PHOTONS) & ~echo & (covered | (relative < -reach - _DEEPEST_TROUGH_M))
    label = np.select(
        [floor, on_surface, dense & is_land],
        [Label.SEAFLOOR, Label.SURFACE, Label.LAND],
        Label.NOISE,
    )
    return label.astype(np.uint8), np.where(floor, depth, np.nan)


def _surface_overhead(
    along: FloatArray, height: FloatArray, on_surface: BoolArray
) -> tuple[IntArray, FloatArray]:
    """The number and mean height of surface photons within half a window of each photon."""
    first, last = np.searchsorted(
        along[on_surface], along + np.array([[-0.5], [0.5]]) * WINDOW_LENGTH_M
    )
    total = np.concatenate([[0], np.cumsum(height[on_surface])])
    return last - first, (total[last] - total[first]) / np.maximum(last - first, 1)
