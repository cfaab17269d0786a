"""A map folder on disk, read on another grid."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.vrt import WarpedVRT

from nntoab.core.errors import InputError
from nntoab.io.rasters.grid import Grid
from nntoab.io.rasters.raster_file import RasterFile
from nntoab.maps.item import read_item
from nntoab.maps.map_folder import (
    CLASS_FILE,
    DEPTH_FILE,
    ITEM_FILE,
    LEAST_DEPTH_FILE,
    MAP_FILES,
    UNCERTAINTY_FILE,
)
from nntoab.maps.stored_datum import stored_datum
from nntoab.tides.datum import Datum

# Past this ratio of pixel sizes, the nearest pixel would throw most of a map away.
_AVERAGE_FROM = 1.5
# In pixels. GDAL's usual eighth would let the choice of neighbour depend on the window.
_WARP_TOLERANCE = 1e-6
# How a coarser pixel gathers these rasters; it averages the rest. A bound must hold all over it.
_GATHERING = {CLASS_FILE: Resampling.mode, LEAST_DEPTH_FILE: Resampling.min}


@dataclass(frozen=True)
class StoredMap:
    folder: Path
    grid: Grid
    # As `read_item` gives them.
    facts: dict[str, Any]
    datum: Datum

    @classmethod
    def open(cls, path: Path) -> "StoredMap":
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        folder = path.parent if path.name in MAP_FILES else path
        facts = read_item(folder)
        if facts is None or "datum" not in facts:
            raise InputError(
                f"{path}: not a map with an {ITEM_FILE}. Give a folder that `nntoab predict` wrote."
            )
        grids = []
        optional = [name for name in (UNCERTAINTY_FILE, LEAST_DEPTH_FILE) if name in facts["files"]]
        for name in (DEPTH_FILE, CLASS_FILE, *optional):
            with closing(RasterFile(folder / name)) as raster:
                grids.append(raster.grid)
            if grids[-1] != grids[0]:
                raise InputError(f"{folder / name}: not on the grid of {DEPTH_FILE}. Map it again.")
        return cls(folder, grids[0], facts, stored_datum(facts))

    @property
    def has_uncertainty(self) -> bool:
        return UNCERTAINTY_FILE in self.facts["files"]

    @property
    def has_least_depth(self) -> bool:
        return LEAST_DEPTH_FILE in self.facts["files"]

    @property
    def times(self) -> list[datetime]:
        """That of its image; a composite's first and last; or none if unknown."""
        if not self.facts.get("scene_time_known"):
            return []
        keys = ("datetime", "start_datetime", "end_datetime")
        return [datetime.fromisoformat(self.facts[key]) for key in keys if self.facts.get(key)]

    def read(self, names: Sequence[str], part: Grid, pixel_size: float) -> list[np.ndarray]:
        """Each raster on the grid `part`, whose pixels are `pixel_size` metres wide.

        The files are open only meanwhile, since a composite may have more than a process can hold.
        """
        coarser = pixel_size > _AVERAGE_FROM * self.grid.pixel_size
        layers = []
        for name in names:
            how = _GATHERING.get(name, Resampling.average) if coarser else Resampling.nearest
            try:
                with (
                    rasterio.open(self.folder / name, overview_level="NONE") as dataset,
                    WarpedVRT(
                        dataset, **part.profile, resampling=how, tolerance=_WARP_TOLERANCE
                    ) as warped,
                ):
                    layers.append(warped.read(1))
            except RasterioError as error:
                raise InputError(
                    f"{self.folder / name}: the file is damaged. Map it again."
                ) from error
        return layers
