"""The one way to split matchups, so that a method is scored on ground that it has not seen."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, model_validator
from scipy.spatial import KDTree

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.core.errors import InputError
from nntoab.core.settings import Names, Settings
from nntoab.matchup.footprint import ground_cells, pixel_size

SplitBy = Literal["block", "pass", "scene", "region", "random"]

_DEFAULT_FOLDS = 5
_EARTH_RADIUS_M = 6_371_000.0
# Pixels overlap if their centres are this close both east and north, in pixels. It is a little
# under one, so that neighbours on one grid do not.
_OVERLAP = 0.95
# Scenes share their ground if keeping a test scene's ground out costs this much of the training.
_MOST_LOST = 0.5
_SAME_CENTRE_M = 1.0


class Split(Settings):
    by: SplitBy = "block"
    block_size: PositiveFloat = 500.0
    # What is tested: each of this many folds, one share, or the passes and scenes named here.
    folds: int | None = Field(None, ge=2)
    test: float | None = Field(None, ge=0, lt=1)
    hold_out: Names = ()
    # The share of the remaining matchups on which training stops early.
    validation: float = Field(0.2, ge=0, lt=1)
    # Nothing this close to a test pixel is trained on, m.
    buffer: float = Field(0.0, ge=0)
    # Train on other scenes of the test ground, which tests a new date and not a new place.
    same_ground: bool = False

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.folds and self.test is not None:
            raise ValueError("give 'folds' or 'test', not both.")
        if self.by == "region" and (self.folds or self.test or self.hold_out):
            raise ValueError("each region is left out in turn. Leave out 'folds' and 'test'.")
        return self

    def describe(self, folds: int) -> str:
        units = {"block": f"blocks of {self.block_size:g} m", "pass": "passes", "scene": "scenes"}
        unit = units.get(self.by, "random pixels")
        if self.hold_out:
            text = f"one test on {', '.join(self.hold_out)}"
        elif self.test is not None:
            text = f"one test on {100 * self.test:g} % held out as {unit}"
        elif self.by in ("scene", "region") and not self.folds:
            text = f"each {self.by} left out in turn"
        else:
            text = f"{folds} fold{'s' * (folds > 1)} of {unit}"
        return text + (f", with a buffer of {self.buffer:g} m" if self.buffer else "")

    def warnings(self) -> list[str]:
        """How this split flatters a fitted method."""
        found = []
        if self.by == "random" and not self.hold_out and not self.buffer:
            found.append(
                "The split is random, so test pixels have their neighbours in training. "
                "Expect larger errors away from the known depths."
            )
        if self.same_ground:
            found.append(
                "The split sets same_ground, so other scenes of the test ground may be trained on. "
                "That tests a new date, and not a new place."
            )
        return found


def assign_folds(table: pd.DataFrame, pool: pd.DataFrame, split: Split, seed: int) -> IntArray:
    """The fold, from 1, in which each row of `table` is tested; 0 if it never is.

    `pool` holds the matchups that could be trained on.
    """
    shallow, groups = table["shallow"].to_numpy(bool), split_groups(table, split)
    if split.hold_out:
        tested_in = _named_rows(table, split.hold_out).astype(int)
    elif split.test is not None:
        tested_in = hold_out(groups, shallow, split.test, seed).astype(int)
    elif split.by in ("scene", "region") and not split.folds:
        tested_in = 1 + groups
    else:
        tested_in = 1 + deal(groups, shallow, split.folds or _DEFAULT_FOLDS, seed)
    if split.same_ground or not _shares_ground(table, pool, tested_in, split):
        return tested_in
    # Other scenes can then teach only if each test is also confined to a part of the ground.
    blocks = split_groups(table, Split(block_size=split.block_size))
    parts = _DEFAULT_FOLDS * tested_in + deal(blocks, shallow, _DEFAULT_FOLDS, seed)
    tested_in[tested_in > 0] = 1 + np.unique(parts[tested_in > 0], return_inverse=True)[1]
    return tested_in


def may_train_on(pool: pd.DataFrame, test: pd.DataFrame, split: Split) -> BoolArray:
    """The rows of `pool` that give away nothing of `test`."""
    if len(test) == 0 or len(pool) == 0:
        return np.ones(len(pool), bool)
    barred = _metres_to(pool, test, np.inf) < _OVERLAP * pixel_size(test)
    if split.same_ground:
        barred &= pool["scene"].isin(test["scene"]).to_numpy()
    if split.buffer:
        barred |= _metres_to(pool, test, 2) <= split.buffer
    return ~(barred | _in_tested_scene(pool, test, split))


def _in_tested_scene(pool: pd.DataFrame, test: pd.DataFrame, split: Split) -> BoolArray:
    """Rows of the scenes that the split leaves out whole."""
    scenes = set(test["scene"])
    if split.hold_out:
        scenes = {scene for scene in scenes if any(name in scene for name in split.hold_out)}
    elif split.by != "scene":
        scenes = set()
    return pool["scene"].isin(scenes).to_numpy()


def _shares_ground(
    table: pd.DataFrame, pool: pd.DataFrame, tested_in: IntArray, split: Split
) -> bool:
    shallow = pool[pool["shallow"]]
    for fold in np.unique(tested_in[tested_in > 0]):
        test = table[tested_in == fold]
        left_out = _in_tested_scene(shallow, test, split)
        if not left_out.any() or left_out.all():
            continue
        if 1 - may_train_on(shallow[~left_out], test, split).mean() > _MOST_LOST:
            return True
    return False


def split_groups(table: pd.DataFrame, split: Split) -> IntArray:
    """A number for each row. Rows with one number stay on one side of a split."""
    size = _SAME_CENTRE_M if split.by == "random" else split.block_size
    cell = ground_cells(table["lon"].to_numpy(), table["lat"].to_numpy(), size)
    granule = table["granule"].to_numpy()
    keys = {
        "block": cell,
        "random": cell,
        # Deep-water samples and soundings belong to no pass, so they go by block.
        "pass": [granule, *(np.where(granule == "", each, 0) for each in cell)],
        "scene": [table["scene"]],
        "region": [np.zeros(len(table))],
    }[split.by]
    return table.groupby([np.asarray(key) for key in keys]).ngroup().to_numpy()


def hold_out(groups: IntArray, shallow: BoolArray, share: float, seed: int) -> BoolArray:
    """Whole groups, making up about `share` of the shallow rows and of the deep ones.

    At least one group of each kind is kept back for training. scikit-learn's GroupShuffleSplit
    counts groups instead, and one block may hold a hundred times the rows of another.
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


