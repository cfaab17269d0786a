from dataclasses import replace

import numpy as np
import pytest
from affine import Affine
from baseline_peers import as_low, hope_misfit, scipy_errors
from builders import read_band, write_scene
from scipy.optimize import approx_fprime
from wei_table4 import experiment, narrow_bands

import nntoab
from nntoab import InputError
from nntoab.methods.physics.band_optics import visible_bands
from nntoab.methods.physics.fit import Fit
from nntoab.methods.physics.hope import kernel
from nntoab.methods.physics.hope.inversion import Look, invert, pose
from nntoab.optics.bottom import bottom_shape
from nntoab.optics.sensors import get_sensor
from nntoab.optics.water import Water
from nntoab.simulation.sea import sea_reflectance, wet_wavelengths


def over_sand(shelf, water, tide=0.0):
    sand = 0.35 * bottom_shape("sand", wet_wavelengths(shelf.sensor))
    return sea_reflectance(shelf.sensor, water, sand, shelf.depth + tide, 30, 0)


CLEAR, GREENER = Water(0.015, 0.015, 0.002), Water(0.05, 0.04, 0.005)


def test_the_kernel_is_the_shared_model_and_its_derivatives_are_right():
    _, (first, second) = experiment("VIIRS", "coral", 1)
    looks = [replace(first, view_zenith=20.0), replace(second, view_zenith=20.0, tide=0.7)]
    problem = pose(looks)
    x = np.array([4.0, 0.2, 0.05, 0.03, 0.004, 0.1, 0.08, 0.01])
    residual, jacobian = np.empty(12), np.zeros((8, 12))
    data = (problem.constants, problem.seen[9], 1 / problem.seen[9, 0].sum())
    kernel.misfit(x, data, residual, jacobian)
    shared = hope_misfit(looks)
    assert residual == pytest.approx(shared(x, 9), abs=1e-12)
    assert pytest.approx(approx_fprime(x, shared, 1e-9, 9), rel=1e-4, abs=1e-6) == jacobian.T


@pytest.mark.parametrize("dates", [1, 2])
def test_it_recovers_depth_from_its_own_model(dates):
    depth, looks = experiment("OLCI", "sand", 1)
    problem = pose(looks[:dates])
    truth = np.tile([0, 0.3, *(0.03, 0.02, 0.003, 0.06, 0.05, 0.005)[: 3 * dates]], (len(depth), 1))
    truth[:, 0] = depth / 2
    shared = hope_misfit(looks[:dates])
    for pixel, (observed, *_) in enumerate(problem.seen):
        observed += shared(truth[pixel], pixel) * observed.sum()
    fit = invert(problem)
    assert fit.converged.all()
    assert fit.depth == pytest.approx(truth[:, 0], rel=0.01)


def test_its_cost_is_as_low_as_scipys():
    looks = [replace(each, rrs=each.rrs[::3]) for each in experiment("VIIRS", "sand", 1)[1]]
    problem = pose(looks)
    theirs = scipy_errors(hope_misfit(looks), problem.start, problem.bounds)
    assert as_low(invert(problem).error, theirs, kernel.EXACT).all()


@pytest.mark.parametrize(("bottom", "printed"), [("coral", (42, 26)), ("seagrass", (43, 28))])
def test_two_dates_beat_one_as_in_table_4(bottom, printed):
    depth, looks = experiment("OLI", bottom, 50)
    one, two = (100 * np.median(abs(invert(pose(looks[:n])).depth / depth - 1)) for n in (1, 2))
    assert two < one
    assert (one, two) == pytest.approx(printed, abs=5)


def test_table_2s_starting_values():
    look = Look(narrow_bands((443, 482, 550, 670)), np.array([[0.02, 0.02, 0.01, 0.001]]), 30)
    # Water absorbs 0.439 per metre at 670 nm.
    expected = [5, 0.5, 0.072 / 2**1.62, 0.072 / 2**1.62, 30 * 0.439 * 0.001]
    assert pose([look]).start[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "count"), [("landsat8", 4), ("sentinel2a", 4), ("viirs", 6), ("olci", 9)]
)
def test_band_sets(name, count):
    assert len(visible_bands("hope", get_sensor(name), 3)) == count


def test_bounds_and_failures_are_flagged():
    depth, settled = np.array([[5.0], [0.1], [30.5], [5.0]]), np.array([True, True, True, False])
    found = Fit(depth, np.ones(4), settled).flagged((0.1, 30.5), {"bottom": depth})
    assert list(np.isfinite(found.depth)) == [True, False, False, False]
    assert list(found.shallow_probability) == [1, 1, 0, 1]
    assert np.isnan(found.products["bottom"][1:]).all()
    hopeless = np.array([[np.nan] * 4, [0] * 4, [-0.01] * 4])
    assert not invert(
        pose([Look(narrow_bands((443, 482, 560, 665)), hopeless, 30)])
    ).converged.any()


def test_the_tide_between_the_dates_is_allowed_for(shelf):
    first = shelf.scene(over_sand(shelf, CLEAR), tide=-0.5)
    second = shelf.scene(over_sand(shelf, GREENER, tide=1.5), tide=1.0)
    estimator, known = shelf.run("hope2", first, second)
    _, ignored = shelf.run("hope2", first, second, tide_difference=0)
    assert estimator.details["tide_difference"] == 1.5
    error, worse = (np.nanmedian(np.abs(shelf.errors(each))) for each in (known, ignored))
    assert error < worse / 1.3


def test_two_scenes_on_different_grids_make_one_map(shelf, tmp_path):
    keys = {"level": "surface", "bands": list(shelf.sensor.band_names)}
    first = write_scene(tmp_path, np.float32(over_sand(shelf, CLEAR)), name="a", **keys)
    later = np.float32(over_sand(shelf, GREENER)[:, 10:])
    grid = shelf.scene(later).header.grid

    def mapped(columns):
        moved = replace(grid, transform=grid.transform @ Affine.translation(columns, 0))
        scenes = [first, write_scene(tmp_path, later, moved, name="b", **keys)]
        settings = {"products": "water,bottom,residual"}
        return nntoab.predict(scenes, tmp_path / str(columns), method="hope2", settings=settings)

    (made,) = mapped(10)
    assert np.median(abs(read_band(made.folder / "depth.tif") / shelf.depth - 1)[:, 10:60]) < 0.07
    # Outside the second scene there is no answer.
    assert list(read_band(made.folder / "class.tif")[5, [5, 30, 90]]) == [5, 1, 2]
    assert read_band(made.folder / "bottom.tif")[5, 50] == pytest.approx(0.35, rel=0.25)
    with pytest.raises(InputError, match="two scenes of one place"):
        mapped(5000)
