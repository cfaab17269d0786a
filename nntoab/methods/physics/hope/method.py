"""`hope` and `hope2` as methods."""

from collections.abc import Sequence

from nntoab.methods.interface import Method
from nntoab.methods.physics.band_optics import visible_bands
from nntoab.methods.physics.hope.settings import Hope2Settings, HopeSettings
from nntoab.methods.physics.settings import (
    require_scenes,
)
from nntoab.optics.sensors import Level, Sensor
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.estimate import Estimator

_LEAST_BANDS = 3


class Hope(Method):
    name = "hope"
    settings_type = HopeSettings

    def check(self, sensor: Sensor, level: Level) -> None:
        visible_bands(self.name, sensor, _LEAST_BANDS)

    def prepare(
        self, sensor: Sensor, level: Level, scenes: Sequence[CorrectedScene] = ()
    ) -> Estimator:
        from nntoab.methods.physics.hope.dates import prepare_dates

        require_scenes(self, scenes)
        bands = [visible_bands(self.name, each.header.sensor, _LEAST_BANDS) for each in scenes]
        return prepare_dates(scenes[: self.scenes_per_map], bands, self.settings)


class Hope2(Hope):
    name = "hope2"
    settings_type = Hope2Settings
    scenes_per_map = 2
