"""The report on a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nntoab.evaluation.comparison.config import CompareConfig
from nntoab.evaluation.comparison.markdown import best_on_common, reasons_not_run
from nntoab.evaluation.comparison.site import MatchedSite
from nntoab.evaluation.report import charts, findings, maps, provenance
from nntoab.evaluation.report.drawing import Picture
from nntoab.evaluation.report.page import Provenance, render
from nntoab.evaluation.report.true_colour import true_colour
from nntoab.evaluation.report.view import View
from nntoab.evaluation.report.wording import metres, percent
from nntoab.maps.map_folder import MapClass
from nntoab.scenes.scene import Cover

_SMALL_PLOT = (2.7, 2.55)
_GROUPS = {False: "Without known depths", True: "With known depths"}
# Past this many sites, pictures are left out to keep the page small.
_MOST_PICTURED = 6


@dataclass(frozen=True)
class SiteResult:
    site: MatchedSite
    metrics: dict[str, Any]
    # By the label of each method that ran.
    scored: dict[str, pd.DataFrame]
    details: dict[str, dict[str, object]]


def comparison_page(
    config: CompareConfig, results: Sequence[SiteResult], metrics: Mapping[str, Any]
) -> str:
    sections = [
        {
            "name": result.site.name,
            **result.metrics,
            "summary": _summary(result.metrics),
            "notes": _notes(result.metrics),
            "best": [best_on_common(result.metrics, fitted=each) for each in _GROUPS],
            "maps": _maps(result) if index < _MOST_PICTURED else [],
            "plots": _plots(result) if index < _MOST_PICTURED else [],
        }
        for index, result in enumerate(results)
    ]
    methods, sites = len(config.methods), len(results)
    return render(
        "comparison.html",
        kind="Method comparison report",
        title=config.title,
        subtitle=f"{methods} method{'s' * (methods > 1)} at {sites} site{'s' * (sites > 1)}",
        warnings=[
            f"{result.site.name}: {each}"
            for result in results
            for each in result.site.split.warnings()
        ],
        sites=sections,
        groups=_GROUPS,
        reasons=reasons_not_run(metrics),
        reach_rule=findings.REACH_RULE,
        least_coverage=config.least_coverage,
        provenance=_provenance(config, results, Path(metrics["config"])),
    )


def _notes(site: Mapping[str, Any]) -> dict[str, list[str]]:
    """Each warning once, with the methods that gave it."""
    labels: dict[str, list[str]] = {}
    for label, scores in site["methods"].items():
        for note in scores["notes"]:
            labels.setdefault(note, []).append(label)
    return labels


def _summary(site: Mapping[str, Any]) -> str:
    sentences = []
    for fitted, group in _GROUPS.items():
        if (label := best_on_common(site, fitted=fitted)) is None:
            continue
        scores = site["methods"][label]
        depth = findings.reach(scores)
        sentences.append(
            f"{group}, {label} does best on the common pixels ({metres(scores['common']['rmse'])} "
            f"RMSE). It maps {percent(scores['coverage'])} of the reference, and "
            + (f"follows the seabed to {depth:g}\xa0m." if depth else "does not follow the seabed.")
        )
    return " ".join(sentences) or "No pixel is mapped by every method."


def _maps(result: SiteResult) -> list[Picture]:
    """The image with most reference pixels, and on it the residuals of the best methods."""
    site, every = result.site, next(iter(result.scored.values()), None)
    if every is None or len(every) == 0:
        return []
    scene = every["scene"].mode()[0]
    index = [header.id for header in site.headers].index(scene)
    shown = every[every["scene"] == scene]
    view = View.around(shown["lon"].to_numpy(), shown["lat"].to_numpy(), site.headers[index].grid)
    pictures, classes = [], None
    if found := true_colour(view, site.config.scenes[index]):
        picture, cover = found
        pictures.append(picture)
        classes = np.select(
            [cover == Cover.WATER, cover == Cover.LAND], [MapClass.DEEP, MapClass.LAND], 0
        )
    pictures.append(maps.reference_map(view, shown, classes))
    labels = filter(None, (best_on_common(result.metrics, fitted=each) for each in _GROUPS))
    best = {label: result.scored[label].loc[shown.index] for label in labels}
    limit = max(map(maps.residual_limit, best.values()), default=None)
    for label, scored in best.items():
        picture = maps.residual_map(view, scored, classes, limit=limit)
        pictures.append(replace(picture, title=f"Residuals of {label}"))
    return pictures


def _plots(result: SiteResult) -> list[Picture]:
    mapped = {
        label: each for label, each in result.scored.items() if each["estimate"].notna().any()
    }
    limit = max(map(charts.depth_limit, mapped.values()), default=1)
    return [
        replace(
            charts.density_plot(scored, result.metrics["methods"][label], limit, _SMALL_PLOT),
            title=label,
        )
        for label, scored in mapped.items()
    ]


def _provenance(config: CompareConfig, results: Sequence[SiteResult], path: Path) -> Provenance:
    sections = {"Comparison": {"Config": path.name, "Seed": str(config.seed)}}
    for result in results:
        site, header = result.site, result.site.headers[0]
        models = {
            f"Model of {label}": provenance.few(details["model"])
            for label, details in result.details.items()
            if details.get("model")
        }
        sections[f"Site: {site.name}"] = {
            "Images": provenance.few([each.id for each in site.headers]),
            "Sensor": f"{header.sensor.name}, {header.level} level, "
            + ", ".join(header.sensor.band_names),
            "Grid": provenance.describe_grid(header.grid),
            "Reference": provenance.few(site.config.depths or site.config.photons),
            "Datum": result.metrics["datum"],
            "Split": result.metrics["split"],
            **provenance.describe_scoring(site.scoring),
            **models,
        }
    sections["Methods"] = {}
    for label, entry in config.methods.items():
        parts = [entry.method or label]
        for key, value in entry.settings.items():
            parts.append(f"{key} = {value.name if isinstance(value, Path) else value}")
        sections["Methods"][label] = ", ".join(parts)
    return sections
