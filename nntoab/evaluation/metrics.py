"""From a table of pixels to what `metrics.json` holds.

The table has one row per pixel: `reference` (m, above zero; infinite where the water is only
known to be deep), `estimate` and `uncertainty` (NaN where there is none), `class` (a `MapClass`),
`least_depth` if the map has one, and `lon` and `lat` unless the spectra are simulated.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from nntoab.core.errors import InputError
from nntoab.evaluation.bootstrap import score_with_intervals
from nntoab.maps.map_folder import WATER_CLASSES, MapClass, classes_of
from nntoab.matchup.footprint import ground_cells
from nntoab.scenes.estimate import Estimate

METRICS_VERSION = 1
BAND_EDGES_M = (0, 2, 5, 10, 15, 20, 25, 30, 50, 100, np.inf)
# A floor shallower than this is a shoal, m.
SHOAL_M = 3.0


@dataclass(frozen=True)
class Scoring:
    """All in metres."""

    # Deeper reference pixels count only in the scores of classes and of the least depth.
    max_depth: float | None = None
    # Where shallow ends in the matrix of shallow against deep.
    deeper_than: float = 30.0
    # The side of the blocks that the bootstrap draws.
    block_size: float = 500.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not value > 0:
                raise InputError(f"--{name.replace('_', '-')} is {value:g}. Give more than zero.")

    def in_range(self, pixels: pd.DataFrame) -> pd.DataFrame:
        """The pixels that are scored, each with the number of its block."""
        reference = pixels["reference"]
        scored = pixels[np.isfinite(reference) & (reference <= (self.max_depth or np.inf))]
        if "lon" not in scored:
            return scored.assign(block=np.arange(len(scored)))
        north, east = ground_cells(
            scored["lon"].to_numpy(), scored["lat"].to_numpy(), self.block_size
        )
        return scored.assign(block=(north.astype(np.int64) << 32) + east.astype(np.int64))


def estimate_columns(estimate: Estimate) -> dict[str, np.ndarray]:
    """A method's answer as a map would hold it."""
    classes = classes_of(estimate)
    mapped = classes == MapClass.SHALLOW
    half_width = np.nan if estimate.uncertainty is None else estimate.uncertainty
    return {
        "estimate": np.where(mapped, estimate.depth, np.nan).astype(float),
        "uncertainty": np.where(mapped, half_width, np.nan).astype(float),
        "class": classes.astype(int),
    }


def one_row_per_pixel(matchups: pd.DataFrame) -> pd.DataFrame:
    """Matchups with `estimate_columns` as a table of pixels. Passes that cross count once."""
    pixel = ["scene", "row", "column"]
    table = matchups.assign(reference=matchups.groupby(pixel)["depth"].transform("mean"))
    table = table.drop_duplicates(pixel).fillna({"reference": np.inf}).reset_index(drop=True)
    kept = (*pixel, "lon", "lat", "fold", "reference", "estimate", "uncertainty", "class")
    return table[[name for name in kept if name in table]]


def measure(pixels: pd.DataFrame, scoring: Scoring) -> dict[str, Any]:
    scored = scoring.in_range(pixels)
    needed = scored[["reference", "estimate", "uncertainty", "block"]]
    bands = []
    for low, high in pairwise(BAND_EDGES_M):
        part = needed[(needed["reference"] > low) & (needed["reference"] <= high)]
        if len(part):
            edges = {"from": low, "to": min(high, scoring.max_depth or np.inf)}
            bands.append(edges | score_with_intervals(part))
    unmapped = scored["class"][scored["estimate"].isna()].value_counts()
    return {
        **score_with_intervals(needed),
        "deepest_reference": float(scored["reference"].max()),
        "by_depth": bands,
        "unmapped": {MapClass(code).name.lower(): int(count) for code, count in unmapped.items()},
        "shallow_against_deep": _confusion(pixels, scoring.deeper_than),
        **vars(scoring),
    }


def _confusion(pixels: pd.DataFrame, deeper_than: float) -> dict[str, Any]:
    """Counts by what the reference says, and then by what the map says."""
    says_shallow = pixels["estimate"] <= deeper_than
    says_deep = (pixels["estimate"] > deeper_than) | (pixels["class"] == MapClass.DEEP)
    answers = {"shallow": says_shallow, "deep": says_deep, "neither": ~says_shallow & ~says_deep}
    shallow = pixels["reference"] <= deeper_than
    matrix = {
        truth: {answer: int((rows & said).sum()) for answer, said in answers.items()}
        for truth, rows in (("shallow", shallow), ("deep", ~shallow))
    }
    answered = len(pixels) - int(answers["neither"].sum())
    right = matrix["shallow"]["shallow"] + matrix["deep"]["deep"]
    return {**matrix, "accuracy": right / answered if answered else np.nan}


def score_shoals(pixels: pd.DataFrame) -> dict[str, float]:
    """Shoals under cloud or masked as land are left out, or they would flatter the share."""
    classes = pixels["class"][(pixels["reference"] < SHOAL_M) & pixels["class"].isin(WATER_CLASSES)]
    return {
        "shallower_than": SHOAL_M,
        "n": len(classes),
        "classed_deep": float((classes == MapClass.DEEP).mean()),
    }


def score_least_depth(pixels: pd.DataFrame) -> dict[str, float]:
    """Give it pixels of every depth, as the deepest are those where the bound holds best."""
    bounded = pixels[pixels["least_depth"].notna()]
    return {
        "n": len(bounded),
        "holds": float((bounded["reference"] >= bounded["least_depth"]).mean()),
        "median": float(bounded["least_depth"].median()),
    }


def with_common_scores(
    own: Mapping[str, Mapping[str, Any]],
    tables: Mapping[str, pd.DataFrame],
    scoring: Scoring,
    least_coverage: float = 0.0,
) -> dict[str, dict[str, Any]]:
    """Add to each method's `own` scores those on the pixels that all map. Tables share their rows.

    A method that maps no more than `least_coverage` is left out, or it would leave the rest
    nothing to be compared on.
    """
    scored = {name: scoring.in_range(table) for name, table in tables.items()}
    mapped = {name: table["estimate"].notna().to_numpy() for name, table in scored.items()}
    entered = [name for name, rows in mapped.items() if rows.sum() > least_coverage * len(rows)]
    common = np.logical_and.reduce([mapped[name] for name in entered])
    scores = {name: score_with_intervals(scored[name][common]) for name in entered}
    return {name: {**each, "common": scores.get(name)} for name, each in own.items()}
