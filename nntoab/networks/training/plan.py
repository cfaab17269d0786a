"""What a training run works from."""

from dataclasses import dataclass

import pandas as pd

from nntoab.core.arrays import BoolArray
from nntoab.matchup.samples import Samples
from nntoab.networks.model import Model
from nntoab.networks.training.config import TrainConfig
from nntoab.optics.sensors import Level, Sensor


@dataclass(frozen=True)
class Matchups:
    table: pd.DataFrame
    samples: Samples
    train: BoolArray
    validation: BoolArray
    test: BoolArray


@dataclass(frozen=True)
class Plan:
    config: TrainConfig
    sensor: Sensor
    level: Level
    start: Model | None
    matchups: Matchups | None
