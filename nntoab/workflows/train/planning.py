"""Reading and checking all that a run needs, before any training starts."""

import numpy as np
import pandas as pd

from nntoab.core.arrays import BoolArray
from nntoab.core.errors import InputError
from nntoab.matchup.samples import Samples
from nntoab.matchup.splits import hold_out, shares_pixel, split_groups
from nntoab.matchup.table import read_matchups, to_samples
from nntoab.networks.model import Model
from nntoab.networks.model_file import load_model
from nntoab.networks.pretrained import pretrained
from nntoab.networks.training.config import SHIPPED, Split, TrainConfig
from nntoab.networks.training.plan import Matchups, Plan
from nntoab.optics.sensors import Level, Sensor, band_indices, check_same_kind, get_sensor

MIN_SHALLOW_MATCHUPS = 5


def make_plan(config: TrainConfig) -> Plan:
    table = read_matchups(config.finetune.matchups) if config.finetune else None
    samples = None if table is None else to_samples(table)
    start = None if config.start_from in (None, SHIPPED) else load_model(str(config.start_from))
    # The config outranks the matchups, and they the starting model; then all must agree.
    source = samples or start
    whole = get_sensor(config.sensor or (source.sensor.spec if source else ""))
    level: Level = config.level or (
        samples.level if samples else start.info.level if start else "rayleigh"
    )
    name = f"the matchup table {config.finetune.matchups[0]}" if config.finetune else ""
    if samples:
        check_same_kind(name, (samples.sensor, samples.level), (whole, level))
    if config.start_from == SHIPPED:
        offered = whole.select(_choose_bands(config, whole, None, samples))
        start = load_model(pretrained(offered, level))
    if start:
        made_for = (start.sensor, start.info.level)
        check_same_kind(f"the model {config.start_from}", made_for, (whole, level))
    sensor = whole.select(_choose_bands(config, whole, start, samples))
    if table is None or samples is None or config.finetune is None:
        return Plan(config, sensor, level, start, None)

    band_indices("the model", sensor.band_names, samples.sensor)
    samples = samples.with_bands(sensor.band_names)
    matchups = Matchups(table, samples, *_split(table, config.finetune.split, config.seed))
    shallow = samples.shallow[matchups.train]
    if shallow.sum() < MIN_SHALLOW_MATCHUPS:
        raise InputError(
            f"{name} leaves {shallow.sum()} shallow rows to train on. "
            f"Give at least {MIN_SHALLOW_MATCHUPS}."
        )
    if shallow.all() and not (start or config.pretrain):
        raise InputError(
            f"{name} has no deep water for the classifier to learn from. "
            "Run `match` with --deep-water, or add 'pretrain' or 'start_from: shipped'."
        )
    return Plan(config, sensor, level, start, matchups)


def _choose_bands(
    config: TrainConfig, whole: Sensor, start: Model | None, samples: Samples | None
) -> tuple[str, ...]:
    if config.bands is None:
        return (
            start.info.bands if start else (samples.sensor if samples else whole).standard_bands()
        )
    names = {whole.band_name(name) for name in config.bands}
    if None in names or len(names) < len(config.bands):
        raise InputError(f"'bands' must name some of {', '.join(whole.band_names)}, once each.")
    bands = tuple(name for name in whole.band_names if name in names)
    if start and bands != start.info.bands:
        raise InputError(
            f"the starting model has the bands {', '.join(start.info.bands)}. Leave out 'bands'."
        )
    return bands


def _split(table: pd.DataFrame, split: Split, seed: int) -> tuple[BoolArray, BoolArray, BoolArray]:
    shallow = table["shallow"].to_numpy(bool)
    groups = split_groups(table, split.by, split.block_size)
    if split.hold_out:
        test = np.zeros(len(table), bool)
        for name in split.hold_out:
            named = table["granule"].str.contains(name, regex=False) | table["scene"].str.contains(
                name, regex=False
            )
            if not named.any():
                known = ", ".join(sorted({*table["granule"], *table["scene"]} - {""})[:8])
                raise InputError(
                    f"hold_out: no pass or scene is named {name!r}. There are {known}."
                )
            test |= named.to_numpy(bool)
    else:
        test = hold_out(groups, shallow, split.test, seed)
        if split.test and not (test & shallow).any():
            raise InputError(
                f"the shallow matchups all lie in one {split.by}, so none can be held out. "
                "Change finetune.split.by or block_size, or set finetune.split.test to 0."
            )
    rest = ~shares_pixel(table, test)
    # Passes and scenes are too few to spend one on early stopping.
    small = groups if split.by == "random" else split_groups(table, "block", split.block_size)
    validation = np.zeros(len(table), bool)
    validation[rest] = hold_out(small[rest], shallow[rest], split.validation, seed + 1)
    return rest & ~validation, validation, test
