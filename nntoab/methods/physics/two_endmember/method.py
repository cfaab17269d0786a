"""`two-endmember` as a method."""

import numpy as np

from nntoab.core.errors import InputError
from nntoab.matchup.samples import Samples
from nntoab.methods.interface import Scenes, SelfCalibratingMethod
from nntoab.methods.physics.band_optics import visible_bands
from nntoab.methods.physics.settings import check_band_keys
from nntoab.methods.physics.two_endmember.settings import TwoEndmemberSettings
from nntoab.optics.sensors import Level, Sensor, check_same_kind
from nntoab.scenes.estimate import Estimator

MIN_MATCHUPS = 5
# Three factors need no more than this.
_MOST_MATCHUPS = 3000
_WHAT = "the two-endmember method's matchup table"


class TwoEndmember(SelfCalibratingMethod):
    name = "two-endmember"
    settings_type = TwoEndmemberSettings
    learns = True
    _samples: Samples | None = None

    def fit(self, samples: Samples) -> "TwoEndmember":
        """Keeps the matchups. The tuning needs the scene's water, so it is left to `prepare`."""
        shallow = np.flatnonzero(samples.shallow)
        if len(shallow) < MIN_MATCHUPS:
            raise InputError(
                f"the {self.name} method has {len(shallow)} shallow matchups. "
                f"Give at least {MIN_MATCHUPS}, or none."
            )
        fitted = TwoEndmember(self.settings)
        fitted._samples = samples[shallow[:: -(-len(shallow) // _MOST_MATCHUPS)]]
        return fitted

    def check(self, sensor: Sensor, level: Level) -> None:
        names = [sensor.band_names[band] for band in visible_bands(self.name, sensor, 2)]
        check_band_keys("weights", self.settings.weights, names)
        if self._samples is not None:
            check_same_kind(_WHAT, (self._samples.sensor, self._samples.level), (sensor, level))
            if missing := set(sensor.band_names) - set(self._samples.sensor.band_names):
                raise InputError(f"{_WHAT} has no band {min(missing)}. Match this scene again.")

    def calibrate(self, scenes: Scenes) -> Estimator:
        from nntoab.methods.physics.two_endmember.calibration import prepare_scene

        sensor = scenes[0].header.sensor
        samples = self._samples and self._samples.with_bands(sensor.band_names)
        return prepare_scene(scenes[0], visible_bands(self.name, sensor, 2), self.settings, samples)
