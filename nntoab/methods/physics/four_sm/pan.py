"""Scenes that carry the panchromatic band as one more band, at either resolution."""

from dataclasses import replace
from typing import Any

import numpy as np
from rasterio.windows import Window

from nntoab.core.arrays import FloatArray
from nntoab.optics.geometry import Geometry
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.scene import PAN_FACTOR, Cover, Scene, Tile

# Under this reflectance, the pan band is too near zero to divide by.
_DARKEST_PAN = 1e-3


class WithPan(Scene):
    """On the scene's own grid, with the mean of each pixel's pan pixels."""

    def __init__(self, scene: CorrectedScene) -> None:
        header = scene.header
        assert header.pan is not None
        sensor = replace(header.sensor, bands=(*header.sensor.bands, header.pan))
        self._scene, self.header = scene, replace(header, sensor=sensor, pan=None)

    def read(self, window: Window) -> Tile:
        return self._read_both(window)[0]

    def _read_both(self, window: Window) -> tuple[Tile, FloatArray]:
        tile, pan = self._scene.read(window), self._scene.read_pan(window)
        assert pan is not None
        mean = pan.reshape(window.height, PAN_FACTOR, window.width, PAN_FACTOR).mean(axis=(1, 3))
        cover = np.where(np.isnan(mean), Cover.FILL, tile.cover).astype(np.uint8)
        return Tile(np.dstack([tile.reflectance, mean]), cover, tile.geometry), pan

    def close(self) -> None:
        """The scene is its opener's to close."""


class Sharpened(WithPan):
    """On the pan band's grid (Favoretto et al. 2017, Eq. 5)."""

    def __init__(self, scene: CorrectedScene) -> None:
        super().__init__(scene)
        self.header = replace(self.header, grid=self.header.grid.finer(PAN_FACTOR))

    def read(self, window: Window) -> Tile:
        spans = [(start // PAN_FACTOR, -(-stop // PAN_FACTOR)) for start, stop in window.toranges()]
        tile, pan = self._read_both(Window.from_slices(*spans))
        left, top = window.col_off % PAN_FACTOR, window.row_off % PAN_FACTOR
        inner = Window(left, top, window.width, window.height).toslices()

        def finer(values: Any) -> Any:
            if np.ndim(values) == 0:
                return values
            return values.repeat(PAN_FACTOR, axis=0).repeat(PAN_FACTOR, axis=1)[inner]

        reflectance = finer(tile.reflectance)
        # This low-pass filter leaves the pan band with just the detail that the other bands have.
        filtered = reflectance[..., -1]
        boost = np.where(
            filtered > _DARKEST_PAN, pan[inner] / np.maximum(filtered, _DARKEST_PAN), 1
        )
        geometry = tile.geometry and Geometry(*map(finer, vars(tile.geometry).values()))
        return Tile(reflectance * boost[..., None], finer(tile.cover), geometry)
