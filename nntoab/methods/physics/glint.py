"""Taking sun glint off by its brightness in the near infrared (Hedley et al. 2005)."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.methods.bands import first_band
from nntoab.optics.sensors import Sensor
from nntoab.scenes.context.water_survey import KeyBands
from nntoab.scenes.spectra import Spectra

# Glint and haze are at most this much brighter in the near infrared than in the shortwave.
_NIR_OVER_SWIR = 1.3
_STEEPEST = 1.5
_SPREADS_OF_GLINT = 3.0


@dataclass(frozen=True)
class Glint:
    nir: int
    swir: int | None
    # Of each band against the near infrared, over deep water.
    slopes: FloatArray
    # How far the near infrared of deep water rises above its mean.
    reach: float

    @classmethod
    def of(cls, sensor: Sensor, windows: list[Spectra]) -> "Glint | None":
        """None for a scene with no infrared band."""
        nir = KeyBands.of(sensor).infrared
        if nir is None:
            return None
        swir = first_band(sensor, "swir1", "swir2")
        # Each window about its own mean, so that changes in the water do not pass for glint.
        ripples = np.vstack([each.reflectance - each.reflectance.mean(axis=0) for each in windows])
        ripples = ripples.astype(float)
        slopes = ripples[:, nir] @ ripples / max(ripples[:, nir] @ ripples[:, nir], 1e-12)
        above = np.concatenate([(each.reflectance - each.deep)[:, nir] for each in windows])
        reach = _SPREADS_OF_GLINT * float(np.sqrt(np.mean(above**2)))
        return cls(nir, swir, np.clip(slopes, 0, _STEEPEST), reach)

    def remove(self, reflectance: FloatArray, deep: FloatArray) -> FloatArray:
        """Bring each pixel to the glint of the deep water near it.

        The bottom shows in the near infrared through a metre of water. So no more is taken for
        glint than deep water has, unless the shortwave infrared is bright as well.
        """
        most = np.full(len(reflectance), self.reach)
        if self.swir is not None:
            most += _NIR_OVER_SWIR * np.maximum((reflectance - deep)[:, self.swir], 0)
        glint = np.minimum(reflectance[:, self.nir] - deep[:, self.nir], most)
        return reflectance - glint[:, None] * self.slopes
