"""From the light over a patch to the numbers in a product: blur, noise, seams and clipping."""

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.sensors import Level, Sensor
from nntoab.simulation.scenes.canvas import PATCH, Canvas, resampled, step

# Metres, where a band's pixels are wider than those of the others.
_NATIVE_M = {"MSI": {"B01": 60, "B8A": 20, "B11": 20, "B12": 20}}
_FINEST_M = {"OLI": 30}
# Seconds after the blue band, roughly.
_DELAYS = {
    "MSI": {"B01": 2.3, "B03": 0.5, "B04": 1.0, "B08": 0.3, "B8A": 2.1, "B11": 1.5, "B12": 2.1},
    "OLI": {"B1": 0.1, "B3": 0.5, "B4": 0.4, "B5": 0.25, "B6": 0.8, "B7": 0.7},
}
# Pixel sizes in metres, and how often users hold each.
_PIXEL_SIZES = {
    "MSI": {10: 0.68, 20: 0.12, 30: 0.06, 60: 0.14},
    "OLI": {30: 0.8, 15: 0.17, 60: 0.03},
}
_ANY_PIXEL_SIZES = {10: 0.4, 20: 0.15, 30: 0.15, 60: 0.3}
# The median noise of one native pixel, in reflectance.
_NOISE = {"MSI": 0.00065, "OLI": 0.00035}
_ANY_NOISE = 0.0005


def draw_pixel_size(rng: np.random.Generator, sensor: Sensor) -> float:
    sizes = _PIXEL_SIZES.get(sensor.instrument, _ANY_PIXEL_SIZES)
    return float(rng.choice(list(sizes), p=list(sizes.values())))


def band_delays(sensor: Sensor) -> FloatArray:
    delays = _DELAYS.get(sensor.instrument, {})
    return np.array([delays.get(name, 0) for name in sensor.band_names], np.float32)


def record(
    canvas: Canvas, sensor: Sensor, level: Level, light: FloatArray
) -> tuple[FloatArray, float]:
    """What a product holds of `light`, bands by rows by columns, and the noise of its green."""
    finest = _FINEST_M.get(sensor.instrument, 10)
    native = _NATIVE_M.get(sensor.instrument, {})
    noise = canvas.about(_NOISE.get(sensor.instrument, _ANY_NOISE), 1.5)
    noise *= (finest / max(canvas.pixel_size, finest)) ** 0.7 * (1.3 if level == "surface" else 1)
    # The blue carries the photon noise of all the air's light.
    by_band = noise * np.maximum((560 / sensor.centres) ** 1.5, 0.65)
    by_band *= 1.15 ** canvas.rng.standard_normal(len(by_band))
    grain = canvas.white(len(light)) * by_band.astype(np.float32)[:, None, None]
    light = light + _artefacts(canvas, sensor, level)
    sharpness, smooth = canvas.uniform(0.3, 0.65), canvas.chance(0.6)
    image = np.empty_like(light)
    for band, name in enumerate(sensor.band_names):
        factor = max(round(native.get(name, finest) / canvas.pixel_size), 1)
        image[band] = resampled(light[band], sharpness * factor, factor, smooth)
        image[band] += factor * resampled(grain[band], 0.4 * smooth, factor, smooth)
    return (_clipped(canvas, image) if level == "surface" else image), noise


def _artefacts(canvas: Canvas, sensor: Sensor, level: Level) -> FloatArray:
    """Steps between detectors, stripes along the track, and a processor's patchy aerosol."""
    bands = len(sensor.bands)

    def by_band(size: float) -> FloatArray:
        shared = canvas.rng.standard_normal() * (sensor.centres / 490) ** -canvas.uniform(0, 4)
        return (size * (shared + 0.6 * canvas.rng.standard_normal(bands))).astype(np.float32)

    across = canvas.ramp(canvas.angle())
    stripes = np.sin(across * canvas.log_uniform(0.1, 2)) * np.sin(across * canvas.uniform(0, 0.3))
    patterns, sizes = [stripes], [by_band(canvas.about(0.00012, 2))]
    if canvas.chance(0.2):
        patterns.append(step(2 * (across + canvas.uniform(-25, 25))) - canvas.uniform(0, 1))
        sizes.append(by_band(canvas.about(0.0009, 1.8)))
    if level == "surface" and canvas.chance(0.5):
        patterns.append(canvas.field(canvas.uniform(1, 2.5), canvas.log_uniform(4, 100)))
        sizes.append(by_band(canvas.about(0.0006, 2.2)))
    if level == "surface" and canvas.chance(0.35):
        # Processors for land find their aerosol there, and take far too much blue off the sea.
        unevenly = np.exp(canvas.uniform(0, 0.2) * canvas.field(2.5))
        unevenly[PATCH:] = canvas.about(0.9, 1.2)
        patterns.append(unevenly)
        steepness = (sensor.centres / 443) ** -canvas.uniform(3, 7)
        sizes.append((-canvas.uniform(0.003, 0.028) * steepness).astype(np.float32))
    return np.tensordot(np.column_stack(sizes), np.stack(patterns), axes=1)


def _clipped(canvas: Canvas, image: FloatArray) -> FloatArray:
    if canvas.chance(0.15):
        # Dark-object subtraction takes the deep water's own light for haze.
        darkest = np.maximum(image[:, PATCH:].mean(axis=(1, 2), keepdims=True), 0)
        image = image - canvas.uniform(0.2, 1) * darkest
    # Sentinel-2 Level-2A, and many a user, clips dark water at zero.
    return np.maximum(image, 1e-4) if canvas.chance(0.35) else image
