"""Scores of the pixels from `model_maps.py` and `model_calibration.py`. Errors are in metres."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from model_sites import DEEP_WATER, REFERENCE, SLICKS, WHOLE_IMAGE

from nntoab.maps.map_folder import MapClass

# A row for each method, and a column for each score.
Table: TypeAlias = pd.DataFrame

NEW, RELEASED = "new", "released"
MAPPED, RMSE, COMMON_RMSE = "mapped %", "RMSE", "common RMSE"
FAR_OFF, HELD, HALF_WIDTH = "over 3 m off %", "in interval %", "half-width"
HIDDEN, LEAST_HOLDS = "shoals classed deep %", "least depth holds %"
FIFTH_DATE = "fifth-best date mapped %"
_FAR_OFF_M = _SHOAL_M = 3
# The share of depths that may fall outside a 95 % interval.
_ALPHA = 0.05
# A median of fewer dates says too little about any one of them.
_LEAST_DATES = 3


def interval_score(error: pd.Series, half_width: pd.Series) -> float:
    """The mean width, plus 2 / alpha times each miss (Gneiting and Raftery 2007). Lower is better.

    >>> interval_score(pd.Series([0.5, -1.5]), pd.Series([1.0, 1.0]))  # (2 + 2 + 40 * 0.5) / 2
    12.0
    """
    miss = (error.abs() - half_width).clip(lower=0)
    return float((2 * half_width + 2 / _ALPHA * miss).mean())


def depth_scores(pixels: pd.DataFrame) -> dict[str, float]:
    """All but the first are of the pixels that have a depth."""
    mapped = pixels.dropna(subset="depth")
    error, half_width = mapped["depth"] - mapped["truth"], mapped["half_width"]
    return {
        MAPPED: _percent(pixels["depth"].notna()),
        RMSE: _rms(error),
        "bias": error.mean(),
        FAR_OFF: _percent(error.abs() > _FAR_OFF_M),
        HELD: _percent((error.abs() <= half_width)[half_width.notna()]),
        HALF_WIDTH: half_width.dropna().median(),
        "interval score": interval_score(error, half_width),
    }


def map_scores(pixels: pd.DataFrame, under: float = np.inf) -> dict[str, float]:
    """At the reference pixels shallower than `under`, over all maps together."""
    known = pixels[(pixels["part"] == REFERENCE) & (pixels["truth"] < under)]
    shoals, bounded = known[known["truth"] < _SHOAL_M], known.dropna(subset="least_depth")
    return depth_scores(known) | {
        HIDDEN: _percent(shoals["class"] == MapClass.DEEP),
        "with least depth": len(bounded),
        LEAST_HOLDS: _percent(bounded["least_depth"] < bounded["truth"]),
        "median least depth": bounded["least_depth"].median(),
    }


def fifth_best_date(pixels: pd.DataFrame) -> dict[str, float]:
    shares = pixels["depth"].notna().groupby(pixels["map"]).mean()
    return {FIFTH_DATE: 100 * shares.nlargest(5).iloc[-1]}


def false_floors(pixels: pd.DataFrame) -> dict[str, float]:
    """The share given a depth, in each part where no floor shows."""
    given = pixels["depth"].notna()
    return {f"{part} %": _percent(given[pixels["part"] == part]) for part in (DEEP_WATER, SLICKS)}


def agreement(pixels: pd.DataFrame) -> dict[str, float]:
    """With no reference, each pixel's median over the dates stands in for its depth."""
    image = pixels[pixels["part"] == WHOLE_IMAGE]
    mapped = image.dropna(subset="depth")
    dates = mapped.groupby(["row", "column"])["depth"]
    deviation = mapped["depth"] - dates.transform("median")
    enough = dates.transform("size") >= _LEAST_DATES
    return {MAPPED: _percent(image["depth"].notna()), RMSE: _rms(deviation[enough])}


def calibrated_scores(by_method: Mapping[str, pd.DataFrame]) -> Table:
    """The common pixels are those that every method maps."""
    common = np.all([each["depth"].notna() for each in by_method.values()], axis=0)
    rows = {
        method: depth_scores(each)
        | {"common %": 100 * common.mean(), COMMON_RMSE: depth_scores(each[common])[RMSE]}
        for method, each in by_method.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def best_baseline(table: Table) -> str | None:
    """That of lowest RMSE, among those that map at least half of what the new model maps."""
    if RMSE not in table:
        return None
    baselines = table.drop([NEW, RELEASED])
    errors = baselines[RMSE][baselines[MAPPED] >= table[MAPPED][NEW] / 2].dropna()
    return str(errors.idxmin()) if len(errors) else None


def _percent(holds: pd.Series) -> float:
    return 100 * holds.mean()


def _rms(values: pd.Series) -> float:
    return (values**2).mean() ** 0.5
