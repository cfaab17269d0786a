from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import PIXEL_MODEL, read_band, read_whole, write_points, write_scene

import nntoab
from nntoab import InputError
from nntoab.matchup.table import read_matchups, to_samples
from nntoab.networks.calibration import _spatial_folds, calibrate_model
from nntoab.networks.interval import fit_interval
from nntoab.networks.model_file import load_model


@pytest.fixture(scope="module")
def truth(island):
    """Depths that the pretrained model gets wrong, as it would in water of another clarity."""
    depth = island.depth + island.tide
    return np.where((depth > 0.5) & (depth < 14), 1.4 * depth + 0.8, np.nan)


def soundings(path, island, truth, count, wrong=0):
    rng = np.random.default_rng(count)
    rows, columns = rng.permutation(np.argwhere(np.isfinite(truth)))[:count].T
    depth = truth[rows, columns] + rng.normal(0, 0.3, count)
    depth[:wrong] = np.where(depth[:wrong] < 10, depth[:wrong] + 15, 1)
    return write_points(path, island.grid, rows, columns, depth)


def calibrate(scenes, depths, output, model=PIXEL_MODEL, **options):
    return nntoab.calibrate(scenes, depths, output, model=model, **options)


def errors(product, truth, folder, model):
    (made,) = nntoab.predict([product], folder, model=model)
    error = read_band(made.folder / "depth.tif") - truth
    mapped = np.isfinite(error)
    return error[mapped], read_band(made.folder / "uncertainty.tif")[mapped]


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("model", [PIXEL_MODEL, None], ids=["pixel model", "default"])
def test_thirty_points_mend_the_map_and_the_scores_say_by_how_much(
    island, product, truth, tmp_path, model
):
    points = soundings(tmp_path / "points.csv", island, truth, 30)
    result = calibrate([product], points, tmp_path / "local.safetensors", model)
    before, _ = errors(product, truth, tmp_path / "before", model)
    after, half_width = errors(product, truth, tmp_path / "after", result.model)
    assert rms(after) < 0.4 * rms(before)
    assert result.before["rmse"] == pytest.approx(rms(before), rel=0.3)
    assert result.after["rmse"] == pytest.approx(rms(after), rel=0.6)
    assert np.mean(np.abs(after) < half_width) > 0.9
    stages = load_model(result.model).info.trained_on
    assert [stage["data"] for stage in stages] == ["simulated", "calibration"]


def test_wrong_points_are_named_and_do_little_harm(island, product, truth, tmp_path):
    found = {}
    for wrong in (0, 5):
        points = soundings(tmp_path / f"{wrong}.csv", island, truth, 60, wrong)
        result = calibrate([product], points, tmp_path / f"{wrong}.safetensors")
        found[wrong] = rms(errors(product, truth, tmp_path / str(wrong), result.model)[0])
    assert found[5] < found[0] + 0.2
    assert sorted(result.suspects["depth"]) == pytest.approx(
        sorted(pd.read_csv(points)["depth"][:5])
    )
    assert result.half_width < 4


def test_evaluate_warns_of_the_points_that_calibrated_the_map(
    island, product, truth, tmp_path, cli
):
    points, model = soundings(tmp_path / "p.csv", island, truth, 20), tmp_path / "m.safetensors"
    code, printed, _ = cli("calibrate", product, "--depths", points, "-o", model)
    assert (code, "before:" in printed, "after:" in printed) == (0, True, True)
    (made,) = nntoab.predict([product], tmp_path / "out", model=model)
    assert "train" in cli("evaluate", made.folder, "--reference", points, "-o", tmp_path / "r")[2]


def test_soundings_below_chart_datum_give_a_map_below_it(island, product, truth, tmp_path, cli):
    charted = truth - island.tide - 1.5
    points, model = soundings(tmp_path / "p.csv", island, charted, 60), tmp_path / "m.safetensors"
    tides = ("--depth-tide", -1.5, "--image-tide", island.tide, "--model", PIXEL_MODEL)
    assert cli("calibrate", product, "--depths", points, "-o", model, *tides)[0] == 0
    datum = ("--tide-height", island.tide, "--chart-datum", 1.5)
    said = cli("predict", product, "--model", model, "-o", tmp_path / "out", *datum)[2]
    error = read_band(tmp_path / "out" / product.name / "depth.tif") - charted
    assert abs(np.nanmedian(error)) < 0.2
    assert "twice" not in said


