"""A trained NNTOA-B: two networks, and what they expect."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.core.settings import Settings
from nntoab.networks.familiarity import Familiarity
from nntoab.networks.features import (
    Features,
    Target,
    count_features,
    from_target,
    make_features,
    metres_per_target,
)
from nntoab.networks.interval import Interval
from nntoab.networks.network import BATCH, Network
from nntoab.optics.sensors import Sensor, get_sensor
from nntoab.scenes.estimate import Estimate
from nntoab.scenes.spectra import Spectra

MODEL_FORMAT_VERSION = 1
# A network extrapolates a little past its deepest sample, but not this far.
DEPTH_MARGIN = 1.5
# Just under zero is the waterline; far under it is a guess.
LEAST_DEPTH = -1.0
MOST_LOG_SPREAD = 5.0


class ModelInfo(Settings):
    """The JSON in a model file."""

    format_version: int = MODEL_FORMAT_VERSION
    sensor: str
    level: Literal["rayleigh", "surface"]
    bands: tuple[str, ...] = Field(min_length=1)
    features: Features
    target: Target
    # The deepest sample in training, m.
    max_depth: float = Field(gt=0)
    # None if the depth network gives no spread.
    interval: Interval | None = None
    # One entry for each stage of training, oldest first.
    trained_on: tuple[dict[str, Any], ...] = ()
    made_by: str = ""


@dataclass(frozen=True)
class Model:
    info: ModelInfo
    # Features are centred and scaled by these before either network sees them.
    mean: FloatArray
    spread: FloatArray
    # Gives the log odds that the bottom shows.
    classifier: Network
    # Gives depth on the scale of `info.target` and, if it has an interval, the log of its spread.
    depth: Network
    familiarity: Familiarity | None = None

    def __post_init__(self) -> None:
        count = count_features(self.info.features, len(self.sensor.bands))
        inputs = {self.classifier.sizes[0], self.depth.sizes[0]}
        if self.familiarity:
            inputs.add(len(self.familiarity.whitening))
        if inputs != {count} or {self.mean.shape, self.spread.shape} != {(count,)}:
            raise ValueError(f"its networks do not take {count} inputs")
        if (self.classifier.sizes[-1], self.depth.sizes[-1]) != (1, 2 if self.info.interval else 1):
            raise ValueError("its networks have the wrong number of outputs")

    @cached_property
    def sensor(self) -> Sensor:
        return get_sensor(self.info.sensor).select(self.info.bands)

    def inputs(self, spectra: Spectra) -> FloatArray:
        features = make_features(self.info.features, self.sensor, spectra)
        return ((features - self.mean) / self.spread).astype(np.float32, copy=False)

    def shallow_probability(self, inputs: FloatArray) -> FloatArray:
        return logistic(self.classifier(inputs)[:, 0])

    def depth_and_spread(self, inputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """In metres, whether or not the bottom shows. The spread is zero if the model has none."""
        return self._in_metres(self.depth(inputs))

    def _in_metres(self, output: FloatArray) -> tuple[FloatArray, FloatArray]:
        depth = from_target(self.info.target, output[:, 0])
        if self.info.interval is None:
            return depth, np.zeros_like(depth)
        spread = np.exp(np.minimum(output[:, 1], MOST_LOG_SPREAD))
        return depth, spread * metres_per_target(self.info.target, depth)

    def estimate(self, spectra: Spectra) -> Estimate:
        """`spectra` must have the model's bands, in its order. `CompiledModel` is faster."""
        depth, half_width, probability = np.full((3, len(spectra)), np.nan, np.float32)
        for start in range(0, len(spectra), BATCH):
            part = slice(start, start + BATCH)
            inputs = self.inputs(spectra[part])
            probability[part] = self.shallow_probability(inputs)
            shallow = np.flatnonzero(probability[part] >= 0.5)
            rows, inputs = start + shallow, inputs[shallow]
            unfamiliar = self.familiarity.distance(inputs) > 1 if self.familiarity else False
            depth[rows], half_width[rows] = self.depth_and_half_width(
                self.depth(inputs), probability[rows], unfamiliar
            )
        return Estimate(depth, probability, half_width if self.info.interval else None)

    def depth_and_half_width(
        self, output: FloatArray, probability: FloatArray, unfamiliar: BoolArray | bool
    ) -> tuple[FloatArray, FloatArray]:
        """From the depth network's output. Both are NaN where the depth would be a guess."""
        depth, spread = self._in_metres(output)
        guess = (depth < LEAST_DEPTH) | (depth > DEPTH_MARGIN * self.info.max_depth) | unfamiliar
        depth = np.where(guess, np.nan, np.maximum(depth, 0))
        return depth, (self.info.interval or Interval()).half_width(depth, spread, probability)


def logistic(log_odds: FloatArray) -> FloatArray:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-log_odds))
