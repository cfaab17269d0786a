"""`evaluate`: scoring a map against known depths, and reporting on it."""

import logging
from pathlib import Path
from typing import Any, Literal

import rasterio

from nntoab.evaluation.assessment import assess
from nntoab.evaluation.datum import check_offset
from nntoab.evaluation.metrics import Scoring
from nntoab.evaluation.report.folder import check_report_folder
from nntoab.evaluation.report.map_report import write_map_report
from nntoab.evaluation.scored_map import ScoredMap
from nntoab.io.rasters.cog import BOUNDED_CACHE
from nntoab.io.tables.frames import TableSource, takes_frames
from nntoab.scenes.opening import read_headers
from nntoab.soundings.depth_table import DepthOptions

log = logging.getLogger(__name__)


@takes_frames("reference")
def evaluate(
    depth_map: Path | str,
    reference: TableSource,
    output: Path | str | None = None,
    *,
    max_depth: float | None = None,
    offset: float | str | None = None,
    deeper_than: float = Scoring.deeper_than,
    block_size: float = Scoring.block_size,
    map_positive: Literal["down", "up"] | None = None,
    reference_datum: str | None = None,
    scene: Path | str | None = None,
    title: str | None = None,
    depth_options: DepthOptions | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Score a map folder or depth raster against points or a grid, and return the metrics.

    Writes `report.html`, `metrics.json` and `points.csv` in `output`, if it is given. Depths that
    share a pixel are averaged and count once. `offset` is added to every reference depth: metres,
    or "waterline" to estimate it. `scene` gives the true-colour picture, where the map names none.
    `reference_datum` is a name for the report, and moves nothing.
    """
    reference = Path(reference)
    scoring, offset = Scoring(max_depth, deeper_than, block_size), check_offset(offset)
    if output is not None:
        check_report_folder(Path(output), overwrite=overwrite, inputs=[reference])
    if scene is not None:
        read_headers([scene], None)
    with rasterio.Env(), BOUNDED_CACHE, ScoredMap(Path(depth_map)) as opened:
        assessment = assess(
            opened, reference, scoring,
            offset=offset, map_positive=map_positive,
            reference_datum=reference_datum, depth_options=depth_options,
        )  # fmt: skip
        for message in (*assessment.metrics["remarks"], *assessment.metrics["warnings"]):
            log.warning("%s", message)
        if output is None:
            return assessment.metrics
        return write_map_report(Path(output), opened, assessment, scoring, title=title, scene=scene)
