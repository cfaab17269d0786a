"""One beam's photons, whatever file they came from."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pyproj import Geod

from nntoab.core.arrays import BoolArray, FloatArray

ATLAS_EPOCH = datetime(2018, 1, 1, tzinfo=UTC)
BEAMS = ("gt1l", "gt1r", "gt2l", "gt2r", "gt3l", "gt3r")
WGS84 = Geod(ellps="WGS84")


class Label(IntEnum):
    NOISE = 0
    SURFACE = 1
    SEAFLOOR = 2
    LAND = 3


@dataclass(frozen=True)
class Track:
    """Arrays hold one value per photon, in the file's order. None means that the file lacks it."""

    granule: str
    beam: str
    # Metres along the track, and above the ellipsoid.
    along: FloatArray
    height: FloatArray
    # Passes the paper's confidence test, and has a position and a height.
    valid: BoolArray
    lon: FloatArray | None = None
    lat: FloatArray | None = None
    # Since `ATLAS_EPOCH`.
    seconds: FloatArray | None = None
    geoid: FloatArray | None = None
    tide: FloatArray | None = None
    # Of the direction to the satellite, in degrees.
    off_nadir: FloatArray | None = None
    azimuth: FloatArray | None = None
    # Flagged by ATL03 as an echo inside the instrument.
    afterpulse: BoolArray | None = None
    # Inside ATL03's ocean or inland water mask, which reaches some way inland.
    near_water: BoolArray | None = None
    near_lake: BoolArray | None = None
    # What `tide` is, for the depth table.
    tide_source: str = "ATL03"
    # ATL24's own labels, which need no filter.
    classified: "Classified | None" = None


@dataclass(frozen=True)
class Classified:
    """What a filter makes of a track: one value per photon."""

    label: NDArray[np.uint8]
    # Below the mean sea surface, before refraction; NaN unless the photon is seafloor.
    apparent_depth: FloatArray
    # The probability that a seafloor photon is one; NaN where the filter gives none.
    confidence: FloatArray
    # ATL24 has already corrected its depths and positions.
    refracted: bool = False

    @classmethod
    def all_noise(cls, count: int) -> "Classified":
        return cls(np.zeros(count, np.uint8), np.full(count, np.nan), np.full(count, np.nan))


def granule_name(path: Path) -> str:
    """The pass that a file belongs to, without a subsetter's additions to its name.

    >>> granule_name(Path("processed_ATL03_20190104142312_01090207_004_01_gt2r.csv"))
    'ATL03_20190104142312_01090207_004_01'
    """
    found = re.search(r"ATL\d\d_\d{14}_\d{8}(_\d{3}_\d\d)?", path.name)
    return found[0] if found else re.sub(r"[_-]gt[123][lr]$", "", path.stem)


def is_afterpulse(quality: np.ndarray) -> BoolArray:
    """From `quality_ph`: 1 to 3 are echoes. Version 7 adds 10 or 20 for saturated pulses."""
    return np.isin(quality % 10, (1, 2, 3))


def seconds_from_name(granule: str) -> float | None:
    """The start of a granule, which is within seven minutes of any photon in it."""
    found = re.search(r"ATL\d\d_(\d{14})", granule)
    try:
        start = datetime.strptime(found[1] if found else "", "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return None
    return (start - ATLAS_EPOCH).total_seconds()


def along_from_position(lon: FloatArray, lat: FloatArray) -> FloatArray:
    """Distance from one end of a track, for files that do not state it."""
    known = np.flatnonzero(np.isfinite(lon) & np.isfinite(lat))
    if len(known) == 0:
        return np.full(len(lon), np.nan)

    def distance_from(index: int) -> FloatArray:
        return WGS84.inv(np.full(len(lon), lon[index]), np.full(len(lon), lat[index]), lon, lat)[2]

    # The photon farthest from any other lies at an end, however the file is sorted.
    from_end = distance_from(int(np.nanargmax(distance_from(known[0]))))
    return np.nanmax(from_end) - from_end
