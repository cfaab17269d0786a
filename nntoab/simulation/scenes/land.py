"""Land, in just enough detail to be told from water and to shed stray light on it."""

from functools import cache

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.sensors import Sensor
from nntoab.simulation.scenes.canvas import Canvas, step
from nntoab.simulation.scenes.seabed import Seabed
from nntoab.simulation.surroundings import DRY_SAND, ROOFS, SOIL, VEGETATION, in_bands


@cache
def _spectra(sensor: Sensor) -> FloatArray:
    return np.column_stack([in_bands(sensor, each) for each in (VEGETATION, SOIL, ROOFS, DRY_SAND)])


def draw_land(canvas: Canvas, sensor: Sensor, seabed: Seabed) -> FloatArray:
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
    spectra = _spectra(sensor)
    tint = 1.35 ** canvas.rng.standard_normal(4) * 1.1 ** canvas.rng.standard_normal(spectra.shape)
    return np.minimum(np.tensordot((spectra * tint).astype(np.float32), shares, axes=1), 0.8)
