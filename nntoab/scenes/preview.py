"""A small, coarse copy of a scene, which is enough to judge its date by."""

from dataclasses import replace

import numpy as np
from rasterio.windows import Window

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.scenes.scene import Cover, Scene, Tile

# Pixels are up to this wide, m: finer for a small place, whose shallows are narrow.
_FINE_M, _COARSE_M, _SMALL_PLACE_M = 30.0, 60.0, 12_000.0
# Of a large scene, only this many patches of this many coarse pixels a side are read each way.
_MOST_PATCHES, _PATCH = 5, 96


def preview_metres(longest_side_m: float) -> float:
    return _FINE_M if longest_side_m < _SMALL_PLACE_M else _COARSE_M


class Preview(Scene):
    """Held in memory. A large scene gives patches from all over it, laid side by side."""

    def __init__(self, scene: Scene) -> None:
        grid = scene.header.grid
        metres = preview_metres(max(grid.height, grid.width) * grid.pixel_size)
        factor = int(np.clip(round(metres / grid.pixel_size), 1, min(grid.height, grid.width)))
        down, across = (_spans(size // factor) for size in (grid.height, grid.width))
        tiles = [
            [_averaged(scene.read(_window(rows, columns, factor)), factor) for columns in across]
            for rows in down
        ]
        self._reflectance, self._cover = (
            np.concatenate([np.concatenate([each[part] for each in row], 1) for row in tiles])
            for part in range(2)
        )
        self._source, self._factor = grid, factor
        self._rows, self._columns = np.concatenate(down), np.concatenate(across)
        height, width = self._cover.shape
        self.is_whole = (height, width) == (grid.height // factor, grid.width // factor)
        coarse = replace(grid.coarser(factor), height=height, width=width)
        self.header = replace(scene.header, grid=coarse)

    def read(self, window: Window) -> Tile:
        part = window.toslices()
        return Tile(self._reflectance[part].copy(), self._cover[part].copy(), self.header.geometry)

    def lon_lat(self, rows: IntArray, columns: IntArray) -> tuple[FloatArray, FloatArray]:
        """Where these of its pixels really lie."""
        middles = (
            (own[each] + 0.5) * self._factor - 0.5
            for own, each in ((self._rows, rows), (self._columns, columns))
        )
        return self._source.lon_lat(*middles)

    def close(self) -> None:
        pass


def _spans(size: int) -> list[IntArray]:
    """The coarse rows, or columns, of each patch."""
    if size <= _MOST_PATCHES * _PATCH:
        return np.array_split(np.arange(size), -(-size // _PATCH))
    starts = np.linspace(0, size - _PATCH, _MOST_PATCHES).astype(int)
    return [np.arange(start, start + _PATCH) for start in starts]


def _window(rows: IntArray, columns: IntArray, factor: int) -> Window:
    return Window(*(int(each) * factor for each in (columns[0], rows[0], len(columns), len(rows))))


def _averaged(tile: Tile, factor: int) -> tuple[FloatArray, np.ndarray]:
    """Each block's mean, and the cover of its middle pixel."""
    height, width, bands = tile.reflectance.shape
    blocks = tile.reflectance.reshape(height // factor, factor, width // factor, factor, bands)
    mean = blocks.mean(axis=(1, 3))
    middle = tile.cover[factor // 2 :: factor, factor // 2 :: factor]
    return mean, np.where(np.isnan(mean).any(axis=-1), Cover.FILL, middle).astype(np.uint8)
