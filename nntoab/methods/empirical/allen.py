"""`allen`: the band ratio of the Allen Coral Atlas (Li et al. 2021), which needs no soundings."""

import numpy as np
from pydantic import Field

from nntoab.methods.bands import BaselineSettings, blue_and_green, like_deep_water, under_white_haze
from nntoab.methods.empirical.ratio import log_ratio
from nntoab.methods.interface import Method, Scenes
from nntoab.optics.lee import through_surface
from nntoab.optics.sensors import Level, Sensor
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.spectra import Spectra

# The slope and offset in water with no chlorophyll, m, and their growth per mg/m3.
_M0, _M1, _GROWTH = 52.073, 50.156, 0.957
MAX_DEPTH = 20.0


class AllenSettings(BaselineSettings):
    # mg/m3.
    chlorophyll: float = Field(0.5, ge=0, le=5)


class Allen(Method):
    name = "allen"
    settings_type = AllenSettings

    def check(self, sensor: Sensor, level: Level) -> None:
        blue_and_green(self.name, sensor)

    def prepare(self, sensor: Sensor, level: Level, scenes: Scenes = ()) -> Estimator:
        pair = blue_and_green(self.name, sensor)
        m0, m1 = (float(m * np.exp(_GROWTH * self.settings.chlorophyll)) for m in (_M0, _M1))

        def estimate(spectra: Spectra) -> Estimate:
            reflectance = self.settings.reflectance(spectra)
            water = under_white_haze(sensor, level, reflectance, spectra.geometry)
            rrs = through_surface(water[:, pair] / np.pi)
            depth = np.maximum(m0 * log_ratio(rrs) - m1, 0)
            deep = (depth > MAX_DEPTH) | like_deep_water(sensor, spectra)
            return Estimate(np.where(deep, np.nan, depth), np.where(deep, 0.0, 1.0))

        return Estimator(estimate, {"m0": m0, "m1": m1, **self.settings.model_dump()})
