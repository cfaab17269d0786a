"""Putting a NetCDF file's pixels on a grid: its own if it has one, or else one in degrees."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.windows import Window

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.io.rasters.grid import Grid, from_degrees
from nntoab.io.rasters.netcdf_file import NetcdfFile, Variable

# Rows and columns of the file's arrays.
Block = tuple[slice, slice]
# Given a way to read any block of a variable, gives that variable over one window of the grid.
Sampler = Callable[[Callable[[Block], np.ndarray]], np.ndarray]

_EARTH_RADIUS_M = 6_371_000
_METRES_PER_DEGREE = _EARTH_RADIUS_M * np.pi / 180
# A swath is searched through a lattice of about this many of its pixels a side.
_NODES = 64
# Pixels by which positions may miss a UTM grid and still be taken for it.
_GRID_TOLERANCE = 0.25


@dataclass(frozen=True)
class OwnGrid:
    grid: Grid

    def sampler(self, window: Window, deleted: Callable[[Block], Any]) -> Sampler | None:
        return lambda read: read(window.toslices())


def place(file: NetcdfFile, shape: tuple[int, int], pixel_size: float) -> "OwnGrid | Swath":
    """`pixel_size` (m) is used only for a swath."""
    if grid := _declared_grid(file, shape):
        return OwnGrid(grid)
    lon, lat = file.find("lon", "longitude"), file.find("lat", "latitude")
    if lon is None or lat is None or not lon.shape == lat.shape == shape or min(shape) < 2:
        raise InputError(
            f"{file.path}: has no latitude and longitude for each pixel. Write it again with them."
        )
    if grid := _recovered_grid(lon, lat):
        return OwnGrid(grid)
    return Swath(file, lon, lat, pixel_size)


def _declared_grid(file: NetcdfFile, shape: tuple[int, int]) -> Grid | None:
    mapping, x, y = file.find(file.text("projection_key")), file.find("x"), file.find("y")
    if not (mapping and x and y) or y.shape + x.shape != shape or min(shape) < 2:
        return None
    try:
        crs = CRS.from_wkt(mapping.text("crs_wkt"))
    except CRSError:
        return None
    xs, ys = x.read(slice(None), float), y.read(slice(None), float)
    across, down = (xs[-1] - xs[0]) / (len(xs) - 1), (ys[-1] - ys[0]) / (len(ys) - 1)
    if not across > 0 > down:
        return None
    return Grid(crs, Affine(across, 0, xs[0] - across / 2, 0, down, ys[0] - down / 2), *shape)


def _recovered_grid(lon: Variable, lat: Variable) -> Grid | None:
    """SeaDAS keeps the pixels of Landsat and Sentinel-2 in place, but drops their projection."""
    rows, columns, lons, lats = _lattice(lon, lat, 4)
    if not (np.isfinite(lons).all() and np.isfinite(lats).all()):
        return None
    rows, columns = np.meshgrid(rows + 0.5, columns + 0.5, indexing="ij")
    zone = int((lons[len(lons) // 2, lons.shape[1] // 2] + 180) // 6)
    for number in (zone, zone - 1, zone + 1):
        crs = CRS.from_epsg(32601 + number % 60)
        x, y = from_degrees(crs).transform(lons, lats)
        size = np.round((x[0, -1] - x[0, 0]) / (columns[0, -1] - columns[0, 0]))
        if not 1 <= size < np.inf:
            continue
        left, top = x - size * columns, y + size * rows
        if max(np.ptp(left), np.ptp(top)) < 2 * _GRID_TOLERANCE * size:
            # Both put pixel edges on multiples of 5 m, which 32-bit degrees blur.
            corner = [5 * round(each.mean() / 5) for each in (left, top)]
            return Grid(crs, Affine(size, 0, corner[0], 0, -size, corner[1]), *lon.shape)
    return None


def _lattice(lon: Variable, lat: Variable, count: int) -> tuple[Any, Any, FloatArray, FloatArray]:
    """Rows and columns from edge to edge, and the positions where they cross."""
    rows, columns = (np.unique(np.linspace(0, size - 1, count).astype(int)) for size in lon.shape)
    lons, lats = (each.read(rows, float)[:, columns] for each in (lon, lat))
    unknown = ~((np.abs(lons) <= 360) & (np.abs(lats) <= 90))
    lons[unknown] = lats[unknown] = np.nan
    return rows, columns, lons, lats


def _in_space(lon: Any, lat: Any) -> FloatArray:
    """Metres from the Earth's centre, where the antimeridian is no special place."""
    lon, lat = np.broadcast_arrays(np.radians(lon), np.radians(lat))
    parts = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return _EARTH_RADIUS_M * np.stack(parts, axis=-1)


