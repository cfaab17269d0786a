"""Water pixels as a flat table: what every method is given."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.optics.geometry import Geometry


@dataclass(frozen=True)
class Spectra:
    # Pixels by bands: each pixel, its mean with like neighbours, and the deep water near it.
    reflectance: FloatArray
    local: FloatArray
    deep: FloatArray
    # The scatter of one deep-water pixel in green, once glint is taken off.
    noise: FloatArray
    # Degrees; NaN for a surface scene that gives none.
    sun_zenith: FloatArray
    view_zenith: FloatArray
    # On the scene's grid; -1 for spectra from no scene.
    row: IntArray
    column: IntArray
    # Pixels by channels: what an encoder makes of the scene around each, if one was asked.
    context: FloatArray | None = None

    @classmethod
    def alone(cls, reflectance: FloatArray, sun_zenith: Any) -> "Spectra":
        """Spectra with no scene around them, and so with NaN for deep water and noise."""
        count = len(reflectance)
        noise, sun, view = (np.full(count, each, np.float32) for each in (np.nan, sun_zenith, 0))
        deep, nowhere = np.full_like(reflectance, np.nan), np.full(count, -1, np.int32)
        return cls(reflectance, reflectance, deep, noise, sun, view, nowhere, nowhere)

    @classmethod
    def join(cls, parts: list["Spectra"]) -> "Spectra":
        names = [name for name, values in vars(parts[0]).items() if values is not None]
        return cls(*(np.concatenate([vars(part)[name] for part in parts]) for name in names))

    def __len__(self) -> int:
        return len(self.reflectance)

    def __getitem__(self, pixels: Any) -> "Spectra":
        return Spectra(*(each[pixels] for each in vars(self).values() if each is not None))

    def with_bands(self, indices: list[int]) -> "Spectra":
        if indices == list(range(self.reflectance.shape[1])):
            return self
        reflectance, local, deep = (
            each[:, indices] for each in (self.reflectance, self.local, self.deep)
        )
        return replace(self, reflectance=reflectance, local=local, deep=deep)

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.sun_zenith, view_zenith=self.view_zenith)
