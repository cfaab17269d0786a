"""The report on one map."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nntoab.evaluation.assessment import Assessment
from nntoab.evaluation.metrics import Scoring, with_common_scores
from nntoab.evaluation.report import charts, maps, provenance
from nntoab.evaluation.report.drawing import Picture
from nntoab.evaluation.report.folder import REPORT_FILE, write_report
from nntoab.evaluation.report.page import Page, Provenance
from nntoab.evaluation.report.transects import Transect, find_transects
from nntoab.evaluation.report.true_colour import true_colour
from nntoab.evaluation.report.view import View
from nntoab.evaluation.report.wording import percent
from nntoab.evaluation.scored_map import ScoredMap
from nntoab.maps.map_folder import QUICKLOOK_FILE

_PROFILE_SAMPLES = 800
_LARGEST_QUICKLOOK_BYTES = 4_000_000


def write_map_report(
    output: Path,
    depth_map: ScoredMap,
    assessment: Assessment,
    scoring: Scoring,
    *,
    title: str | None = None,
    scene: Path | str | None = None,
    beside: Mapping[str, Assessment] | None = None,
    notices: Sequence[str] = (),
) -> dict[str, Any]:
    """`beside` names this map and others on its grid and reference, for the table of methods."""
    metrics, scored = assessment.metrics, scoring.in_range(assessment.pixels)
    reference = Path(metrics["reference"])
    methods = {str(depth_map.facts.get("method", depth_map.name)): metrics}
    if beside:
        methods = with_common_scores(
            {name: each.metrics for name, each in beside.items()},
            {name: each.pixels for name, each in beside.items()},
            scoring,
        )

    view = View.around(scored["lon"].to_numpy(), scored["lat"].to_numpy(), depth_map.grid)
    shown, transects = depth_map.at(*view.on(depth_map.grid)[:2]), find_transects(view, scored)
    classes = shown["class"]
    image = _image(view, depth_map, scene)
    pictures = [*image, maps.depth_map(view, shown["estimate"], classes, transects)]
    lacking = [] if image else ["The satellite image was not at hand."]
    if depth_map.uncertainty:
        pictures.append(maps.uncertainty_map(view, shown["uncertainty"], classes))
    else:
        lacking.append("The map states no uncertainty.")
    if depth_map.least_depth and np.isfinite(shown["least_depth"]).any():
        pictures.append(maps.least_depth_map(view, shown["least_depth"], classes))
    if len(pictures) % 2 == 0:
        pictures.append(maps.reference_map(view, scored, classes))
    pictures.append(maps.residual_map(view, scored, classes))

    page = Page(
        kind="Depth map accuracy report",
        title=title or depth_map.name,
        subtitle=f"Checked against {reference.name}",
        metrics=metrics,
        scored=scored,
        methods=methods,
        provenance=_provenance(depth_map, metrics, scoring),
        warnings=[*notices, *metrics["warnings"]],
        remarks=[_datums(metrics), *metrics["remarks"]],
        maps=pictures,
        map_note=" ".join([f"North is up. Grid: {provenance.describe_crs(view.grid)}.", *lacking]),
        map_key=maps.class_key(classes),
        transects=[
            charts.transect_plot(each, _profile(view, depth_map, each)) for each in transects
        ],
    )
    return write_report(output, {REPORT_FILE: page.render()}, metrics, scored)


def _image(view: View, depth_map: ScoredMap, scene: Path | str | None) -> list[Picture]:
    path = scene or depth_map.facts.get("scene")
    if isinstance(path, Path | str) and (found := true_colour(view, Path(path))):
        return [found[0]]
    quicklook = depth_map.folder and depth_map.folder / QUICKLOOK_FILE
    if quicklook and quicklook.is_file() and quicklook.stat().st_size < _LARGEST_QUICKLOOK_BYTES:
        source = f"data:image/png;base64,{base64.b64encode(quicklook.read_bytes()).decode()}"
        caption = "The satellite image was not at hand, so this is the map's own quick look."
        return [Picture("The whole scene", caption, source)]
    return []


def _profile(view: View, depth_map: ScoredMap, transect: Transect) -> pd.DataFrame:
    count = int(np.clip(transect.length / view.pixel_size + 1, 2, _PROFILE_SAMPLES))
    x, y = np.linspace(transect.start, transect.end, count).T
    rows, columns, inside = depth_map.grid.locate(*view.unproject(x, y))
    values = depth_map.at(np.where(inside, rows, -1), columns)
    return pd.DataFrame({"along": np.linspace(0, transect.length, count), **values})


def _datums(metrics: Mapping[str, Any]) -> str:
    return (
        f"Map datum: {metrics['map_datum']}. Reference datum: {metrics['reference_datum']}. "
        f"{metrics['offset_note']}"
    ) + " Any gap between the two datums shows up as bias." * (metrics["offset_source"] == "none")


def _provenance(depth_map: ScoredMap, metrics: Mapping[str, Any], scoring: Scoring) -> Provenance:
    facts, reference = depth_map.facts, Path(metrics["reference"])
    details = facts.get("method_details")
    stages = details.get("trained_on") if isinstance(details, dict) else None
    taken = str(facts.get("datetime"))[:16].replace("T", " ") + " UTC"
    tide, joined = facts.get("tide"), facts.get("maps")
    sections = {
        "Map": {
            "File": f"{depth_map.name}/{depth_map.path.name}"
            if depth_map.folder
            else depth_map.name,
            "SHA-256": provenance.checksum(depth_map.path),
            "Grid": provenance.describe_grid(depth_map.grid),
            "Datum": metrics["map_datum"],
            "Chart datum": facts.get("chart_datum")
            and f"{facts['chart_datum']} m below mean sea level",
            "Made by": "version" in facts and f"nntoab {facts['version']}",
        },
        "Image": {
            "File": "scene" in facts and provenance.few(facts["scene"]),
            "Maps joined": joined and provenance.few([each.get("id") for each in joined]),
            "Sensor": facts.get("platform"),
            "Taken": facts.get("scene_time_known") and taken,
            "Level": facts.get("level"),
            "Bands": "bands" in facts and ", ".join(map(str, facts["bands"])),
            "Tide": isinstance(tide, int | float) and f"{tide:+.2f} m above mean sea level",
            "Tide from": facts.get("tide_source"),
        },
        "Method": {
            "Name": facts.get("method"),
            **provenance.describe_details(facts.get("settings")),
            **provenance.describe_details(details),
            "Trained on": provenance.describe_training(stages),
            "Fitted to": provenance.describe_training(facts.get("fitted_to")),
        },
        "Reference": {
            "File": reference.name,
            "SHA-256": provenance.checksum(reference),
            "Holds": metrics["reference_kind"],
            "Datum": metrics["reference_datum"],
            "Offset": metrics["offset_note"],
            "Split": _split(metrics["training_overlap"]),
            **provenance.describe_scoring(scoring),
        },
    }
    known = {
        heading: {name: str(value) for name, value in rows.items() if value}
        for heading, rows in sections.items()
    }
    return {heading: rows for heading, rows in known.items() if rows}


def _split(overlap: Mapping[str, Any] | None) -> str:
    if overlap is None:
        return "None. The map records no measured depths that it was trained on."
    if overlap["share"] == 0:
        return "Independent: no reference pixel was found among those trained on."
    return f"Not independent: {percent(overlap['share'])} of the reference was trained on."
