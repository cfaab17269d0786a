"""The patch of ground that a report's maps show: north up, in metres, around the reference."""

from dataclasses import dataclass

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.windows import Window

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.io.rasters.grid import Grid
from nntoab.io.rasters.regridding import change_crs, positions_on, transformed

_LONGEST_SIDE = 640
_MARGIN = 1.16
_LEAST_PIXELS = 60
# Web Mercator's metres, for one, are not metres on the ground.
_SCALE_TOLERANCE = 0.02
_WGS84 = CRS.from_epsg(4326)
_UTM_NORTH, _UTM_SOUTH = 32601, 32701


@dataclass(frozen=True)
class View:
    grid: Grid
    # Of the map, m. The view's own pixels may be larger.
    pixel_size: float

    @classmethod
    def around(cls, lon: FloatArray, lat: FloatArray, shown: Grid | None = None) -> "View":
        """A square around the places, within the grid of the map to be `shown` if there is one."""
        crs = shown.crs if shown and _is_plain(shown) else _utm_zone(lon, lat)
        places = np.array(change_crs(lon, lat, _WGS84, crs))
        low, high = np.nanmin(places, axis=1), np.nanmax(places, axis=1)
        pixel = shown.pixel_size if shown else max((high - low).max() / _LONGEST_SIDE, 10)
        side = max(_MARGIN * (high - low).max(), _LEAST_PIXELS * pixel)
        start, size = (low + high - side) / 2, np.array([side, side])
        if shown and crs == shown.crs and _is_plain(shown):
            pixel = shown.transform.a
            corners = transformed(shown.transform, [0, shown.width], [0, shown.height])
            first, last = corners.min(axis=1), corners.max(axis=1)
            size = np.minimum(size, last - first)
            start = first + np.round((np.clip(start, first, last - size) - first) / pixel) * pixel
        step = pixel * np.ceil(size.max() / pixel / _LONGEST_SIDE)
        width, height = np.ceil(size / step - 1e-6).astype(int).tolist()
        transform = Affine(step, 0, start[0], 0, -step, start[1] + height * step)
        return cls(Grid(crs, transform, height, width), pixel)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, east, south and north, m."""
        step, _, west, _, _, north = self.grid.transform[:6]
        return west, west + self.grid.width * step, north - self.grid.height * step, north

    def project(self, lon: FloatArray, lat: FloatArray) -> tuple[FloatArray, FloatArray]:
        return change_crs(lon, lat, _WGS84, self.grid.crs)

    def unproject(self, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        return change_crs(x, y, self.grid.crs, _WGS84)

    def on(self, grid: Grid) -> tuple[IntArray, IntArray, BoolArray]:
        """Where each of the view's pixels lies on another grid."""
        return positions_on(grid, self.grid, Window(0, 0, self.grid.width, self.grid.height))


def _is_plain(grid: Grid) -> bool:
    a, b, _, d, e, _ = grid.transform[:6]
    true_scale = abs(a / grid.pixel_size - 1) < _SCALE_TOLERANCE
    return grid.crs.is_projected and b == d == 0 and e == -a and true_scale


def _utm_zone(lon: FloatArray, lat: FloatArray) -> CRS:
    middle = len(lon) // 2
    zone = int((lon[middle] + 180) % 360 // 6)
    return CRS.from_epsg((_UTM_NORTH if lat[middle] >= 0 else _UTM_SOUTH) + zone)
