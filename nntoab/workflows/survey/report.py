"""What a survey says of itself: `scenes.csv` and `report.html`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nntoab.evaluation.report import maps, provenance
from nntoab.evaluation.report.folder import REPORT_FILE
from nntoab.evaluation.report.page import render
from nntoab.evaluation.report.view import View
from nntoab.evaluation.scored_map import ScoredMap
from nntoab.io.tables.writer import write_table
from nntoab.maps.composite_rules import COUNT_FILE
from nntoab.maps.map_folder import WATER_CLASSES, MapClass
from nntoab.soundings.depth_raster import DepthRaster
from nntoab.workflows.survey.anchoring import Anchor
from nntoab.workflows.survey.choice import Verdict
from nntoab.workflows.survey.folder import SCENES_FILE, SURVEY_FORMAT_VERSION
from nntoab.workflows.survey.looks import Look

_COLUMNS = (
    "scene", "time", "used", "reason", "rank", "quality", "cloud", "opaque", "glint", "swell",
    "visible_depth",
)  # fmt: skip
_DECIMALS = {"quality": 2, "cloud": 2, "opaque": 2, "glint": 4, "swell": 5, "visible_depth": 1}


@dataclass(frozen=True)
class Account:
    """What became of every scene."""

    judged: Sequence[tuple[Look, Verdict]]
    # The cause, by the name of each scene that could not be read or mapped.
    failures: Mapping[str, str]
    anchors: Sequence[Anchor]
    warnings: Sequence[str]

    def rows(self) -> list[dict[str, Any]]:
        """The dates that were used, best first, and then the others by time."""
        rows = [vars(look) | vars(verdict) | {"scene": look.id} for look, verdict in self.judged]
        rows.sort(key=lambda row: (row["rank"] or np.inf, row["time"]))
        for name, cause in self.failures.items():
            reason = f"failed: {cause.removeprefix(f'{name}: ')}"
            rows.append({"scene": provenance.name_only(name), "used": False, "reason": reason})
        return rows


def write_account(folder: Path, account: Account, *, has_map: bool) -> None:
    rows = account.rows()
    table = pd.DataFrame(rows).reindex(columns=_COLUMNS).round(_DECIMALS)
    table = table.astype({"rank": "Int64", "time": "string"})
    write_table(table, folder / SCENES_FILE, SURVEY_FORMAT_VERSION)
    used = [row for row in rows if row["used"]]
    days = sorted(row["time"][:10] for row in used if row["time"])
    span = f", {' to '.join(dict.fromkeys([days[0], days[-1]]))}" if days else ""
    content = _of_map(folder) if has_map else {"maps": [], "provenance": {}}
    page = render(
        "survey.html",
        kind="Depth survey",
        title=folder.name,
        subtitle=f"From {len(used)} of {len(rows)} scenes{span}",
        warnings=account.warnings,
        anchors=account.anchors,
        scenes=rows,
        **content,
    )
    (folder / REPORT_FILE).write_text(page, encoding="utf-8", errors="replace")


def _of_map(folder: Path) -> dict[str, Any]:
    with ScoredMap(folder) as opened:
        grid, facts = opened.grid, opened.facts
        view = View.around(*grid.outline(), grid)
        rows, columns, _ = view.on(grid)
        shown = opened.at(rows, columns)
    counts = DepthRaster(folder / COUNT_FILE)
    try:
        dates = counts.at(rows, columns)
    finally:
        counts.close()
    depth, classes, pixels = shown["estimate"], shown["class"], facts["pixels"]
    pictures = [maps.depth_map(view, depth, classes, ())]
    if np.isfinite(shown["uncertainty"]).any():
        pictures.append(maps.uncertainty_map(view, shown["uncertainty"], classes))
    if len(facts["maps"]) > 1:
        pictures.append(maps.count_map(view, np.where(np.isfinite(depth), dates, np.nan), classes))
    if np.isfinite(shown.get("least_depth", np.nan)).any():
        pictures.append(maps.least_depth_map(view, shown["least_depth"], classes))

    def typical(values: np.ndarray, percentile: float) -> str:
        known = values[np.isfinite(values)]
        return f"{np.percentile(known, percentile):.1f} m" if len(known) else "none"

    water = sum(pixels[kind.name.lower()] for kind in WATER_CLASSES)
    unknown = pixels[MapClass.OUTSIDE.name.lower()] / max(water, 1)
    tides = sorted({each["tide_source"] for each in facts["maps"] if each.get("tide_source")})
    shifted = [each["id"] for each in facts["maps"] if any(each.get("shift") or ())]
    return {
        "maps": pictures,
        "map_key": maps.class_key(classes),
        "tiles": {
            "Floor mapped": f"{pixels['shallow'] * (grid.pixel_size / 1000) ** 2:,.2f} km²",
            "99 % shallower than": typical(depth, 99),
            "Typical 95 % interval": f"± {typical(shown['uncertainty'], 50)}",
            "Water unknown": f"{100 * unknown:.0f} %",
        },
        "datum": facts["datum"],
        "provenance": {
            "Map": {
                "Grid": provenance.describe_grid(grid),
                "Datum": facts["datum"],
                "Tides from": ", ".join(tides) or "none",
                "Dates shifted": provenance.few(shifted) if shifted else "none",
            }
        },
    }
