"""An ICESat-2 pass over the simulated island, as an ATL03 granule."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import h5py
import numpy as np

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.core.outputs import staged
from nntoab.lidar.refraction import AIR_INDEX, SEA_WATER_INDEX
from nntoab.lidar.track import ATLAS_EPOCH, BEAMS
from nntoab.simulation.products.island import Island

_SHOT_M, _SEGMENT_M, _GROUND_SPEED = 0.7, 20.0, 7000.0
_PAIR_SPACING_M, _BEAM_SPACING_M = 3300.0, 90.0
_HEADING = np.radians(-6.0)
_FROM_EQUATOR_M = 2_790_000.0
_FILL = np.finfo(np.float32).max
# Photons per shot of a strong beam, and of the floor if it were white and dry.
_SURFACE_RATE, _LAND_RATE, _FLOOR_RATE, _BACKGROUND_RATE = 1.6, 1.5, 6.0, 0.25
_GLOW_RATE = 0.08
_ATTENUATION_PER_M = 0.055


@dataclass(frozen=True)
class Overpass:
    days_after_image: float = 3.4
    # Of the middle pair of beams, from the island's centre.
    east_m: float = 0.0
    tide: float = -0.4
    track: int = 1254


def write_atl03_granule(island: Island, overpass: Overpass, parent: Path) -> Path:
    """Write the granule into `parent`, and return its path."""
    start = island.time + timedelta(days=overpass.days_after_image)
    path = parent / f"ATL03_{start:%Y%m%d%H%M%S}_{overpass.track:04d}1001_006_01.h5"
    rng = np.random.default_rng([island.seed, overpass.track])
    with staged(path) as draft, h5py.File(draft, "w") as granule:
        granule.attrs["short_name"] = np.bytes_("ATL03")
        granule.attrs["description"] = np.bytes_("Simulated by nntoab; not real photons")
        granule.attrs["time_coverage_start"] = np.bytes_(f"{start:%Y-%m-%dT%H:%M:%S.%fZ}")
        granule["orbit_info/sc_orient"] = np.array([0], np.int8)
        for index, beam in enumerate(BEAMS):
            strong = beam.endswith("l")
            east = (
                overpass.east_m + (index // 2 - 1) * _PAIR_SPACING_M + index % 2 * _BEAM_SPACING_M
            )
            datasets = _beam(island, overpass, rng, east, 1.0 if strong else 0.25)
            datasets["heights/delta_time"] += (start - ATLAS_EPOCH).total_seconds()
            group = granule.create_group(beam)
            group.attrs["atlas_beam_type"] = np.bytes_("strong" if strong else "weak")
            for name, values in datasets.items():
                dataset = group.create_dataset(name, data=values, compression="gzip")
                if name.startswith("geophys_corr"):
                    dataset.attrs["_FillValue"] = _FILL
    return path


def _beam(
    island: Island, overpass: Overpass, rng: np.random.Generator, east: float, power: float
) -> dict[str, np.ndarray]:
    length = island.size * 30.0

    def pixel(along: FloatArray) -> tuple[FloatArray, FloatArray]:
        ahead, middle = along - length / 2, (island.size - 1) / 2
        return middle - ahead * np.cos(_HEADING) / 30, middle + (
            east + ahead * np.sin(_HEADING)
        ) / 30

    def geoid(along: FloatArray) -> FloatArray:
        return -41.0 + 4e-5 * along

    shots = np.arange(0, length, _SHOT_M)
    depth = island.sample(island.depth, *pixel(shots)) + overpass.tide
    albedo = 0.4 - 0.33 * island.sample(island.living_cover, *pixel(shots))
    shot, height, confidence = _photons(rng, shots, depth, albedo, power)
    along = shots[shot]
    lon, lat = island.grid.lon_lat(*pixel(along))

    starts = np.arange(0, length, _SEGMENT_M)
    segment = (along // _SEGMENT_M).astype(int)
    counts = np.bincount(segment, minlength=len(starts)).astype(np.int32)
    ashore = island.sample(island.depth, *pixel(starts)) < 0
    segment_lon, segment_lat = island.grid.lon_lat(*pixel(starts + _SEGMENT_M / 2))
    unused = np.full(len(shot), -1)
    return {
        "heights/h_ph": (height + overpass.tide + geoid(along)).astype(np.float32),
        "heights/lon_ph": lon,
        "heights/lat_ph": lat,
        "heights/delta_time": along / _GROUND_SPEED,
        "heights/dist_ph_along": (along - starts[segment]).astype(np.float32),
        "heights/signal_conf_ph": np.column_stack(
            [confidence, confidence, unused, unused, unused]
        ).astype(np.int8),
        "heights/quality_ph": np.zeros(len(shot), np.int8),
        "geolocation/segment_ph_cnt": counts,
        "geolocation/ph_index_beg": np.where(counts > 0, np.cumsum(counts) - counts + 1, 0),
        "geolocation/segment_dist_x": _FROM_EQUATOR_M + starts,
        "geolocation/reference_photon_lon": segment_lon,
        "geolocation/reference_photon_lat": segment_lat,
        "geolocation/ref_elev": np.full(len(starts), np.radians(89.7), np.float32),
        "geolocation/ref_azimuth": np.full(len(starts), 1.4, np.float32),
        "geolocation/surf_type": np.tile(np.array([1, 1, 0, 0, 0], np.int8), (len(starts), 1)),
        "geophys_corr/geoid": geoid(starts).astype(np.float32),
        "geophys_corr/tide_ocean": np.where(ashore, _FILL, overpass.tide).astype(np.float32),
    }


def _photons(
    rng: np.random.Generator, shots: FloatArray, depth: FloatArray, albedo: FloatArray, power: float
) -> tuple[IntArray, FloatArray, IntArray]:
    """Each photon's shot, height above the water level, and signal confidence."""
    wet = depth > 0
    waves = 0.14 * np.sin(shots / 11 + rng.uniform(0, 6)) + 0.07 * np.sin(shots / 2.7)
    floor_rate = _FLOOR_RATE * albedo * np.exp(-2 * _ATTENUATION_PER_M * np.abs(depth))
    # Rate, height, spread and confidence. ATL03 seldom takes the floor for signal.
    sources = [
        (power * _SURFACE_RATE * wet, waves, 0.09, 4),
        (power * _LAND_RATE * ~wet, -depth, 0.3, 4),
        (power * floor_rate * wet, -depth * SEA_WATER_INDEX / AIR_INDEX, 0.16, 1),
    ]
    parts = []
    for rate, height, spread, confidence in sources:
        shot = np.repeat(np.arange(len(shots)), rng.poisson(rate))
        parts.append((shot, rng.normal(height[shot], spread), np.full(len(shot), confidence)))
    glow = np.repeat(np.arange(len(shots)), rng.poisson(power * _GLOW_RATE * wet))
    parts.append((glow, -rng.exponential(5, len(glow)), np.zeros(len(glow))))
    sunlight = np.repeat(np.arange(len(shots)), rng.poisson(_BACKGROUND_RATE, len(shots)))
    parts.append((sunlight, rng.uniform(-50, 30, len(sunlight)), np.zeros(len(sunlight))))
    shot, height, confidences = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(shot, kind="stable")
    return shot[order], height[order], confidences[order]
