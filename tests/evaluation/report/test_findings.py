import numpy as np
import pytest
from builders import scored_pixels

from nntoab.evaluation.metrics import Scoring, measure
from nntoab.evaluation.report.findings import findings, reach


def test_the_summary_says_how_good_how_deep_and_where_it_fails():
    truth = np.repeat([1, 4, 8, 12, 18], 20)
    table = scored_pixels(truth, truth + np.repeat([0.1, 0.8, 1.5, -6, np.nan], 20))
    summary = findings(measure(table, Scoring()), table)
    good, deep, fails = (
        " ".join(text.replace("\N{EN DASH}", "-").split()) for text in summary.values()
    )
    assert "50 % are within 1 m" in good
    assert "0.90 m too shallow" in good
    assert "down to 10 m" in deep
    assert "Order 1b at 0-2 m; S-44 Order 2 at 0-5 m" in deep
    assert "largest at 10-15 m: RMSE 6.00 m" in fails
    assert "20 taken for deep water" in fails


def test_the_summary_owns_up_to_a_few_false_shoals_in_deep_water():
    table = scored_pixels([4] * 20 + [8] * 20 + [150], [5] * 20 + [7] * 20 + [10])
    good, _, fails = (
        " ".join(each.split()) for each in findings(measure(table, Scoring()), table).values()
    )
    assert "down to 10 m, RMSE is 1.00 m" in good
    assert "largest at over 100 m" in fails
    assert "1 of 1 pixels deeper than 30 m" in fails


@pytest.mark.parametrize("constant", [0, 3])
def test_a_flat_map_does_not_follow_the_seabed(constant):
    table = scored_pixels(np.repeat([1, 4, 12], 20), [constant] * 60)
    assert "do not follow" in findings(measure(table, Scoring()), table)["To what depth"]


def test_a_reference_in_one_depth_band_needs_only_that_one_to_pass():
    table = scored_pixels([1.5] * 20, [1.6] * 20)
    assert reach(measure(table, Scoring())) == 2


@pytest.mark.parametrize(
    ("lon", "lat", "place"),
    [(145.5, -14.25, "14.250°S, 145.500°E"), (-75, 24, "24.000°N, 75.000°W")],
)
def test_the_worst_area_is_placed(lon, lat, place):
    block = np.arange(80) // 20
    table = scored_pixels(
        [5] * 80, np.where(block == 0, 8, 5.1), block=block, lon=lon + block, lat=lat
    )
    fails = findings(measure(table, Scoring()), table)["Where it fails"]
    assert f"near {place}, with RMSE 3.00" in fails
