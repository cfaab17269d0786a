"""From rho_rc to water-leaving reflectance by the dark-water rule (Kim et al. 2024, section 2.2).

The Rayleigh table has already taken off the clear sky's reflection in the sea.
"""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.methods.bands import first_band
from nntoab.optics.aerosol import haze
from nntoab.optics.geometry import Geometry
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import Sensor
from nntoab.scenes.context.water_survey import KeyBands

# Shares of `aerosol.KINDS` in the air over a coast.
COASTAL = (0.85, 0.15, 0.0, 0.0)
# Pure sea water adds about this to rho_rc at 560 nm.
_DARKEST_GREEN = 0.002
_FIRST_THICKNESS = 0.1
_NEWTON_STEPS = 3


@dataclass(frozen=True)
class DarkWater:
    """The scene's air. Its amount follows the infrared of the deep water near each pixel."""

    rayleigh: Rayleigh
    dark_band: int | None
    # What the air adds to each band for each unit that it adds to the dark band.
    shape: FloatArray
    transmittance: FloatArray
    spherical_albedo: FloatArray
    # At 865 nm.
    thickness: float

    @classmethod
    def of(
        cls, sensor: Sensor, deep: FloatArray, sun_zenith: float, pressure: float
    ) -> "DarkWater":
        """`deep` is the scene's typical deep water, as rho_rc."""
        rayleigh = Rayleigh.of_sensor(sensor, pressure)
        band = KeyBands.of(sensor).infrared
        if band is None:
            band = sensor.index_of("red")
        if band is None:
            none = np.zeros(len(deep))
            return cls(rayleigh, None, none, none + 1, rayleigh.spherical_albedo, 0.0)
        wavelengths, thickness = np.append(sensor.centres, 865), np.array([_FIRST_THICKNESS])
        for _ in range(_NEWTON_STEPS):
            air = haze(np.array([COASTAL]), thickness, np.array([sun_zenith]), wavelengths)
            thickness = np.clip(thickness * deep[band] / air.reflectance[0, band], 1e-3, 1)
        shape = air.reflectance[0, :-1] / air.reflectance[0, band]
        white = _white_share(sensor, deep, max(deep[band], 1e-4), shape)
        return cls(
            rayleigh,
            band,
            white + (1 - white) * shape,
            air.transmittance[0, :-1] ** (1 - white),
            rayleigh.spherical_albedo + (1 - white) * air.spherical_albedo[0, :-1],
            float((1 - white) * air.thickness[0, -1]),
        )

    def remove(self, reflectance: FloatArray, deep: FloatArray, geometry: Geometry) -> FloatArray:
        """pi Rrs, by Eq. 2."""
        if self.dark_band is not None:
            reflectance = reflectance - deep[:, [self.dark_band]] * self.shape
        seen = reflectance / (self.rayleigh.transmittance(geometry) * self.transmittance)
        return seen / (1 + self.spherical_albedo * seen)


def _white_share(sensor: Sensor, deep: FloatArray, dark: float, aerosol: FloatArray) -> float:
    """How much of the dark band is reflected cloud and mean glint, which have no colour.

    `aerosol` is relative to the dark band. The shortwave infrared tells the two apart, and deep
    water must not end darker than it can be.
    """
    swir = first_band(sensor, "swir1", "swir2")
    floors = (
        (swir, 0.0),
        (sensor.index_of("red"), 0.0),
        (sensor.index_of("green"), _DARKEST_GREEN),
    )
    shares = [0.0]
    for band, floor in floors:
        if band is not None and abs(aerosol[band] - 1) > 1e-3:
            shares.append((aerosol[band] - (deep[band] - floor) / dark) / (aerosol[band] - 1))
    return float(min(max(shares), 1))
