"""`calibration.png`: 4SM's calibration diagram (Favoretto et al. 2017, Figure 2)."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nntoab.core.arrays import FloatArray
from nntoab.methods.physics.four_sm.calibration import Calibration
from nntoab.methods.physics.four_sm.solutions import DEPTHS
from nntoab.optics.jerlov import type_name

_LIMITS = (-7.0, 0.0)
_MOST_LAND_POINTS = 300
_LAYER_COLOURS, _SOIL_COLOUR = ("#0072b2", "#009e73"), "#d55e00"
_TICK_M = 5


def write_diagram(calibration: Calibration, title: str, path: Path) -> None:
    colours = calibration.colours
    pairs = [("green", "blue"), ("red", "green")][: 1 + ("red" in colours)]
    figure = Figure(figsize=(6 * len(pairs), 6.6), layout="constrained")
    figure.suptitle(f"4SM calibration of {title}", parse_math=False)
    panels = figure.subplots(1, len(pairs), squeeze=False)[0]
    for axes, names in zip(panels, pairs, strict=True):
        _draw_pair(axes, calibration, [colours[name] for name in names])
        across, up = (f"X {name} = ln(reflectance above deep water)" for name in names)
        axes.set(xlabel=across, ylabel=up, xlim=_LIMITS, ylim=_LIMITS, aspect="equal")
    for layer, name, colour in zip(
        calibration.layers, ("Water", "Upper layer"), _LAYER_COLOURS, strict=False
    ):
        label = f"{name}: K blue / K green {layer.ratio:.2f}, Jerlov {type_name(layer.water_type)}"
        panels[0].plot(layer.points.green, layer.points.blue, "o", ms=4, color=colour, label=label)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", frameon=False)
    figure.savefig(path, dpi=110)


def _draw_pair(axes: Any, calibration: Calibration, pair: list[int]) -> None:
    survey, model = calibration.survey, calibration.model
    deep = np.pi * calibration.water.typical_deep[calibration.bands]
    water = _linearised(survey.contrast[:, pair])
    across, up = water[:, np.isfinite(water).all(axis=0)]
    counts = np.histogram2d(across, up, 200, [_LIMITS] * 2)[0]
    axes.imshow(np.log1p(counts.T), cmap="Greys", origin="lower", extent=_LIMITS * 2)

    land = survey.bare_land[:: 1 + len(survey.bare_land) // _MOST_LAND_POINTS]
    if len(land):
        points = _linearised((land - deep)[:, pair])
        axes.plot(*points, "o", ms=3, mfc="white", mec=_SOIL_COLOUR, mew=0.5, label="Bare land")
    soils = np.outer(np.geomspace(1e-3, 1, 300), model.soil) + calibration.path - deep
    label = f"Soil line, from {calibration.soil_source}"
    axes.plot(*_linearised(soils[:, pair]), color=_SOIL_COLOUR, label=label)

    if (brightest := _brightest_soil(calibration, soils)) is not None:
        fading = _linearised(brightest[pair][None]) - model.optical_depth[:, pair].T
        every = int(np.searchsorted(DEPTHS, _TICK_M))
        label = f"The brightest bottom going down, marked every {_TICK_M} m"
        axes.plot(*fading, "-|", color="black", lw=1, ms=12, markevery=every, label=label)


def _brightest_soil(calibration: Calibration, soils: FloatArray) -> FloatArray | None:
    """The bottom on the soil line whose fading passes nearest the brightest pixels."""
    points = calibration.layers[-1].points
    pair = [calibration.colours["green"], calibration.colours["blue"]]
    soils = soils[(soils[:, pair] > 0).all(axis=1)]
    if len(points.green) == 0 or len(soils) == 0:
        return None
    slope = np.divide(*calibration.layers[-1].attenuation[pair[::-1]])
    green, blue = _linearised(soils[:, pair])
    offset = np.median(points.blue - slope * points.green)
    return soils[np.abs(blue - slope * green - offset).argmin()]


def _linearised(contrast: FloatArray) -> FloatArray:
    """Eq. 4, bands first."""
    return np.log(np.where(contrast > 0, contrast, np.nan)).T
