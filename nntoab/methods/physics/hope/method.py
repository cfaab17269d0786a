"""`hope` and `hope2` as methods."""

from nntoab.methods.interface import Scenes, SelfCalibratingMethod
from nntoab.methods.physics.band_optics import visible_bands
from nntoab.methods.physics.hope.settings import Hope2Settings, HopeSettings
from nntoab.optics.sensors import Level, Sensor
from nntoab.scenes.estimate import Estimator

_LEAST_BANDS = 3


class Hope(SelfCalibratingMethod):
    name = "hope"
    settings_type = HopeSettings

    def check(self, sensor: Sensor, level: Level) -> None:
        visible_bands(self.name, sensor, _LEAST_BANDS)

    def calibrate(self, scenes: Scenes) -> Estimator:
        from nntoab.methods.physics.hope.dates import prepare_dates

        bands = [visible_bands(self.name, each.header.sensor, _LEAST_BANDS) for each in scenes]
        return prepare_dates(scenes, bands, self.settings)


class Hope2(Hope):
    name = "hope2"
    settings_type = Hope2Settings
    scenes_per_map = 2
