"""What the default model should reach, and whether it does."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from model_scores import (
    COMMON_RMSE,
    FAR_OFF,
    FIFTH_DATE,
    HALF_WIDTH,
    HELD,
    HIDDEN,
    LEAST_HOLDS,
    MAPPED,
    NEW,
    RELEASED,
    RMSE,
    Table,
    best_baseline,
)

WITH_DEPTHS = ("Lizard", "Fiji", "Mahahual", "Port Blair", "Ponce", "Narrabeen")
WITH_DEEP_WATER = ("Lizard", "Fiji", "Mahahual", "Palau")
PONCE_SHALLOWS = "Ponce under 10 m"
AT_MOST, AT_LEAST = "<=", ">="


def target_rows(
    mapped: Mapping[str, Table], calibrated: Mapping[str, Table]
) -> Iterator[dict[str, Any]]:
    """Both arguments hold the scores of each case, with no soundings and with them."""
    targets = [
        ("Narrabeen", RMSE, AT_MOST, 1.8),
        ("Narrabeen", FAR_OFF, AT_MOST, 8),
        ("Narrabeen", FIFTH_DATE, AT_LEAST, 80),
        (PONCE_SHALLOWS, RMSE, AT_MOST, 1.3),
        (PONCE_SHALLOWS, MAPPED, AT_LEAST, 90),
        *((site, HIDDEN, AT_MOST, 2) for site in WITH_DEPTHS),
        ("Lizard", RMSE, AT_MOST, 1.25),
        ("Lizard", MAPPED, AT_LEAST, 95),
        # No bank: the slicks are held to the limit for deep water.
        ("Lizard", "slicks %", AT_MOST, 1),
        ("Fiji", RMSE, AT_MOST, mapped["Fiji"][RMSE][RELEASED]),
        ("Mahahual", RMSE, AT_MOST, 2.3),
        ("Byron", RMSE, AT_MOST, 1.0),
        *((site, "deep water %", AT_MOST, 1) for site in WITH_DEEP_WATER),
        *((site, HELD, AT_LEAST, 90) for site in WITH_DEPTHS),
        ("Lizard", HALF_WIDTH, AT_MOST, 2.3),
        ("Ponce", HALF_WIDTH, AT_MOST, 3.5),
        *((site, LEAST_HOLDS, AT_LEAST, 90) for site in WITH_DEPTHS),
    ]
    for case, score, side, limit in targets:
        yield _row(case, mapped[case], score, side, limit)
    for score in (RMSE, COMMON_RMSE):
        for case, table in calibrated.items():
            yield _row(case, table, score, AT_MOST, table[score].drop(NEW).min())


def _row(case: str, table: Table, score: str, side: str, limit: float) -> dict[str, Any]:
    values, best = table[score], best_baseline(table)
    met = values[NEW] <= limit if side == AT_MOST else values[NEW] >= limit
    verdict = "yes" if met else "NO"
    return {
        "case": case,
        "score": score,
        NEW: values[NEW],
        RELEASED: values[RELEASED],
        "baseline": values[best] if best else np.nan,
        "best baseline (mapped)": f"{best} ({table[MAPPED][best]:.0f} %)" if best else "-",
        "target": f"{side} {limit:.3g}",
        "met": "no pixels" if np.isnan(values[NEW]) else verdict,
    }
