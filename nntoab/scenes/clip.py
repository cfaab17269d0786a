"""Cutting a scene down to a box or to polygons, so that nothing else is read."""

import threading
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from affine import Affine
from rasterio.features import geometry_mask
from rasterio.windows import Window
from shapely.affinity import translate

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.core.box import Box
from nntoab.core.errors import InputError, existing_file
from nntoab.io.metadata import file_stamp
from nntoab.io.rasters.grid import Grid
from nntoab.scenes.scene import PAN_FACTOR, Cover, Scene, Tile

# An edge that is straight in degrees is bent on a map, by centimetres over this length.
_SEGMENT_DEGREES = 0.01
_SEGMENT_METRES = 1000


class ClippedScene(Scene):
    """The smallest window that holds a region. Pixels with their centre outside it are fill."""

    def __init__(self, source: Scene, box: Box | None, aoi: Path | None) -> None:
        self.source, grid = source, source.header.grid
        region = shapely.box(0, 0, grid.width, grid.height)
        if (wanted := region_in_degrees(box, aoi)) is not None:
            region &= in_pixels(wanted, grid)
        self._region = _polygons(region)
        left, top, right, bottom = np.nan_to_num(self._region.bounds).round().astype(int).tolist()
        if right <= left or bottom <= top:
            given = " and ".join(["--bbox"] * (box is not None) + [str(aoi)] * (aoi is not None))
            raise InputError(
                f"{source.header.path}: no pixel of it ({grid.extent()}) lies in {given}. "
                "Check the region; longitude comes before latitude."
            )
        shapely.prepare(self._region)
        # GEOS builds a prepared shape's index as it is used.
        self._lock = threading.Lock()
        self._window = Window(left, top, right - left, bottom - top)
        self.header = replace(source.header, grid=grid.within(self._window))

    def widened(self, metres: float) -> tuple["ClippedScene", int, int]:
        """The clip's window with a margin, and the row and column of the clip within that."""
        grid, window = self.source.header.grid, self._window
        wider = ClippedScene(self.source, None, None)
        wider._window = grid.around(window, round(metres / grid.pixel_size))
        wider.header = replace(self.header, grid=grid.within(wider._window))
        return wider, window.row_off - wider._window.row_off, window.col_off - wider._window.col_off

    def _in_source(self, window: Window) -> Window:
        column, row = self._window.col_off + window.col_off, self._window.row_off + window.row_off
        return Window(column, row, window.width, window.height)

    def _outside(self, window: Window) -> BoolArray:
        """For a window of the source."""
        left, top, width, height = map(int, window.flatten())
        outline = shapely.box(left, top, left + width, top + height)
        with self._lock:
            inside = self._region.contains(outline)
            if inside or not self._region.intersects(outline):
                return np.full((height, width), not inside)
            near = shapely.clip_by_rect(
                self._region, left - 1, top - 1, left + width + 1, top + height + 1
            )
            return geometry_mask([near], (height, width), Affine.translation(left, top))

    def read(self, window: Window) -> Tile:
        window = self._in_source(window)
        outside = self._outside(window)
        if outside.all():
            return Tile.empty(window, self.header)
        tile = self.source.read(window)
        if outside.any():
            tile.reflectance[outside], tile.cover[outside] = np.nan, Cover.FILL
        return tile

    def read_pan(self, window: Window) -> FloatArray | None:
        window = self._in_source(window)
        pan = self.source.read_pan(window)
        if pan is not None:
            pan[self._outside(window).repeat(PAN_FACTOR, 0).repeat(PAN_FACTOR, 1)] = np.nan
        return pan

    def close(self) -> None:
        self.source.close()


def region_in_degrees(box: Box | None, aoi: Path | None) -> Any:
    """What both cover, or None with neither. It runs on past 180 across the antimeridian."""
    shapes = None if aoi is None else _read_aoi(aoi, file_stamp(existing_file(aoi)))
    if box is None:
        return shapes
    west, south, east, north = box
    across = shapely.box(west, south, east if east > west else east + 360, north)
    if shapes is None:
        return across
    turns = [translate(shapes, turn) & across for turn in (-360, 0, 360)]
    return _polygons(shapely.union_all(turns))


@lru_cache(maxsize=4)
def _read_aoi(path: Path, stamp: object) -> Any:
    """A file's polygons in degrees. Those that cross the antimeridian run on past 180."""
    from nntoab.soundings.regions import read_polygons

    shapes = read_polygons(path)
    if not shapes.crs.is_geographic:
        shapes = shapes.segmentize(max(_SEGMENT_METRES, shapes.length.max() / 1e5))
    polygons = shapely.get_parts(shapes.to_crs(4326).force_2d().to_numpy())
    if not (np.abs(shapely.get_coordinates(polygons)) <= [360, 90]).all():
        raise InputError(f"{path}: its coordinates do not fit its CRS. Save it with the right one.")
    for index, polygon in enumerate(polygons):
        jumps = np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))
        if ((jumps > 180) & (jumps < 360)).any():
            polygons[index] = shapely.transform(
                polygon, lambda points: points + (points[:, :1] < 0) * [360, 0]
            )
    return shapely.union_all(shapely.make_valid(polygons))


def in_pixels(region: Any, grid: Grid) -> Any:
    """The part of a region in degrees that is near a grid, as columns and rows of it."""
    lon, lat = grid.outline()
    near = shapely.box(lon.min() - 0.1, lat.min() - 0.1, lon.max() + 0.1, lat.max() + 0.1)
    turns = [_polygons(translate(region, turn) & near) for turn in (-720, -360, 0, 360)]
    part = shapely.segmentize(shapely.union_all(turns), _SEGMENT_DEGREES)
    if part.is_empty:
        return part
    moved = shapely.transform(part, lambda points: np.column_stack(grid.position(*points.T)[::-1]))
    return _polygons(shapely.make_valid(moved))


def _polygons(shape: Any) -> Any:
    """Without the lines and points that are left where shapes only touch."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])
