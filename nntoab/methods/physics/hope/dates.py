"""Reading one scene, or two of one place, for HOPE."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Lock

import numpy as np

from nntoab.core.arrays import BoolArray
from nntoab.core.errors import InputError
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.methods.physics.fit import chosen, outside_deep_water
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


@dataclass(frozen=True)
class _Date:
    water: WaterLeaving
    bands: list[int]
    tide: float = 0.0

    def look(self, spectra: Spectra) -> Look:
        optics = BandOptics.of(self.water.sensor, self.bands)
        rrs = self.water.rrs(spectra)[:, self.bands]
        return Look(optics, rrs, spectra.sun_zenith, spectra.view_zenith, self.tide)


def prepare_dates(
    scenes: Sequence[CorrectedScene], bands: list[list[int]], settings: HopeSettings
) -> Estimator:
    dates = [
        _Date(WaterLeaving.of(scene, settings), each)
        for scene, each in zip(scenes, bands, strict=False)
    ]
    first, reading = dates[0], Lock()
    details = first.water.details(first.bands) | {"bottom": settings.bottom}
    warnings = first.water.warnings(first.bands)
    unknowns = tuple(f"{name} at 443 nm, 1/m" for name in ("P", "G", "X"))
    if isinstance(settings, Hope2Settings):
        _check_overlap(*scenes)
        tide, doubts = _compare(scenes[0], scenes[1], settings.tide_difference)
        second = dates[1] = replace(dates[1], tide=tide)
        details |= {"second_scene": scenes[1].header.id, "tide_difference": tide}
        details |= {"second": second.water.details(second.bands)}
        theirs = (f"in the second scene, {each}" for each in second.water.warnings(second.bands))
        warnings += (*doubts, *theirs)
        unknowns += tuple(f"second date's {name}" for name in unknowns)
    layers = {"bottom": ("albedo at 550 nm",), "water": unknowns, "residual": ("relative misfit",)}
    products = chosen(settings.products, layers)

    def estimate(spectra: Spectra) -> Estimate:
        looks = [first.look(spectra)]
        if len(scenes) == 2:
            with reading:
                again, seen = _same_places(scenes[0], scenes[1], spectra)
            look = second.look(second.water.settled(again))
            # The solver gives up at once on a NaN, so these pixels end as unknown.
            looks.append(replace(look, rrs=np.where(seen[:, None], look.rrs, np.nan)))
        fit = invert(pose(looks, settings.bottom))
        found = {"bottom": fit.unknowns[:, 1:2], "water": fit.unknowns[:, 2:]}
        return fit.flagged(DEPTH_BOUNDS, found)

    return Estimator(
        outside_deep_water(first.water, estimate, products),
        details,
        products=products,
        warnings=warnings,
    )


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
