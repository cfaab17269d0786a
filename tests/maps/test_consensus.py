import geopandas as gpd
import numpy as np
import pytest
from builders import utm_grid, write_raster

from nntoab.io.rasters.grid import Grid
from nntoab.maps.composite_rules import CompositeOptions, combine
from nntoab.maps.contours import write_contours

NAN = np.nan


def joined(*dates, **options):
    """Each date is its class, its depth or least depth, its half-width and its sight."""
    classes, value, width, sight = np.array(dates, np.float32).T
    depth, least = (np.where(classes == kind, value, NAN)[:, None] for kind in (1, 2))
    layers = combine(
        depth,
        classes[:, None].astype("u1"),
        width[:, None],
        CompositeOptions(**options),
        least,
        sight,
    )
    return {name.removesuffix(".tif"): values[0] for name, values in layers.items()}


def floor(depth, width=3.0, sight=20):
    return 1, depth, width, sight


def deep(least, sight=20):
    return 2, least, NAN, sight


LAND, MURKY = (3, NAN, NAN, 20), (5, NAN, NAN, 5)


def test_one_date_comes_through_unchanged():
    pixel = joined(floor(7.3, 2.1))
    assert (pixel["depth"], pixel["uncertainty"]) == pytest.approx((7.3, 2.1))


def test_a_plume_has_no_say_in_the_depth_but_widens_the_interval():
    agreed, with_plume = joined(*[floor(10)] * 3), joined(*[floor(10)] * 3, floor(2))
    assert with_plume["depth"] == pytest.approx(10)
    with_bold_plume = joined(*[floor(10, 2)] * 3, floor(2, 0.6))
    assert with_bold_plume["uncertainty"] > agreed["uncertainty"]


def test_a_clear_date_outweighs_a_murky_one():
    assert joined(floor(10, 5.5, sight=25), floor(8, 4.5, sight=10))["depth"] > 9.5


def test_of_two_dates_far_apart_the_shallower_stands_with_an_interval_that_holds_both():
    pixel = joined(floor(2, 1.5), floor(11, 6))
    assert (pixel["depth"], pixel["uncertainty"] > 9) == (2, True)


def test_the_interval_shrinks_only_to_what_the_dates_share():
    # 1.5 m is shared, and a quarter of the rest: 2.25 + 6.75 x (1/4 + 3/4 / n).
    widths = [joined(*[floor(8)] * count)["uncertainty"] for count in (1, 3, 300)]
    assert widths == pytest.approx([3, 5.625**0.5, 3.954**0.5], abs=0.001)


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        # Murkier dates could not have seen it; clearer ones would have.
        ([floor(12), deep(4, 10), deep(5, 12)], (1, 12)),
        ([floor(6, sight=10), deep(4), deep(5)], (2, NAN)),
        ([floor(6), deep(8), deep(9)], (2, NAN)),
        ([floor(2, 0.3), floor(12), deep(8), deep(8)], (1, 12)),
        ([floor(2), floor(2), deep(8), deep(8), deep(8)], (5, NAN)),
        ([floor(6), deep(8)], (5, NAN)),
        # Whoever is right, the floor lies below 5 m.
        ([floor(9, sight=12), deep(5)], (2, NAN)),
        ([floor(2), MURKY, MURKY, MURKY], (1, 2)),
        # Cloud that was taken for land; and a shadow on land that was taken for water.
        ([floor(12), deep(4, 10), MURKY, LAND, LAND], (1, 12)),
        ([floor(1), LAND, LAND], (3, NAN)),
    ],
)
def test_the_vote(dates, expected):
    pixel = joined(*dates)
    np.testing.assert_allclose((pixel["class"], pixel["depth"]), expected, rtol=1e-6)


def test_a_floor_seen_too_seldom_is_unknown():
    assert joined(floor(6), deep(4, 10), min_count=2)["class"] == 5


def test_two_dates_must_vouch_for_a_least_depth():
    assert joined(deep(4), deep(20), deep(3), deep(11), MURKY)["least_depth"] == 11
    assert joined(deep(7), MURKY)["least_depth"] == 7


def test_a_cones_contours_are_whole_circles_across_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(Grid.windows, "__defaults__", (32,))
    grid, radius = utm_grid(81, 81), np.hypot(*np.mgrid[-40:41, -40:41])
    cone = np.where(radius < 39, 0.01 + radius / 5, NAN).astype("f4")
    write_raster(tmp_path / "depth.tif", cone[..., None], grid)
    write_contours(tmp_path / "depth.tif", "mean sea level", tmp_path / "lines.gpkg")
    lines = gpd.read_file(tmp_path / "lines.gpkg")
    assert lines["depth"].tolist() == [1, 2, 3, 5, 7]
    assert lines.length.to_numpy() == pytest.approx(2 * np.pi * 150 * lines["depth"], rel=0.03)
    assert lines.centroid.get_coordinates().mean().tolist() == pytest.approx(
        grid.xy(40.5, 40.5), abs=2
    )
