"""The report's maps."""

from collections.abc import Sequence
from typing import Any

import cmocean
import numpy as np
import pandas as pd
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from nntoab.core.arrays import FloatArray
from nntoab.evaluation.report.drawing import FONT_SIZE, INK, Picture, as_photo, new_axes, styled
from nntoab.evaluation.report.transects import Transect
from nntoab.evaluation.report.view import View
from nntoab.io.rasters.regridding import transformed
from nntoab.maps.map_folder import CLASS_COLOURS, CLASS_NAMES, HAS_DEPTH_COLOUR, MapClass
from nntoab.maps.quicklook import round_number

_WIDTH, _LEFT, _BOTTOM, _TOP = 3.9, 0.55, 0.95, 0.18
_BLANK, _SHALLOW = "#eef0f2", (190, 204, 214, 255)
# More reference pixels than this are drawn as an image, and fewer as dots.
_MOST_DOTS = 3000
_HALO = [withStroke(linewidth=2, foreground="white")]
_SCALE_BAR_SHARE = 0.3


def class_key(classes: np.ndarray) -> list[tuple[str, str]]:
    """The name and colour of each class in view that has no depth."""
    return [
        (CLASS_NAMES[code], f"#{bytes(CLASS_COLOURS[code][:3]).hex()}" if code else _BLANK)
        for code in np.unique(classes)
        if code != MapClass.SHALLOW
    ]


def colour_map(view: View, colours: FloatArray, title: str, caption: str) -> Picture:
    axes = _map_axes(view)
    _show(axes, view, colours)
    return Picture(title, caption, as_photo(axes))


def depth_map(
    view: View, depth: FloatArray, classes: np.ndarray, transects: Sequence[Transect]
) -> Picture:
    axes = _map_axes(view, classes)
    image = _show(axes, view, depth, cmap=cmocean.cm.deep, vmin=0, vmax=_top(depth, 99))
    _colour_bar(image, "Depth (m)", "max")
    _draw_transects(axes, transects)
    return Picture("Depth", "Lines mark the transects." if transects else "", as_photo(axes))


def uncertainty_map(view: View, half_width: FloatArray, classes: np.ndarray) -> Picture:
    axes = _map_axes(view, classes)
    # A ramp with no orange in it, as that marks unknown water.
    image = _show(axes, view, half_width, cmap="RdPu", vmin=0, vmax=_top(half_width, 98))
    _colour_bar(image, "Half-width of the 95 % interval (m)", "max")
    return Picture("Uncertainty", "As stated by the method.", as_photo(axes))


def count_map(view: View, count: FloatArray, classes: np.ndarray) -> Picture:
    axes = _map_axes(view, classes)
    image = _show(axes, view, count, cmap="YlGn", vmin=0, vmax=_top(count, 100))
    _colour_bar(image, "Dates with a depth", "neither")
    return Picture("Dates", "A depth from one date alone is the least sure.", as_photo(axes))


def least_depth_map(view: View, least: FloatArray, classes: np.ndarray) -> Picture:
    axes = _map_axes(view, classes, shallow=HAS_DEPTH_COLOUR)
    image = _show(axes, view, least, cmap=cmocean.cm.dense, vmin=0, vmax=_top(least, 99))
    _colour_bar(image, "Least depth (m)", "max")
    caption = (
        "Where no floor shows, it lies deeper than this with 95 % probability. "
        "Pale yellow has a depth."
    )
    return Picture("Least depth", caption, as_photo(axes))


def residual_limit(scored: pd.DataFrame) -> float:
    return _top((scored["estimate"] - scored["reference"]).abs().to_numpy(), 95)


def residual_map(
    view: View,
    scored: pd.DataFrame,
    classes: np.ndarray | None = None,
    transects: Sequence[Transect] = (),
    limit: float | None = None,
) -> Picture:
    error = (scored["estimate"] - scored["reference"]).to_numpy()
    limit = limit or residual_limit(scored)
    axes = _map_axes(view, classes, faded=True)
    scale = {"cmap": cmocean.cm.balance_r, "vmin": -limit, "vmax": limit}
    _colour_bar(
        _at_places(axes, view, scored, error, scale), "Estimate minus reference (m)", "both"
    )
    _draw_transects(axes, transects)
    caption = "Red is too shallow and blue too deep."
    if len(scored) <= _MOST_DOTS and np.isnan(error).any():
        caption += " Crosses have no depth."
    return Picture("Residuals", caption, as_photo(axes))


def reference_map(view: View, scored: pd.DataFrame, classes: np.ndarray | None = None) -> Picture:
    depth = scored["reference"].to_numpy()
    axes = _map_axes(view, classes, faded=True)
    scale = {"cmap": cmocean.cm.deep, "vmin": 0, "vmax": _top(depth, 99)}
    _colour_bar(_at_places(axes, view, scored, depth, scale), "Reference depth (m)", "max")
    return Picture("Reference", "The pixels that were scored.", as_photo(axes))