def deal(groups: IntArray, shallow: BoolArray, count: int, seed: int) -> IntArray:
    """A fold for each row, from 0: whole groups, with shallow and deep ones each spread evenly."""
    from sklearn.model_selection import GroupKFold

    count = min(count, len(np.unique(groups[shallow])))
    folds = np.zeros(len(groups), int)
    has_shallow = np.isin(groups, groups[shallow])
    for rows in map(np.flatnonzero, (has_shallow, ~has_shallow)):
        if (parts := min(count, len(np.unique(groups[rows])))) > 1:
            splitter = GroupKFold(parts, shuffle=True, random_state=seed)
            for fold, (_, test) in enumerate(splitter.split(rows, groups=groups[rows])):
                folds[rows[test]] = fold
    return folds


def _named_rows(table: pd.DataFrame, names: tuple[str, ...]) -> BoolArray:
    held = np.zeros(len(table), bool)
    for name in names:
        in_pass, in_scene = (
            table[column].str.contains(name, regex=False).to_numpy(bool)
            for column in ("granule", "scene")
        )
        if not (in_pass | in_scene).any():
            known = ", ".join(sorted({*table["granule"], *table["scene"]} - {""})[:8])
            raise InputError(f"hold_out: no pass or scene is named {name!r}. There are {known}.")
        held |= in_pass | in_scene
    return held


def _metres_to(pool: pd.DataFrame, test: pd.DataFrame, norm: float) -> FloatArray:
    """From each row of `pool` to the nearest of `test`, in a Minkowski norm of east and north."""

    def mercator(table: pd.DataFrame) -> FloatArray:
        lon, lat = np.radians(table[["lon", "lat"]].to_numpy(float)).T
        return np.column_stack([(lon + 2 * np.pi) % (2 * np.pi), np.arcsinh(np.tan(lat))])

    # Periodic in longitude, so there is no seam at the antimeridian.
    distance, _ = KDTree(mercator(test), boxsize=(2 * np.pi, 0)).query(mercator(pool), p=norm)
    return _EARTH_RADIUS_M * np.cos(np.radians(pool["lat"].to_numpy())) * distance
