"""What a pixel picks up from around it: stray light, thin cloud, shadow and foam."""

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import Level, Sensor
from nntoab.simulation.sea import scatter, sometimes
from nntoab.simulation.sky import Sky

# Round figures, at these wavelengths.
_NM = (440, 560, 660, 700, 750, 870, 1610, 2200)
VEGETATION = (0.03, 0.07, 0.05, 0.1, 0.3, 0.33, 0.18, 0.08)
DRY_SAND = (0.25, 0.35, 0.4, 0.42, 0.44, 0.47, 0.52, 0.4)
SOIL = (0.06, 0.1, 0.14, 0.16, 0.19, 0.23, 0.3, 0.22)
ROOFS = (0.12, 0.14, 0.15, 0.16, 0.17, 0.18, 0.2, 0.18)
FOAM = (1, 1, 0.97, 0.95, 0.9, 0.8, 0.25, 0.1)
# Bands whose pixels are larger than those of the blue and green.
_COARSE_BANDS = {"MSI": ("B01",)}


def in_bands(sensor: Sensor, spectrum: tuple[float, ...]) -> FloatArray:
    return np.interp(sensor.centres, _NM, spectrum)


def disturb(
    rng: np.random.Generator,
    sensor: Sensor,
    level: Level,
    sky: Sky,
    sea: FloatArray,
    deep_sea: FloatArray,
    glint: FloatArray,
    cloud_share: FloatArray,
) -> FloatArray:
    """What a sensor records of `sea`, cases by bands, where the deep water is `deep_sea`."""
    column = (len(sea), 1)
    vegetation, sand, foam = (in_bands(sensor, each) for each in (VEGETATION, DRY_SAND, FOAM))
    coarse = np.isin(sensor.band_names, _COARSE_BANDS.get(sensor.instrument, ()))
    sea = sea + coarse * (sea - deep_sea) * (scatter(rng, column, 1.25) - 1)

    # Light that the air scatters on its way up comes from all around: sea, another reef, or land.
    reef = np.maximum(np.roll(sea, 1, axis=0), np.roll(sea, 2, axis=0))
    around = sea + rng.random(column) * (deep_sea - sea)
    around += sometimes(rng, 0.5, rng.uniform(0, 0.7, column)) * (reef - around)
    around += sometimes(rng, 0.3, rng.uniform(0, 0.4, column)) * (vegetation - around)
    diffuse = 0.4 * Rayleigh.of_sensor(sensor).thickness + 0.03 * scatter(rng, column, 1.8)
    if level == "surface":
        # Some processors leave that light in, and some take out more than there was.
        diffuse = diffuse * rng.uniform(-2.5, 1.2, column)
    sea = sea + diffuse * (around - sea)

    sea += sometimes(rng, 0.05, np.minimum(0.01 * scatter(rng, column, 3.0), 0.15)) * foam
    shore = np.where(rng.random(column) < 0.5, sand, vegetation)
    sea += sometimes(rng, 0.03, rng.uniform(0, 0.12, column)) * (shore - sea)
    # A shadow keeps the sky's light, which is blue.
    shade = sometimes(rng, 0.03, rng.random(column))
    sunlit = 1 - shade * np.clip(0.7 * (sensor.centres / 440) ** 0.6, 0, 0.9)
    observed = sky.observe(sea * sunlit, glint * (1 - shade[:, 0]))
    observed -= shade * rng.uniform(0, 0.004, column) * (sensor.centres / 550) ** -1.5

    cloud = sometimes(
        rng, cloud_share[:, None], np.minimum(0.008 * scatter(rng, column, 3.0), 0.09)
    )
    # A surface product divides the cloud by a transmittance that its light never went through.
    bluest = 1.0 if level == "surface" else 0.5
    whiteness = (sensor.centres / 550) ** -rng.uniform(-0.1, bluest, column)
    # A cloud moves between one band's exposure and the next.
    fringes = scatter(rng, sea.shape, rng.uniform(1.03, 1.3, column) + 0.4 * coarse)
    return observed * (1 - cloud) + cloud * whiteness * fringes
