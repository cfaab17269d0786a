"""The three files of a report."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nntoab.core.errors import InputError
from nntoab.core.outputs import check_output, staged, write_json
from nntoab.evaluation.metrics import METRICS_VERSION
from nntoab.io.tables.writer import write_table
from nntoab.maps.map_folder import MapClass

REPORT_FILE, METRICS_FILE, POINTS_FILE = "report.html", "metrics.json", "points.csv"
POINTS_VERSION = 1
_COLUMNS = (
    "site", "method", "fold", "scene", "lon", "lat", "row", "column", "points", "offset",
    "reference", "estimate", "error", "uncertainty", "class", "trained_on", "least_depth",
)  # fmt: skip
# About a centimetre across and a millimetre down.
_DECIMALS = {"lon": 7, "lat": 7} | dict.fromkeys(
    ("offset", "reference", "estimate", "error", "uncertainty", "least_depth"), 3
)


def check_report_folder(
    folder: Path, *, overwrite: bool, inputs: Iterable[Path] = (), more: Iterable[str] = ()
) -> None:
    sources = {path.resolve() for path in inputs}
    for name in (METRICS_FILE, REPORT_FILE, POINTS_FILE, *more):
        if (folder / name).resolve() in sources:
            raise InputError(f"{folder / name}: this is an input. Choose another output.")
        check_output(folder / name, overwrite=overwrite)


def write_report(
    folder: Path, texts: Mapping[str, str], metrics: Mapping[str, Any], scored: pd.DataFrame
) -> dict[str, Any]:
    """Write the texts by name, the metrics and the pixels, or nothing. Returns the metrics."""
    stored = {"format_version": METRICS_VERSION, **metrics}
    names = np.array([kind.name.lower() for kind in MapClass], object)
    points = scored.assign(
        error=scored["estimate"] - scored["reference"],
        **{"class": pd.array(names[scored["class"].to_numpy(int)], "string")},
    )
    points = points[[name for name in _COLUMNS if name in points]].round(_DECIMALS)
    with ExitStack() as stack:

        def draft(name: str) -> Path:
            return stack.enter_context(staged(folder / name))

        write_json(draft(METRICS_FILE), stored)
        write_table(points, draft(POINTS_FILE), POINTS_VERSION)
        for name, text in texts.items():
            draft(name).write_text(text, encoding="utf-8", errors="replace")
    return stored
