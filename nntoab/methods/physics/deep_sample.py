"""Windows of optically deep water, found in the scene or inside the user's polygons."""

from pathlib import Path
from typing import Any

import numpy as np
from rasterio.features import geometry_mask
from rasterio.windows import Window
from rasterio.windows import transform as window_transform

from nntoab.core.arrays import BoolArray, IntArray
from nntoab.core.errors import InputError
from nntoab.io.rasters.grid import Grid
from nntoab.methods.bands import like_deep_water
from nntoab.scenes.context.water_survey import KeyBands
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.pixels import read_in_context
from nntoab.scenes.scene import Cover
from nntoab.scenes.spectra import Spectra
from nntoab.soundings.regions import read_polygons

# Ilori and Knudby 2020, section 3.1.3.
WINDOW_SIDE = 33
_MOST_WINDOWS = 24
_LEAST_PIXELS = 9
# A window's pixel is a wisp of cloud or a shoal if it is this many deviations from the median.
_OUTLIER = 4.0
_MAD_TO_DEVIATION = 1.4826


def deep_windows(scene: CorrectedScene, polygons: Path | None) -> list[Spectra]:
    """The water pixels of each window."""
    grid = scene.header.grid
    shapes = None if polygons is None else read_polygons(polygons).to_crs(grid.crs)
    if shapes is None:
        places = np.column_stack([scene.deep_water.rows, scene.deep_water.columns])
    else:
        shapes = shapes[np.isfinite(shapes.bounds).all(axis=1)]
        places = _places_inside(grid, shapes)
    found = []
    for window in _fullest_windows(grid, places):
        tile = read_in_context(scene, window)
        water = tile.cover == Cover.WATER
        if shapes is None:
            water[water] = like_deep_water(scene.header.sensor, tile.spectra(water))
        else:
            water &= _inside(grid, shapes, window)
        if water.sum() >= _LEAST_PIXELS:
            found.append(_without_outliers(tile.spectra(water), KeyBands.of(scene.header.sensor)))
    if not found and polygons is not None:
        raise InputError(
            f"{polygons}: its polygons hold under {_LEAST_PIXELS} water pixels of "
            f"{scene.header.id} ({grid.extent()}). Draw them over deep water in the scene."
        )
    if not found:
        raise InputError(
            f"{scene.header.path}: shows no open water to calibrate on. Use a wider or clearer "
            "scene, or draw deep water and add --set deep_water=FILE."
        )
    return found


def _inside(grid: Grid, shapes: Any, window: Window) -> BoolArray:
    size, place = (window.height, window.width), window_transform(window, grid.transform)
    return geometry_mask(shapes, size, place, invert=True)


def _places_inside(grid: Grid, shapes: Any) -> IntArray:
    """Every third pixel, each way."""
    places = [np.empty((0, 2), int)]
    for window in grid.windows() if len(shapes) else []:
        inside = _inside(grid, shapes, window)[::3, ::3]
        places.append(3 * np.argwhere(inside) + (window.row_off, window.col_off))
    return np.concatenate(places)


def _fullest_windows(grid: Grid, places: IntArray) -> list[Window]:
    """Of the windows on a lattice, an even spread of those that hold most of the places."""
    if len(places) == 0:
        return []
    corners, counts = np.unique(places // WINDOW_SIDE * WINDOW_SIDE, axis=0, return_counts=True)
    corners = corners[counts >= 0.55 * np.percentile(counts, 90)]
    chosen = np.unique(np.linspace(0, len(corners) - 1, _MOST_WINDOWS).astype(int))
    whole = Window(0, 0, grid.width, grid.height)
    return [
        Window(column, row, WINDOW_SIDE, WINDOW_SIDE).intersection(whole)
        for row, column in corners[chosen].tolist()
    ]


def _without_outliers(spectra: Spectra, bands: KeyBands) -> Spectra:
    green = bands.without_glint(spectra.reflectance, bands.green)
    distance = np.abs(green - np.median(green))
    return spectra[distance <= _OUTLIER * _MAD_TO_DEVIATION * np.median(distance) + 1e-4]
