"""`survey` and `composite` over Narrabeen's 72 real dates, beside the best single dates.

Run: python benchmarks/survey_sites.py [FOLDER to keep the maps in]

No soundings are used. "Shared" figures are of the pixels that the survey and that map both have.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from real_data import DATA, print_table

import nntoab
from nntoab.evaluation.assessment import assess
from nntoab.evaluation.metrics import Scoring
from nntoab.evaluation.scored_map import ScoredMap

SITE = DATA / "sites" / "narrabeen"
RULES = ("consensus", "median", "weighted")
# A single date competes if it maps this share of the reference.
LEAST_MAPPED = 0.5
BEST_DATES = 3


def errors(folder: Path) -> pd.DataFrame:
    with ScoredMap(folder) as opened:
        pixels = assess(opened, SITE / "depths.csv", Scoring()).pixels
    return pixels.assign(error=pixels["estimate"] - pixels["reference"]).set_index(
        ["row", "column"]
    )


def rmse(error: pd.Series) -> float:
    return float(np.sqrt((error**2).mean()))


def row(name: str, pixels: pd.DataFrame, survey: pd.DataFrame) -> dict[str, object]:
    mapped = pixels.dropna(subset="error")
    shared = mapped.index.intersection(survey.dropna(subset="error").index)
    return {
        "map": name,
        "mapped %": 100 * len(mapped) / len(pixels),
        "RMSE": rmse(mapped["error"]),
        "bias": mapped["error"].mean(),
        "in interval %": 100 * (mapped["error"].abs() <= mapped["uncertainty"]).mean(),
        "half-width": mapped["uncertainty"].median(),
        "shared RMSE": rmse(mapped["error"][shared]),
        "survey's there": rmse(survey["error"][shared]),
    }


def main(root: Path) -> None:
    logging.getLogger("nntoab").setLevel(logging.ERROR)
    tides, start = nntoab.TideOptions(gauge=SITE / "tides.csv"), time.perf_counter()
    made = nntoab.survey([SITE / "dates"], root / "survey", tide_options=tides)
    middle = time.perf_counter()
    maps = nntoab.predict([SITE / "dates"], root / "maps", tide_options=tides)
    every_date = time.perf_counter() - middle
    print(f"survey: {middle - start:.0f} s. predict on every date: {every_date:.0f} s.")
    found = {"survey": errors(made.folder)}
    for rule in RULES:
        options = nntoab.CompositeOptions(rule=rule)
        joined = nntoab.composite([root / "maps"], root / rule, options=options, overwrite=True)
        found[f"composite, {rule}"] = errors(joined.folder)
    dates = {
        each.folder.name: errors(each.folder) for each in maps if each.pixels["shallow"] > 5000
    }
    wide = [name for name, each in dates.items() if each["error"].notna().mean() >= LEAST_MAPPED]
    best = sorted(wide, key=lambda name: rmse(dates[name]["error"]))[:BEST_DATES]
    widest = max(wide, key=lambda name: dates[name]["error"].count())
    found |= {name: dates[name] for name in (*best, widest)}
    print_table("Narrabeen", [row(name, each, found["survey"]) for name, each in found.items()])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
