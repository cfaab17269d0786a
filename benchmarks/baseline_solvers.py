"""The compiled solvers beside a SciPy loop: speed on one core, and the cost that they reach.

    python benchmarks/baseline_solvers.py [PIXELS]

Both invert the same PIXELS, drawn from the water at Lizard Island that differs from deep water.
`hope2` inverts simulated pairs, since no real pair is at hand.
"""

import os

os.environ["NUMBA_NUM_THREADS"] = "1"

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from baseline_peers import (
    as_low,
    hope_misfit,
    scipy_errors,
    two_endmember_misfit,
    two_endmember_starts,
)
from real_data import DATA, print_table
from wei_table4 import experiment

from nntoab.core.arrays import FloatArray
from nntoab.methods.bands import like_deep_water
from nntoab.methods.physics.band_optics import BandOptics, visible_bands
from nntoab.methods.physics.fit import Fit
from nntoab.methods.physics.hope.inversion import Look, invert, pose
from nntoab.methods.physics.hope.kernel import EXACT as HOPE_EXACT
from nntoab.methods.physics.two_endmember.calibration import library_model, read_below_surface
from nntoab.methods.physics.two_endmember.kernel import EXACT as TWO_ENDMEMBER_EXACT
from nntoab.methods.physics.two_endmember.method import TwoEndmemberSettings
from nntoab.methods.physics.water_leaving import WaterLeaving
from nntoab.scenes.opening import open_scene
from nntoab.scenes.pixels import read_pixels

REPEATS = 50


def race(
    name: str, ours: Callable[[], Fit], theirs: Callable[[], FloatArray], exact: float
) -> dict[str, object]:
    # The first call compiles the kernel, or loads it.
    errors = ours().error
    start = time.process_time()
    for _ in range(REPEATS):
        ours()
    middle = time.process_time()
    their_errors = theirs()
    mine, scipy = (middle - start) / REPEATS, time.process_time() - middle
    return {
        "method": name,
        "pixels": len(errors),
        "ours, pixels/s": round(len(errors) / mine),
        "SciPy, pixels/s": round(len(errors) / scipy),
        "times as fast": round(scipy / mine),
        "cost as low, %": 100 * as_low(errors, their_errors, exact).mean(),
    }


def race_hope(name: str, looks: list[Look]) -> dict[str, object]:
    problem = pose(looks)
    peer = partial(scipy_errors, hope_misfit(looks), problem.start, problem.bounds)
    return race(name, partial(invert, problem), peer, HOPE_EXACT)


def main(count: int) -> None:
    with open_scene(DATA / "sites" / "lizard" / "scene.yaml") as scene:
        sensor, grid = scene.header.sensor, scene.header.grid
        water, bands = WaterLeaving.of(scene, TwoEndmemberSettings()), visible_bands("", sensor, 3)
        places = np.random.default_rng(0).integers(0, min(grid.height, grid.width), (2, 10 * count))
        spectra, wet = read_pixels(scene, *places)
    spectra = spectra[wet & ~like_deep_water(sensor, spectra)][:count]
    sun = float(water.geometry.sun_zenith)
    look = Look(BandOptics.of(sensor, bands), water.rrs(spectra)[:, bands], sun)
    pairs = experiment("OLI", "coral", max(count // 90, 1))[1]
    rows = [race_hope("hope", [look]), race_hope("hope2", pairs)]
    pixels = read_below_surface(water, bands, spectra)
    for name, unity in (("two-endmember", False), ("two-endmember, unity", True)):
        model, _ = library_model(water, bands, TwoEndmemberSettings(unity=unity))
        starts = two_endmember_starts(model, len(spectra))
        peer = partial(scipy_errors, two_endmember_misfit(model, pixels), starts, model.bounds)
        rows.append(race(name, partial(model.invert, pixels), peer, TWO_ENDMEMBER_EXACT))
    print_table("Solvers, by CPU time on one core", rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
