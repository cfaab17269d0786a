"""Saving the part of a catalogue's item that shows a place, as a STAC item with local files."""

import hashlib
import json
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import Resampling
from rasterio.windows import Window

from nntoab.core.errors import InputError
from nntoab.core.outputs import staged, write_json
from nntoab.download.catalogue import Listed, needs_signing, signed
from nntoab.download.retry import FetchOptions, TransientError, with_retries
from nntoab.io.input_list import shown
from nntoab.io.rasters.grid import Grid
from nntoab.io.rasters.raster_file import RasterFile
from nntoab.scenes.clip import in_pixels
from nntoab.scenes.correction.corrected_scene import CLIP_MARGIN_M
from nntoab.scenes.readers.stac_item import (
    TILE_METADATA,
    fetch_text,
    readable_assets,
    remote_raster,
)

_REGION_KEY = "clipped_to"
# Edges lie on whole pixels of every band: 60 m is the widest.
_LATTICE_M = 60
_CODED = ("scl", "qa_pixel", "qa_radsat")
_BLOCK = 256
_STATUS = re.compile(r"HTTP (\d+)")


def clip_path(folder: Path, item: Listed) -> Path:
    return folder / item.name / f"{item.name}.json"


def region_digest(region: Any) -> str:
    return hashlib.sha256(region.normalize().wkb).hexdigest()[:16]


def has_clip(folder: Path, item: Listed, region: Any) -> bool:
    """Refuses whatever else lies where the clip would go."""
    path = clip_path(folder, item)
    if not path.parent.exists():
        return False
    try:
        saved = json.loads(path.read_bytes())
        same = saved["properties"][_REGION_KEY] == region_digest(region)
        files = [path.parent / asset["href"] for asset in saved["assets"].values()]
    except (OSError, ValueError, KeyError, TypeError):
        same = False
    if not same:
        raise InputError(f"{path.parent}: is not a clip of this place. Choose another output.")
    return all(each.is_file() for each in files)


def save_clip(
    item: Listed, region: Any, folder: Path, options: FetchOptions, coarse_m: float | None = None
) -> Path:
    """With the margin in which deep water is looked for.

    With `coarse_m` there is no margin, and pixels are that wide, from the files' overviews.
    """
    path = clip_path(folder, item)
    if has_clip(folder, item, region):
        return path
    assets = readable_assets(item.content, item.address)
    if not assets.keys() - {TILE_METADATA}:
        raise InputError(f"{item.name}: lists no band of Sentinel-2 or Landsat that we can read.")
    if coarse_m and assets.keys() & {"nir", "b08"}:
        assets = {key: each for key, each in assets.items() if key not in ("nir08", "b8a")}
    entries = {key.lower(): entry for key, entry in item.content["assets"].items()}
    # GDAL has already retried each request. One more round is for a signature that ran out.
    once_more = replace(options, retries=min(options.retries, 1))
    with rasterio.Env(), staged(path.parent) as draft:
        draft.mkdir()
        saved = {}
        for key, address in assets.items():
            file = draft / (f"{key}.xml" if key == TILE_METADATA else f"{key}.tif")

            def fetch(address: str = address, file: Path = file) -> None:
                _save_asset(address, f"{item.name}: {shown(address)}", region, file, coarse_m)

            with_retries(fetch, item.name, once_more)
            scaling = {
                name: value
                for name, value in entries.get(key, {}).items()
                if name.startswith("raster:")
            }
            saved[key] = {"href": f"./{file.name}", **scaling}
        properties = item.content["properties"] | {_REGION_KEY: region_digest(region)}
        changes = {"type": "Feature", "properties": properties, "assets": saved, "links": []}
        write_json(draft / path.name, {"stac_version": "1.0.0"} | item.content | changes)
    return path


def _save_asset(address: str, label: str, region: Any, file: Path, coarse_m: float | None) -> None:
    try:
        if file.suffix == ".xml":
            file.write_text(fetch_text(signed(address), label), encoding="utf-8")
            return
        with closing(remote_raster(signed(address), label)) as raster:
            _save_window(raster, region, file, coarse_m)
    except InputError as error:
        if needs_signing(address) and (found := _STATUS.search(str(error))) and found[1] == "403":
            raise TransientError("its signature was refused") from error
        raise


def _save_window(raster: RasterFile, region: Any, file: Path, coarse_m: float | None) -> None:
    window = _window_of(region, raster.grid, 0 if coarse_m else CLIP_MARGIN_M, raster.label)
    whole = raster.grid.within(window)
    factor = max(int((coarse_m or 0) // abs(whole.transform.a)), 1)
    height, width = (max(side // factor, 1) for side in (whole.height, whole.width))
    a, b, c, d, e, f = whole.transform[:6]
    grid = Grid(whole.crs, Affine(a * factor, b, c, d, e * factor, f), height, width)
    how = Resampling.nearest if file.stem in _CODED else Resampling.average
    source = raster.dataset
    with rasterio.open(
        file, "w", "GTiff", count=1, dtype=source.dtypes[0], nodata=source.nodata, **grid.profile,
        tiled=True, blockxsize=_BLOCK, blockysize=_BLOCK, compress="deflate", predictor=2,
    ) as clip:  # fmt: skip
        for part in grid.windows(4 * _BLOCK):
            column, row, columns, rows = np.multiply(part.flatten(), factor).tolist()
            wanted = Window(window.col_off + column, window.row_off + row, columns, rows)
            values = raster.read(wanted, out_shape=(part.height, part.width), resampling=how)
            clip.write(values, 1, window=part)


def _window_of(region: Any, grid: Grid, margin_m: float, label: str) -> Window:
    inside = in_pixels(region, grid)
    if inside.is_empty:
        raise InputError(f"{label}: does not reach the place.")
    pixel = abs(grid.transform.a)
    left, top, right, bottom = np.multiply(inside.bounds, pixel)
    # A further step allows for the rounding of the margin to pixels.
    reach = margin_m + _LATTICE_M if margin_m else 0
    starts = np.floor((np.array([left, top]) - reach) / _LATTICE_M) * _LATTICE_M / pixel
    stops = np.ceil((np.array([right, bottom]) + reach) / _LATTICE_M) * _LATTICE_M / pixel
    starts, stops = np.maximum(starts, 0).round(), np.minimum(stops, [grid.width, grid.height])
    if (stops <= starts).any():
        raise InputError(f"{label}: does not reach the place.")
    return Window(*map(int, starts), *map(int, np.round(stops - starts)))
