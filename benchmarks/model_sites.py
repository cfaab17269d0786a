"""The real sites that `model_accuracy.py` scores on, and what is known at their pixels."""

from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.features import geometry_mask
from rasterio.windows import Window
from real_data import DATA

import nntoab
from nntoab.scenes.opening import read_headers
from nntoab.scenes.scene import SceneHeader
from nntoab.soundings.depth_raster import DepthRaster
from nntoab.soundings.depth_table import DepthOptions, read_depths
from nntoab.soundings.regions import read_polygons
from nntoab.tides.options import TideOptions

SITES = DATA / "sites"
# The parts of a site that are scored.
REFERENCE, DEEP_WATER, SLICKS, WHOLE_IMAGE = "reference", "deep water", "slicks", "whole image"


@dataclass(frozen=True)
class Site:
    name: str
    # One for each date, all on one grid.
    scenes: tuple[Path, ...]
    # A table of depths, or a GeoTIFF of heights.
    depths: Path | None = None
    crs: str | None = None
    max_depth: float = 25
    tides: TideOptions | None = None
    # Other parts to score, as polygons or a window, by name.
    areas: tuple[tuple[str, Path | Window], ...] = ()

    @cached_property
    def header(self) -> SceneHeader:
        return read_headers(self.scenes[:1], None)[0]

    @cached_property
    def points(self) -> pd.DataFrame:
        """As `read_depths` gives them."""
        assert self.depths
        if self.depths.suffix == ".tif":
            return _grid_points(self.depths)
        return read_depths(self.depths, DepthOptions(crs=self.crs))

    @cached_property
    def pixels(self) -> pd.DataFrame:
        """The `row`, `column` and `part` of each scored pixel, and its `truth` if that is known."""
        parts = [self._reference().assign(part=REFERENCE)] if self.depths else []
        for part, area in self.areas:
            rows, columns = np.nonzero(self._mask(area))
            parts.append(pd.DataFrame({"row": rows, "column": columns, "part": part}))
        return pd.concat(parts, ignore_index=True).astype({"part": "category"})

    def _reference(self) -> pd.DataFrame:
        rows, columns, inside = self.header.grid.locate(*self.points[["lon", "lat"]].to_numpy().T)
        located = self.points.assign(row=rows, column=columns)[inside]
        pixels = located.groupby(["row", "column"], as_index=False).agg(truth=("depth", "mean"))
        return pixels[pixels["truth"].between(0, self.max_depth, inclusive="neither")]

    def _mask(self, area: Path | Window) -> np.ndarray:
        grid = self.header.grid
        if isinstance(area, Path):
            shapes = read_polygons(area).to_crs(grid.crs)
            return geometry_mask(shapes, (grid.height, grid.width), grid.transform, invert=True)
        mask = np.zeros((grid.height, grid.width), bool)
        mask[area.toslices()] = True
        return mask


def real_sites(folder: Path) -> dict[str, Site]:
    """Fiji's depths are found in its photons, and kept in `folder`."""
    fiji_depths = folder / "fiji-depths.parquet"
    if not fiji_depths.exists():
        nntoab.photons(sorted((SITES / "fiji" / "photons").glob("*.csv")), fiji_depths)
    lizard, mahahual, port_blair, ponce, narrabeen = (
        SITES / name for name in ("lizard", "mahahual", "port-blair", "ponce", "narrabeen")
    )
    # Windows are read off the images: column, row, width and height. That of the slicks stops
    # short of the real reef to their south.
    slicks, fiji_ocean = Window(600, 0, 300, 190), Window(30, 260, 130, 150)
    palau_ocean, all_of_it = Window(0, 0, 350, 150), Window(0, 0, 10_000, 10_000)
    sites = (
        Site(
            "Lizard",
            (lizard / "scene.yaml",),
            lizard / "depths.csv",
            areas=((DEEP_WATER, lizard / "deep-water.geojson"), (SLICKS, slicks)),
        ),
        Site("Fiji", (SITES / "fiji/scene.yaml",), fiji_depths, areas=((DEEP_WATER, fiji_ocean),)),
        Site(
            "Mahahual",
            (mahahual / "scene.yaml",),
            mahahual / "depths.gpkg",
            areas=((DEEP_WATER, mahahual / "deep-water.gpkg"),),
        ),
        Site("Port Blair", (port_blair,), port_blair / "depths.csv", crs="EPSG:32646"),
        Site("Ponce", (ponce / "scene.yaml",), ponce / "heights.tif"),
        Site(
            "Narrabeen",
            _dates(narrabeen),
            narrabeen / "depths.csv",
            tides=TideOptions(gauge=narrabeen / "tides.csv"),
        ),
        Site("Byron", _dates(SITES / "byron"), areas=((WHOLE_IMAGE, all_of_it),)),
        Site("Palau", (SITES / "palau/scene.yaml",), areas=((DEEP_WATER, palau_ocean),)),
    )
    return {site.name: site for site in sites}


def _dates(folder: Path) -> tuple[Path, ...]:
    return tuple(sorted(folder.glob("dates/*/scene.yaml")))


def _grid_points(path: Path) -> pd.DataFrame:
    with closing(DepthRaster(path)) as raster:
        grid = raster.grid
        depth = -raster.read(Window(0, 0, grid.width, grid.height))
    wet = np.nonzero(depth > 0)
    lon, lat = grid.lon_lat(*wet)
    points = pd.DataFrame({"lon": lon, "lat": lat, "depth": depth[wet]})
    no_time = pd.Series(pd.NaT, index=points.index, dtype="datetime64[us, UTC]")
    return points.assign(time=no_time, tide=np.nan, tide_source="", granule="")
