"""ATL03 granules, whole or with whatever a subsetter left of them."""

from pathlib import Path

import h5py
import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.lidar.area import Area
from nntoab.lidar.readers.granule import check_variables, photon_seconds, read_floats, rows_near
from nntoab.lidar.track import Track, along_from_position, granule_name, is_afterpulse

# Columns of `surf_type`.
_OCEAN, _INLAND_WATER = 1, 4


def read_atl03_beam(path: Path, group: h5py.Group, area: Area | None) -> Track | None:
    """The beam's photons near `area`, or None if it has none there."""
    photons = group["heights"]
    check_variables(path, photons, ("h_ph", "lon_ph", "lat_ph"))
    ends = _segment_ends(group)
    rows = _rows(group, ends, area)
    count = rows.stop - rows.start
    if count == 0:
        return None
    height, lon, lat = (read_floats(photons[f"{name}_ph"], rows) for name in ("h", "lon", "lat"))
    counts = None if ends is None else np.diff(ends.clip(rows.start, rows.stop))

    def per_photon(name: str) -> FloatArray | None:
        if name not in group or np.isnan(values := read_floats(group[name])).all():
            return None
        if counts is not None and len(values) == len(counts):
            return np.repeat(values, counts)
        # With no index the segments cannot be placed, but pointing barely changes in a subset.
        return np.full(count, np.nanmedian(values)) if "/ref_" in name else None

    start = per_photon("geolocation/segment_dist_x")
    offset = read_floats(photons["dist_ph_along"], rows) if "dist_ph_along" in photons else None
    along = along_from_position(lon, lat) if start is None or offset is None else start + offset
    elevation, azimuth = per_photon("geolocation/ref_elev"), per_photon("geolocation/ref_azimuth")
    near_water = near_lake = None
    if "geolocation/surf_type" in group and counts is not None:
        kinds = _flags(group["geolocation/surf_type"], len(counts), slice(None)) > 0
        near_lake = np.repeat(kinds[:, _INLAND_WATER], counts)
        near_water = near_lake | np.repeat(kinds[:, _OCEAN], counts)
    return Track(
        granule=granule_name(path),
        beam=group.name.lstrip("/"),
        along=along,
        height=height,
        valid=_confident(photons, rows) & np.isfinite(along + height + lon + lat),
        lon=lon,
        lat=lat,
        seconds=photon_seconds(path, photons, rows),
        geoid=per_photon("geophys_corr/geoid"),
        tide=per_photon("geophys_corr/tide_ocean"),
        off_nadir=None if elevation is None else 90 - np.degrees(elevation),
        azimuth=None if azimuth is None else np.degrees(azimuth),
        afterpulse=is_afterpulse(photons["quality_ph"][rows]) if "quality_ph" in photons else None,
        near_water=near_water,
        near_lake=near_lake,
    )


def _segment_ends(group: h5py.Group) -> IntArray | None:
    """Zero and the row where each segment ends, by the counts: `ph_index_beg` is often stale."""
    if "geolocation/segment_ph_cnt" not in group:
        return None
    ends = np.concatenate([[0], np.cumsum(group["geolocation/segment_ph_cnt"][:], dtype=np.int64)])
    return ends if ends[-1] == len(group["heights/h_ph"]) else None


def _rows(group: h5py.Group, ends: IntArray | None, area: Area | None) -> slice:
    """Placed by the segments where they can be, which spares reading every photon's position."""
    lon, lat = (group.get(f"geolocation/reference_photon_{name}") for name in ("lon", "lat"))
    if ends is None or lon is None or lat is None or not len(lon) == len(lat) == len(ends) - 1:
        return rows_near(group["heights/lon_ph"], group["heights/lat_ph"], area)
    segments = rows_near(lon, lat, area)
    return slice(int(ends[segments.start]), int(ends[segments.stop]))


def _confident(photons: h5py.Group, rows: slice) -> BoolArray:
    """The paper's step 1: confidence 0 to 4, for any surface type."""
    if "signal_conf_ph" not in photons:
        return np.ones(rows.stop - rows.start, bool)
    return _flags(photons["signal_conf_ph"], len(photons["h_ph"]), rows).max(axis=1) >= 0


def _flags(dataset: h5py.Dataset, count: int, rows: slice) -> np.ndarray:
    """Some tools write the two-dimensional flags transposed."""
    flags = dataset[rows] if len(dataset) == count else dataset[:, rows].T
    return flags.reshape(len(flags), -1)