def _top(values: FloatArray, percentile: float) -> float:
    known = values[np.isfinite(values)]
    return max(float(np.ceil(np.percentile(known, percentile))), 1) if len(known) else 1


def _map_axes(
    view: View,
    classes: np.ndarray | None = None,
    *,
    faded: bool = False,
    shallow: tuple[int, ...] = _SHALLOW,
) -> Any:
    shape = np.clip(view.grid.height / view.grid.width, 0.4, 1.15)
    axes = new_axes(_WIDTH, 3.21 * shape + _BOTTOM + _TOP, left=_LEFT, bottom=_BOTTOM, top=_TOP)
    west, east, south, north = np.divide(view.bounds, 1000)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", facecolor=_BLANK)
    axes.set(xlabel="Easting (km)", ylabel="Northing (km)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(axis="y", labelrotation=90)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    if classes is not None:
        palette = np.array(CLASS_COLOURS, np.uint8)
        palette[MapClass.SHALLOW] = shallow
        _show(axes, view, palette[classes], alpha=0.55 if faded else 1)
    _scale_bar(axes, 1000 * (east - west))
    return axes


def _show(axes: Any, view: View, values: np.ndarray, **options: Any) -> Any:
    extent = np.divide(view.bounds, 1000)
    return axes.imshow(values, extent=extent, interpolation="nearest", **options)


def _scale_bar(axes: Any, width: float) -> None:
    length = round_number(_SCALE_BAR_SHARE * width)
    halo = withStroke(linewidth=4.5, foreground="white", capstyle="projecting")
    axes.plot(
        [0.05, 0.05 + length / width], [0.04, 0.04], linewidth=2.5, solid_capstyle="butt",
        path_effects=[halo], transform=axes.transAxes, color=INK, zorder=6, clip_on=False,
    )  # fmt: skip
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    axes.annotate(
        label, (0.05, 0.04), (0, 4.5), "axes fraction", "offset points",
        size=FONT_SIZE - 1, color=INK, zorder=6,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
    )  # fmt: skip


def _colour_bar(image: Any, label: str, extend: str) -> None:
    figure = image.axes.figure
    height = figure.get_figheight()
    slot = styled(figure.add_axes((0.2, 0.38 / height, 0.7, 0.1 / height)))
    bar = figure.colorbar(
        image, cax=slot, orientation="horizontal", extend=extend,
        ticks=MaxNLocator(6, steps=[1, 2, 5, 10]),
    )  # fmt: skip
    bar.set_label(label, size=FONT_SIZE, color=INK, labelpad=2)


def _at_places(
    axes: Any, view: View, scored: pd.DataFrame, values: FloatArray, scale: dict[str, Any]
) -> Any:
    x, y = view.project(scored["lon"].to_numpy(), scored["lat"].to_numpy())
    known = np.isfinite(values)
    if len(values) > _MOST_DOTS:
        return _show(axes, view, _binned(view, x[known], y[known], values[known]), **scale)
    x, y = x / 1000, y / 1000
    axes.scatter(x[~known], y[~known], s=9, marker="x", color=INK, linewidths=0.5)
    # The largest go on top, where they cannot be hidden.
    order = np.flatnonzero(known)[np.argsort(np.abs(values[known]))]
    return axes.scatter(
        x[order], y[order], s=15, c=values[order], edgecolors=INK, linewidths=0.2, **scale
    )


def _binned(view: View, x: FloatArray, y: FloatArray, values: FloatArray) -> FloatArray:
    """The mean in each of the view's pixels, spread a little so that a single track shows."""
    grid = view.grid
    columns, rows = np.floor(transformed(~grid.transform, x, y))
    inside = (rows >= 0) & (rows < grid.height) & (columns >= 0) & (columns < grid.width)
    cells = (rows * grid.width + columns)[inside].astype(int)
    counts = np.bincount(cells, minlength=grid.height * grid.width)
    totals = np.bincount(cells, values[inside], len(counts))
    means = (totals / np.where(counts > 0, counts, np.nan)).reshape(grid.height, grid.width)
    gap, nearest = distance_transform_edt(np.isnan(means), return_indices=True)
    # At least one pixel, to close the seams that a change of projection leaves.
    reach = max(grid.height / 250, grid.width / 250, 1)
    return np.where(gap <= reach, means[tuple(nearest)], np.nan)


def _draw_transects(axes: Any, transects: Sequence[Transect]) -> None:
    for transect in transects:
        x, y = np.transpose([transect.start, transect.end]) / 1000
        axes.plot(x, y, color=INK, linewidth=0.8, path_effects=_HALO, zorder=0.9)
        for name, *place in zip(transect.ends, x, y, strict=True):
            # Towards the middle, or a name at the edge would be cut off.
            in_east = place[0] > np.mean(axes.get_xlim())
            axes.annotate(
                name, place, (-3 if in_east else 3, 3), textcoords="offset points",
                horizontalalignment="right" if in_east else "left",
                size=FONT_SIZE, weight="bold", color=INK, path_effects=_HALO,
            )  # fmt: skip
