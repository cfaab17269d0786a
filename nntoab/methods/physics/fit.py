"""What a solver found, and which of it may be shown as depth."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray, Floats
from nntoab.methods.bands import like_deep_water
from nntoab.methods.physics.water_leaving import WaterLeaving
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.spectra import Spectra

# A depth this near a bound is on it, m.
_ON_BOUND = 0.01


@dataclass(frozen=True)
class Fit:
    # Pixels by unknowns, of which the first is depth.
    unknowns: FloatArray
    error: FloatArray
    converged: BoolArray

    @property
    def depth(self) -> FloatArray:
        return self.unknowns[:, 0]

    def flagged(
        self, bounds: tuple[Floats, Floats], products: Mapping[str, FloatArray], unseen: Any = False
    ) -> Estimate:
        """Deep at the upper bound or where the bottom is `unseen`; unknown at the lower bound."""
        deep = self.converged & ((self.depth > bounds[1] - _ON_BOUND) | unseen)
        plain = self.converged & ~deep & (self.depth > bounds[0] + _ON_BOUND)
        # The residual helps to explain a flag. The other products of a flagged pixel mean nothing.
        kept = {name: np.where(plain[:, None], each, np.nan) for name, each in products.items()}
        kept["residual"] = self.error[:, None]
        return Estimate(np.where(plain, self.depth, np.nan), 1.0 - deep, products=kept)


def shallow_water_estimator(
    water: WaterLeaving,
    invert: Callable[[Spectra], Estimate],
    layers: Mapping[str, tuple[str, ...]],
    wanted: tuple[str, ...],
    details: dict[str, Any],
    warnings: tuple[str, ...],
) -> Estimator:
    """Inverts only the pixels that differ from deep water, and keeps the `wanted` of `layers`."""
    products = {name: layers[name] for name in wanted}

    def estimate(spectra: Spectra) -> Estimate:
        spectra, count = water.settled(spectra), len(spectra)
        tried = ~like_deep_water(water.sensor, spectra)
        depth, probability = np.full(count, np.nan), np.zeros(count)
        rasters = {name: np.full((count, len(each)), np.nan) for name, each in products.items()}
        if tried.any():
            found = invert(spectra[tried])
            depth[tried], probability[tried] = found.depth, found.shallow_probability
            for name, values in rasters.items():
                values[tried] = found.products[name]
        return Estimate(depth, probability, products=rasters)

    return Estimator(estimate, details, products=products, warnings=warnings)
