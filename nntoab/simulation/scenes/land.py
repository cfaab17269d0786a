"""Land, in just enough detail to be told from water and to shed stray light on it."""

from functools import cache

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.sensors import Sensor
from nntoab.simulation.scenes.canvas import Canvas, step
from nntoab.simulation.scenes.seabed import Seabed
from nntoab.simulation.surroundings import DRY_SAND, ROOFS, SOIL, VEGETATION, in_bands

_DRY_OVER_WET = 1.6
_WITH_SHADOWS = 0.3


@cache
def _spectra(sensor: Sensor) -> FloatArray:
    return np.column_stack([in_bands(sensor, each) for each in (VEGETATION, SOIL, ROOFS, DRY_SAND)])


def draw_land(canvas: Canvas, sensor: Sensor, seabed: Seabed, wet_sand: FloatArray) -> FloatArray:
    """Reflectance everywhere, bands by rows by columns, as if no sea covered it."""
    parcels = canvas.field(canvas.uniform(0.6, 1.6))
    plants = step(canvas.uniform(0.7, 3) * (parcels + canvas.uniform(-1.5, 2.5)))
    built = step(2 * (parcels[::-1] + canvas.uniform(-3, 1.5)))
    strand = step(3 + 3 * seabed.depth / canvas.log_uniform(0.3, 3))
    strand *= canvas.chance(0.85 if seabed.setting == "beach" else 0.4)
    inland = (1 - strand) * np.stack([plants, (1 - plants) * (1 - built), (1 - plants) * built])
    # Hills and buildings cast shadows as dark as water.
    texture = canvas.uniform(0.05, 0.35) * parcels[:, ::-1] + 0.4 * built * canvas.white()
    shares = np.concatenate([inland * np.exp(texture), strand[None]])
    spectra, visible = _spectra(sensor).copy(), sensor.centres < 700
    if canvas.chance(0.75):
        # A beach is usually the floor's own sand, and brighter for being dry.
        dry = _DRY_OVER_WET * wet_sand[visible]
        spectra[:, -1] *= dry[-1] / spectra[visible, -1][-1]
        spectra[visible, -1] = dry
    tint = 1.35 ** canvas.rng.standard_normal(4) * 1.06 ** canvas.rng.standard_normal(spectra.shape)
    land = np.minimum(np.tensordot((spectra * tint).astype(np.float32), shares, axes=1), 0.8)
    if canvas.chance(_WITH_SHADOWS):
        # Of hills and small clouds. The masks take these for water.
        blots = canvas.field(2.3, canvas.log_uniform(15, 60)) - canvas.uniform(-0.2, 1.2)
        skylight = canvas.uniform(0.15, 0.35) * (sensor.centres / 440) ** -canvas.uniform(0.8, 2)
        land *= 1 - step(4 * blots) * (1 - skylight.astype(np.float32)[:, None, None])
    return land
