"""Water that varies across a patch, and the light that it and the floor send up."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.lee import above_surface, below_surface
from nntoab.optics.sensors import Sensor
from nntoab.optics.spectrum import WAVELENGTHS
from nntoab.optics.water import LEE_WATER, Water, WaterModel
from nntoab.simulation.scenes.canvas import PATCH, Canvas, step
from nntoab.simulation.scenes.seabed import BOTTOMLESS_M, Seabed, Setting
from nntoab.simulation.sea import wet_wavelengths

# Median chlorophyll (mg/m3), dissolved absorption and sediment backscattering (1/m at 440 nm).
_CLEAR, _GREEN, _MURKY = (0.12, 0.003, 0.0003), (0.6, 0.03, 0.002), (2.0, 0.16, 0.012)
_ODDS: dict[Setting, tuple[float, float, float]] = {
    "reef": (0.66, 0.29, 0.05),
    "beach": (0.25, 0.5, 0.25),
    "bank": (0.48, 0.32, 0.2),
    "harbour": (0.05, 0.35, 0.6),
    "open sea": (0.5, 0.28, 0.22),
}
# Sediment absorbs this many times what it scatters back, at 440 nm.
_SEDIMENT_ABSORPTION = 2.0
# The more particles water carries (1/m), the patchier it is.
_PARTICLES, _UNEVENNESS = (0.008, 0.03), (0.03, 0.11)
# Optical over true depth, by absorption at 440 nm (1/m). With one factor for all, real clear
# water came out too deep and green water too shallow.
_ABSORPTION, _FADING = (0.02, 0.07), (1.1, 0.9)
_SUB_BAND_NM = 22


@dataclass(frozen=True)
class SubBands:
    """Each band in a few narrow parts, since absorption changes steeply within it."""

    wavelengths: FloatArray
    # Wavelengths by parts, each summing to one; and bands by parts.
    weights: FloatArray
    to_bands: FloatArray
    pure_absorption: FloatArray
    pure_backscattering: FloatArray


@cache
def sub_bands(sensor: Sensor) -> SubBands:
    wavelengths, parts, owners = wet_wavelengths(sensor), [], []
    for band, weights in enumerate(sensor.weights[np.isin(WAVELENGTHS, wavelengths)].T):
        if weights.sum() < 0.5:
            continue
        centre = sensor.bands[band].centre
        width = np.sqrt(12 * weights @ (wavelengths - centre) ** 2)
        count = int(np.clip(round(width / _SUB_BAND_NM), 1, 3 if centre < 700 else 2))
        part = ((np.cumsum(weights) - weights / 2) / weights.sum() * count).astype(int)
        parts += [weights * (np.minimum(part, count - 1) == each) for each in range(count)]
        owners += [band] * count
    stacked = np.column_stack(parts)
    shares = stacked.sum(axis=0)
    to_bands = (np.arange(len(sensor.bands))[:, None] == owners) * shares
    pure = WaterModel(LEE_WATER, wavelengths, stacked / shares)
    arrays = (stacked / shares, to_bands, pure.pure_absorption, pure.pure_backscattering)
    return SubBands(wavelengths, *(each.astype(np.float32) for each in arrays))


@dataclass(frozen=True)
class WaterColumn:
    """Total coefficients in 1/m, sub-bands by rows by columns."""

    parts: SubBands
    absorption: FloatArray
    backscattering: FloatArray
    sun_zenith: float
    view_zenith: float
    # Optical over true depth.
    fading: float
    # The share of its own reflectance by which water of this kind varies from place to place.
    unevenness: float

    def reflectance(self, bottom: FloatArray, depth: FloatArray) -> FloatArray:
        """Water-leaving reflectance (pi Rrs), bands by rows by columns."""
        sun, view = np.array([[self.sun_zenith], [self.view_zenith]], np.float32)
        rrs = below_surface(
            self.absorption, self.backscattering, bottom, self.fading * depth, sun, view
        )
        return np.tensordot(np.pi * self.parts.to_bands, above_surface(rrs), axes=1)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> "WaterColumn":
        """These pixels alone, as one row."""
        picked = np.s_[:, None, rows, columns]
        return replace(
            self, absorption=self.absorption[picked], backscattering=self.backscattering[picked]
        )


def draw_water_column(
    canvas: Canvas, sensor: Sensor, seabed: Seabed, stirred: FloatArray, sun: float, view: float
) -> WaterColumn:
    """An offshore water, plus what the shallows shed, a plume, and what the surf has `stirred`."""
    kind = (_CLEAR, _GREEN, _MURKY)[canvas.rng.choice(3, p=_ODDS[seabed.setting])]
    chlorophyll, dissolved, sediment = map(canvas.about, kind, (2.2, 2.2, 2.6))
    # Lee et al. 1998 for absorption; dissolved matter and particles follow it loosely.
    pigment = 0.06 * min(max(chlorophyll, 0.02), 30) ** 0.65
    dissolved += canvas.about(0.8 * pigment, 1.7) + _SEDIMENT_ABSORPTION * sediment
    particles = canvas.about(0.005 * chlorophyll**0.62, 1.5) + sediment
    offshore = np.array([pigment, dissolved, particles])

    def addition(size: float, fixed: tuple[float, float, float]) -> FloatArray:
        amounts = size * (offshore + fixed) * 2.0 ** canvas.rng.standard_normal(3)
        amounts[1] += _SEDIMENT_ABSORPTION * canvas.uniform(0.2, 1) * amounts[2]
        return amounts

    inshore = addition(canvas.about(0.25, 2.5), (0.003, 0.008, 0.003))
    plume = addition(canvas.about(0.55, 2.8), (0.005, 0.012, 0.0015))
    if canvas.chance(0.08):
        # Fine lime or silt, as bright as a sandbank.
        plume = np.array([0.02, canvas.uniform(0.3, 2.5), 1]) * canvas.about(0.03, 2.2)
    surf = np.array([0.01, canvas.uniform(0.3, 2.5), 1]) * canvas.about(0.002 + particles, 2.5)
    amounts = np.array([offshore, inshore, plume, surf])
    amounts[:, 0] = np.clip(amounts[:, 0], 0.002, 1.5)
    slope = canvas.uniform(0.7, 1.6) if kind is _CLEAR else canvas.uniform(0.2, 1.3)
    waters = Water(
        phytoplankton=amounts[:, 0],
        dissolved=amounts[:, 1],
        particles=amounts[:, 2],
        dissolved_slope=canvas.rng.uniform(0.011, 0.019, 4),
        particle_slope=slope * np.array([1, 0.7, canvas.uniform(0.3, 1), 0.3]),
    )
    parts = sub_bands(sensor)
    absorption = waters.absorption(parts.wavelengths) @ parts.weights - parts.pure_absorption
    scattering = waters.backscattering(parts.wavelengths) @ parts.weights
    absorbing, scatterers = _patterns(canvas, seabed, stirred, kind is _CLEAR)

    unevenness = float(np.interp(np.log(particles), np.log(_PARTICLES), _UNEVENNESS))
    fading = float(np.interp(np.log(pigment + dissolved), np.log(_ABSORPTION), _FADING))

    def mixed(pure: FloatArray, spectra: FloatArray, shares: FloatArray) -> FloatArray:
        added = np.maximum(spectra.T, 0).astype(np.float32)
        return pure[:, None, None] + np.tensordot(added, shares, axes=1)

    return WaterColumn(
        parts,
        mixed(parts.pure_absorption, absorption, absorbing),
        mixed(parts.pure_backscattering, scattering - parts.pure_backscattering, scatterers),
        sun,
        view,
        canvas.about(fading, 1.06),
        unevenness,
    )


def _patterns(
    canvas: Canvas, seabed: Seabed, stirred: FloatArray, is_clear: bool
) -> tuple[FloatArray, FloatArray]:
    """How much of each of the four waters each pixel holds: in absorption, and in scattering."""
    eddies = canvas.field(canvas.uniform(1.6, 2.6), stretch=canvas.uniform(1, 3))
    swirl = canvas.field(canvas.uniform(1.8, 3), stretch=canvas.uniform(1, 3))
    depth = np.maximum(seabed.depth, 0)
    shallowness = np.exp(-np.minimum(depth / canvas.log_uniform(4, 50), 20))
    inshore = (
        shallowness
        * np.exp(canvas.uniform(0, 0.5 if is_clear else 0.8) * eddies[::-1])
        * canvas.chance(0.75)
    )
    plume = np.zeros_like(depth)
    if canvas.chance(0.4 if is_clear else 0.65):
        # From a gradual change to a front.
        plume = step(canvas.log_uniform(0.3, 6) * (swirl + canvas.uniform(-1.3, 1.8)))
        plume *= np.exp(canvas.uniform(0, 0.35) * eddies)
        plume[PATCH:] *= canvas.uniform(0, 1) ** 3 if seabed.has_deep_water else 1
    unevenness = canvas.log_uniform(0.01, 0.08 if is_clear else 0.2)
    absorbing = np.stack([np.exp(unevenness * swirl[::-1]), inshore, plume, stirred])
    scatterers = np.stack([np.exp(unevenness * eddies), inshore, plume, stirred])
    if seabed.depth[-1, 0] >= BOTTOMLESS_M:
        # The darkest water of a whole scene may be kilometres away, and usually scatters less.
        apart = 1.15 if canvas.chance(0.55) else 1.6
        absorbing[0, PATCH:] *= canvas.about(apart**-0.3, apart)
        scatterers[0, PATCH:] *= canvas.about(apart**-1.2, apart)
    return absorbing, scatterers
