"""Reading one scene, or two of one place, for HOPE."""

from dataclasses import replace
from threading import Lock

import numpy as np

from nntoab.core.arrays import BoolArray
from nntoab.core.errors import InputError
from nntoab.methods.interface import Scenes
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.fit import shallow_water_estimator
from nntoab.methods.physics.hope.inversion import DEPTH_BOUNDS, Look, invert, pose
from nntoab.methods.physics.hope.settings import Hope2Settings, HopeSettings
from nntoab.methods.physics.water_leaving import WaterLeaving
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.estimate import Estimate, Estimator
from nntoab.scenes.pixels import read_pixels
from nntoab.scenes.spectra import Spectra

# Wei et al. have the dates days or weeks apart, and cite bottoms that change with the seasons.
_MOST_DAYS_APART = 90
_OVERLAP_LATTICE = 50


def _look(water: WaterLeaving, bands: list[int], spectra: Spectra, tide: float = 0.0) -> Look:
    optics, rrs = BandOptics.of(water.sensor, bands), water.rrs(spectra)[:, bands]
    return Look(optics, rrs, spectra.sun_zenith, spectra.view_zenith, tide)


def prepare_dates(scenes: Scenes, bands: list[list[int]], settings: HopeSettings) -> Estimator:
    waters = [WaterLeaving.of(scene, settings) for scene in scenes]
    first, second, reading = waters[0], waters[-1], Lock()
    details = first.details(bands[0]) | {"bottom": settings.bottom}
    warnings = first.warnings(bands[0])
    unknowns = tuple(f"{name} at 443 nm, 1/m" for name in ("P", "G", "X"))
    if isinstance(settings, Hope2Settings):
        _check_overlap(*scenes)
        tide, doubts = _compare(scenes[0], scenes[1], settings.tide_difference)
        details |= {"second_scene": scenes[1].header.id, "tide_difference": tide}
        details |= {"second": second.details(bands[1])}
        theirs = (f"in the second scene, {each}" for each in second.warnings(bands[1]))
        warnings += (*doubts, *theirs)
        unknowns += tuple(f"second date's {name}" for name in unknowns)
    layers = {"bottom": ("albedo at 550 nm",), "water": unknowns, "residual": ("relative misfit",)}

    def estimate(spectra: Spectra) -> Estimate:
        looks = [_look(first, bands[0], spectra)]
        if len(scenes) == 2:
            with reading:
                again, seen = _same_places(scenes[0], scenes[1], spectra)
            look = _look(second, bands[1], second.settled(again), tide)
            # The solver gives up at once on a NaN, so these pixels end as unknown.
            looks.append(replace(look, rrs=np.where(seen[:, None], look.rrs, np.nan)))
        fit = invert(pose(looks, settings.bottom))
        found = {"bottom": fit.unknowns[:, 1:2], "water": fit.unknowns[:, 2:]}
        return fit.flagged(DEPTH_BOUNDS, found)

    return shallow_water_estimator(first, estimate, layers, settings.products, details, warnings)


def _same_places(
    first: CorrectedScene, second: CorrectedScene, spectra: Spectra
) -> tuple[Spectra, BoolArray]:
    """The second scene's nearest pixels, and which of them are water."""
    rows, columns, inside = spectra.row, spectra.column, spectra.row >= 0
    if first.header.grid != second.header.grid:
        rows, columns, inside = second.header.grid.locate(*first.header.grid.lon_lat(rows, columns))
    again, water = read_pixels(second, rows * inside, columns * inside)
    return again, water & inside


def _check_overlap(first: CorrectedScene, second: CorrectedScene) -> None:
    grids = (first.header.grid, second.header.grid)
    for one, other in (grids, grids[::-1]):
        lattice = (np.linspace(0, size - 1, _OVERLAP_LATTICE) for size in (one.height, one.width))
        if other.locate(*one.lon_lat(*np.meshgrid(*lattice)))[2].any():
            return
    raise InputError(
        f"{second.header.path}: lies at {grids[1].extent()}, and {first.header.id} at "
        f"{grids[0].extent()}. Give hope2 two scenes of one place."
    )


def _compare(
    first: CorrectedScene, second: CorrectedScene, given: float | None
) -> tuple[float, list[str]]:
    """The rise of the water from the first scene to the second, and doubts about the pair."""
    one, other, doubts = first.header, second.header, []
    if one.time and other.time and (days := abs(one.time - other.time).days) > _MOST_DAYS_APART:
        doubts.append(f"the scenes are {days} days apart, so the bottom may have changed.")
    if given is not None:
        return given, doubts
    if one.tide is not None and other.tide is not None:
        return other.tide - one.tide, doubts
    doubts.append("the tide is taken as the same in both scenes. Add --set tide_difference=M.")
    return 0.0, doubts
