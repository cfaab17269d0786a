"""`item.json` and `catalog.json`: each map's footprint and provenance, and the list of the maps."""

import json
import mimetypes
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pystac
import shapely
from shapely.affinity import translate

from nntoab.core.errors import InputError, check_format_version
from nntoab.core.outputs import write_json
from nntoab.core.package import VERSION
from nntoab.io.rasters.grid import Grid
from nntoab.maps.map_folder import CLASS_FILE, ITEM_FILE, MAP_FORMAT_VERSION, QUICKLOOK_FILE

CATALOGUE_FILE = "catalog.json"
_PREFIX = "nntoab:"
_EXTENSIONS = [
    "https://stac-extensions.github.io/projection/v2.0.0/schema.json",
    "https://stac-extensions.github.io/file/v2.1.0/schema.json",
]


def write_item(
    folder: Path, grid: Grid, times: Sequence[datetime], facts: dict[str, Any], *,
    platform: str | None = None, in_catalogue: bool = False,
) -> None:  # fmt: skip
    """Describe the files that are in `folder`. `times` are those of the images, where known."""
    now = datetime.now(UTC).replace(microsecond=0)
    facts = {"format_version": MAP_FORMAT_VERSION, "version": VERSION, **facts}
    code = grid.crs.to_authority(confidence_threshold=100)
    properties = {
        "created": pystac.utils.datetime_to_str(now),
        **({"platform": platform} if platform else {}),
        "proj:code": code and ":".join(code),
        **({} if code else {"proj:wkt2": grid.crs.to_wkt(version="WKT2_2019")}),
        "proj:shape": [grid.height, grid.width],
        "proj:transform": list(grid.transform[:6]),
        **{_PREFIX + key: value for key, value in facts.items()},
    }
    first, last = min(times, default=now), max(times, default=now)
    span: dict[str, Any] = {} if first == last else {"start_datetime": first, "end_datetime": last}
    item = pystac.Item(
        folder.name, *_outline(grid), None if span else first, properties,
        stac_extensions=list(_EXTENSIONS), **span,
    )  # fmt: skip
    files = sorted(folder.iterdir())
    for path in files:
        shares_stem = sum(each.stem == path.stem for each in files) > 1
        item.add_asset(
            path.name if shares_stem and path.suffix != ".tif" else path.stem, _asset(path)
        )
    content = item.to_dict(include_self_link=False)
    if in_catalogue:
        content["links"] = [
            _link(relation, f"../{CATALOGUE_FILE}") for relation in ("root", "parent")
        ]
    write_json(folder / ITEM_FILE, content)


def _asset(path: Path) -> pystac.Asset:
    is_raster = path.suffix == ".tif"
    return pystac.Asset(
        f"./{path.name}",
        media_type=pystac.MediaType.COG if is_raster else mimetypes.guess_type(path.name)[0],
        roles=["data" if is_raster else "overview" if path.name == QUICKLOOK_FILE else "metadata"],
        extra_fields={"file:size": path.stat().st_size},
    )


def _link(
    relation: str, href: str, media_type: str = pystac.MediaType.JSON.value
) -> dict[str, str]:
    return {"rel": relation, "href": href, "type": media_type}


def read_item(folder: Path) -> dict[str, Any] | None:
    """A map's own properties without their prefix, or None if it has no item of ours.

    Its `id`, `platform` and times are added, and `files`: the size in bytes of each, by name.
    """
    try:
        item = json.loads((folder / ITEM_FILE).read_bytes())
        properties, assets = item["properties"].items(), item.get("assets", {}).values()
        own = {
            key.removeprefix(_PREFIX): each for key, each in properties if key.startswith(_PREFIX)
        }
        common = {key: each for key, each in properties if key.endswith(("datetime", "platform"))}
        files = {Path(each["href"]).name: each.get("file:size") for each in assets}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    if not own:
        return None
    check_format_version(folder / ITEM_FILE, own.get("format_version", 1), MAP_FORMAT_VERSION)
    return own | common | {"id": item.get("id"), "files": files}


def is_map(folder: Path) -> bool:
    return (folder / ITEM_FILE).is_file() and (folder / CLASS_FILE).is_file()


def check_catalogue(output: Path, *, overwrite: bool) -> None:
    path = output / CATALOGUE_FILE
    if not path.exists() or overwrite:
        return
    try:
        version = json.loads(path.read_bytes())[f"{_PREFIX}format_version"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: not a catalogue of nntoab's. Choose another output, or add --overwrite."
        ) from error
    check_format_version(path, version, MAP_FORMAT_VERSION)


def write_catalogue(output: Path) -> None:
    """List every map in `output`, those of earlier runs too."""
    names = sorted(each.name for each in output.iterdir() if each.name[0] != "." and is_map(each))
    catalogue = pystac.Catalog("nntoab-maps", "Depth maps made by nntoab. Not for navigation.")
    content = catalogue.to_dict(include_self_link=False)
    content["links"] = [
        _link("root", f"./{CATALOGUE_FILE}"),
        *(_link("item", f"./{name}/{ITEM_FILE}", pystac.MediaType.GEOJSON.value) for name in names),
    ]
    write_json(output / CATALOGUE_FILE, content | {f"{_PREFIX}format_version": MAP_FORMAT_VERSION})


def _outline(grid: Grid) -> tuple[dict[str, Any], list[float]]:
    """GeoJSON wants a shape that crosses the antimeridian cut in two, and its box west > east."""
    lon, lat = (each[::2] for each in grid.outline())
    lon -= 360 * np.floor((lon.min() + 180) / 360)
    outline = shapely.geometry.polygon.orient(shapely.Polygon(np.round(np.c_[lon, lat], 7)))
    west, south, east, north = outline.bounds
    if east > 180:
        world, whole = shapely.box(-180, -90, 180, 90), outline.buffer(0)
        parts = shapely.get_parts([whole & world, translate(whole, -360) & world])
        outline = shapely.MultiPolygon(
            [shapely.geometry.polygon.orient(part) for part in parts if part.area > 0]
        )
        east -= 360
    return shapely.geometry.mapping(outline), [west, south, east, north]
