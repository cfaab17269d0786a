"""Where a report's inputs came from, in words. It gives names, never the maker's folders."""

import hashlib
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from nntoab.evaluation.metrics import Scoring
from nntoab.evaluation.report.wording import listed
from nntoab.io.rasters.grid import Grid

_MOST_NAMES = 6
_MOST_DETAILS = 12
_LONGEST_DETAIL = 120
# Said elsewhere in the report, or of no use to its reader.
_UNLISTED = ("format_version", "sensor", "level", "bands", "trained_on", "footprint")


def checksum(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def name_only(path: object) -> str:
    """A map may have been made on another system, and Windows' paths take either slash."""
    return PureWindowsPath(str(path)).name


def describe_grid(grid: Grid) -> str:
    size = f"{grid.width:,} \N{MULTIPLICATION SIGN} {grid.height:,}"
    return f"{size} pixels of {grid.pixel_size:.3g} m; {describe_crs(grid)}"


def describe_crs(grid: Grid) -> str:
    name = grid.crs.to_wkt().split('"')[1]
    code = grid.crs.to_authority()
    return f"{name} ({':'.join(code)})" if code else name


def describe_scoring(scoring: Scoring) -> dict[str, str]:
    deepest = "no limit" if scoring.max_depth is None else f"{scoring.max_depth:g} m"
    return {"Deepest scored": deepest, "Bootstrap blocks": f"{scoring.block_size:g} m"}


def describe_training(stages: Any) -> str:
    """A model's `trained_on`, or a fitted method's record of its depths.

    >>> describe_training([{"data": "simulated"}, {"files": ["a.parquet"], "shallow": 1200}])
    'simulated spectra; then a.parquet (1,200 shallow)'
    """
    described = []
    for stage in stages if isinstance(stages, list | tuple) else [stages]:
        if not isinstance(stage, Mapping):
            continue
        files = stage.get("files") or [stage.get("file") or stage.get("data") or "known depths"]
        simulated = "simulated scenes" if "patches" in stage else "simulated spectra"
        source = simulated if stage.get("data") == "simulated" else few(files)
        counts = [
            f"{stage[kind]:,} {kind}"
            for kind in ("shallow", "deep", "matchups", "patches")
            if isinstance(stage.get(kind), int) and stage[kind]
        ]
        described.append(source + (f" ({listed(counts)})" if counts else ""))
    return "; then ".join(described)


def describe_details(details: Any) -> dict[str, str]:
    """The plain values among a method's details."""
    if not isinstance(details, Mapping):
        return {}
    plain = {
        key.replace("_", " ").capitalize(): _plain(value)
        for key, value in details.items()
        if key not in _UNLISTED and isinstance(value, str | int | float)
    }
    short = [(key, text) for key, text in plain.items() if 0 < len(text) <= _LONGEST_DETAIL]
    return dict(short[:_MOST_DETAILS])


def _plain(value: str | float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return name_only(value) if PureWindowsPath(value).root else value
    return f"{value:,}" if isinstance(value, int) else f"{value:.4g}"


def few(names: Any) -> str:
    names = [name_only(each) for each in (names if isinstance(names, list | tuple) else [names])]
    if len(names) > _MOST_NAMES:
        names = [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"]
    return listed(names)
