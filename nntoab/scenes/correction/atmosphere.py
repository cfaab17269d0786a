"""Taking gas absorption and Rayleigh scattering off a tile: Lai et al. 2022, Eq. 1.

A window holds only a few hundred distinct geometries once its angles are rounded, so the tables
are consulted once for each of those, and each pixel costs one multiplication and one subtraction.
"""

import numpy as np

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.core.compiling import compiled, inlined
from nntoab.optics.gas import Atmosphere, gas_transmittance
from nntoab.optics.geometry import Geometry
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import Sensor
from nntoab.scenes.angles import direction, zenith_azimuth
from nntoab.scenes.scene import Parallax

# Degrees, in the order of `Geometry`. Rounding to these moves blue by a few times 1e-5.
_STEPS = np.array([0.02, 0.25, 0.04, 0.25], np.float32)
_BITS = 13
_MASK = (1 << _BITS) - 1
# Gas transmittance is looked up in steps too fine to matter, up to the lowest sun allowed.
_AIR_MASS_STEP = 0.002
_AIR_MASSES = np.arange(2, 8, _AIR_MASS_STEP)


class Air:
    def __init__(self, sensor: Sensor, atmosphere: Atmosphere) -> None:
        self._rayleigh = Rayleigh.of_sensor(sensor, atmosphere.pressure)
        self._gain = 1 / gas_transmittance(sensor, _AIR_MASSES, atmosphere).astype(np.float32)

    def remove(
        self, toa: FloatArray, geometry: Geometry, parallax: Parallax | None = None
    ) -> FloatArray:
        """Works in place on a contiguous float32 array, as readers give."""
        pixels = np.ascontiguousarray(toa, np.float32).reshape(-1, toa.shape[-1])
        angles = list(vars(geometry).values())
        if parallax is None and not any(map(np.ndim, angles)):
            ends, cases = np.array([len(pixels)]), np.zeros(1, np.intp)
            gain, path = self._look_up(Geometry(*np.array(angles, float)[:, None]))
        else:
            shape = toa.shape[:-1]
            sun, sun_azimuth, view, view_azimuth = (
                _each_pixel(angle, shape, np.float32) for angle in angles
            )
            detector = _each_pixel(parallax.detector if parallax else 0, shape, np.uint8)
            ends, keys = _runs(sun, sun_azimuth, view, view_azimuth, detector, 1 / _STEPS)
            distinct, cases = np.unique(keys, return_inverse=True)
            steps = distinct >> _BITS * np.arange(3, -1, -1)[:, None] & _MASK
            shifts = parallax.shifts[distinct >> 4 * _BITS] if parallax else None
            gain, path = self._look_up(Geometry(*steps * _STEPS[:, None]), shifts)
        _apply(pixels, ends, cases, gain, np.ascontiguousarray(path, np.float32))
        return pixels.reshape(toa.shape)

    def _look_up(
        self, cases: Geometry, shifts: np.ndarray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        step = np.rint((cases.air_mass - _AIR_MASSES[0]) / _AIR_MASS_STEP).astype(np.intp)
        gain = self._gain.take(step, axis=0, mode="clip")
        if shifts is None:
            return gain, self._rayleigh.reflectance(cases)
        views = zenith_azimuth(direction(cases.view_zenith, cases.view_azimuth) + shifts.T)
        every_pairing = self._rayleigh.reflectance(
            Geometry(cases.sun_zenith, cases.sun_azimuth, *views)
        )
        return gain, np.diagonal(every_pairing, axis1=0, axis2=2)


def _each_pixel(values: object, shape: tuple[int, ...], dtype: type) -> np.ndarray:
    array: np.ndarray = np.asarray(values, dtype)
    return (array if array.shape == shape else np.full(shape, array)).ravel()


@compiled
def _runs(
    sun_zenith: FloatArray,
    sun_azimuth: FloatArray,
    view_zenith: FloatArray,
    view_azimuth: FloatArray,
    detector: IntArray,
    per_degree: FloatArray,
) -> tuple[IntArray, IntArray]:
    """Where each run of pixels with the same rounded angles ends, and those angles as one key."""
    keys = np.empty(len(detector), np.int64)
    for pixel in range(len(keys)):
        key = np.int64(detector[pixel])
        key = key << _BITS | _rounded(sun_zenith[pixel], per_degree[0])
        key = key << _BITS | _rounded(sun_azimuth[pixel], per_degree[1])
        key = key << _BITS | _rounded(view_zenith[pixel], per_degree[2])
        keys[pixel] = key << _BITS | _rounded(view_azimuth[pixel], per_degree[3])
    ends, count = np.empty(len(keys), np.int64), 0
    for pixel in range(1, len(keys) + 1):
        if pixel == len(keys) or keys[pixel] != keys[pixel - 1]:
            ends[count], keys[count] = pixel, keys[pixel - 1]
            count += 1
    return ends[:count], keys[:count]


@inlined
def _rounded(angle: np.float32, per_degree: np.float32) -> int:
    turned = angle + np.float32(360) if angle < 0 else angle
    return int(np.int32(turned * per_degree + np.float32(0.5))) & _MASK


@compiled
def _apply(
    toa: FloatArray,
    ends: IntArray,
    cases: IntArray,
    gain: FloatArray,
    path: FloatArray,
) -> None:
    start = 0
    for run in range(len(ends)):
        case = np.uint64(cases[run])
        # Unsigned, so that the compiler need not allow for indices from the end.
        for pixel in range(np.uint64(start), np.uint64(ends[run])):
            for band in range(toa.shape[1]):
                toa[pixel, band] = toa[pixel, band] * gain[case, band] - path[case, band]
        start = ends[run]
