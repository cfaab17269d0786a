"""Scores of estimated against reference depths. Errors are estimate minus reference, in metres.

Most scores are functions of sums over pixels, so a bootstrap can resample the sums of blocks.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.evaluation.standards import CONFIDENCE, LIMITS, RESIDUAL_CLASSES, residual_class

HEADLINE = ("rmse", "mae", "bias", "mard", "r2", "coverage")
_SHARES = (*(limit.key for limit in LIMITS), *RESIDUAL_CLASSES)
# A variance under this share of the mean square is rounding error.
_ROUNDING = 1e-11
# Gneiting and Raftery 2007: what the interval score adds for each metre of a miss.
_MISS_PENALTY = 2 / (1 - CONFIDENCE)


def score(estimate: FloatArray, reference: FloatArray) -> dict[str, float]:
    """Scores over the pairs with an estimate; `coverage` is their share of all pairs.

    `mard` is a fraction (Lai et al. 2022, Eq. 4), and `r2` is one minus the squared error over
    the reference's variance.

    >>> scores = score(np.array([1.0, 5.0, np.nan]), np.array([2.0, 4.0, 9.0]))
    >>> scores["n"], scores["rmse"], scores["bias"], scores["mard"], round(scores["coverage"], 2)
    (2, 1.0, 0.0, 0.375, 0.67)
    """
    mapped = np.isfinite(estimate)
    pairs = estimate[mapped].astype(float), reference[mapped].astype(float)
    sums = {name: each.sum() for name, each in terms(*pairs, np.full(mapped.sum(), np.nan))}
    scores = from_sums(sums | {"all": len(reference)})
    return {"n": int(mapped.sum()), **{name: float(scores[name]) for name in HEADLINE}}


def describe(scores: Mapping[str, Any]) -> str:
    if not scores["n"]:
        return "no reference pixel has a depth"
    return (
        f"RMSE {scores['rmse']:.2f} m, bias {scores['bias']:+.2f} m, MARD {scores['mard']:.0%}, "
        f"R2 {scores['r2']:.2f} on {scores['n']:,} pixels ({scores['coverage']:.0%} of the "
        "reference)"
    )


def terms(
    estimate: FloatArray, reference: FloatArray, uncertainty: FloatArray
) -> Iterator[tuple[str, np.ndarray]]:
    """What each mapped pixel adds to each sum, one array at a time to spare memory."""
    error = estimate - reference
    size, wet, has_interval = np.abs(error), reference > 0, np.isfinite(uncertainty)
    yield "n", np.ones(len(error))
    yield "error", error
    yield "squared", error**2
    yield "absolute", size
    yield "wet", wet
    yield "relative", np.divide(size, reference, out=np.zeros(len(error)), where=wet)
    yield "x", reference
    yield "y", estimate
    yield "xx", reference**2
    yield "yy", estimate**2
    yield "xy", reference * estimate
    yield "has_interval", has_interval
    yield "in_interval", size <= uncertainty
    yield "width", np.where(has_interval, 2 * uncertainty, 0)
    yield "beyond_interval", np.where(size > uncertainty, size - uncertainty, 0)
    for limit in LIMITS:
        yield limit.key, size <= limit.at(reference)
    classes = residual_class(error)
    for number, name in enumerate(RESIDUAL_CLASSES):
        yield name, classes == number


def from_sums(sums: Mapping[str, Any]) -> dict[str, FloatArray]:
    """Scores from the sums of `terms` and from `all`, the number of pixels mapped or not."""
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = {name: np.divide(total, sums["n"]) for name, total in sums.items()}
        x_variance, y_variance = (_variance(mean[axis], mean[axis * 2]) for axis in "xy")
        covariance = mean["xy"] - mean["x"] * mean["y"]
        # Type II: the reduced major axis, which lets the reference have errors too.
        slope = np.sign(covariance) * np.sqrt(y_variance / x_variance)
        return {
            "rmse": np.sqrt(mean["squared"]),
            "mae": mean["absolute"],
            "bias": mean["error"],
            "mard": mean["relative"] / mean["wet"],
            "r2": 1 - mean["squared"] / x_variance,
            "coverage": np.divide(sums["n"], sums["all"]),
            "mean_depth": mean["x"],
            "slope": slope,
            "intercept": mean["y"] - slope * mean["x"],
            "correlation": covariance / np.sqrt(x_variance * y_variance),
            "interval_coverage": mean["in_interval"] / mean["has_interval"],
            "interval_width": mean["width"] / mean["has_interval"],
            "interval_score": (mean["width"] + _MISS_PENALTY * mean["beyond_interval"])
            / mean["has_interval"],
            **{name: mean[name] for name in _SHARES},
        }


def ranked(estimate: FloatArray, reference: FloatArray) -> Iterator[tuple[str, FloatArray, float]]:
    """The scores that are quantiles: each one's name, its value at each pixel, and its level."""
    error = estimate - reference
    # Wei et al. 2020, Eqs. 15 and 16.
    percent = 100 * error / reference
    yield "median_percentage_error", percent, 0.5
    yield "median_absolute_percentage_error", np.abs(percent), 0.5
    yield "error_95", np.abs(error), CONFIDENCE


def _variance(mean: FloatArray, mean_square: FloatArray) -> FloatArray:
    variance = mean_square - mean**2
    return np.where(variance > _ROUNDING * mean_square, variance, np.nan)
