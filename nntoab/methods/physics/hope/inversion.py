"""Fitting the Lee model to spectra of one or two dates (Wei et al. 2020, section 2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray, Floats
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.fit import Fit
from nntoab.methods.physics.hope import kernel
from nntoab.methods.physics.solver import on_all_cores
from nntoab.optics.lee import WEI_2020, slant, through_surface

# Table 2: lower and upper bounds of H and B, and of P, G and X.
DEPTH_BOUNDS, ALBEDO_BOUNDS = (0.1, 30.5), (0.001, 0.8)
WATER_BOUNDS = ((0.005, 0.35), (0.001, 0.6), (0.0001, 0.08))
_FIRST_DEPTH, _FIRST_ALBEDO = 5.0, 0.5
# Band ratios are taken of no less than this, 1/sr.
_LEAST_RRS = 1e-5


@dataclass(frozen=True)
class Look:
    """What one date shows."""

    optics: BandOptics
    # Pixels by bands, 1/sr.
    rrs: FloatArray
    sun_zenith: Floats
    view_zenith: Floats = 0.0
    # How much higher the water stands than on the first date, m.
    tide: float = 0.0


@dataclass(frozen=True)
class Problem:
    """The kernel's inputs."""

    constants: FloatArray
    bounds: FloatArray
    seen: FloatArray
    start: FloatArray


def pose(looks: Sequence[Look], bottom: str = "sand") -> Problem:
    count = len(looks[0].rrs)
    constants, seen = [], []
    start = [np.full(count, _FIRST_DEPTH), np.full(count, _FIRST_ALBEDO)]
    for date, look in enumerate(looks):
        optics, water = look.optics, look.optics.water(WEI_2020)
        rows = (
            water.pure_absorption,
            *water.pigment_terms,
            water.dissolved_shape,
            water.pure_backscattering,
            optics.bottom(bottom),
            np.array(date),
            np.array(look.tide),
        )
        constants.append(np.array(np.broadcast_arrays(*rows)))
        blue, green, red = (
            np.maximum(look.rrs[:, optics.nearest(nm)], _LEAST_RRS) for nm in (443, 550, 670)
        )
        absorption = 0.072 * (blue / green) ** -1.62
        start += [absorption, absorption, 30 * water.pure_absorption[optics.nearest(670)] * red]
        particles = water.particle_shape(particle_slope(blue, green)[:, None])
        down, up = (slant(each)[..., None] for each in (look.sun_zenith, look.view_zenith))
        seen.append(np.stack(np.broadcast_arrays(look.rrs, particles, down, up), axis=1))
    bounds = np.array([DEPTH_BOUNDS, ALBEDO_BOUNDS, *WATER_BOUNDS * len(looks)]).T.copy()
    inside = np.clip(np.column_stack(start), 1.01 * bounds[0], 0.99 * bounds[1])
    return Problem(np.hstack(constants), bounds, np.concatenate(seen, 2, dtype=float), inside)


def particle_slope(blue: FloatArray, green: FloatArray) -> FloatArray:
    """From Rrs near 443 and 550 nm (Lee et al. 2002)."""
    ratio = through_surface(blue, WEI_2020) / through_surface(green, WEI_2020)
    return 2.2 * (1 - 1.2 * np.exp(-0.9 * ratio))


def invert(problem: Problem) -> Fit:
    """The unknowns are H and B, then P, G and X for each date. The error is Eq. 12 or 14."""
    unknowns = problem.start.copy()
    error, converged = np.empty(len(unknowns)), np.empty(len(unknowns), bool)
    shared = (problem.constants, problem.bounds)
    on_all_cores(kernel.solve, shared, problem.seen, unknowns, error, converged)
    # The cost is relative to the sum of the bands, and means nothing unless that is positive.
    return Fit(unknowns, error, converged & (problem.seen[:, kernel.OBSERVED].sum(axis=1) > 0))
