"""Tables with geometry: GeoPackage, shapefile, GeoJSON and others that GDAL reads."""

import json
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from nntoab.core.errors import InputError
from nntoab.core.limits import MIB, check_shape
from nntoab.core.text import as_utf8, read_text
from nntoab.io.tables.header import Layout, choose_layer

# GDAL would follow these to other files or to a server, or expand their entities.
_POINTS_ELSEWHERE = re.compile(
    r"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|<!DOCTYPE|gdal_streamed_alg", re.I
)
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]{0,999}"(href|url)"', re.I)
_FENCE = re.compile(rb"\A\s*```\w*|```\s*\Z")


def read_vector(
    path: Path, source: Path, layout: Layout | None, geometry: str | None
) -> tuple[Any, dict[str, str]]:
    """A layer and its metadata. Of several, those of the wanted `geometry` come first."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import GEOSException

    content = _content(path, source)
    try:
        with warnings.catch_warnings(action="ignore"):
            kinds = {str(name): kind or "" for name, kind in pyogrio.list_layers(content)}
            names = list(kinds)
            if not (layout and layout.layer):
                spatial = [name for name in names if kinds[name]]
                wanted = [name for name in spatial if geometry and geometry in kinds[name]]
                names = wanted or spatial or names
            layer = None if len(kinds) == 1 else choose_layer(path, names, "layer", layout)
            info = pyogrio.read_info(content, layer=layer)
            check_shape(path, info["features"], len(info["fields"]))
            try:
                frame = pyogrio.read_dataframe(content, layer=layer)
            except UnicodeDecodeError:
                frame = pyogrio.read_dataframe(content, layer=layer, encoding="ISO-8859-1")
    except GEOSException as error:
        raise InputError(
            f"{path}: a polygon in it is not closed, or a shape has too few points. Draw it again."
        ) from error
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise InputError(f"{path}: {_flaw(source, content)}") from error
    if isinstance(content, bytes):
        _check_features(path, content, len(frame))
    return frame, info["layer_metadata"] or {}


def _content(path: Path, source: Path) -> Path | bytes:
    """The file, or for JSON its bytes in UTF-8, which is all that GDAL reads."""
    start = read_text(source, MIB // 16)
    content: Path | bytes = source
    if re.match(r"\s*(```\w*\s*)?\{", start):
        content = as_utf8(source.read_bytes())
        content = (_FENCE.sub(b"", content) if "```" in start[:99] else content).strip()
    is_database = start.startswith("SQLite format")
    if (not is_database and _POINTS_ELSEWHERE.search(start)) or (
        isinstance(content, bytes) and _LINKED_CRS.search(content)
    ):
        raise InputError(
            f"{path}: refers to other files or addresses, which are not followed. "
            "Export it as a GeoPackage."
        )
    return content


def _check_features(path: Path, content: bytes, count: int) -> None:
    """GDAL skips a feature whose type is misspelt, and says nothing."""
    if content.count(b'"geometry"') > count:
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            if (skipped := len(json.loads(content)["features"]) - count) > 0:
                raise InputError(
                    f"{path}: {skipped} of its features lack the type 'Feature'. Correct them."
                )


def _flaw(source: Path, content: Path | bytes) -> str:
    if isinstance(content, bytes):
        try:
            json.loads(content)
        except json.JSONDecodeError as error:
            return f"line {error.lineno} is not valid JSON ({error.msg}). Correct it."
        except RecursionError:
            pass
        return "JSON, but not GeoJSON. Export it again."
    if source.suffix.lower() == ".shp" and not any(
        source.with_suffix(suffix).exists() for suffix in (".shx", ".SHX")
    ):
        return "its .shx file is missing. Keep the .shp, .shx, .dbf and .prj together."
    return "not a table or vector file, or damaged. Give CSV, xlsx, Parquet or GeoPackage."
