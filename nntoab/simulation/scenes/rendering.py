"""One patch of a scene, from its seabed up to the numbers in the product."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import Level, Sensor
from nntoab.scenes.scene import Cover
from nntoab.simulation.scenes.canvas import PATCH, SHAPE, Canvas, blurred
from nntoab.simulation.scenes.clouds import draw_clouds
from nntoab.simulation.scenes.imaging import band_delays, record
from nntoab.simulation.scenes.land import draw_land
from nntoab.simulation.scenes.seabed import BOTTOMLESS_M, SETTINGS, Setting, draw_seabed
from nntoab.simulation.scenes.surface import draw_surface
from nntoab.simulation.scenes.water_column import WaterColumn, draw_water_column, sub_bands
from nntoab.simulation.sky import Sky
from nntoab.simulation.surroundings import FOAM, VEGETATION, in_bands

# A floor shows when it changes a band by this many times what else varies there.
_DETECTION_LIMIT = 2.0
# What else varies: the water itself, and these shares of a pixel's noise, foam, cloud and glint.
_OF_NOISE, _OF_FOAM, _OF_CLOUD, _OF_GLINT = 0.45, 0.4, 0.1, 0.015
# And this much reflectance. Processors add patches of their own.
_LEAST_UNEVENNESS = {"rayleigh": 3e-4, "surface": 5e-4}
# Foam brighter than this hides the floor, and cloud or shade past these is not water any more.
_OPAQUE_FOAM, _THICK_CLOUD, _DEEP_SHADE = 0.07, 0.07, 0.45
# The floor by which water's clarity is stated: about that of clean sand.
_STANDARD_ALBEDO = 0.3
_PROBE_DEPTHS = np.array([0.0, 2.0, BOTTOMLESS_M], np.float32)[:, None]
# The Lee model lets the clearest water show floors deeper than real images do.
_DEEPEST_SIGHT_M = 27.0
# Without this further factor on optical depth, real surface products came out too deep.
_SURFACE_FADING = 1.15
# Skylight off a flat sea, as a share of the Rayleigh thickness.
_REFLECTED_SKY = 0.03


@dataclass(frozen=True)
class Conditions:
    """What is the same all over a patch."""

    sensor: Sensor
    level: Level
    sun_zenith: float
    view_zenith: float
    # Bands by one by one. The second's path is that over the rest of the scene.
    sky: Sky
    far_path: FloatArray
    # Two bare bottoms and two living ones, by `wet_wavelengths`.
    bottoms: FloatArray


@dataclass(frozen=True)
class Rendered:
    """Arrays cover the whole canvas, with bands first."""

    image: FloatArray
    cover: np.ndarray
    depth: FloatArray
    water: WaterColumn
    bottom: FloatArray
    # The least change in water-leaving reflectance that shows, but for the water's own share.
    unevenness: FloatArray

    def visible_depths(self, rows: IntArray, columns: IntArray) -> tuple[FloatArray, FloatArray]:
        """How deep each pixel's own floor would show, and how deep clean sand would, m."""
        water, own = self.water.at(rows, columns), self.bottom[:, None, rows, columns]
        sand = np.full_like(own, _STANDARD_ALBEDO)
        found = []
        for bottom in (own, sand):
            dry, wet, bottomless = water.reflectance(bottom, _PROBE_DEPTHS).swapaxes(0, 1)
            limit = np.hypot(self.unevenness[:, rows, columns], water.unevenness * bottomless)
            contrast, lower = (np.abs(each - bottomless) + 1e-9 for each in (dry, wet))
            attenuation = np.maximum(np.log(contrast / lower) / _PROBE_DEPTHS[1], 0.04)
            by_band = np.log(contrast / (_DETECTION_LIMIT * limit)) / attenuation
            # In one band alone, a floor cannot be told from a change in the water.
            second, first = np.sort(by_band, axis=0)[-2:]
            found.append(np.clip((first + second) / 2, 0, _DEEPEST_SIGHT_M))
        return found[0], found[1]


