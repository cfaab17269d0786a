"""The folds of a site. They are made once, and every method gets the same."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nntoab.core.arrays import BoolArray, IntArray
from nntoab.evaluation.comparison.site import MatchedSite
from nntoab.matchup.splits import assign_folds, may_train_on

# Lai et al. 2022 test on a random twentieth.
_PAPER_TEST_SHARE = 0.05


@dataclass(frozen=True)
class Folds:
    # The fold, from 1, in which each of the site's matchups is tested; 0 if it never is.
    tested_in: IntArray
    # The matchups that may be trained on, and which of them each fold uses.
    pool: pd.DataFrame
    trains_on: dict[int, BoolArray]
    description: str


def make_folds(site: MatchedSite, sites: Sequence[MatchedSite], seed: int) -> Folds:
    split, table, pool = site.split, site.matchups, site.matchups
    if split.by == "random" and not (split.folds or split.test):
        split = split.model_copy(update={"test": _PAPER_TEST_SHARE})
    if split.by in ("scene", "region"):
        # A scene or region has no fold of its own to learn from, so other sites lend theirs.
        lenders = [each for each in sites if each.kind == site.kind]
        if split.by == "region":
            lenders = [each for each in lenders if each.region != site.region]
        pool = pd.concat([table[:0], *(each.matchups for each in lenders)], join="inner")
    tested_in = assign_folds(table, pool, split, seed)
    if not table["shallow"][tested_in > 0].any():
        # With one group there is nothing to train on, but methods that need nothing can be scored.
        tested_in[:] = 1
    trains_on = {
        fold: may_train_on(pool, table[tested_in == fold], split)
        for fold in np.unique(tested_in[tested_in > 0]).tolist()
    }
    return Folds(tested_in, pool, trains_on, split.describe(len(trains_on)))
