"""The folds of a site. They are made once, and every method gets the same."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import Transformer
from scipy.spatial import KDTree

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.evaluation.comparison.config import Split
from nntoab.evaluation.comparison.site import MatchedSite
from nntoab.matchup.splits import hold_out, split_groups

_DEFAULT_FOLDS = 5
# Lai et al. 2022 test on a random twentieth.
_PAPER_TEST_SHARE = 0.05
# Pixel centres this close are one piece of ground, whichever image shows it, m.
_SAME_GROUND_M = 1.0


@dataclass(frozen=True)
class Folds:
    # The fold, from 1, in which each of the site's matchups is tested; 0 if it never is.
    tested_in: IntArray
    # The matchups that may be trained on, and which of them each fold uses.
    pool: pd.DataFrame
    trains_on: dict[int, BoolArray]
    description: str


def make_folds(site: MatchedSite, sites: Sequence[MatchedSite], seed: int) -> Folds:
    split, table = site.split, site.matchups
    if split.by in ("scene", "region"):
        # A scene or region has no fold of its own to learn from, so other sites lend theirs.
        lenders = [each for each in sites if each.kind == site.kind]
        if split.by == "region":
            lenders = [each for each in lenders if each.region != site.region]
        pool = pd.concat([table[:0], *(each.matchups for each in lenders)], join="inner")
        tested_in = np.ones(len(table), int)
        if split.by == "scene":
            tested_in += pd.factorize(table["scene"])[0]
        description = f"each {split.by} left out in turn"
    else:
        pool = table
        tested_in, description = _within_site(table, split, seed)

    trains_on = {}
    for fold in np.unique(tested_in[tested_in > 0]).tolist():
        test = table[tested_in == fold]
        if split.by == "scene":
            # Another image of the same ground is the point of this split, unless a buffer says no.
            barred = pool["scene"].isin(test["scene"]).to_numpy() & _near(pool, test, 0)
            barred |= _near(pool, test, split.buffer) if split.buffer else False
        else:
            barred = _near(pool, test, split.buffer)
        trains_on[fold] = ~barred
    if split.buffer:
        description += f", with a buffer of {split.buffer:g} m"
    return Folds(tested_in, pool, trains_on, description)


def _within_site(table: pd.DataFrame, split: Split, seed: int) -> tuple[IntArray, str]:
    shallow = table["shallow"].to_numpy(bool)
    if split.by == "random":
        groups, unit = split_groups(table, "block", _SAME_GROUND_M), "random pixels"
    elif split.by == "pass":
        groups, unit = split_groups(table, "pass", split.block_size), "passes"
    else:
        groups = split_groups(table, "block", split.block_size)
        unit = f"blocks of {split.block_size:g} m"
    if split.test or (split.by == "random" and not split.folds):
        share = split.test or _PAPER_TEST_SHARE
        held = hold_out(groups, shallow, share, seed)
        # With one group there is nothing to train on, but methods that need nothing can be scored.
        held |= not (held & shallow).any()
        return held.astype(int), f"one test on {100 * share:g} % held out as {unit}"
    count = min(split.folds or _DEFAULT_FOLDS, max(len(np.unique(groups[shallow])), 1))
    return 1 + deal(groups, shallow, count, seed), f"{count} fold{'s' * (count > 1)} of {unit}"


def deal(groups: IntArray, shallow: BoolArray, count: int, seed: int) -> IntArray:
    """A fold for each row: whole groups, with shallow rows and deep ones each spread evenly."""
    rng = np.random.default_rng(seed)
    fold_of = np.zeros(groups.max() + 1, int)
    for rows in (shallow, ~np.isin(groups, groups[shallow])):
        names, sizes = np.unique(groups[rows], return_counts=True)
        loads = np.zeros(count, int)
        for index in rng.permutation(len(names)):
            fold_of[names[index]] = lightest = loads.argmin()
            loads[lightest] += sizes[index]
    return fold_of[groups]


def _near(pool: pd.DataFrame, test: pd.DataFrame, metres: float) -> BoolArray:
    reach = max(metres, _SAME_GROUND_M)
    distance, _ = KDTree(_in_space(test)).query(_in_space(pool), distance_upper_bound=reach)
    return np.isfinite(distance)


def _in_space(table: pd.DataFrame) -> FloatArray:
    """Earth-centred metres, which have no seam at the antimeridian."""
    to_space = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
    lon, lat = table["lon"].to_numpy(), table["lat"].to_numpy()
    return np.column_stack(to_space.transform(lon, lat, np.zeros(len(lon))))
