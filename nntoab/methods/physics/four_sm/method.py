"""`4sm` as a method."""

from nntoab.core.errors import InputError
from nntoab.methods.bands import blue_and_green
from nntoab.methods.interface import Scenes, SelfCalibratingMethod
from nntoab.methods.physics.four_sm.settings import FourSmSettings
from nntoab.methods.physics.settings import check_band_keys
from nntoab.optics.sensors import Level, Sensor, pan_band
from nntoab.scenes.estimate import Estimator


class FourSm(SelfCalibratingMethod):
    name = "4sm"
    settings_type = FourSmSettings

    def check(self, sensor: Sensor, level: Level) -> None:
        blue_and_green(self.name, sensor)
        solution, pan = self.settings.solution, pan_band(sensor)
        if solution in ("nir", "red") and sensor.index_of(solution) is None:
            raise InputError(f"the {solution} solution needs that band. Add it, or use another.")
        names = [*sensor.band_names, *([pan.name] if pan else [])]
        check_band_keys("soil_line", self.settings.soil_line, names)

    def calibrate(self, scenes: Scenes) -> Estimator:
        from nntoab.methods.physics.four_sm.depths import prepare_scene

        return prepare_scene(scenes[0], self.settings)
