"""Each score against values worked out by hand, or by another library."""

import numpy as np
import pytest
from builders import scored_pixels
from scipy import stats
from sklearn import metrics as sklearn

from nntoab.evaluation.bootstrap import score_with_intervals
from nntoab.evaluation.metrics import Scoring, measure, with_common_scores
from nntoab.evaluation.scores import score
from nntoab.maps.map_folder import MapClass

NAN = np.nan


def test_against_scikit_learn_and_scipy():
    rng = np.random.default_rng(1)
    truth = rng.uniform(0.5, 25, 300)
    guess = 0.8 * truth + 1 + rng.normal(0, 1.5, 300)
    # The reduced major axis is the geometric mean of the two ordinary regressions.
    slope = (stats.linregress(truth, guess).slope / stats.linregress(guess, truth).slope) ** 0.5
    expected = {
        "rmse": sklearn.root_mean_squared_error(truth, guess),
        "mae": sklearn.mean_absolute_error(truth, guess),
        "mard": sklearn.mean_absolute_percentage_error(truth, guess),
        "r2": sklearn.r2_score(truth, guess),
        "correlation": stats.pearsonr(truth, guess).statistic,
        "slope": slope,
        "intercept": guess.mean() - slope * truth.mean(),
    }
    found = measure(scored_pixels(truth, guess), Scoring())
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert measure(scored_pixels(truth, 30 - 2 * truth), Scoring())["slope"] == pytest.approx(-2)


def test_by_hand():
    # Errors of +0.5, -1.2, +2, -6 and +8 m, which are +50, -30, +20, -30 and +40 %.
    table = scored_pixels(
        [1, 4, 10, 20, 20, 3], [1.5, 2.8, 12, 14, 28, NAN], [1, 1, 3, 2, NAN, NAN]
    )
    expected = {
        "n": 5,
        "coverage": 5 / 6,
        "bias": 3.3 / 5,
        "median_percentage_error": 20,
        "median_absolute_percentage_error": 30,
        "error_95": 6 + 0.8 * 2,
        "interval_coverage": 2 / 4,
        "interval_width": 14 / 4,
        # Two intervals miss, by 0.2 and 4 m, at 2 / 0.05 a metre.
        "interval_score": (14 + 40 * 4.2) / 4,
        "too_shallow_over_5m": 0.2,
        "too_shallow_1_to_5m": 0.2,
        "within_1m": 0.2,
        "too_deep_1_to_5m": 0.2,
        "too_deep_over_5m": 0.2,
    }
    found = measure(table, Scoring())
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    bands = [(each["from"], each["to"], each["n"], each["coverage"]) for each in found["by_depth"]]
    assert bands == [(0, 2, 1, 1), (2, 5, 1, 0.5), (5, 10, 1, 1), (15, 20, 2, 1)]
    assert [band["rmse"] for band in found["by_depth"]] == pytest.approx([0.5, 1.2, 2, 50**0.5])


@pytest.mark.parametrize(
    ("key", "limit_at_30_m"),
    [
        ("within_s44_order_1b", 0.634),
        ("within_s44_order_2", 1.215),
        ("within_catzoc_a1", 0.8),
        ("within_catzoc_a2_b", 1.6),
        ("within_catzoc_c", 3.5),
    ],
)
def test_survey_limits(key, limit_at_30_m):
    errors = np.array([1, -1, 1]) * (limit_at_30_m + np.array([-0.002, -0.002, 0.002]))
    assert measure(scored_pixels([30] * 3, 30 + errors), Scoring())[key] == pytest.approx(2 / 3)


def test_shallow_against_deep_counts_pixels_past_the_deepest_scored():
    kinds = [0, 0, MapClass.DEEP, MapClass.CLOUD, 0, 0, MapClass.DEEP, MapClass.DEEP]
    table = scored_pixels(
        [5, 28, 6, 7, 40, 50, 60, np.inf], [5, 27, NAN, NAN, 12, 45, NAN, NAN], unmapped_as=kinds
    )
    found = measure(table, Scoring(max_depth=25))
    assert found["shallow_against_deep"] == {
        "shallow": {"shallow": 2, "deep": 1, "neither": 1},
        "deep": {"shallow": 1, "deep": 3, "neither": 0},
        "accuracy": 5 / 7,
    }
    assert (found["n"], found["unmapped"]) == (1, {"deep": 1, "cloud": 1})


def test_the_true_interval_has_the_best_interval_score():
    errors = stats.norm.ppf(np.linspace(0.001, 0.999, 999))
    scores = {
        half: measure(scored_pixels([10] * 999, 10 + errors, half), Scoring())["interval_score"]
        for half in (1, 1.7, 1.96, 2.2, 4)
    }
    assert min(scores, key=scores.get) == 1.96


def test_scores_that_do_not_exist_are_nan():
    assert np.isnan(score(np.array([1.0, 2, 3]), np.full(3, 0.1 + 0.2))["r2"])
    nothing = measure(scored_pixels([1, 2], [NAN, NAN]), Scoring())
    assert (nothing["n"], nothing["coverage"], nothing["ci95"]) == (0, 0, {})
    assert np.isnan([nothing["rmse"], nothing["error_95"], nothing["within_1m"]]).all()


@pytest.mark.parametrize("blocks", [60, 1500])
def test_intervals_follow_blocks_and_not_pixels(blocks):
    errors = np.random.default_rng(2).normal(0, 1, blocks)
    table = scored_pixels(
        [10] * blocks * 20, np.repeat(10 + errors, 20), block=np.arange(blocks * 20) // 20
    )
    found = score_with_intervals(table)["ci95"]
    for key, statistic in {
        "bias": np.mean,
        "rmse": lambda each, axis: np.mean(each**2, axis) ** 0.5,
        "median_percentage_error": lambda each, axis: 10 * np.median(each, axis),
    }.items():
        peer = stats.bootstrap([errors], statistic, n_resamples=1000, method="percentile", rng=0)
        ends = peer.confidence_interval
        assert found[key] == pytest.approx(list(ends), abs=0.15 * (ends.high - ends.low))


def test_too_few_blocks_give_no_interval():
    table = scored_pixels([5] * 40, np.linspace(4, 6, 40), block=np.arange(40) % 4)
    assert score_with_intervals(table)["ci95"] == {}


def test_refusing_hard_water_wins_nothing():
    truth = [2, 4, 20, 22]
    tables = {
        "bold": scored_pixels(truth, [2.5, 4.5, 24, 26]),
        "timid": scored_pixels(truth, [3, 5, NAN, NAN]),
        "blind": scored_pixels(truth, [NAN] * 4),
    }

    def on_common_pixels(**options):
        scores = with_common_scores({name: {} for name in tables}, tables, Scoring(), **options)
        return {name: each["common"] for name, each in scores.items() if each["common"]}

    common = on_common_pixels()
    assert {name: (each["n"], each["rmse"]) for name, each in common.items()} == {
        "bold": (2, 0.5),
        "timid": (2, 1),
    }
    assert list(on_common_pixels(least_coverage=0.5)) == ["bold"]
