"""The report's charts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from nntoab.evaluation.report.drawing import (
    BLUE,
    FONT_SIZE,
    GREY,
    INK,
    ORANGE,
    Picture,
    add_legend,
    as_vector,
    chart_axes,
    styled,
)
from nntoab.evaluation.report.transects import Transect
from nntoab.evaluation.report.wording import is_known, number
from nntoab.evaluation.standards import LIMITS

_SQUARE = (3.9, 3.6)
_WIDE = (3.9, 2.5)
_MOST_DOTS = 400


def depth_limit(scored: pd.DataFrame) -> float:
    """Room for every reference depth that was mapped, and all but the wildest estimates."""
    mapped = scored[scored["estimate"].notna()]
    deepest = mapped["reference"].max()
    return float(np.ceil(1.03 * np.clip(mapped["estimate"].max(), deepest, 1.5 * deepest)))


def density_plot(
    scored: pd.DataFrame,
    scores: Mapping[str, Any],
    limit: float,
    size: tuple[float, float] = _SQUARE,
) -> Picture:
    mapped = scored[scored["estimate"].notna()]
    axes = chart_axes(*size, "Reference depth (m)", "Estimated depth (m)", top=0.36)
    edges = np.linspace(0, limit, int(np.clip(2.5 * len(mapped) ** 0.5, 40, 120)))
    counts, *_ = np.histogram2d(mapped["estimate"], mapped["reference"], edges)
    image = axes.imshow(
        np.where(counts > 0, counts, np.nan), extent=(0, limit, 0, limit), origin="lower",
        norm=LogNorm(1, max(counts.max(), 10)), cmap="viridis", interpolation="nearest", zorder=1,
    )  # fmt: skip
    ends = np.array([0, limit])
    axes.plot(ends, ends, color=INK, linewidth=0.8, label="1:1")
    caption = ""
    if is_known(scores["slope"]):
        line = scores["intercept"] + scores["slope"] * ends
        axes.plot(ends, line, color=ORANGE, linewidth=1.1, linestyle="--", label="Fit")
        caption = (
            f"Type II fit: slope {number(scores['slope'])}, intercept "
            f"{number(scores['intercept'], 'intercept')}\N{NO-BREAK SPACE}m."
        )
    axes.set(xlim=ends, ylim=ends)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    add_legend(axes, (0, 1.01), frameon=False, labelspacing=0.1, borderpad=0)
    bar = axes.figure.colorbar(
        image, cax=styled(axes.inset_axes((0.6, 1.04, 0.36, 0.025))), orientation="horizontal",
        ticks=LogLocator(numticks=3), format="{x:,.0f}", ticklocation="top",
    )  # fmt: skip
    bar.ax.xaxis.set_minor_locator(NullLocator())
    axes.text(
        0.57, 1.035, "Pixels", size=FONT_SIZE - 1, color=INK, ha="right", transform=axes.transAxes
    )
    if beyond := len(mapped) - int(counts.sum()):
        caption += f" Off the plot: {beyond:,} of {len(mapped):,} pixels."
    return Picture("Estimate against reference", caption, as_vector(axes))


def error_by_depth(metrics: Mapping[str, Any]) -> Picture:
    bands = [band for band in metrics["by_depth"] if band["n"]]
    axes = chart_axes(*_SQUARE, "Reference depth (m)", "Error (m)")
    depth = [band["mean_depth"] for band in bands]
    for key, label, colour, marker in (("rmse", "RMSE", BLUE, "o"), ("bias", "Bias", ORANGE, "s")):
        low, high = np.transpose([band["ci95"].get(key, [np.nan] * 2) for band in bands])
        axes.vlines(depth, low, high, color=colour, linewidth=4, alpha=0.3)
        values = [band[key] for band in bands]
        axes.plot(depth, values, color=colour, marker=marker, markersize=4, label=label)
    span = np.linspace(0, 1.08 * max(depth), 20)
    axes.plot(
        span, LIMITS[1].at(span), color=GREY, linewidth=0.9, linestyle=":", label=LIMITS[1].name
    )
    values = [band["error_95"] for band in bands]
    axes.plot(depth, values, color=GREY, linewidth=0.9, marker=".", label="95 % of errors")
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.set_xlim(0, span[-1])
    add_legend(axes)
    caption = "Each depth band is drawn at its mean depth. Bars are 95 % confidence intervals."
    return Picture("Error by depth", caption, as_vector(axes))


def transect_plot(transect: Transect, profile: pd.DataFrame | None) -> Picture:
    """`profile` is the map along the line. With none, only the scored pixels are drawn."""
    start, end = transect.ends
    axes = chart_axes(*_WIDE, f"Distance from {start} (km)", "Depth (m)")
    pixels = transect.pixels.iloc[:: math.ceil(len(transect.pixels) / _MOST_DOTS)]
    line = pixels if profile is None else profile
    along, depth, spread = line["along"] / 1000, line["estimate"], line["uncertainty"]
    band = {"color": BLUE, "alpha": 0.2, "label": "95 % interval"}
    if profile is None:
        axes.plot(along, depth, "o", color=BLUE, markersize=2.5, label="Estimate")
        if spread.notna().any():
            axes.vlines(along, depth - spread, depth + spread, **band)
    else:
        axes.plot(along, depth, color=BLUE, linewidth=1, label="Map")
        if spread.notna().any():
            axes.fill_between(along, depth - spread, depth + spread, linewidth=0, **band)
    axes.plot(
        pixels["along"] / 1000, pixels["reference"], "o", color=ORANGE, label="Reference",
        markersize=2.6 if len(pixels) < 100 else 1.4, markeredgewidth=0,
    )  # fmt: skip
    axes.set_ylim(min(axes.get_ylim()[1], 2 * pixels["reference"].max()) * 1.15, 0)
    axes.locator_params(nbins=6)
    add_legend(axes, "lower center", ncols=3, columnspacing=1, handlelength=1.3, borderaxespad=0.1)
    caption = f"Reference pixels within {transect.half_width:.3g}\N{NO-BREAK SPACE}m of the line."
    return Picture(f"Transect {start}\N{EN DASH}{end}", caption, as_vector(axes))


def learning_curve(name: str, epochs: pd.DataFrame) -> Picture:
    axes = chart_axes(*_WIDE, "Epoch", "Loss (no unit)", left=0.7)
    marker = "." if len(epochs) < 30 else ""
    for column, label, colour in (
        ("training_loss", "Training", BLUE),
        ("validation_loss", "Validation", ORANGE),
    ):
        if epochs[column].notna().any():
            axes.plot(epochs["epoch"], epochs[column], color=colour, marker=marker, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.locator_params(axis="y", nbins=5)
    add_legend(axes, "upper right")
    caption = ""
    if epochs["validation_loss"].notna().any():
        best = epochs["epoch"][epochs["validation_loss"].idxmin()]
        caption = f"Validation loss was lowest at epoch {best} of {len(epochs)}."
    return Picture(name, caption, as_vector(axes))
