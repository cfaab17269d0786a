"""Random waters and bottoms, and the reflectance that they give in each band."""

from typing import Any

import numpy as np

from nntoab.core.arrays import FloatArray, Floats
from nntoab.optics.bottom import BARE, LIVING, bottom_albedos, bottom_shape
from nntoab.optics.lee import above_surface, below_surface
from nntoab.optics.sensors import Sensor
from nntoab.optics.spectrum import WAVELENGTHS
from nntoab.optics.water import Water

# Past this, no light comes back from under even a few centimetres of water.
_LAST_WET_NM = 900
# Slopes, waves and skylight make a bottom fade this much faster than the Lee model says.
FADING_FACTOR = 1.05
_ODDS = {BARE: (0.65, 0.22, 0.13), LIVING: (0.35, 0.35, 0.15, 0.15)}
_Z_OF_95TH_PERCENTILE = 1.645


def wet_wavelengths(sensor: Sensor) -> FloatArray:
    """The part of the 5 nm grid where water reflects and the sensor sees."""
    return WAVELENGTHS[(sensor.weights.sum(axis=1) > 0) & (WAVELENGTHS <= _LAST_WET_NM)]


def sea_reflectance(
    sensor: Sensor,
    water: Water,
    bottom: Floats,
    depth: Floats,
    sun_zenith: Floats,
    view_zenith: Floats,
) -> FloatArray:
    """Water-leaving reflectance (pi Rrs), cases by bands. `bottom` is on `wet_wavelengths`."""
    wavelengths = wet_wavelengths(sensor)
    depth, sun, view = (
        np.asarray(each, np.float32)[..., None] for each in (depth, sun_zenith, view_zenith)
    )
    absorption, backscattering, bottom = (
        np.asarray(each, np.float32)
        for each in (water.absorption(wavelengths), water.backscattering(wavelengths), bottom)
    )
    rrs = below_surface(absorption, backscattering, bottom, depth, sun, view)
    return np.pi * above_surface(rrs) @ sensor.weights[np.isin(WAVELENGTHS, wavelengths)]


def scatter(rng: np.random.Generator, count: Any, factor: Floats) -> FloatArray:
    """Log-normal multipliers, two thirds of them within `factor` of one."""
    return factor ** rng.standard_normal(count)


def sometimes(rng: np.random.Generator, share: Floats, values: FloatArray) -> FloatArray:
    """`values` in this share of the cases, and zero in the rest."""
    return values * (rng.random((len(values),) + (1,) * (values.ndim - 1)) < share)


def draw_water(
    rng: np.random.Generator, count: int, chlorophyll: float, turbid_share: float
) -> Water:
    """Ocean waters scattered about a median chlorophyll (mg/m3), and a share of turbid ones."""
    turbid = rng.random(count) < turbid_share
    pigment = chlorophyll * scatter(rng, count, 2.7) * np.where(turbid, 6, 1)
    # Lee et al. 1998 for absorption; dissolved matter and particles follow it loosely.
    phytoplankton = 0.06 * np.clip(pigment, 0.02, 30) ** 0.65
    sediment = np.where(turbid, 0.008, 0.0004) * scatter(rng, count, 3.0)
    return Water(
        phytoplankton=phytoplankton,
        dissolved=(0.9 * phytoplankton + 2 * sediment) * scatter(rng, count, 1.7),
        particles=0.005 * pigment**0.62 * scatter(rng, count, 1.5) + sediment,
        dissolved_slope=rng.uniform(0.012, 0.019, count),
        particle_slope=np.clip(rng.normal(np.where(turbid, 0.6, 1.1), 0.4), 0, 2.2),
    )


def draw_nearby_water(
    rng: np.random.Generator,
    offshore: Water,
    inshore: FloatArray,
    plume_share: Floats,
    spread: Floats = 1.12,
) -> Water:
    """Water in the same scene as `offshore`. `inshore` runs from 0 in the open sea to 1 on a reef.

    Shallow water is richer than the open sea: waves stir up sediment, and the floor and the land
    shed dissolved matter. A plume carries far more of either, or a bloom.
    """
    count = len(inshore)
    spread = spread + 0.25 * inshore
    richer = (1 + 0.2 * inshore) * scatter(rng, count, spread)
    stirred = sometimes(rng, 0.6, inshore * 0.001 * scatter(rng, count, 3.0))
    shed = sometimes(rng, 0.6, inshore * 0.008 * scatter(rng, count, 3.5))
    plume = sometimes(rng, plume_share, 0.05 * scatter(rng, count, 3.0))
    return Water(
        phytoplankton=offshore.phytoplankton * richer * scatter(rng, count, spread**0.7)
        + np.minimum(0.7 * plume * scatter(rng, count, 3.0), 1.5),
        dissolved=offshore.dissolved * richer * scatter(rng, count, spread**0.7)
        + shed
        + 3 * plume * scatter(rng, count, 2.2),
        particles=offshore.particles * richer * scatter(rng, count, spread**0.7)
        + stirred
        + 0.6 * plume * scatter(rng, count, 2.0),
        dissolved_slope=np.where(
            plume > 0, rng.uniform(0.01, 0.018, count), offshore.dissolved_slope
        ),
        particle_slope=offshore.particle_slope * np.where(plume > 0, 0.5, 1 - 0.3 * inshore),
    )


def draw_bottom(rng: np.random.Generator, count: int, wavelengths: FloatArray) -> FloatArray:
    """Mixes of one bare and one living class, each with its own brightness, then distorted."""
    bare, living = (_draw_class(rng, count, wavelengths, kind) for kind in (BARE, LIVING))
    cover = rng.beta(0.5, 0.55, (count, 1))
    return _distorted(rng, (1 - cover) * bare + cover * living, wavelengths)


def draw_pure_bottoms(
    rng: np.random.Generator, count: int, wavelengths: FloatArray, kind: tuple[str, ...]
) -> FloatArray:
    """Unmixed bottoms of the `BARE` or of the `LIVING` classes."""
    return _distorted(rng, _draw_class(rng, count, wavelengths, kind), wavelengths)


def _distorted(
    rng: np.random.Generator, bottoms: FloatArray, wavelengths: FloatArray
) -> FloatArray:
    """A tilt and two bends, now and then large, stand in for the bottoms that nobody measured."""
    across = np.pi * (np.minimum(wavelengths, 700) - 400) / 300
    bends = np.cos(np.outer([1, 2, 3], across)) * 0.12 * np.array([[1], [0.5], [0.3]])
    return np.minimum(bottoms * np.exp(rng.standard_t(5, (len(bottoms), 3)) @ bends), 0.85)


def _draw_class(
    rng: np.random.Generator, count: int, wavelengths: FloatArray, names: tuple[str, ...]
) -> FloatArray:
    chosen = rng.choice(len(names), count, p=_ODDS[names])
    low, median, high = np.array([bottom_albedos(name) for name in names])[chosen].T
    z = np.clip(rng.standard_normal(count) / _Z_OF_95TH_PERCENTILE, -1.2, 1.0)
    albedo = median * np.where(z < 0, median / low, high / median) ** z
    return albedo[:, None] * np.array([bottom_shape(name, wavelengths) for name in names])[chosen]
