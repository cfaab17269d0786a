"""Turning a calibrated scene's pixels into 4SM's depth and products."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Lock

import numpy as np

from nntoab.core.errors import InputError
from nntoab.io.rasters.cog import Cog, cog_writers
from nntoab.methods.physics.fit import shallow_water_estimator
from nntoab.methods.physics.four_sm.calibration import Calibration, calibrate, fade_alike
from nntoab.methods.physics.four_sm.diagram import write_diagram
from nntoab.methods.physics.four_sm.pan import Sharpened, WithPan
from nntoab.methods.physics.four_sm.settings import FourSmSettings
from nntoab.methods.physics.four_sm.solutions import DEPTH_BOUNDS
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.pixels import read_in_context, read_pixels
from nntoab.scenes.scene import Cover
from nntoab.scenes.spectra import Spectra
from nntoab.tides.datum import IMAGE

DIAGRAM_FILE, SHARPENED_FILE = "calibration.png", "depth_pan.tif"
SHARPENED_FORMAT_VERSION = 1
SOLUTION_CODES = {"nir": 1, "red": 2, "green": 3, "pan": 4}


def prepare_scene(scene: CorrectedScene, settings: FourSmSettings) -> Estimator:
    needs_pan = settings.solution == "pan" or settings.pansharpen
    if needs_pan and scene.header.pan is None:
        raise InputError(
            f"{scene.header.path}: has no panchromatic band. Use a Landsat Level-1 product with "
            "band 8, or leave out solution=pan and pansharpen."
        )
    calibration = None if needs_pan else calibrate(scene, settings, has_pan=False)
    source = scene
    # Pan means reading each window twice, so it is brought in only where it is needed.
    if calibration is None or (
        settings.solution == "auto" and scene.header.pan and fade_alike(calibration.layers[0])
    ):
        source = CorrectedScene(WithPan(scene), scene.atmosphere)
        calibration = calibrate(source, settings, has_pan=True)

    names = tuple(source.header.sensor.band_names[band] for band in calibration.bands)
    codes = ", ".join(f"{code} {name}" for name, code in SOLUTION_CODES.items())
    layers = {"bottom": names, "solution": (f"solution: {codes}",)}
    invert = partial(_invert, calibration, "bottom" in settings.products)
    details, warnings = calibration.details(), calibration.warnings
    estimator = shallow_water_estimator(
        calibration.water, invert, layers, settings.products, details, warnings
    )
    attachments = {DIAGRAM_FILE: partial(write_diagram, calibration, scene.header.id)}
    if settings.pansharpen:
        fine = CorrectedScene(Sharpened(scene), scene.atmosphere)
        attachments[SHARPENED_FILE] = partial(_write_sharpened, fine, estimator)
    if source is scene:
        return replace(estimator, attachments=attachments)
    reading = Lock()

    def estimate_with_pan(spectra: Spectra) -> Estimate:
        with reading:
            again, _ = read_pixels(source, spectra.row, spectra.column)
        return estimator.estimate(again)

    return replace(estimator, estimate=estimate_with_pan, attachments=attachments)


def _invert(calibration: Calibration, with_bottom: bool, spectra: Spectra) -> Estimate:
    water, bands, model = calibration.water, calibration.bands, calibration.model
    deep = np.pi * water.deep_rrs(spectra)[:, bands].astype(float)
    contrast, volume = np.pi * water.rrs(spectra)[:, bands] - deep, deep - calibration.path
    fit, used = model.invert(contrast, volume)
    codes = np.array([SOLUTION_CODES[each.name] for each in model.solutions])
    found = {"solution": codes[used][:, None]}
    if with_bottom:
        found["bottom"] = model.bottom(contrast, volume, fit.depth)
    return fit.flagged(DEPTH_BOUNDS, found)


def _write_sharpened(scene: CorrectedScene, estimator: Estimator, path: Path) -> None:
    with cog_writers([Cog(path, "float32", np.nan)], scene.header.grid) as (raster,):
        raster.descriptions, raster.units = ("depth, positive down",), ("m",)
        raster.update_tags(DATUM=IMAGE.name, NNTOAB_FORMAT_VERSION=SHARPENED_FORMAT_VERSION)
        for window in scene.header.grid.windows():
            tile = read_in_context(scene, window)
            water, depth = tile.cover == Cover.WATER, np.full(tile.cover.shape, np.nan, np.float32)
            if water.any():
                depth[water] = estimator.estimate(tile.spectra(water)).depth
            raster.write(depth, 1, window=window)
