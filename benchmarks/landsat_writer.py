"""A simulated Landsat product of any size, under a whole swath."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from nntoab.core.arrays import BoolArray, IntArray
from nntoab.io.rasters.grid import Grid
from nntoab.optics.geometry import Geometry, sun_position
from nntoab.simulation.products.island import Island
from nntoab.simulation.products.landsat_product import write_landsat_product

# Degrees.
_SWATH_TILT, _EDGE_VIEW_ZENITH = 13.0, 7.5


def write_landsat_swath(island: Island, parent: Path, size: int) -> Path:
    """The island repeats over a grid that is `size` pixels square."""
    grid = replace(island.grid, height=size, width=size)
    return write_landsat_product(island, parent, grid, partial(_whole_swath, island, grid))


def _whole_swath(
    island: Island, grid: Grid, rows: IntArray, columns: IntArray
) -> tuple[Geometry, BoolArray]:
    """As in a real product, a tilted square fills two thirds of the grid."""
    tilt = np.radians(_SWATH_TILT)
    half = grid.width / 2 / (np.cos(tilt) + np.sin(tilt))
    y, x = (rows - grid.height / 2) / half, (columns - grid.width / 2) / half
    across, along = x * np.cos(tilt) + y * np.sin(tilt), y * np.cos(tilt) - x * np.sin(tilt)
    # Within a window, the sun's angles are as good as linear.
    corner = sun_position(
        island.time,
        *grid.lon_lat(rows[0, 0] + np.array([0, 1, 0]), columns[0, 0] + np.array([0, 0, 1])),
    )
    sun_zenith, sun_azimuth = (
        start + (below - start) * (rows - rows[0, 0]) + (right - start) * (columns - columns[0, 0])
        for start, below, right in corner
    )
    view_azimuth = _SWATH_TILT + np.where(across < 0, 90.0, -90.0)
    geometry = Geometry(sun_zenith, sun_azimuth, _EDGE_VIEW_ZENITH * np.abs(across), view_azimuth)
    return geometry, np.maximum(np.abs(across), np.abs(along)) > 1
