"""A site of a comparison, with its matchups."""

from dataclasses import dataclass

import pandas as pd

from nntoab.evaluation.comparison.config import Site
from nntoab.evaluation.metrics import Scoring
from nntoab.matchup.splits import Split
from nntoab.scenes.scene import SceneHeader


@dataclass(frozen=True)
class MatchedSite:
    name: str
    config: Site
    split: Split
    scoring: Scoring
    # In the order of the config's scenes.
    headers: list[SceneHeader]
    matchups: pd.DataFrame

    @property
    def region(self) -> str:
        return self.config.region or self.name

    @property
    def kind(self) -> tuple[str, str]:
        """Sites of one kind can lend each other matchups."""
        return self.headers[0].sensor.instrument, self.headers[0].level
