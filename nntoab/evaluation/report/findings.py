"""The plain summary that opens a report: how good, to what depth, and where it fails."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from nntoab.evaluation.report.wording import depth_range, is_known, listed, metres, percent
from nntoab.evaluation.standards import CONFIDENCE, LIMITS

Scores = Mapping[str, Any]

# Fewer pixels than this say too little about a band or a block.
MIN_PIXELS = 10
# Our own rule for how deep a map reaches, which a report spells out wherever it is used.
_REACH_M, _REACH_SHARE, _REACH_COVERAGE = 2.0, 0.1, 0.5
REACH_RULE = (
    f"each depth band reads deeper than the last, is at least {percent(_REACH_COVERAGE)} mapped, "
    f"and has an RMSE within {_REACH_M:g}\N{NO-BREAK SPACE}m plus {percent(_REACH_SHARE)} of its "
    "depth"
)
_NOTABLE_BIAS_M = 0.1
_NOTABLE_SHARE = 0.01
_MUCH_OF_THE_ERROR = 0.25
# A block is singled out if its RMSE is this many times that of the whole.
_HOT_SPOT_RATIO = 1.5
_UNMAPPED = {
    "no_data": "with no data",
    "deep": "taken for deep water",
    "land": "masked as land",
    "cloud": "under cloud",
    "outside": "in water that the method could not judge",
}


def findings(metrics: Scores, scored: pd.DataFrame) -> dict[str, str]:
    """A short paragraph under each heading."""
    if not metrics["reference_pixels"]:
        return {"How good": "Unknown, as no known depth was held out to test on."}
    if not metrics["n"]:
        sentences = ["No reference pixel has a depth.", *_unmapped(metrics)]
        return {"How good": " ".join(sentences + _hidden_shoals(metrics)), **_unseen(metrics)}
    failures = [*_worst_band(metrics), *_hot_spot(metrics, scored), *_unmapped(metrics)]
    failures += _hidden_shoals(metrics) + _hazards(metrics)
    return {
        "How good": " ".join(_accuracy(metrics)),
        "To what depth": " ".join(_depths(metrics)),
        "Where it fails": " ".join(failures) or "No weak spot stands out.",
        **_unseen(metrics),
    }


def reach(metrics: Scores) -> float | None:
    """The depth down to which every band with enough pixels keeps to `REACH_RULE`."""
    judged = [band for band in metrics["by_depth"] if band["reference_pixels"] >= MIN_PIXELS]
    passed, last_estimate = [], -math.inf
    for band in judged:
        estimate = band["mean_depth"] + band["bias"]
        reads_deeper = estimate > last_estimate + _NOTABLE_BIAS_M
        is_accurate = band["rmse"] <= _REACH_M + _REACH_SHARE * band["mean_depth"]
        if not (reads_deeper and is_accurate and band["coverage"] >= _REACH_COVERAGE):
            break
        passed.append(band)
        last_estimate = estimate
    # Any constant depth passes one band.
    lone_pass = len(passed) == 1 and len(judged) > 1
    if not passed or lone_pass:
        return None
    return min(passed[-1]["to"], math.ceil(metrics["deepest_reference"]))


def _ranges_within(metrics: Scores, limit_key: str) -> list[str]:
    """The unbroken runs of depth bands that have enough pixels and meet a survey limit."""
    runs: list[dict[str, float]] = []
    for band in metrics["by_depth"]:
        if band["n"] >= MIN_PIXELS and band[limit_key] >= CONFIDENCE:
            if runs and runs[-1]["to"] == band["from"]:
                runs[-1]["to"] = band["to"]
            else:
                runs.append({"from": band["from"], "to": band["to"]})
    return [depth_range(run) for run in runs]


def _bias_in_words(bias: float) -> str:
    return f"{metres(abs(bias))} too {'deep' if bias > 0 else 'shallow'}"


def _accuracy(metrics: Scores) -> list[str]:
    sentences = [
        f"On {metrics['n']:,} pixels, depths differ from the reference by "
        f"{metres(metrics['rmse'])} (root mean square). {percent(metrics['within_1m'])} are within "
        f"1\N{NO-BREAK SPACE}m, and {percent(CONFIDENCE)} within {metres(metrics['error_95'])}."
    ]
    if abs(metrics["bias"]) >= _NOTABLE_BIAS_M:
        sentences.append(f"On average they read {_bias_in_words(metrics['bias'])}.")
    shallow = [band for band in metrics["by_depth"] if band["to"] <= metrics["deeper_than"]]
    count = sum(band["n"] for band in shallow)
    squared = sum(_sum_of_squared_errors(band) for band in shallow)
    if count and squared < (1 - _MUCH_OF_THE_ERROR) * _sum_of_squared_errors(metrics):
        sentences.append(
            f"Much of that error is in deep water: down to {shallow[-1]['to']:g}"
            f"\N{NO-BREAK SPACE}m, RMSE is {metres((squared / count) ** 0.5)}."
        )
    if is_known(metrics["interval_coverage"]):
        sentences.append(
            f"The stated {percent(CONFIDENCE)} intervals hold the reference in "
            f"{percent(metrics['interval_coverage'])} of pixels."
        )
    return sentences


def _depths(metrics: Scores) -> list[str]:
    deepest = f"The scored reference reaches {metrics['deepest_reference']:.1f}\N{NO-BREAK SPACE}m."
    if all(band["reference_pixels"] < MIN_PIXELS for band in metrics["by_depth"]):
        return [f"No depth band has the {MIN_PIXELS} pixels needed to judge it.", deepest]
    if depth := reach(metrics):
        sentences = [
            f"Depths follow the seabed down to {depth:g}\N{NO-BREAK SPACE}m, in that {REACH_RULE}."
        ]
    else:
        sentences = [f"Depths do not follow the seabed. The test is that {REACH_RULE}."]
    met = []
    for limit in LIMITS:
        if ranges := _ranges_within(metrics, limit.key):
            met.append(f"{limit.name} at {listed(ranges)}")
    if met:
        verdict = f"They meet the depth limit of {'; '.join(met)}. That alone earns no category."
    else:
        verdict = "No band meets the depth limit of an S-44 order or a CATZOC category."
    return [*sentences, verdict, deepest]


def _sum_of_squared_errors(scores: Scores) -> float:
    return scores["n"] * scores["rmse"] ** 2 if scores["n"] else 0.0


def _worst_band(metrics: Scores) -> list[str]:
    # A band of few pixels counts too if it holds much of the error.
    much = _MUCH_OF_THE_ERROR * _sum_of_squared_errors(metrics)
    judged = [
        band
        for band in metrics["by_depth"]
        if band["n"] >= MIN_PIXELS or _sum_of_squared_errors(band) > much
    ]
    if len(judged) < 2:
        return []
    best, *_, worst = sorted(judged, key=lambda band: band["rmse"])
    error = f"RMSE {metres(worst['rmse'])}"
    if worst["bias"] ** 2 > worst["rmse"] ** 2 / 2:
        error += f", mostly from reading {_bias_in_words(worst['bias'])}"
    return [
        f"Errors are largest at {depth_range(worst)}: {error}, against "
        f"{metres(best['rmse'])} at {depth_range(best)}."
    ]


def _hot_spot(metrics: Scores, scored: pd.DataFrame) -> list[str]:
    if "lon" not in scored:
        return []
    mapped = scored[["block", "lon", "lat"]].assign(
        squared=(scored["estimate"] - scored["reference"]) ** 2
    )
    blocks = mapped.dropna().groupby("block")
    means = blocks.mean()[blocks.size() >= MIN_PIXELS]
    if len(means) < 2 or means["squared"].max() <= (_HOT_SPOT_RATIO * metrics["rmse"]) ** 2:
        return []
    lon, lat, squared = means.loc[means["squared"].idxmax()]
    latitude = f"{abs(lat):.3f}°{'S' if lat < 0 else 'N'}"
    longitude = f"{abs(lon):.3f}°{'W' if lon < 0 else 'E'}"
    return [f"The worst area is near {latitude}, {longitude}, with RMSE {metres(squared**0.5)}."]


def _unmapped(metrics: Scores) -> list[str]:
    if not metrics["unmapped"]:
        return []
    causes = [f"{count:,} {_UNMAPPED[name]}" for name, count in metrics["unmapped"].items()]
    share = percent(1 - metrics["coverage"])
    return [f"There is no depth at {share} of the reference pixels: {listed(causes)}."]


def _hidden_shoals(metrics: Scores) -> list[str]:
    shoals = metrics.get("shoals")
    if not shoals or not shoals["classed_deep"] > 0:
        return []
    return [
        f"Of {shoals['n']:,} pixels shallower than {shoals['shallower_than']:g}"
        f"\N{NO-BREAK SPACE}m, {percent(shoals['classed_deep'])} are classed deep, which hides a "
        "shoal."
    ]


def _unseen(metrics: Scores) -> dict[str, str]:
    sentences = []
    if "visible_depth" in metrics:
        sentences.append(
            "By the method's own estimate, clean sand would typically show down to "
            f"{metrics['visible_depth']:.1f}\N{NO-BREAK SPACE}m in this scene."
        )
    least = metrics.get("least_depth")
    if least and least["n"]:
        sentences.append(
            f"On {least['n']:,} pixels classed deep, the floor lies below the stated least depth "
            f"in {percent(least['holds'])}, where {percent(CONFIDENCE)} is claimed. The median "
            f"least depth there is {least['median']:.1f}\N{NO-BREAK SPACE}m."
        )
    elif least:
        sentences.append("No reference pixel has a least depth, so those are untested.")
    return {"Where no floor shows": " ".join(sentences)} if sentences else {}


def _hazards(metrics: Scores) -> list[str]:
    sentences = []
    too_deep = metrics["too_deep_1_to_5m"] + metrics["too_deep_over_5m"]
    if too_deep >= _NOTABLE_SHARE:
        sentences.append(
            f"{percent(too_deep)} of depths are more than 1\N{NO-BREAK SPACE}m too deep, which is "
            "the unsafe side for a vessel."
        )
    deep = metrics["shallow_against_deep"]["deep"]
    if deep["shallow"]:
        sentences.append(
            f"{deep['shallow']:,} of {sum(deep.values()):,} pixels deeper than "
            f"{metrics['deeper_than']:g}\N{NO-BREAK SPACE}m are shown as shallow."
        )
    return sentences
