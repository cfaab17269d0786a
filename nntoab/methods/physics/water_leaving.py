"""A scene's way from its spectra to remote-sensing reflectance, calibrated on its deep water."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.methods.physics.dark_water import DarkWater
from nntoab.methods.physics.deep_sample import deep_windows
from nntoab.methods.physics.glint import Glint
from nntoab.methods.physics.settings import PhysicsSettings
from nntoab.optics.geometry import USUAL_SUN_ZENITH, Geometry
from nntoab.optics.sensors import Sensor
from nntoab.scenes.context.water_survey import KeyBands
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.spectra import Spectra

# Ilori and Knudby 2020, section 3.1.3: a scene should be less noisy than this, 1/sr.
IDEAL_NOISE = 0.00025
# Clear seas reflect a third of this in green.
_BRIGHTEST_DEEP_GREEN = 0.015


@dataclass(frozen=True)
class WaterLeaving:
    sensor: Sensor
    smooth: bool
    glint: Glint | None
    # None for a surface scene.
    air: DarkWater | None
    # The deep water in the user's polygons, which then stands for that of the whole scene.
    drawn: FloatArray | None
    windows: list[Spectra]

    @classmethod
    def of(cls, scene: CorrectedScene, settings: PhysicsSettings) -> "WaterLeaving":
        sensor, windows = scene.header.sensor, deep_windows(scene, settings.deep_water)
        typical = np.median([each.reflectance.mean(axis=0) for each in windows], axis=0)
        drawn = None if settings.deep_water is None else typical
        bare = cls(sensor, settings.smooth, None, None, drawn, windows)
        windows = [bare.settled(each) for each in windows]
        air = None
        if scene.header.level != "surface":
            sun = float(np.median(Spectra.join(windows).sun_zenith))
            air = DarkWater.of(sensor, typical, sun, scene.atmosphere.pressure)
        glint = Glint.of(sensor, windows) if settings.deglint else None
        return replace(bare, glint=glint, air=air, windows=windows)

    def settled(self, spectra: Spectra) -> Spectra:
        """The spectra with every angle filled in, and with the user's deep water if any."""
        return replace(
            spectra,
            deep=spectra.deep if self.drawn is None else np.tile(self.drawn, (len(spectra), 1)),
            sun_zenith=np.nan_to_num(spectra.sun_zenith, nan=USUAL_SUN_ZENITH),
            view_zenith=np.nan_to_num(spectra.view_zenith),
        )

    def rrs(self, spectra: Spectra) -> FloatArray:
        """Rrs of `settled` spectra, pixels by all the scene's bands, 1/sr."""
        return self._rrs(spectra.local if self.smooth else spectra.reflectance, spectra)

    def deep_rrs(self, spectra: Spectra) -> FloatArray:
        """The same for the deep water near each pixel."""
        return self._rrs(spectra.deep, spectra)

    def _rrs(self, reflectance: FloatArray, spectra: Spectra) -> FloatArray:
        if self.glint is not None:
            reflectance = self.glint.remove(reflectance, spectra.deep)
        if self.air is not None:
            return self.air.remove(reflectance, spectra.deep, spectra.geometry) / np.pi
        if self.glint is not None:
            # Deep water's own glint is white, and so no brighter than its darkest band.
            dark = self.sensor.centres <= self.sensor.centres[self.glint.nir]
            reflectance = reflectance - np.maximum(spectra.deep[:, dark].min(axis=1), 0)[:, None]
        return reflectance / np.pi

    @cached_property
    def typical_deep(self) -> FloatArray:
        return np.median([self.rrs(each).mean(axis=0) for each in self.windows], axis=0)

    @cached_property
    def geometry(self) -> Geometry:
        every = Spectra.join(self.windows)
        sun, view = (float(np.median(each)) for each in (every.sun_zenith, every.view_zenith))
        return Geometry(sun, view_zenith=view)

    @cached_property
    def calmest(self) -> Spectra:
        """The most even of the fuller windows."""
        most, green = max(map(len, self.windows)), KeyBands.of(self.sensor).green
        full = [each for each in self.windows if len(each) >= 0.8 * most]
        spread = [self._rrs(each.reflectance, each)[:, green].std() for each in full]
        return full[int(np.argmin(spread))]

    @cached_property
    def noise(self) -> FloatArray:
        """Of single pixels in each band, 1/sr (Ilori and Knudby 2020, Eq. 2)."""
        return self._rrs(self.calmest.reflectance, self.calmest).std(axis=0)

    def by_band(self, values: FloatArray, bands: list[int]) -> dict[str, float]:
        """`values` has one value for each of `bands`."""
        names = (self.sensor.band_names[band] for band in bands)
        return dict(zip(names, map(float, values), strict=True))

    def details(self, bands: list[int]) -> dict[str, Any]:
        return {
            "deep_water_rrs": self.by_band(self.typical_deep[bands], bands),
            "noise_rrs": self.by_band(self.noise[bands], bands),
            "glint_slopes": self.glint and self.by_band(self.glint.slopes[bands], bands),
            "aerosol_thickness_865": self.air and self.air.thickness,
        }

    def warnings(self, bands: list[int]) -> tuple[str, ...]:
        found = []
        if self.air is not None and self.air.dark_band is None:
            found.append("with no red or infrared band, the aerosol was not removed.")
        worst = max(bands, key=lambda band: self.noise[band])
        if self.noise[worst] > IDEAL_NOISE:
            found.append(
                f"the noise in {self.sensor.band_names[worst]} is {self.noise[worst]:.5f} per sr, "
                f"and inversions work best under {IDEAL_NOISE}."
            )
        lowest = min(bands, key=lambda band: self.typical_deep[band])
        if self.typical_deep[lowest] < -IDEAL_NOISE:
            found.append(
                f"deep water is negative in {self.sensor.band_names[lowest]}, so the scene is "
                "over-corrected and depths may be biased."
            )
        green = np.pi * self.typical_deep[KeyBands.of(self.sensor).green]
        if green > _BRIGHTEST_DEEP_GREEN:
            found.append(
                f"the water taken for deep reflects {green:.3f} in green, so it is turbid or shows "
                "the bottom, and depths will be biased. Use a scene that reaches open sea."
            )
        return tuple(found)
