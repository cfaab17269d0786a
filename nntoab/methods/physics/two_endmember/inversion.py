"""Solving for depth and two bottom weights (Kim et al. 2024, section 2.5)."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.methods.physics.fit import Fit
from nntoab.methods.physics.solver import on_all_cores
from nntoab.methods.physics.two_endmember import kernel

DEPTH_BOUNDS = (0.0, 40.0)
WEIGHT_BOUNDS = (0.0, 1.0)


@dataclass(frozen=True)
class Pixels:
    # Pixels by bands, below the surface, 1/sr: each pixel, and the deep water near it.
    rrs: FloatArray
    deep: FloatArray
    # Metres of path, down and up, per metre of depth.
    path: FloatArray


@dataclass(frozen=True)
class Model:
    """Each array has a value for each band."""

    # a + b_b, 1/m.
    attenuation: FloatArray
    sand: FloatArray
    grass: FloatArray
    weights: FloatArray
    # Whether the weights of sand and grass must sum to one.
    unity: bool

    @property
    def bounds(self) -> FloatArray:
        shares = [WEIGHT_BOUNDS] * (1 if self.unity else 2)
        return np.array([DEPTH_BOUNDS, *shares]).T.copy()

    def invert(self, pixels: Pixels) -> Fit:
        """The unknowns are depth and the weights of sand and grass. The error is in 1/sr."""
        sand, grass = self.sand / np.pi, self.grass / np.pi
        bottoms = (grass, sand - grass) if self.unity else (0 * sand, sand, grass)
        constants, count = np.array([self.attenuation, self.weights, *bottoms]), len(pixels.rrs)
        unknowns = np.full((count, len(bottoms)), np.nan)
        error, converged = np.empty(count), np.empty(count, bool)
        given = (np.ascontiguousarray(each, float) for each in vars(pixels).values())
        on_all_cores(kernel.solve, (constants, self.bounds), *given, unknowns, error, converged)
        if self.unity:
            unknowns = np.column_stack([unknowns, 1 - unknowns[:, 1]])
        return Fit(unknowns, error, converged)

    def bottom(self, fit: Fit) -> FloatArray:
        """Eq. 20."""
        return fit.unknowns[:, 1:] @ np.array([self.sand, self.grass])
