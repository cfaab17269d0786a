"""An invented island with a lagoon and a reef, which the simulated products both show."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from scipy.ndimage import gaussian_filter, map_coordinates

from nntoab.core.arrays import FloatArray
from nntoab.io.rasters.grid import Grid
from nntoab.optics.water import Water

# From the island's centre outwards: (fraction of the half-width, metres below mean sea level).
_PROFILE = [
    (0.0, -14), (0.13, -5), (0.17, 0), (0.24, 2.5), (0.38, 12), (0.48, 8), (0.56, 1.6),
    (0.62, 2.5), (0.72, 13), (0.80, 26), (0.86, 90), (1.0, 600),
]  # fmt: skip


@dataclass(frozen=True)
class Weather:
    """What differs from one image of the island to the next."""

    # Picks where the cloud and the plumes lie, and the noise.
    day: int = 0
    # Cloud is where a pattern with unit spread passes this: 0 covers about half the image.
    cloud_above: float = 2.5
    # Particle backscattering at the heart of a plume of stirred-up sediment, 1/m.
    plume: float = 0.0
    # At 550 nm.
    aerosol_thickness: float = 0.11
    # The scatter of a pixel's reflectance.
    noise: float = 0.0003


@dataclass(frozen=True)
class Island:
    size: int = 320
    seed: int = 0
    time: datetime = datetime(2021, 3, 14, 15, 38, 20, tzinfo=UTC)
    # Above mean sea level when the image is taken, m.
    tide: float = 0.35
    water: Water = Water(phytoplankton=0.018, dissolved=0.02, particles=0.0028)  # noqa: RUF009
    weather: Weather = Weather()

    @cached_property
    def grid(self) -> Grid:
        """Open Atlantic, east of the Bahamas."""
        return Grid(
            CRS.from_epsg(32618), Affine(30, 0, 690_015, 0, -30, 2_800_005), self.size, self.size
        )

    def field(self, name: str, smoothness: float) -> FloatArray:
        """A smooth random pattern with unit spread; `smoothness` is a fraction of the width."""
        rng = np.random.default_rng([self.seed, *name.encode()])
        pattern = gaussian_filter(
            rng.standard_normal((self.size, self.size)), smoothness * self.size, mode="wrap"
        )
        return (pattern - pattern.mean()) / pattern.std()

    @cached_property
    def depth(self) -> FloatArray:
        """Metres below mean sea level at each pixel; negative on land."""
        y, x = np.ogrid[-1 : 1 : self.size * 1j, -1 : 1 : self.size * 1j]
        radius = np.hypot(1.1 * x, y) * (1 + 0.07 * self.field("outline", 0.07))
        smooth = gaussian_filter(np.interp(radius, *np.transpose(_PROFILE)), self.size / 250)
        return smooth * np.exp(0.16 * self.field("relief", 0.015))

    @cached_property
    def living_cover(self) -> FloatArray:
        """The share of each pixel's floor under seagrass or coral."""
        return 0.9 / (1 + np.exp(2 - 3 * self.field("cover", 0.02)))

    @cached_property
    def cloud(self) -> FloatArray:
        """The share of each pixel that cloud hides."""
        pattern = self.field(f"cloud{self.weather.day or ''}", 0.02)
        return np.clip(3 * (pattern - self.weather.cloud_above), 0, 1)

    @cached_property
    def water_with_plumes(self) -> Water:
        if not self.weather.plume:
            return self.water
        pattern = self.field(f"plume{self.weather.day}", 0.05)
        sediment = self.weather.plume * np.clip(pattern - 0.7, 0, 1)
        return replace(
            self.water,
            particles=self.water.particles + sediment,
            dissolved=self.water.dissolved + 2 * sediment,
        )

    def sample(self, values: FloatArray, rows: FloatArray, columns: FloatArray) -> FloatArray:
        return map_coordinates(values, [rows, columns], order=1, mode="nearest")
