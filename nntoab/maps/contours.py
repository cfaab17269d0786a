"""Depth contours of a map, as a GeoPackage."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from contourpy import contour_generator
from rasterio.windows import Window

from nntoab.io.rasters.grid import Grid

CONTOURS_FILE = "contours.gpkg"
LEVELS_M = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30)
# In pixels. The depths are not smoothed first, as that would deepen a small shoal.
_TOLERANCE, _SHORTEST_OPEN_LINE = 0.2, 3
_DECIMALS = 6


def write_contours(depth_file: Path, datum: str, output: Path) -> None:
    parts: dict[int, list[shapely.LineString]] = {level: [] for level in LEVELS_M}
    with rasterio.open(depth_file) as raster:
        grid = Grid.of(raster)
        for window in grid.windows():
            # One more row and column, so that lines run on into the next window.
            column, row, width, height = window.flatten()
            depth = raster.read(1, window=Window(column, row, width + 1, height + 1))
            if min(depth.shape) < 2 or np.isnan(depth).all():
                continue
            tracer = contour_generator(z=np.ma.masked_invalid(depth), line_type="Separate")
            for level, lines in parts.items():
                for points in tracer.lines(level):
                    placed = np.round(
                        np.add(np.asarray(points), [column + 0.5, row + 0.5]), _DECIMALS
                    )
                    lines.append(shapely.LineString(placed))
    levels, shapes = [], []
    for level, lines in parts.items():
        for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))):
            if line.is_closed or line.length >= _SHORTEST_OPEN_LINE:
                levels.append(level)
                shapes.append(line.simplify(_TOLERANCE))
    a, b, c, d, e, f = grid.transform[:6]
    placed_lines = gpd.GeoSeries(shapes, crs=grid.crs).affine_transform([a, b, d, e, c, f])
    table = gpd.GeoDataFrame({"depth": np.array(levels, float)}, geometry=placed_lines)
    table.assign(datum=datum).to_file(output, layer="contours", geometry_type="LineString")
