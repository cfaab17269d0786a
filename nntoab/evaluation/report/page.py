"""Filling in the report's templates."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import jinja2
import pandas as pd

from nntoab.core.package import VERSION
from nntoab.evaluation.bootstrap import MIN_BLOCKS, REPLICATES
from nntoab.evaluation.report import charts, findings, wording
from nntoab.evaluation.report.drawing import Picture
from nntoab.evaluation.standards import CONFIDENCE, LIMITS, RESIDUAL_CLASSES

# Headings, each with its facts by name.
Provenance = dict[str, dict[str, str]]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(
    version=VERSION,
    limits=LIMITS,
    confidence=CONFIDENCE,
    residual_classes=RESIDUAL_CLASSES,
    replicates=REPLICATES,
    min_blocks=MIN_BLOCKS,
    min_pixels=findings.MIN_PIXELS,
    number=wording.number,
    percent=wording.percent,
    interval=wording.interval,
    depth_range=wording.depth_range,
    is_known=wording.is_known,
)


@dataclass(frozen=True)
class Page:
    """A report on one map or one model."""

    kind: str
    title: str
    subtitle: str
    metrics: Mapping[str, Any]
    scored: pd.DataFrame
    # Each method's scores, with those on the pixels common to all under "common".
    methods: Mapping[str, Mapping[str, Any]]
    provenance: Provenance
    # What the reader must know before believing any figure, and what is only good to know.
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    maps: list[Picture] = field(default_factory=list)
    map_note: str = ""
    map_key: list[tuple[str, str]] = field(default_factory=list)
    transects: list[Picture] = field(default_factory=list)
    curves: list[Picture] = field(default_factory=list)

    def render(self) -> str:
        plots = []
        if self.metrics["n"]:
            plots = [
                charts.density_plot(self.scored, self.metrics, charts.depth_limit(self.scored)),
                charts.error_by_depth(self.metrics),
            ]
        summary = findings.findings(self.metrics, self.scored)
        return render("single.html", **vars(self), plots=plots, summary=summary)


def render(template: str, **content: Any) -> str:
    today = datetime.now(UTC)
    return _TEMPLATES.get_template(template).render(content, date=f"{today.day} {today:%B %Y}")
