"""The water's optical properties, from deep water (Kim et al. 2024, section 2.4)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from nntoab.core.arrays import FloatArray
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.optics.lee import LeeVariant
from nntoab.optics.water import WaterModel

# Bounds of a_dg(440) in 1/m, chlorophyll in mg/m3, and b_bp(550) in 1/m.
_LOW, _HIGH = np.array([0.002, 0.03, 0.0003]), np.array([1.0, 20.0, 0.2])
# The clear water of the paper's Key West scene.
_USUAL = np.array([0.012, 0.2, 0.0025])
# A few broad bands hardly tell dissolved matter from pigment, so each is drawn towards its usual
# value: a factor of e costs as much as this misfit in u.
_PULL = 0.001


@dataclass(frozen=True)
class DeepWaterOptics:
    dissolved: float
    chlorophyll: float
    particles: float

    @property
    def phytoplankton(self) -> float:
        """Absorption at 440 nm, 1/m (Eq. 6)."""
        return 0.06 * self.chlorophyll**0.65

    def coefficients(self, water: WaterModel) -> tuple[FloatArray, FloatArray]:
        """Absorption and backscattering in each band, 1/m."""
        absorption = water.absorption(self.phytoplankton, self.dissolved)
        return absorption, water.backscattering(self.particles)


def fit_deep_water(optics: BandOptics, rrs: FloatArray, variant: LeeVariant) -> DeepWaterOptics:
    """From reflectance below the surface."""
    water = optics.water(variant)
    root = np.sqrt(variant.g0**2 + 4 * variant.g1 * np.maximum(rrs, 0))
    observed = (root - variant.g0) / (2 * variant.g1)

    def misfit(logs: FloatArray) -> FloatArray:
        absorption, backscattering = DeepWaterOptics(*np.exp(logs)).coefficients(water)
        u = backscattering / (absorption + backscattering)
        return np.append((u - observed) / _PULL, logs - np.log(_USUAL))

    found = least_squares(misfit, np.log(_USUAL), bounds=(np.log(_LOW), np.log(_HIGH)))
    return DeepWaterOptics(*np.exp(found.x).tolist())
