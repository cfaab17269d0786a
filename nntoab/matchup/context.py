"""A scene model's view around each matchup, which the table keeps since it holds no image."""

import re

import numpy as np
import pandas as pd

from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.pixels import read_pixels
from nntoab.scenes.surroundings import SceneEncoder

_ENCODER_COLUMN, _PREFIX = "encoder", "context_"


def with_context(
    matchups: pd.DataFrame, scene: CorrectedScene, encoder: SceneEncoder | None
) -> pd.DataFrame:
    """`matchups` must all be of this scene."""
    if encoder is None or len(matchups) == 0:
        return matchups
    rows, columns = matchups["row"].to_numpy(), matchups["column"].to_numpy()
    context = read_pixels(scene, rows, columns, encoder)[0].context
    assert context is not None
    channels = {f"{_PREFIX}{number}": values for number, values in enumerate(context.T)}
    return matchups.assign(**{_ENCODER_COLUMN: encoder.digest}, **channels)


def stored_context(matchups: pd.DataFrame) -> tuple[np.ndarray | None, str]:
    """The context and its encoder's digest, if every row has one from the same encoder."""
    digests = set(matchups.get(_ENCODER_COLUMN, ()))
    count = sum(bool(re.fullmatch(rf"{_PREFIX}\d+", str(name))) for name in matchups)
    names = [f"{_PREFIX}{number}" for number in range(count)]
    if len(digests) != 1 or not names or not set(names) <= set(matchups):
        return None, ""
    return matchups[names].to_numpy(np.float32), str(digests.pop())
