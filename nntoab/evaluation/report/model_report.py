"""The report on a model's held-out data."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from nntoab.evaluation.metrics import Scoring, measure, with_common_scores
from nntoab.evaluation.report import charts, maps
from nntoab.evaluation.report.folder import REPORT_FILE, write_report
from nntoab.evaluation.report.page import Page, Provenance
from nntoab.evaluation.report.provenance import describe_crs
from nntoab.evaluation.report.transects import find_transects
from nntoab.evaluation.report.view import View
from nntoab.matchup.footprint import pixel_size


def write_model_report(
    output: Path,
    tables: Mapping[str, pd.DataFrame],
    scoring: Scoring,
    *,
    facts: Mapping[str, Any],
    provenance: Provenance,
    logs: Mapping[str, pd.DataFrame],
    warnings: list[str],
) -> dict[str, Any]:
    """`tables` holds the pixels of the model and then of any baselines. `facts` has `tested_on`."""
    name, *baselines = tables
    methods = {each: measure(table, scoring) for each, table in tables.items()}
    if baselines:
        methods = with_common_scores(methods, tables, scoring)
    metrics = {**facts, **methods[name], **{each: methods[each] for each in baselines}}
    metrics["warnings"] = warnings
    scored = scoring.in_range(tables[name])
    page = Page(
        kind="Model training report",
        title=output.resolve().name,
        subtitle=f"Tested on {facts['tested_on']}",
        metrics=metrics,
        scored=scored,
        methods=methods,
        provenance=provenance,
        warnings=warnings,
        curves=[charts.learning_curve(each, epochs) for each, epochs in logs.items()],
    )
    if "lon" in scored and len(scored):
        page = _with_maps(page)
    return write_report(output, {REPORT_FILE: page.render()}, metrics, scored)


def _with_maps(page: Page) -> Page:
    """Matchups may span the world, so only the scene with the most is drawn."""
    scene = page.scored["scene"].mode()[0]
    shown = page.scored[page.scored["scene"] == scene]
    view = View.around(shown["lon"].to_numpy(), shown["lat"].to_numpy())
    view = replace(view, pixel_size=pixel_size(shown))
    transects = find_transects(view, shown)
    return replace(
        page,
        maps=[maps.reference_map(view, shown), maps.residual_map(view, shown, None, transects)],
        map_note=f"Held-out pixels of {scene}. North is up. Grid: {describe_crs(view.grid)}.",
        transects=[charts.transect_plot(each, None) for each in transects],
    )
