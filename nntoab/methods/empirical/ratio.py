"""`ratio`: the two-band ratio of Stumpf et al. 2003, as in Lai et al. 2022, Eq. 5."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.matchup.samples import Samples
from nntoab.methods.bands import BaselineSettings, blue_and_green, like_deep_water, under_white_haze
from nntoab.methods.interface import Method, Scenes
from nntoab.optics.sensors import Level, Sensor, check_same_kind
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.spectra import Spectra

ALPHA = 1000.0
MIN_MATCHUPS = 3
# The ratio has a pole where its denominator's argument is one.
_LEAST_ARGUMENT = 1.1
# Depths this far past the deepest matchup are taken for deep water.
_DEPTH_MARGIN = 1.5


@dataclass(frozen=True)
class _Line:
    made_for: tuple[Sensor, Level]
    m0: float
    m1: float
    max_depth: float
    # Blue and green that nine in ten deep-water samples stay under, if there were any.
    deep_water: FloatArray | None


class Ratio(Method):
    name = "ratio"
    settings_type = BaselineSettings
    learns = needs_depths = True
    _line: _Line | None = None

    def fit(self, samples: Samples) -> "Ratio":
        water = self._blue_and_green(samples.sensor, samples.level, samples.spectra)
        ratio = log_ratio(water)
        usable = samples.shallow & np.isfinite(ratio)
        if len(np.unique(ratio[usable])) < MIN_MATCHUPS:
            raise InputError(
                f"the ratio method has {usable.sum()} usable shallow matchups. "
                f"Give at least {MIN_MATCHUPS}."
            )
        m1, m0 = np.polyfit(ratio[usable].astype(float), samples.depth[usable].astype(float), 1)
        deep = water[~samples.shallow]
        deep_water = np.percentile(deep, 90, axis=0) if len(deep) else None
        made_for = (samples.sensor, samples.level)
        fitted = Ratio(self.settings)
        deepest = float(samples.depth[usable].max())
        fitted._line = _Line(made_for, float(m0), float(m1), deepest, deep_water)
        return fitted

    def check(self, sensor: Sensor, level: Level) -> None:
        blue_and_green(self.name, sensor)
        if self._line is not None:
            check_same_kind("the ratio's matchup table", self._line.made_for, (sensor, level))

    def prepare(self, sensor: Sensor, level: Level, scenes: Scenes = ()) -> Estimator:
        line = self._line
        if line is None:
            raise InputError("the ratio method needs known depths. Add --depths or --matchups.")
        self.check(sensor, level)

        def estimate(spectra: Spectra) -> Estimate:
            water = self._blue_and_green(sensor, level, spectra)
            depth = np.maximum(line.m0 + line.m1 * log_ratio(water), 0)
            deep = (depth > _DEPTH_MARGIN * line.max_depth) | like_deep_water(sensor, spectra)
            if line.deep_water is not None:
                deep |= (water <= line.deep_water).all(axis=1)
            return Estimate(np.where(deep, np.nan, depth), np.where(deep, 0.0, 1.0))

        details = {"m0": line.m0, "m1": line.m1, "alpha": ALPHA}
        return Estimator(estimate, details | self.settings.model_dump())

    def _blue_and_green(self, sensor: Sensor, level: Level, spectra: Spectra) -> FloatArray:
        reflectance = self.settings.reflectance(spectra)
        water = under_white_haze(sensor, level, reflectance, spectra.geometry)
        return water[:, blue_and_green(self.name, sensor)]


def log_ratio(water: FloatArray) -> FloatArray:
    scaled = ALPHA * water
    logs = np.log(np.where(scaled > _LEAST_ARGUMENT, scaled, np.nan))
    return logs[:, 0] / logs[:, 1]
