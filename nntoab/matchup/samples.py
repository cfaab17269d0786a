"""Spectra with known depth, real or simulated: what a method learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.optics.sensors import Level, Sensor
from nntoab.scenes.spectra import Spectra


@dataclass(frozen=True)
class Samples:
    sensor: Sensor
    level: Level
    spectra: Spectra
    # Metres below the water level at the image. Of use only where `shallow`.
    depth: FloatArray
    shallow: BoolArray
    # Rows by longitude and latitude; None for simulated samples.
    lon_lat: FloatArray | None = None
    # The ids of the scenes that they were drawn from.
    scenes: tuple[str, ...] = ()
    # The digest of the encoder that gave the spectra their context, if they have any.
    encoder: str = ""

    def __len__(self) -> int:
        return len(self.depth)

    def __getitem__(self, rows: Any) -> "Samples":
        lon_lat = None if self.lon_lat is None else self.lon_lat[rows]
        parts = self.spectra[rows], self.depth[rows], self.shallow[rows]
        return Samples(self.sensor, self.level, *parts, lon_lat, self.scenes, self.encoder)

    def place(self) -> FloatArray:
        """Coordinates in which near samples are near, even across scenes and the antimeridian."""
        if self.lon_lat is None:
            return np.column_stack([self.spectra.row, self.spectra.column]).astype(float)
        lon, lat = np.radians(self.lon_lat).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def with_bands(self, names: Sequence[str]) -> "Samples":
        indices = [self.sensor.band_names.index(name) for name in names]
        return replace(
            self, sensor=self.sensor.select(names), spectra=self.spectra.with_bands(indices)
        )