def render(canvas: Canvas, conditions: Conditions) -> Rendered:
    sensor, sky = conditions.sensor, conditions.sky
    setting = list(SETTINGS)[canvas.rng.choice(len(SETTINGS), p=list(SETTINGS.values()))]
    seabed, delays = draw_seabed(canvas, setting), band_delays(sensor)
    surface = draw_surface(canvas, seabed, delays)
    water = draw_water_column(
        canvas, sensor, seabed, surface.stirred, conditions.sun_zenith, conditions.view_zenith
    )
    if conditions.level == "surface":
        water = replace(water, fading=_SURFACE_FADING * water.fading)
    spectra = _bottom_spectra(canvas, conditions, setting)
    bottom = np.minimum(np.tensordot(spectra, seabed.cover * seabed.brightness, axes=1), 0.85)
    ground = water.reflectance(bottom, np.maximum(seabed.depth, 0))
    # Light from a floor spreads sideways on its way up, and in the telescope.
    spread = max(canvas.uniform(8, 25) / canvas.pixel_size, 0.7)
    ground += canvas.uniform(0, 0.3) * (blurred(ground, spread) - ground)
    ground += surface.foam * _per_band(in_bands(sensor, FOAM))
    ground += surface.sky_change * _per_band(_REFLECTED_SKY * _rayleigh_thickness(sensor))
    land = seabed.depth <= 0
    if land.any():
        sand = sub_bands(sensor).to_bands @ spectra[:, 0] * np.median(seabed.brightness[land])
        ground = np.where(land, draw_land(canvas, sensor, seabed, sand), ground)
    cover = np.where(land, Cover.LAND, Cover.WATER).astype(np.uint8)

    glint, path = surface.glint * ~land, np.empty_like(ground)
    path[:, :PATCH], path[:, PATCH:] = sky.path, conditions.far_path
    sunlit, haze = np.ones_like(ground), np.zeros(SHAPE, np.float32)
    if clouds := draw_clouds(canvas, sensor, conditions.level, delays):
        # A shadow keeps the sky's light, which is blue, and darkens the air above it too.
        sunlit -= clouds.shade * _per_band(np.minimum(0.72 * (sensor.centres / 440) ** 0.5, 0.93))
        path -= clouds.shade * _per_band(canvas.uniform(0, 0.008) * (sensor.centres / 550) ** -2)
        glint *= 1 - clouds.shade
        haze = clouds.reflectance[0]
        cover[(haze > _THICK_CLOUD) | ((clouds.shade > _DEEP_SHADE) & ~land)] = Cover.CLOUD
    ground = _with_stray_light(canvas, conditions, ground * sunlit, near_land=bool(land.any()))
    light = path + sky.transmittance * ground / (1 - sky.albedo * ground) + glint * sky.glint_shape
    if clouds:
        light += clouds.reflectance * (1 - light)
    image, noise = record(canvas, sensor, conditions.level, light)

    foam = blurred(surface.foam, 0.6)
    fixed = np.hypot(_OF_NOISE * noise, _LEAST_UNEVENNESS[conditions.level])
    clutter = float(fixed + _OF_GLINT * surface.mean_glint) + _OF_FOAM * foam + _OF_CLOUD * haze
    clutter[(foam > _OPAQUE_FOAM) | (cover != Cover.WATER)] = 1
    return Rendered(
        image, cover, seabed.depth, water, bottom, clutter / (sky.transmittance * sunlit)
    )


def _bottom_spectra(canvas: Canvas, conditions: Conditions, setting: Setting) -> FloatArray:
    """Sub-bands by the four bottoms."""
    parts, bottoms = sub_bands(conditions.sensor), conditions.bottoms.copy()
    if setting != "reef" and canvas.chance(0.55):
        # Quartz sand is stained by iron, and yellower than the lime that was measured.
        bottoms[:2] *= (np.minimum(parts.wavelengths, 600) / 560) ** canvas.uniform(0, 2)
    return (bottoms @ parts.weights).T.astype(np.float32)


def _with_stray_light(
    canvas: Canvas, conditions: Conditions, ground: FloatArray, near_land: bool
) -> FloatArray:
    """Light that the air scatters on its way up comes from all around: sea, reef and land."""
    sensor = conditions.sensor
    near = blurred(ground, round(min(canvas.log_uniform(100, 700) / canvas.pixel_size, 25)))
    far = ground[:, PATCH:].mean(axis=(1, 2), keepdims=True)
    if canvas.chance(0.8 if near_land else 0.35):
        far = far + canvas.uniform(0, 0.6) * (_per_band(in_bands(sensor, VEGETATION)) - far)
    around = near + canvas.uniform(0.3, 0.8) * (far - near)
    around[:, PATCH:] += canvas.uniform(0, 1) * (near[:, PATCH:] - around[:, PATCH:])
    diffuse = 0.4 * _rayleigh_thickness(sensor) + canvas.about(0.035, 1.8)
    if conditions.level == "surface":
        # Some processors leave that light in, and some take out more than there was.
        diffuse = diffuse * canvas.uniform(-2, 1.2)
    return ground + _per_band(diffuse) * (around - ground)


@cache
def _rayleigh_thickness(sensor: Sensor) -> FloatArray:
    return Rayleigh.of_sensor(sensor).thickness


def _per_band(values: FloatArray) -> FloatArray:
    return np.asarray(values, np.float32)[:, None, None]
