"""`forest`: a random forest from bands to depth, fitted to a site's own depths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.matchup.samples import Samples
from nntoab.methods.bands import BaselineSettings, like_deep_water
from nntoab.methods.interface import Method, Scenes
from nntoab.optics.sensors import Level, Sensor, band_indices, check_same_kind
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.spectra import Spectra

MIN_MATCHUPS = 5
# asinh is a logarithm above this reflectance, and takes the negative values below it.
_KNEE = 0.002
_WHAT = "the forest's matchup table"


class ForestSettings(BaselineSettings):
    trees: int = Field(100, ge=1)
    min_leaf: int = Field(2, ge=1)
    seed: int = Field(0, ge=0, lt=2**32)


@dataclass(frozen=True)
class _Grown:
    sensor: Sensor
    level: Level
    regressor: Any
    # None if the matchups held no deep water.
    classifier: Any


class Forest(Method):
    name = "forest"
    settings_type = ForestSettings
    learns = needs_depths = True
    _grown: _Grown | None = None

    def fit(self, samples: Samples) -> "Forest":
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        shallow = samples.shallow
        if shallow.sum() < MIN_MATCHUPS:
            raise InputError(
                f"the forest method has {shallow.sum()} shallow matchups. "
                f"Give at least {MIN_MATCHUPS}."
            )
        options = {
            "n_estimators": self.settings.trees,
            "min_samples_leaf": self.settings.min_leaf,
            "random_state": self.settings.seed,
            "max_features": 0.5,
        }
        features = _features(samples.sensor, self.settings.reflectance(samples.spectra))
        regressor = RandomForestRegressor(**options).fit(features[shallow], samples.depth[shallow])
        classifier = None
        if (~shallow).sum() >= MIN_MATCHUPS:
            classifier = RandomForestClassifier(**options).fit(features, shallow)
        fitted = Forest(self.settings)
        fitted._grown = _Grown(samples.sensor, samples.level, regressor, classifier)
        return fitted

    def check(self, sensor: Sensor, level: Level) -> None:
        if self._grown is not None:
            check_same_kind(_WHAT, (self._grown.sensor, self._grown.level), (sensor, level))
            band_indices(_WHAT, self._grown.sensor.band_names, sensor)

    def prepare(self, sensor: Sensor, level: Level, scenes: Scenes = ()) -> Estimator:
        grown = self._grown
        if grown is None:
            raise InputError("the forest method needs known depths. Add --depths or --matchups.")
        self.check(sensor, level)
        indices = band_indices(_WHAT, grown.sensor.band_names, sensor)

        def estimate(spectra: Spectra) -> Estimate:
            features = _features(grown.sensor, self.settings.reflectance(spectra)[:, indices])
            if grown.classifier is None:
                probability = np.where(like_deep_water(sensor, spectra), 0.0, 1.0)
            else:
                probability = grown.classifier.predict_proba(features)[:, 1]
            depth, shallow = np.full(len(spectra), np.nan), probability >= 0.5
            if shallow.any():
                depth[shallow] = grown.regressor.predict(features[shallow])
            return Estimate(depth, probability)

        return Estimator(estimate, self.settings.model_dump() | {"bands": grown.sensor.band_names})


def _features(sensor: Sensor, reflectance: FloatArray) -> FloatArray:
    """Each band, and the ratios of neighbouring bands, which a tree cannot work out for itself."""
    logs = np.arcsinh(reflectance[:, np.argsort(sensor.centres)] / _KNEE)
    return np.hstack([logs, np.diff(logs, axis=1)])
