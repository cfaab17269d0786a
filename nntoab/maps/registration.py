"""Finding maps that lie a pixel or two off the others, from the texture of their depths."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from rasterio.windows import Window, intersect
from scipy.ndimage import gaussian_filter

from nntoab.core.arrays import FloatArray
from nntoab.io.rasters.grid import Grid
from nntoab.maps.map_folder import DEPTH_FILE
from nntoab.maps.stored_map import StoredMap

# Pixels down and across, from where the composite puts a feature to where a map has it.
Shift = tuple[int, int]

_MOST_PIXELS = 2
_PATCH, _OVERVIEW_SIDE = 256, 512
_LEAST_SHARED_PIXELS = 400
_SMOOTH_PIXELS = 3.0
# A shift must match this well, and this much better than none and than any other. A straight bar
# matches all along itself, and may really have moved, so it settles nothing.
_LEAST_CORRELATION, _OVER_NO_SHIFT, _OVER_ANY_OTHER = 0.6, 0.05, 0.02


def find_shifts(maps: Sequence[StoredMap], windows: Sequence[Window], grid: Grid) -> list[Shift]:
    """Each map is matched to the fullest one that overlaps it. Most maps stay where they are."""
    floors = [(each.facts.get("pixels") or {}).get("shallow", 0) for each in maps]
    shifts = np.zeros((len(maps), 2), int)
    left = [int(each) for each in np.argsort(floors)[::-1] if floors[each] >= _LEAST_SHARED_PIXELS]
    while len(left) > 1:
        first = left.pop(0)
        patch = _richest_patch(maps[first], windows[first], grid)
        texture, matched = _texture(maps[first], patch, grid), [first]
        for index in left:
            if intersect(windows[index], patch):
                shift = _best_shift(texture, _texture(maps[index], patch, grid))
                if shift is not None:
                    shifts[index] = shift
                    matched.append(index)
        shifts[matched] -= np.trunc(np.median(shifts[matched], axis=0)).astype(int)
        left = [each for each in left if not intersect(windows[each], patch)]
    return [(down, across) for down, across in shifts.tolist()]


def _richest_patch(stored: StoredMap, window: Window, grid: Grid) -> Window:
    """The patch of the composite in which the map has the most depths."""
    step = -(-max(window.height, window.width) // _OVERVIEW_SIDE)
    # Nearest pixels, which are enough to count by.
    (depth,) = stored.read([DEPTH_FILE], grid.within(window).coarser(step), grid.pixel_size)
    density = gaussian_filter(np.isfinite(depth) * 1.0, _PATCH / step / 4, mode="constant")
    row, column = np.multiply(np.unravel_index(density.argmax(), density.shape), step).tolist()
    return grid.around(Window(window.col_off + column, window.row_off + row, 1, 1), _PATCH // 2)


def _texture(stored: StoredMap, patch: Window, grid: Grid) -> FloatArray:
    """What is left of log(1 + depth) without its slope, which the tide and the water change."""
    (depth,) = stored.read([DEPTH_FILE], grid.within(patch), grid.pixel_size)
    level, known = np.log1p(np.maximum(depth, 0)), np.isfinite(depth)
    weight = gaussian_filter(known * 1.0, _SMOOTH_PIXELS)
    smooth = gaussian_filter(np.nan_to_num(level), _SMOOTH_PIXELS) / np.maximum(weight, 1e-6)
    # At the edge of the depths the smoothing is one-sided, and would draw that edge as a feature.
    return np.where(weight > 0.9, level - smooth, np.nan)


def _best_shift(fixed: FloatArray, moving: FloatArray) -> Shift | None:
    """None if the two do not match at any shift."""
    reach = _MOST_PIXELS + 1
    padded, (height, width) = np.pad(moving, reach, constant_values=np.nan), fixed.shape
    scores: dict[Shift, float] = {}
    for down, across in product(range(-reach, reach + 1), repeat=2):
        moved = padded[reach + down :, reach + across :][:height, :width]
        both = np.isfinite(fixed) & np.isfinite(moved)
        if both.sum() < _LEAST_SHARED_PIXELS:
            return None
        one, other = fixed[both], moved[both]
        scores[down, across] = float(one @ other / np.sqrt((one @ one) * (other @ other) + 1e-12))
    best, second = sorted(scores, key=scores.__getitem__, reverse=True)[:2]
    if scores[best] < _LEAST_CORRELATION or max(map(abs, best)) > _MOST_PIXELS:
        return None
    is_clear = scores[best] > max(scores[0, 0] + _OVER_NO_SHIFT, scores[second] + _OVER_ANY_OTHER)
    return best if is_clear else (0, 0)
