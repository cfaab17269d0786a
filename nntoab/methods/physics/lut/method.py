"""`lut` as a method."""

from nntoab.core.errors import InputError
from nntoab.methods.interface import Scenes, SelfCalibratingMethod
from nntoab.methods.physics.band_optics import visible_bands
from nntoab.methods.physics.lut.settings import LutSettings
from nntoab.methods.physics.settings import check_band_keys
from nntoab.optics.sensors import Level, Sensor
from nntoab.scenes.estimate import Estimator

_LEAST_BANDS = 3


class Lut(SelfCalibratingMethod):
    name = "lut"
    settings_type = LutSettings

    def check(self, sensor: Sensor, level: Level) -> None:
        if self._bias(sensor) and level == "surface" and self.settings.aot865 is None:
            raise InputError("a surface scene does not show its aerosol. Add --set aot865=VALUE.")

    def calibrate(self, scenes: Scenes) -> Estimator:
        from nntoab.methods.physics.lut.calibration import prepare_scene

        sensor = scenes[0].header.sensor
        bands = visible_bands(self.name, sensor, _LEAST_BANDS)
        return prepare_scene(scenes[0], bands, self.settings, self._bias(sensor))

    def _bias(self, sensor: Sensor) -> dict[str, tuple[float, float, float, float]]:
        names = [sensor.band_names[i] for i in visible_bands(self.name, sensor, _LEAST_BANDS)]
        if self.settings.bias_table is not None:
            from nntoab.methods.physics.lut.bias import fit_bias

            return fit_bias(self.settings.bias_table, sensor.select(names))
        check_band_keys("bias", self.settings.bias, names)
        return self.settings.bias
