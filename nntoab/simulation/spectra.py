"""Simulated training samples: each a pixel, with the deep water of a scene of its own."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from nntoab.core.arrays import BoolArray, FloatArray, Floats
from nntoab.core.settings import Settings
from nntoab.matchup.samples import Samples
from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import Level, Sensor
from nntoab.optics.water import Water
from nntoab.scenes.spectra import Spectra
from nntoab.simulation.sea import (
    FADING_FACTOR,
    draw_bottom,
    draw_nearby_water,
    draw_water,
    scatter,
    sea_reflectance,
    sometimes,
    wet_wavelengths,
)
from nntoab.simulation.sky import draw_skies
from nntoab.simulation.surroundings import disturb

# Gives this many bottom spectra on these wavelengths.
Bottoms = Callable[[np.random.Generator, int, FloatArray], FloatArray]

_CHUNK = 4000
_BOTTOMLESS_M = 1e4
# A bottom shows when it changes the spectrum by this many times the noise.
_DETECTION_LIMIT = 2.0
# A share of the water's own reflectance, plus a reflectance. Processors add patches of their own.
_UNEVENNESS = {"rayleigh": (0.02, 1e-4), "surface": (0.06, 8e-4)}
# A mean of neighbours leaves between these shares of a pixel's noise.
_NOISE_LEFT = (0.25, 0.8)


class World(Settings):
    """The range of conditions to simulate."""

    max_depth: float = Field(30.0, gt=1, le=60)
    # The share of samples with no bottom at all. Others are deep because theirs does not show.
    deep_share: float = Field(0.34, gt=0, lt=1)
    turbid_share: float = Field(0.12, ge=0, le=1)
    # The share of the rest whose scene has no deep water, as a lagoon or a wide bank has none.
    enclosed_share: float = Field(0.4, ge=0, le=1)
    # Medians: mg/m3, optical thickness at 550 nm, and reflectance.
    chlorophyll: float = Field(0.15, gt=0, le=20)
    aerosol: float = Field(0.09, gt=0, le=0.6)
    noise: float = Field(0.0006, gt=0, le=0.01)


def simulate_samples(
    sensor: Sensor,
    level: Level,
    count: int,
    world: World,
    seed: int,
    bottoms: Bottoms = draw_bottom,
) -> Samples:
    rng = np.random.default_rng(seed)
    sizes = np.diff([*range(0, count, _CHUNK), count])
    spectra, depth, shallow = zip(
        *(_chunk(rng, sensor, level, size, world, bottoms) for size in sizes), strict=True
    )
    return Samples(
        sensor, level, Spectra.join(list(spectra)), np.concatenate(depth), np.concatenate(shallow)
    )


def _chunk(
    rng: np.random.Generator,
    sensor: Sensor,
    level: Level,
    count: int,
    world: World,
    bottoms: Bottoms,
) -> tuple[Spectra, FloatArray, BoolArray]:
    sun: FloatArray = rng.triangular(12, 32, 70, count)
    view: FloatArray = rng.uniform(0, 10, count)
    geometry = Geometry(sun, 0.0, view, rng.uniform(0, 180, count))
    far_sky, sky = draw_skies(rng, sensor, level, geometry, world.aerosol)
    # Even in log(depth + 3 m): shelves have more shallow ground than deep.
    depth = 3.1 * ((world.max_depth + 3) / 3.1) ** rng.random(count) - 3
    # Few pixels are all water and only ankle deep; far more that look so are muddy.
    depth += sometimes(rng, 0.7, np.where(depth < 0.6, rng.uniform(0.5, 2, count), 0))
    depth[rng.random(count) < world.deep_share] = _BOTTOMLESS_M
    sea, bottomless, far_sea = _seas(rng, sensor, geometry, depth, world, bottoms)

    far_glint = np.minimum(0.002 * scatter(rng, count, 4.0), 0.06)
    glint = np.minimum(far_glint * scatter(rng, count, 1.5), 0.08)
    noise = np.hypot(
        world.noise * scatter(rng, count, 1.8), 0.06 * far_glint * scatter(rng, count, 2.0)
    )
    left = rng.uniform(*_NOISE_LEFT, (count, 1))
    local_noise = noise[:, None] * left
    deep = far_sky.observe(far_sea, far_glint)
    # More of it over deep water, so that a veiled pixel gets no depth unless its floor is plain.
    cloud_share = np.where(depth < _BOTTOMLESS_M, 0.08, 0.3)
    local = disturb(rng, sensor, level, sky, sea, far_sea, glint, cloud_share)
    local += local_noise * rng.standard_normal(sea.shape)
    # Swell moves between the bands' exposures, and is too long for a mean of neighbours to smooth.
    local += sometimes(rng, 0.5, 0.12 * far_glint[:, None] * rng.standard_normal(sea.shape))
    own_noise = noise[:, None] * np.sqrt(_NOISE_LEFT[1] ** 2 - left**2)
    pixel = local + own_noise * rng.standard_normal(sea.shape)
    if level == "surface":
        # Dark-object subtraction takes the deep water's own light for haze.
        taken = sometimes(rng, 0.15, rng.uniform(0.2, 1, (count, 1))) * np.maximum(deep, 0)
        # Sentinel-2 Level-2A, and many a user, clips dark water at zero.
        floor = np.where(rng.random((count, 1)) < 0.35, 1e-4, -1)
        pixel, local, deep = (np.maximum(each - taken, floor) for each in (pixel, local, deep))
        # Measured noise falls to nothing where the clipping has flattened the water.
        noise = noise * np.where(deep.min(axis=1) == floor[:, 0], rng.uniform(0.1, 1, count), 1)
        sun = np.where(rng.random(count) < 0.3, np.nan, sun)

    # Deep water and the air over it vary too, and that hides a bottom just as noise does.
    share, least = _UNEVENNESS[level]
    unevenness = np.hypot(local_noise, share * bottomless + least)
    contrast = sky.transmittance * (sea - bottomless) / unevenness
    shallow = np.linalg.norm(contrast, axis=1) > _DETECTION_LIMIT
    nowhere = np.full(count, -1, np.int32)
    fields = (pixel, local, deep, noise * scatter(rng, count, 1.3), sun, view)
    pixel, local, deep, noise, sun, view = (each.astype(np.float32) for each in fields)
    spectra = Spectra(pixel, local, deep, noise, sun, view, nowhere, nowhere)
    return spectra, np.where(depth < _BOTTOMLESS_M, depth, np.nan).astype(np.float32), shallow


def _seas(
    rng: np.random.Generator, sensor: Sensor, geometry: Geometry, depth: FloatArray, world: World,
    bottoms: Bottoms,
) -> tuple[FloatArray, FloatArray, FloatArray]:  # fmt: skip
    """Water-leaving reflectance: of the pixel, of its water alone, and of the scene's darkest."""
    count, wavelengths, floored = len(depth), wet_wavelengths(sensor), depth < _BOTTOMLESS_M
    offshore = draw_water(rng, count, world.chlorophyll, world.turbid_share)
    inshore = np.where(floored, 1 / (1 + depth / 15), sometimes(rng, 0.35, rng.random(count)))
    # A well-flushed reef has the water of the open sea.
    inshore = sometimes(rng, 0.7, inshore)
    water = draw_nearby_water(rng, offshore, inshore, np.where(floored, 0.09, 0.26))
    bottom = bottoms(rng, count, wavelengths)

    # The darkest water of an enclosed scene is a hole in a lagoon, or more of the same bank.
    enclosed = floored & (rng.random(count) < world.enclosed_share)
    bank = rng.random(count) < 0.2
    hole = np.maximum(rng.uniform(3, 25, count), depth * rng.uniform(0.8, 1.3, count))
    far_depth = np.where(bank, depth * rng.uniform(0.9, 1.4, count), hole)
    far_depth[~enclosed] = _BOTTOMLESS_M
    far_bottom = draw_bottom(rng, count, wavelengths)
    far_bottom[bank] = (bottom * rng.uniform(0.6, 1.1, (count, 1)))[bank]
    inside = draw_nearby_water(rng, water, np.zeros(count), 0.0, spread=1.4)
    far_water = _either(enclosed, inside, offshore)
    # Nor does the sea outside a reef always say much of the water inside it.
    stranger = draw_water(rng, count, world.chlorophyll, world.turbid_share)
    far_water = _either(floored & (rng.random(count) < 0.15), stranger, far_water)

    def reflectance(water: Water, bottom: Floats, depth: Floats) -> FloatArray:
        return sea_reflectance(
            sensor, water, bottom, depth, geometry.sun_zenith, geometry.view_zenith
        )

    return (
        reflectance(water, bottom, depth * FADING_FACTOR * scatter(rng, count, 1.1)),
        reflectance(water, 0.0, _BOTTOMLESS_M),
        reflectance(far_water, far_bottom, far_depth),
    )


def _either(choice: BoolArray, chosen: Water, other: Water) -> Water:
    pairs = zip(vars(chosen).values(), vars(other).values(), strict=True)
    return Water(*(np.where(choice, *pair) for pair in pairs))
