"""A Sentinel-2 tile's own metadata: its angle grids, detectors and vector masks.

Twelve detectors lie side by side across the swath, looking a little forwards and backwards in
turn, and by a different amount in each band. That leaves stripes in Rayleigh reflectance.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from rasterio.features import rasterize

from nntoab.io.metadata import damaged, parse_number, parse_time, parse_xml
from nntoab.io.rasters.grid import Grid
from nntoab.optics.geometry import Geometry
from nntoab.scenes.angles import Lattice, direction, zenith_azimuth

# In the order of their numbers in the metadata.
ALL_BANDS = (
    "B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12",
)  # fmt: skip
DETECTORS = 12
_MOST_NODES = 100


@dataclass(frozen=True)
class TileAngles:
    time: datetime
    # The tile's top left corner. Positions below are metres down and across from it.
    left: float
    top: float
    sun: Lattice
    # The direction to the sensor at that corner, and its change per metre down and across.
    view: np.ndarray
    # What each detector (by its number; 0 is unknown) adds to that in each of `ALL_BANDS`.
    shifts: np.ndarray
    # The nodes, as (down, across), at which each detector has angles.
    reach: dict[int, set[tuple[float, float]]]

    @classmethod
    def parse(cls, text: str, source: str) -> "TileAngles":
        root = parse_xml(text, source)
        left, top = (
            parse_number(root.findtext(f".//{key}"), key, source) for key in ("ULX", "ULY")
        )
        sun = _read_lattice(root.find(".//Sun_Angles_Grid"), source)
        if not np.isfinite(sun.nodes).all():
            raise damaged(source, "has gaps in its sun angles")
        samples = {}
        for element in root.iter("Viewing_Incidence_Angles_Grids"):
            detector, band = (
                int(parse_number(element.get(key), key, source)) for key in ("detectorId", "bandId")
            )
            if not (1 <= detector <= DETECTORS and 0 <= band < len(ALL_BANDS)):
                raise damaged(source, "names an unknown band or detector")
            lattice = _read_lattice(element, source)
            known = np.isfinite(lattice.nodes)
            if known.any():
                places = np.argwhere(known) * [lattice.row_step, lattice.column_step]
                samples[detector, band] = (places, lattice.nodes[known])
        reach: dict[int, set[tuple[float, float]]] = {}
        for (detector, _), (places, _) in samples.items():
            reach.setdefault(detector, set()).update(map(tuple, places.tolist()))
        time = parse_time(root.findtext(".//SENSING_TIME"), source)
        return cls(time, left, top, sun, *_fit_views(samples), reach)

    def at(self, x: Any, y: Any) -> Geometry:
        """The sun, and the view midway between the detectors, at map coordinates."""
        down, across = self.top - y, x - self.left
        view = self.view[0] + self.view[1] * down + self.view[2] * across
        return Geometry(*zenith_azimuth(self.sun.at(down, across)), *zenith_azimuth(view))

    def guess_detectors(self, x: Any, y: Any) -> NDArray[np.uint8]:
        """For products without footprints: a straight border through the nodes that two share."""
        numbers = sorted(self.reach)
        shape = np.broadcast_shapes(np.shape(x), np.shape(y))
        detectors = np.full(shape, numbers[0] if numbers else 0, np.uint8)
        shared = {
            (first, second): np.array(sorted(both))
            for first, second in pairwise(numbers)
            if (both := self.reach[first] & self.reach[second])
        }
        if not shared:
            return detectors
        centred = np.concatenate([nodes - nodes.mean(axis=0) for nodes in shared.values()])
        slope = centred[:, 0] @ centred[:, 1] / max(centred[:, 0] @ centred[:, 0], 1)
        sideways = np.array([-slope, 1])
        place = (x - self.left) - slope * (self.top - y)
        for pair, nodes in shared.items():
            first, second = (np.mean(list(self.reach[each]), axis=0) @ sideways for each in pair)
            detectors[(place - nodes.mean(axis=0) @ sideways) * (second - first) > 0] = pair[1]
        return detectors


def _read_lattice(element: Element | None, source: str) -> Lattice:
    if element is None:
        raise damaged(source, "has no sun angles")
    try:
        zenith, azimuth = (
            np.array([(row.text or "").split() for row in element.iterfind(rows)], float)
            for rows in ("Zenith/*/VALUES", "Azimuth/*/VALUES")
        )
    except ValueError as error:
        raise damaged(source, "has a broken grid of angles") from error
    steps = [
        parse_number(element.findtext(f"Zenith/{key}"), key, source)
        for key in ("ROW_STEP", "COL_STEP")
    ]
    regular = zenith.ndim == 2 and zenith.shape == azimuth.shape and 1 <= min(steps) <= 1e6
    in_range = not (np.abs(zenith) > 180).any() and not (np.abs(azimuth) > 360).any()
    if not (regular and in_range and 0 < zenith.size <= _MOST_NODES**2 and max(steps) <= 1e6):
        raise damaged(source, "has a broken grid of angles")
    return Lattice(direction(zenith, azimuth), *steps)


def _fit_views(
    samples: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray]:
    """One plane for the whole tile, and a constant on top of it for each detector and band."""
    shifts = np.zeros((DETECTORS + 1, len(ALL_BANDS)), complex)
    if not samples:
        return np.zeros(3, complex), shifts
    places, views = (
        np.concatenate([each - each.mean(axis=0) for each in part])
        for part in zip(*samples.values(), strict=True)
    )
    slopes = np.linalg.lstsq(places.astype(complex), views)[0]
    levels = {key: (view - place @ slopes).mean() for key, (place, view) in samples.items()}
    corner = np.mean(list(levels.values()))
    for key, level in levels.items():
        shifts[key] = level - corner
    return np.array([corner, *slopes]), shifts


def burn_gml(text: str, source: str, grid: Grid) -> NDArray[np.uint8]:
    """A mask from before baseline 04.00: a footprint's detector, 1 in any other shape, else 0."""
    shapes = list(_gml_shapes(parse_xml(text, source), source))
    return rasterize(shapes, (grid.height, grid.width), transform=grid.transform, dtype="uint8")


def _gml_shapes(root: Element, source: str) -> Iterator[tuple[dict[str, Any], int]]:
    for feature in root.iter("MaskFeature"):
        number = re.search(r"footprint-B\w\w-(\d\d)", " ".join(feature.attrib.values()))
        for polygon in feature.iter("Polygon"):
            rings = [_ring(each, source) for each in polygon.iter("posList")]
            if rings and min(map(len, rings)) >= 4:
                yield {"type": "Polygon", "coordinates": rings}, int(number[1]) if number else 1


def _ring(element: Element, source: str) -> Sequence[Any]:
    try:
        numbers = np.array((element.text or "").split(), float)
        points = numbers.reshape(-1, 3 if element.get("srsDimension") == "3" else 2)
        if not (np.abs(points) < 1e8).all():
            raise ValueError
    except ValueError as error:
        raise damaged(source, "has a broken outline") from error
    return points[:, :2].tolist()
