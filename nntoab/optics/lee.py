"""The Lee model of shallow-water reflectance: the package's one forward model."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray, Floats
from nntoab.optics.water import ILORI_WATER, KIM_WATER, LEE_WATER, WEI_WATER, WaterVariant

WATER_INDEX = 1.34


@dataclass(frozen=True)
class LeeVariant:
    """One paper's constants: rrs_deep = (g0 + g1 u) u, and Rrs = zeta rrs / (1 - gamma rrs)."""

    g0: float
    g1: float
    zeta: float
    gamma: float
    water: WaterVariant
    # (D0, D1): light from the water column, and from the bottom, travels D0 sqrt(1 + D1 u) times
    # as far on its way up as a straight beam.
    column_path: tuple[float, float] = (1.03, 2.4)
    bottom_path: tuple[float, float] = (1.04, 5.4)


LEE_2002 = LeeVariant(g0=0.089, g1=0.125, zeta=0.52, gamma=1.7, water=LEE_WATER)
# Wei et al. 2020, Eqs. 7 to 10.
WEI_2020 = LeeVariant(g0=0.089, g1=0.125, zeta=0.5, gamma=1.5, water=WEI_WATER)
# Ilori and Knudby 2020, Eqs. 3 and 4.
ILORI_2020 = LeeVariant(g0=0.084, g1=0.170, zeta=0.5, gamma=1.5, water=ILORI_WATER)
# Kim et al. 2024, Eqs. 3, 4 and 17 to 19.
KIM_2024 = LeeVariant(
    g0=0.0949,
    g1=0.0794,
    zeta=0.52,
    gamma=1.7,
    water=KIM_WATER,
    column_path=(1, 0),
    bottom_path=(1, 0),
)


def below_surface(
    absorption: FloatArray,
    backscattering: FloatArray,
    bottom: Floats,
    depth: Floats,
    sun_zenith: Floats,
    view_zenith: Floats = 0.0,
    variant: LeeVariant = LEE_2002,
) -> FloatArray:
    """Remote-sensing reflectance just under the surface, 1/sr (Lee et al. 1999).

    Coefficients are in 1/m, depth in m, and angles in degrees in air. Arguments broadcast.
    With no water, only the bottom is left:

    >>> rrs = below_surface(np.array(0.05), np.array(0.003), 0.3, depth=0, sun_zenith=30)
    >>> round(float(rrs * np.pi), 5)
    0.3
    """
    attenuation = absorption + backscattering
    u = backscattering / attenuation
    down, up = slant(sun_zenith), slant(view_zenith)
    optical_depth = attenuation * depth
    column_path, bottom_path = (
        down + d0 * np.sqrt(1 + d1 * u) * up
        for d0, d1 in (variant.column_path, variant.bottom_path)
    )
    column = (variant.g0 + variant.g1 * u) * u * -np.expm1(-column_path * optical_depth)
    return column + bottom / np.pi * np.exp(-bottom_path * optical_depth)


def above_surface(rrs: FloatArray, variant: LeeVariant = LEE_2002) -> FloatArray:
    """Carry remote-sensing reflectance (1/sr) up through the surface."""
    return variant.zeta * rrs / (1 - variant.gamma * rrs)


def through_surface(above: FloatArray, variant: LeeVariant = LEE_2002) -> FloatArray:
    """Carry remote-sensing reflectance (1/sr) down through the surface.

    >>> round(float(through_surface(above_surface(np.array(0.01)))), 9)
    0.01
    """
    return above / (variant.zeta + variant.gamma * above)


def slant(zenith: Floats) -> FloatArray:
    """Metres of path per metre of depth, for a beam at this angle in air."""
    return 1 / np.sqrt(1 - (np.sin(np.radians(zenith)) / WATER_INDEX) ** 2)