def test_a_tide_that_calibration_absorbed_is_not_taken_off_unremarked(
    island, product, truth, tmp_path, cli
):
    points, model = soundings(tmp_path / "p.csv", island, truth, 20), tmp_path / "m.safetensors"
    calibrate([product], points, model)
    command = ("predict", product, "--model", model, "-o", tmp_path / "out")
    assert "twice" not in cli(*command)[2]
    assert "twice" in cli(*command, "--tide-height", 0.8)[2]


def test_calibration_on_one_scene_excuses_no_fault_in_another(
    island, product, truth, tmp_path, cli
):
    points, model = soundings(tmp_path / "p.csv", island, truth, 20), tmp_path / "m.safetensors"
    calibrate([product], points, model)
    dark = write_scene(tmp_path, read_whole(product).reflectance - 0.015, island.grid)
    assert "darker than real" in cli("predict", dark, "--model", model, "-o", tmp_path / "a")[2]
    calibrate([dark], points, model, overwrite=True)
    assert "darker than real" not in cli("predict", dark, "--model", model, "-o", tmp_path / "b")[2]


def test_depths_of_any_date_are_used_whatever_else_is_set(island, product, truth, tmp_path):
    points = soundings(tmp_path / "p.csv", island, truth, 20)
    pd.read_csv(points).assign(time="2010-01-01").to_csv(points, index=False)
    result = calibrate([product], points, tmp_path / "m.safetensors", deeper_than=25)
    assert result.before["n"] > 15


def test_info_tells_of_the_training_and_the_interval(island, product, truth, tmp_path):
    points = soundings(tmp_path / "p.csv", island, truth, 20)
    result = calibrate([product], points, tmp_path / "m.safetensors")
    facts = nntoab.describe(result.model)
    assert facts["training 1"].startswith("simulated spectra (")
    assert facts["training 2"] == (
        f"p.csv ({result.before['n']} shallow); scenes {product.name}; "
        f"datum as measured: no tide applied; RMSE {result.before['rmse']:.2f} m before, "
        f"{result.after['rmse']:.2f} m held out"
    )
    assert f"{load_model(result.model).info.interval.metres:.2f} m" in facts["95 % interval"]


def test_a_held_out_depth_owes_nothing_to_its_own_fold(matchups):
    samples = to_samples(read_matchups([matchups]))
    samples = samples[samples.shallow]
    model = load_model(PIXEL_MODEL)
    fold, _ = _spatial_folds(samples.place())
    before = calibrate_model(model, samples).after
    for number in range(2):
        rows = fold == number
        moved = replace(samples, depth=np.where(rows, 1.3 * samples.depth + 1, samples.depth))
        after = calibrate_model(model, moved).after
        np.testing.assert_allclose(after[rows], before[rows], atol=1e-6)
        assert np.abs(after - before)[~rows].mean() > 0.05


def test_too_few_points_are_refused(island, product, truth, tmp_path):
    points = soundings(tmp_path / "points.csv", island, truth, 2)
    with pytest.raises(InputError, match=r"points\.csv: only 2 water pixels"):
        calibrate([product], points, tmp_path / "local.safetensors")
    assert not (tmp_path / "local.safetensors").exists()


@pytest.mark.parametrize("count", [30, 1000])
def test_a_fitted_interval_holds_95_per_cent_of_new_errors(count):
    rng, held = np.random.default_rng(0), []
    depth, spread, sure = np.full(count, 5.0), np.ones(count), np.ones(count)
    for _ in range(200):
        interval = fit_interval(depth, spread, sure, 3 * rng.standard_t(5, count))
        held.append(np.mean(np.abs(3 * rng.standard_t(5, 500)) <= interval.half_width(5, 1, 1)))
    assert np.mean(held) == pytest.approx(0.95, abs=0.01)


def test_lizard_island_calibrated(data, tmp_path):
    site, model = data / "sites" / "lizard", PIXEL_MODEL.with_stem("msi-rayleigh")
    result = calibrate(
        [site], site / "depths.csv", tmp_path / "m.safetensors", model, deeper_than=25
    )
    assert result.after["rmse"] < min(result.before["rmse"], 1.3)
