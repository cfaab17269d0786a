"""A raster of depths or heights from any source, read in metres."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from rasterio.windows import Window

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.core.errors import InputError, existing_file
from nntoab.io.rasters.raster_file import RasterFile
from nntoab.io.rasters.regridding import read_at
from nntoab.io.tables.units import METRES_PER_UNIT
from nntoab.soundings.positions import parse_crs
from nntoab.tides.datum import DATUM_TAG

# No depth or height on Earth is past this, but most fill values are.
_BEYOND_EARTH_M = 12_000
_UNDECLARED_FILL = 9999
# With fewer than this share of the values on one side of zero, the sign is in doubt.
CLEAR_MAJORITY = 0.8


class DepthRaster:
    """The first band, with its scale, offset and unit applied, and NaN where there is no value."""

    def __init__(self, path: Path, crs: str | None = None) -> None:
        self.path = existing_file(path)
        if crs is None:
            self._file = RasterFile(path)
        else:
            parse_crs(crs)
            with_crs = f"vrt://{path.absolute()}?a_srs={crs}"
            self._file = RasterFile(with_crs, label=str(path), size=path.stat().st_size)
        dataset, self.grid = self._file.dataset, self._file.grid
        if not (self.grid.crs.is_projected or self.grid.crs.is_geographic):
            self.close()
            raise InputError(f"{path}: its CRS has no place on the Earth. Export it with one.")
        vertical = [each for each in CRS(dataset.crs).sub_crs_list if each.is_vertical]
        unit = dataset.units[0] or (vertical[0].axis_info[0].unit_name if vertical else "")
        self.in_feet = bool(re.search(r"f(oo|ee)?t", unit.lower()))
        self.bands: int = dataset.count
        self.tags: dict[str, str] = dataset.tags()
        self.datum: str = self.tags.get(DATUM_TAG, vertical[0].name if vertical else "unstated")

    def read(self, window: Window) -> FloatArray:
        dataset = self._file.dataset
        stored: Any = self._file.read(window, masked=True, out_dtype=float)
        values = stored.filled(np.nan)
        values[np.abs(values) == _UNDECLARED_FILL] = np.nan
        values = values * dataset.scales[0] + dataset.offsets[0]
        values[np.abs(values) > _BEYOND_EARTH_M] = np.nan
        return values * METRES_PER_UNIT["ft"] if self.in_feet else values

    def at(self, rows: IntArray, columns: IntArray) -> FloatArray:
        return read_at(self.grid, self.read, rows, columns)

    def remarks(self) -> list[str]:
        """What was assumed in reading it."""
        remarks = {
            "is in feet, and was converted to metres": self.in_feet,
            f"has {self.bands} bands, and the first was read": self.bands > 1,
        }
        return [f"{self.path.name} {remark}." for remark, holds in remarks.items() if holds]

    def close(self) -> None:
        self._file.close()


def share_below_zero(values: FloatArray) -> float:
    """Of the values that have a sign.

    >>> share_below_zero(np.array([-1, -2, -3, 0, np.nan, 4]))
    0.75
    """
    below, above = int((values < 0).sum()), int((values > 0).sum())
    return below / max(below + above, 1)
