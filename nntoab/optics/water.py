"""Absorption and backscattering of sea water and what it carries."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nntoab.core.arrays import FloatArray, Floats
from nntoab.optics.spectrum import tabulated


@dataclass(frozen=True)
class WaterVariant:
    """One paper's spectra. The defaults are those of Lee et al. 1998."""

    # The table and column of absorption by water itself.
    pure: tuple[str, str] = ("water", "pure")
    # Whether the shape of phytoplankton's absorption is the same whatever their amount.
    fixed_pigment: bool = False
    # 1/nm.
    dissolved_slope: Floats = 0.015
    # The wavelengths at which G and X are given.
    dissolved_nm: float = 440.0
    particles_nm: float = 440.0


LEE_WATER = WaterVariant()
WEI_WATER = WaterVariant(pure=("absorbers", "sea_water"), dissolved_nm=443.0, particles_nm=443.0)
ILORI_WATER = WaterVariant(fixed_pigment=True, particles_nm=550.0)
# Kim et al. 2024, Eqs. 5 to 9 and section 2.4.3.
KIM_WATER = WaterVariant(fixed_pigment=True, dissolved_slope=0.02, particles_nm=550.0)


@dataclass(frozen=True)
class WaterModel:
    """From Lee's P, G and X (1/m) to coefficients, at wavelengths or in bands."""

    variant: WaterVariant
    wavelengths: FloatArray
    # Wavelengths by bands, if each constituent's spectrum is to be averaged over bands.
    weights: FloatArray | None = None

    def absorption(self, phytoplankton: Floats, dissolved: Floats) -> FloatArray:
        """Total absorption, 1/m."""
        if self.variant.fixed_pigment:
            shape = self._mean_pigment
        else:
            a0, a1 = self.pigment_terms
            shape = np.maximum(a0 + a1 * np.log(phytoplankton), 0)
        return self.pure_absorption + phytoplankton * shape + dissolved * self.dissolved_shape

    def backscattering(self, particles: Floats, slope: Floats = 1.0) -> FloatArray:
        """Total backscattering, 1/m."""
        return self.pure_backscattering + particles * self.particle_shape(slope)

    @cached_property
    def pure_absorption(self) -> FloatArray:
        return self._tabulated(*self.variant.pure)

    @cached_property
    def pure_backscattering(self) -> FloatArray:
        """Morel 1974."""
        return self._averaged(0.00144 * (self.wavelengths / 500) ** -4.32)

    @cached_property
    def pigment_terms(self) -> tuple[FloatArray, FloatArray]:
        return self._tabulated("water", "a0"), self._tabulated("water", "a1")

    @cached_property
    def _mean_pigment(self) -> FloatArray:
        return self._tabulated("absorbers", "phytoplankton")

    @cached_property
    def dissolved_shape(self) -> FloatArray:
        past_reference = self.wavelengths - self.variant.dissolved_nm
        return self._averaged(np.exp(-self.variant.dissolved_slope * past_reference))

    def particle_shape(self, slope: Floats) -> FloatArray:
        return (self.variant.particles_nm / self._averaged(self.wavelengths)) ** slope

    def _tabulated(self, table: str, column: str) -> FloatArray:
        return self._averaged(tabulated(table, column, self.wavelengths))

    def _averaged(self, spectrum: FloatArray) -> FloatArray:
        return spectrum if self.weights is None else spectrum @ self.weights


@dataclass(frozen=True)
class Water:
    """Lee's P, G and X at 440 nm (1/m), with the slopes of G (1/nm) and X.

    Fields may be arrays. Spectra come with wavelengths on an extra last axis.
    """

    phytoplankton: Floats
    dissolved: Floats
    particles: Floats
    dissolved_slope: Floats = 0.015
    particle_slope: Floats = 1.0

    def absorption(self, wavelengths: FloatArray) -> FloatArray:
        model = WaterModel(WaterVariant(dissolved_slope=_column(self.dissolved_slope)), wavelengths)
        return model.absorption(_column(self.phytoplankton), _column(self.dissolved))

    def backscattering(self, wavelengths: FloatArray) -> FloatArray:
        model = WaterModel(LEE_WATER, wavelengths)
        return model.backscattering(_column(self.particles), _column(self.particle_slope))


def _column(values: Floats) -> FloatArray:
    return np.asarray(values)[..., None]
