"""Setting the two-endmember model up for one scene."""

from dataclasses import asdict

import numpy as np

from nntoab.matchup.samples import Samples
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.fit import shallow_water_estimator
from nntoab.methods.physics.two_endmember.inversion import DEPTH_BOUNDS, Model, Pixels
from nntoab.methods.physics.two_endmember.settings import TwoEndmemberSettings
from nntoab.methods.physics.two_endmember.tuning import tune
from nntoab.methods.physics.water_fit import DeepWaterOptics, fit_deep_water
from nntoab.methods.physics.water_leaving import WaterLeaving
from nntoab.optics.lee import KIM_2024, slant, through_surface
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.spectra import Spectra

# Section 2.1: past this optical depth, here in the clearest band, the bottom is out of sight.
OPTICALLY_DEEP = 3.0


def read_below_surface(water: WaterLeaving, bands: list[int], spectra: Spectra) -> Pixels:
    return Pixels(
        through_surface(water.rrs(spectra)[:, bands], KIM_2024),
        through_surface(water.deep_rrs(spectra)[:, bands], KIM_2024),
        slant(spectra.sun_zenith) + slant(spectra.view_zenith),
    )


def library_model(
    water: WaterLeaving, bands: list[int], settings: TwoEndmemberSettings
) -> tuple[Model, DeepWaterOptics]:
    """The model before any tuning, and the properties of deep water behind it."""
    optics = BandOptics.of(water.sensor, bands)
    deep = through_surface(water.typical_deep[bands], KIM_2024)
    properties = fit_deep_water(optics, deep, KIM_2024)
    attenuation = settings.attenuation * np.add(*properties.coefficients(optics.water(KIM_2024)))
    weights = np.array([settings.weights.get(water.sensor.band_names[i], 1.0) for i in bands])
    # Two bands cannot give three unknowns.
    unity = settings.unity or len(bands) < 3
    sand, grass = settings.endmembers(optics)
    return Model(attenuation, sand, grass, weights, unity), properties


def prepare_scene(
    scene: CorrectedScene, bands: list[int], settings: TwoEndmemberSettings, samples: Samples | None
) -> Estimator:
    water = WaterLeaving.of(scene, settings)
    model, properties = library_model(water, bands, settings)
    details = water.details(bands) | {"deep_water": asdict(properties), "unity": model.unity}
    warnings = water.warnings(bands)
    if model.unity and not settings.unity:
        warnings += ("with two visible bands, the bottom's weights must sum to one.",)
    if samples is not None:
        sea = BandOptics.of(water.sensor, bands).water(KIM_2024)
        pure = settings.attenuation * (sea.pure_absorption + sea.pure_backscattering)
        known = read_below_surface(water, bands, water.settled(samples.spectra))
        tuned = tune(model, pure, known, samples.depth.astype(float))
        model = tuned.model
        kept = ("scene_endmembers", "brightness", "attenuation", "turbidity")
        details["tuning"] = {"soundings": len(samples), **{key: vars(tuned)[key] for key in kept}}
    for name in ("attenuation", "sand", "grass"):
        details[name] = water.by_band(getattr(model, name), bands)
    layers = {
        "bottom": tuple(water.sensor.band_names[band] for band in bands),
        "cover": ("weight of the bright bottom", "weight of the dark bottom"),
        "residual": ("misfit below the surface, 1/sr",),
    }

    def estimate(spectra: Spectra) -> Estimate:
        fit = model.invert(read_below_surface(water, bands, spectra))
        found = {"bottom": model.bottom(fit), "cover": fit.unknowns[:, 1:]}
        unseen = fit.depth * model.attenuation.min() > OPTICALLY_DEEP
        return fit.flagged(DEPTH_BOUNDS, found, unseen)

    return shallow_water_estimator(water, estimate, layers, settings.products, details, warnings)
