"""Splitting matchups so that a model is scored on places it has not seen."""

from typing import Literal

import numpy as np
import pandas as pd

from nntoab.core.arrays import BoolArray, IntArray
from nntoab.matchup.footprint import ground_cells

SplitBy = Literal["block", "pass", "scene", "random"]


def split_groups(matchups: pd.DataFrame, by: SplitBy, block_size: float) -> IntArray:
    """A number for each row. Rows with one number stay on one side of a split."""
    north, east = ground_cells(matchups["lon"].to_numpy(), matchups["lat"].to_numpy(), block_size)
    granule = matchups["granule"].to_numpy()
    keys = {
        "block": [north, east],
        # Deep-water samples and soundings belong to no pass, so they go by block.
        "pass": [granule, *(np.where(granule == "", each, 0) for each in (north, east))],
        "scene": [matchups["scene"]],
        "random": [matchups["scene"], matchups["row"], matchups["column"]],
    }[by]
    return matchups.groupby([np.asarray(key) for key in keys]).ngroup().to_numpy()


def hold_out(groups: IntArray, shallow: BoolArray, share: float, seed: int) -> BoolArray:
    """Whole groups, making up about `share` of the shallow rows and of the deep ones.

    At least one group of each kind is kept back for training.
    """
    rng = np.random.default_rng(seed)
    held = np.zeros(len(groups), bool)
    deep_only = ~np.isin(groups, groups[shallow])
    for rows in (shallow, deep_only):
        names, sizes = np.unique(groups[rows], return_counts=True)
        if len(names) > 1 and share > 0:
            order = rng.permutation(len(names))
            count = 1 + np.abs(np.cumsum(sizes[order])[:-1] - share * sizes.sum()).argmin()
            held |= np.isin(groups, names[order[:count]])
    return held


def shares_pixel(matchups: pd.DataFrame, held: BoolArray) -> BoolArray:
    """Rows on a pixel that a held-out row is on too, as where two passes cross."""
    pixel = split_groups(matchups, "random", 1)
    return np.isin(pixel, pixel[held])
