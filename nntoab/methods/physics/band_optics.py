"""The optical constants of water and bottom, averaged over the bands that an inversion fits."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.optics.bottom import bottom_shape
from nntoab.optics.lee import LeeVariant
from nntoab.optics.sensors import Sensor
from nntoab.optics.spectrum import WAVELENGTHS
from nntoab.optics.water import WaterModel

# Past this, chlorophyll fluoresces, which no model here allows for. Wei et al. drop OLCI's 681 nm.
_LAST_FITTED_NM = 678.0


def visible_bands(method: str, sensor: Sensor, least: int) -> list[int]:
    """The positions of the bands to fit, from blue to red."""
    bands = [int(i) for i in np.argsort(sensor.centres) if sensor.centres[i] < _LAST_FITTED_NM]
    if len(bands) < least:
        raise InputError(
            f"the {method} method needs at least {least} visible bands, and the scene has "
            f"{len(bands)}. Add the missing ones, or use another method."
        )
    return bands


@dataclass(frozen=True)
class BandOptics:
    """Every spectrum that it gives has one value per band."""

    # Wavelengths of the package's grid by bands.
    weights: FloatArray

    @classmethod
    def of(cls, sensor: Sensor, bands: list[int]) -> "BandOptics":
        return cls(sensor.weights[:, bands])

    @property
    def centres(self) -> FloatArray:
        return WAVELENGTHS @ self.weights

    def nearest(self, wavelength: float) -> int:
        return int(np.abs(self.centres - wavelength).argmin())

    def bottom(self, name: str) -> FloatArray:
        """Relative to 550 nm."""
        return bottom_shape(name, WAVELENGTHS) @ self.weights

    def water(self, variant: LeeVariant) -> WaterModel:
        return WaterModel(variant.water, WAVELENGTHS, self.weights)
