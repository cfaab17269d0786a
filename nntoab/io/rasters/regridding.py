"""Finding the pixels of one grid on another, quickly enough for a hundred million of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.windows import Window

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.io.rasters.grid import Grid, group_by_window, transformer

# Between nodes this far apart, a straight line is within millimetres of a map projection.
_NODE_SPACING_M = 250.0


def positions_on(
    target: Grid, source: Grid, window: Window
) -> tuple[IntArray, IntArray, BoolArray]:
    """As `Grid.locate`, for the centre of each pixel in a window of `source`."""
    step = max(_NODE_SPACING_M / source.pixel_size, 1)
    pixels = [np.arange(part.start, part.stop) + 0.5 for part in window.toslices()]
    nodes = [
        np.linspace(each[0], each[-1], int(np.ceil((len(each) - 1) / step)) + 1) for each in pixels
    ]
    x, y = transformed(source.transform, *np.meshgrid(nodes[1], nodes[0]))
    x, y = change_crs(x, y, source.crs, target.crs)
    if target.crs.is_geographic:
        middle, _ = transformed(target.transform, target.width / 2, target.height / 2)
        x = middle + (x - middle + 180) % 360 - 180
    down, across = map(linear_weights, pixels, nodes)
    # A node that cannot be projected goes far off the grid.
    columns, rows = (
        np.floor(down @ np.nan_to_num(each, nan=-1e15) @ across.T).astype(np.int64)
        for each in transformed(~target.transform, x, y)
    )
    inside = (rows >= 0) & (rows < target.height) & (columns >= 0) & (columns < target.width)
    return rows, columns, inside


def transformed(transform: Affine, x: Any, y: Any) -> FloatArray:
    """Affine's own operator for this differs between its versions."""
    return np.tensordot(np.reshape(transform[:6], (2, 3)), [x, y, np.ones_like(x)], axes=1)


def change_crs(
    x: FloatArray, y: FloatArray, source: CRS, target: CRS
) -> tuple[FloatArray, FloatArray]:
    """NaN where a place has no position in `target`."""
    if source == target:
        return x, y
    x, y = transformer(source.to_wkt(), target.to_wkt()).transform(x, y)
    lost = ~(np.isfinite(x) & np.isfinite(y))
    return np.where(lost, np.nan, x), np.where(lost, np.nan, y)


def linear_weights(places: FloatArray, nodes: np.ndarray) -> FloatArray:
    """Each evenly spaced node's share in a linear interpolation, places by nodes.

    >>> linear_weights(np.array([0.0, 12.5]), np.array([0, 10, 20])).tolist()
    [[1.0, 0.0, 0.0], [0.0, 0.75, 0.25]]
    """
    spacing = nodes[1] - nodes[0] if len(nodes) > 1 else 1.0
    return np.maximum(1 - np.abs(places[:, None] - nodes) / spacing, 0)


def read_at(
    grid: Grid, read: Callable[[Window], np.ndarray], rows: IntArray, columns: IntArray,
    layers: tuple[int, ...] = (),
) -> FloatArray:  # fmt: skip
    """Values at any pixels, read a window at a time. NaN off the grid."""
    values = np.full((*rows.shape, *layers), np.nan)
    inside = (rows >= 0) & (rows < grid.height) & (columns >= 0) & (columns < grid.width)
    rows, columns = rows[inside], columns[inside]
    found = np.empty((len(rows), *layers))
    for window, members in group_by_window(grid, rows, columns):
        found[members] = read(window)[
            rows[members] - window.row_off, columns[members] - window.col_off
        ]
    values[inside] = found
    return values