class Swath:
    """Each pixel of the grid takes the nearest of the swath. All swaths' grids line up."""

    def __init__(self, file: NetcdfFile, lon: Variable, lat: Variable, pixel_size: float) -> None:
        self._lon, self._lat = lon, lat
        self._rows, self._columns, lons, lats = _lattice(lon, lat, _NODES)
        self._nodes = _in_space(lons, lats)
        down, across = (np.linalg.norm(np.diff(self._nodes, axis=axis), axis=-1) for axis in (0, 1))
        if not (np.isfinite(down).any() and np.isfinite(across).any()):
            raise InputError(
                f"{file.path}: its latitudes and longitudes are empty. Write it again."
            )
        self._cell = float(np.hypot(np.nanmax(down), np.nanmax(across)))
        # No place inside the swath is further than this from the centre of a pixel.
        self._reach = 0.6 * np.hypot(
            np.nanmax(down / np.diff(self._rows)[:, None]),
            np.nanmax(across / np.diff(self._columns)),
        )
        middle = np.angle(np.nansum(np.exp(1j * np.radians(lons))), deg=True)
        lons = middle + (lons - middle + 180) % 360 - 180
        if np.nanmin(lons) < -180:
            lons += 360
        per_degree = max(round(_METRES_PER_DEGREE / pixel_size), 1)
        west, south = (int(np.floor(np.nanmin(each) * per_degree)) for each in (lons, lats))
        east, north = (int(np.ceil(np.nanmax(each) * per_degree)) for each in (lons, lats))
        step = 1 / per_degree
        transform = Affine(step, 0, west * step, 0, -step, north * step)
        self.grid = Grid(CRS.from_epsg(4326), transform, max(north - south, 1), max(east - west, 1))

    def sampler(self, window: Window, deleted: Callable[[Block], Any]) -> Sampler | None:
        """None if the swath misses the window."""
        from scipy.spatial import KDTree

        rows, columns = np.ogrid[window.toslices()]
        targets = _in_space(*self.grid.xy(rows + 0.5, columns + 0.5))
        low, high = targets.min(axis=(0, 1)), targets.max(axis=(0, 1))

        def within(points: FloatArray, distance: float) -> Any:
            return ((points > low - distance) & (points < high + distance)).all(axis=-1)

        near = np.nonzero(within(self._nodes, self._cell + self._reach))
        if near[0].size == 0:
            return None
        down, across = (
            slice(nodes[max(used.min() - 1, 0)], nodes[min(used.max() + 1, len(nodes) - 1)] + 1)
            for nodes, used in zip((self._rows, self._columns), near, strict=True)
        )
        block = (down, across)
        points = _in_space(self._lon.read(block, float), self._lat.read(block, float))
        usable = np.flatnonzero(within(points, self._reach) & np.logical_not(deleted(block)))
        if usable.size == 0:
            return None
        tree = KDTree(points.reshape(-1, 3)[usable], balanced_tree=False)
        nearest = tree.query(targets, distance_upper_bound=self._reach)[1]
        missed, sources = nearest == len(usable), usable.take(nearest, mode="clip")

        def sample(read: Callable[[Block], np.ndarray]) -> np.ndarray:
            values = read(block).take(sources)
            values[missed] = np.nan if values.dtype.kind == "f" else 0
            return values

        return sample
