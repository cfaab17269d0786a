"""`mlp`: NNTOA-B as a method. It lives here because it may have to pretrain its own model."""

import copy
import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from nntoab.core.errors import InputError
from nntoab.core.package import shipped_folder
from nntoab.core.settings import Settings
from nntoab.matchup.samples import Samples
from nntoab.methods.interface import Method, Scenes
from nntoab.methods.scene_warnings import scene_warnings
from nntoab.networks.compiled_model import CompiledModel
from nntoab.networks.model import Model
from nntoab.networks.model_file import load_model
from nntoab.networks.pretrained import pretrained, pretrained_path
from nntoab.optics.sensors import Level, Sensor, band_indices, check_same_kind
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.spectra import Spectra


class MlpSettings(Settings):
    # With none, each scene gets the pretrained model that fits it.
    model: Path | None = None
    # Feed the model the nearest bands of a sensor that it was not made for.
    any_sensor: bool = False
    # How sure the classifier must be that the bottom shows. Lower maps more, and more deep water.
    threshold: float = Field(0.5, gt=0, lt=1)
    device: str = "cpu"


class Mlp(Method):
    name = "mlp"
    settings_type = MlpSettings
    learns = True

    def __init__(self, settings: MlpSettings | None = None) -> None:
        super().__init__(settings)
        path = self.settings.model
        self._model: Model | None = None if path is None else load_model(path)
        self._name: str = "" if path is None else path.name
        if self.settings.device != "cpu":
            from nntoab.networks.torch_model import find_device

            find_device(self.settings.device)

    def model_for(self, sensor: Sensor, level: Level) -> tuple[Model, str]:
        """The model and its name. This is the step that may take a minute."""
        if self._model:
            return self._model, self._name
        path = pretrained(sensor, level)
        return load_model(path), path.name

    def select(self, model: Model, samples: Samples) -> Samples:
        indices = self._indices(model, samples.sensor, samples.level)
        return samples.with_bands([samples.sensor.band_names[index] for index in indices])

    def fit(self, samples: Samples) -> "Mlp":
        from nntoab.networks.calibration import calibrate_model

        model, name = self.model_for(samples.sensor, samples.level)
        fitted = copy.copy(self)
        fitted._model = calibrate_model(model, self.select(model, samples)).model
        fitted._name = f"{name}, calibrated"
        return fitted

    @property
    def fitted_to(self) -> dict[str, Any] | None:
        stages = self._model.info.trained_on if self._model else ()
        return stages[-1] if stages else None

    def check(self, sensor: Sensor, level: Level) -> None:
        self.identity(sensor, level)

    def identity(self, sensor: Sensor, level: Level) -> dict[str, Any]:
        model, settings = self._model, self.settings.model_dump(exclude={"device"})
        if model:
            self._indices(model, sensor, level)
        elif (path := pretrained_path(sensor, level)).parent == shipped_folder("checkpoints"):
            model = load_model(path)
        else:
            # The name holds a digest of all that decides the weights.
            return settings | {"model": path.name}
        return settings | {"model": _digest(model)}

    def prepare(self, sensor: Sensor, level: Level, scenes: Scenes = ()) -> Estimator:
        model, name = self.model_for(sensor, level)
        odds = self.settings.threshold / (1 - self.settings.threshold)
        model = replace(model, classifier=model.classifier.shifted(-math.log(odds)))
        indices = self._indices(model, sensor, level)
        estimate: Callable[[Spectra], Estimate] = CompiledModel(model).estimate
        if self.settings.device != "cpu":
            from nntoab.networks.torch_model import estimate_on

            estimate = estimate_on(model, self.settings.device)
        details = {"model": name, "sha256": _digest(model)} | model.info.model_dump(mode="json")
        return Estimator(
            lambda spectra: estimate(spectra.with_bands(indices)),
            details,
            has_uncertainty=model.info.interval is not None,
            warnings=tuple(scene_warnings(model, scenes[0], indices)) if scenes else (),
        )

    def _indices(self, model: Model, sensor: Sensor, level: Level) -> list[int]:
        """Where the model's bands are among the sensor's."""
        what, instrument = f"the model {self.settings.model or self._name}", model.sensor.instrument
        taken_for = replace(sensor, instrument=instrument) if self.settings.any_sensor else sensor
        check_same_kind(what, (model.sensor, model.info.level), (taken_for, level))
        if sensor.instrument == instrument:
            return band_indices(what, model.info.bands, sensor)
        nearest = [int(abs(sensor.centres - band.centre).argmin()) for band in model.sensor.bands]
        if len(set(nearest)) < len(nearest):
            raise InputError(f"{what} has bands with no counterpart here. Use one made for it.")
        return nearest


def _digest(model: Model) -> str:
    digest = hashlib.sha256(model.info.model_dump_json().encode())
    for network in (model.classifier, model.depth):
        for values in (*network.weights, *network.biases):
            digest.update(values.tobytes())
    return digest.hexdigest()
