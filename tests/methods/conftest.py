from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import utm_grid
from rasterio.windows import Window

from nntoab.methods.registry import get_method
from nntoab.optics.gas import Atmosphere
from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import get_sensor, pan_band
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.pixels import read_in_context
from nntoab.scenes.scene import Scene, SceneHeader, Tile


class ArrayScene(Scene):
    def __init__(self, values, level, pan, **header):
        sensor = get_sensor("landsat8")
        self._values, self._pan = np.float32(values), pan
        plain = SceneHeader(
            "shelf",
            Path("shelf.tif"),
            sensor.select(sensor.band_names[: values.shape[-1]]),
            level,
            utm_grid(*values.shape[:2]),
            None,
            Geometry(30.0),
            "given",
        )
        self.header = replace(plain, pan=None if pan is None else pan_band(sensor), **header)

    def read(self, window):
        values = self._values[window.toslices()]
        return Tile(values, np.zeros(values.shape[:2], np.uint8), self.header.geometry)

    def read_pan(self, window):
        return self._pan[Window(*(2 * each for each in window.flatten())).toslices()]

    def close(self):
        pass


class Shelf:
    """A floor that slopes from 0.5 m to 12 m over 60 columns, then 40 columns of ocean."""

    depth = np.tile(np.append(np.linspace(0.5, 12, 60), np.full(40, 1000.0)), (36, 1))
    shallow = depth < 100
    sensor = get_sensor("landsat8").select(["B1", "B2", "B3", "B4", "B5"])

    @staticmethod
    def scene(values, level="surface", pan=None, **header):
        """`values` holds the first of Landsat 8's bands."""
        return CorrectedScene(ArrayScene(values, level, pan, **header), Atmosphere())

    @staticmethod
    def spectra(scene):
        grid = scene.header.grid
        tile = read_in_context(scene, Window(0, 0, grid.width, grid.height))
        return tile.spectra(np.ones(tile.cover.shape, bool))

    def run(self, name, *scenes, samples=None, **settings):
        """The estimator, and its estimate for every pixel, row after row."""
        method = get_method(name, {"smooth": False, **settings})
        method = method if samples is None else method.fit(samples)
        estimator = method.prepare(scenes[0].header.sensor, scenes[0].header.level, scenes)
        return estimator, estimator.estimate(self.spectra(scenes[0]))

    def errors(self, found):
        return (found.depth.reshape(self.depth.shape) - self.depth)[self.shallow]


@pytest.fixture(scope="session")
def shelf():
    return Shelf()
