"""Building the look-up table for one scene."""

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.fit import shallow_water_estimator
from nntoab.methods.physics.lut.bias import Coefficients
from nntoab.methods.physics.lut.settings import LutSettings
from nntoab.methods.physics.lut.table import LookUpTable, forward_model
from nntoab.methods.physics.water_fit import fit_deep_water
from nntoab.methods.physics.water_leaving import WaterLeaving
from nntoab.optics.lee import ILORI_2020, through_surface
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.spectra import Spectra

# The paper reads P, G and X off ocean-colour products. We span these multiples of deep water's.
_ABOUT_DEEP_WATER = (0.5, 2.0)
# The thresholds in Table 4 are all past this.
_POOR_THRESHOLD_M = 11.0


def prepare_scene(
    scene: CorrectedScene,
    bands: list[int],
    settings: LutSettings,
    coefficients: dict[str, Coefficients],
) -> Estimator:
    water = WaterLeaving.of(scene, settings)
    optics, names = BandOptics.of(water.sensor, bands), [water.sensor.band_names[i] for i in bands]
    bias = np.zeros(len(bands))
    if coefficients:
        if scene.header.geometry is None:
            raise InputError(f"{scene.header.path}: the bias needs the sun. Add its sun_zenith.")
        aerosol = water.air.thickness if water.air and settings.aot865 is None else settings.aot865
        conditions = np.array([1, water.geometry.sun_zenith, aerosol, settings.wind])
        bias = np.array([coefficients.get(name, (0, 0, 0, 0)) for name in names]) @ conditions

    ranges = _water_ranges(optics, water.typical_deep[bands] - bias, settings)
    bright, dark = settings.endmembers(optics)
    model = forward_model(optics, bright, dark, water.geometry)
    limits = np.array([settings.depth, (0, 1), *ranges.values()])
    table = LookUpTable.build(model, limits, settings.size)

    # Section 3.1.6.
    over_deep_water = table.search(water.rrs(water.calmest)[:, bands] - bias)[0].depth
    threshold = settings.threshold or float(over_deep_water.mean() - 2 * over_deep_water.std())
    details = water.details(bands) | {"ranges": ranges, "entries": len(table.middles)}
    details |= {"threshold": threshold, "bias_rrs": water.by_band(bias, bands)}
    layers = {
        "bottom": tuple(names),
        "water": ("P at 440 nm, 1/m", "G at 440 nm, 1/m", "X at 550 nm, 1/m"),
        "residual": ("distance to the nearest entry, 1/sr",),
    }

    def estimate(spectra: Spectra) -> Estimate:
        fit, reach = table.search(water.rrs(spectra)[:, bands] - bias)
        bottom = dark + fit.unknowns[:, 1:2] * (bright - dark)
        # An entry is on a bound if its cell touches it.
        bounds = (settings.depth[0] + reach, settings.depth[1] - reach)
        found = {"bottom": bottom, "water": fit.unknowns[:, 2:]}
        return fit.flagged(bounds, found, fit.depth > threshold)

    warnings = water.warnings(bands)
    if threshold < _POOR_THRESHOLD_M and settings.threshold is None:
        warnings += (
            f"deep water passes for as little as {max(threshold, 0):.1f} m, so nothing deeper is "
            "mapped. Use a clearer scene, or add --set threshold=M.",
        )
    return shallow_water_estimator(water, estimate, layers, settings.products, details, warnings)


def _water_ranges(
    optics: BandOptics, deep: FloatArray, settings: LutSettings
) -> dict[str, tuple[float, float]]:
    found = fit_deep_water(optics, through_surface(deep, ILORI_2020), ILORI_2020)
    least, most = _ABOUT_DEEP_WATER
    return {
        name: getattr(settings, name) or (least * getattr(found, name), most * getattr(found, name))
        for name in ("phytoplankton", "dissolved", "particles")
    }
