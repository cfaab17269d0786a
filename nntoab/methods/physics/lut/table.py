"""A table of modelled spectra that lie evenly in spectral space, and the search through it.

Ilori and Knudby 2020, sections 3.1.5 and 3.1.6, after Hedley et al. 2009.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from nntoab.core.arrays import FloatArray
from nntoab.core.parallel.workers import available_threads
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.fit import Fit
from nntoab.optics.geometry import Geometry
from nntoab.optics.lee import ILORI_2020, above_surface, below_surface

# Cells at least this share of the longest are halved together.
_LONG = 0.6


def forward_model(
    optics: BandOptics, bright: FloatArray, dark: FloatArray, geometry: Geometry
) -> Callable[[FloatArray], FloatArray]:
    """Rrs from rows of depth, the bright bottom's share, P, G and X (Eqs. 3 to 8, with Y = 1)."""
    water = optics.water(ILORI_2020)

    def model(parameters: FloatArray) -> FloatArray:
        depth, share, p, g, x = parameters.T[..., None]
        rrs = below_surface(
            water.absorption(p, g),
            water.backscattering(x),
            dark + share * (bright - dark),
            depth,
            geometry.sun_zenith,
            geometry.view_zenith,
            ILORI_2020,
        )
        return above_surface(rrs, ILORI_2020)

    return model


@dataclass(frozen=True)
class LookUpTable:
    # Entries by parameters: the middle of each cell, and half its width.
    middles: FloatArray
    reaches: FloatArray
    tree: KDTree

    @classmethod
    def build(
        cls, model: Callable[[FloatArray], FloatArray], ranges: FloatArray, size: int
    ) -> "LookUpTable":
        """Keep halving the cells that are longest in spectral space, across their longest side.

        `ranges` is parameters by their lowest and highest values.
        """

        def lengths_of(middles: FloatArray, reaches: FloatArray) -> FloatArray:
            steps = (reaches * along for along in np.eye(len(ranges)))
            spans = [model(middles + step) - model(middles - step) for step in steps]
            return np.linalg.norm(spans, axis=2).T

        middles, reaches = ranges.mean(axis=1)[None], np.diff(ranges).T / 2
        lengths = lengths_of(middles, reaches)
        while len(middles) < size:
            longest = lengths.max(axis=1)
            count = min(int((longest >= _LONG * longest.max()).sum()), size - len(middles))
            split = np.argpartition(-longest, count - 1)[:count]
            shift = reaches[split] * np.eye(len(ranges))[lengths[split].argmax(axis=1)] / 2
            halves = np.vstack([middles[split] - shift, middles[split] + shift])
            narrower = np.tile(reaches[split] - shift, (2, 1))
            middles = np.vstack([np.delete(middles, split, axis=0), halves])
            reaches = np.vstack([np.delete(reaches, split, axis=0), narrower])
            lengths = np.vstack([np.delete(lengths, split, axis=0), lengths_of(halves, narrower)])
        # Sliding midpoints keep the search quick for spectra far from any in the table.
        return cls(middles, reaches, KDTree(model(middles), balanced_tree=False))

    def search(self, rrs: FloatArray) -> tuple[Fit, FloatArray]:
        """The nearest entry to each spectrum, and half the depth range of its cell."""
        usable = np.isfinite(rrs.sum(axis=1))
        distance, entry = self.tree.query(np.nan_to_num(rrs), workers=available_threads())
        return Fit(self.middles[entry], distance, usable), self.reaches[entry, 0]
