import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pystac
import pytest
import rasterio
from affine import Affine
from builders import PIXEL_MODEL, read_band, utm_grid
from hypothesis import given
from hypothesis import strategies as st
from rasterio.crs import CRS
from scipy.ndimage import gaussian_filter

import nntoab
from nntoab.io.rasters.grid import Grid
from nntoab.maps.composite_rules import CompositeOptions, combine
from nntoab.maps.item import write_item
from nntoab.maps.map_folder import DEPTH_LAYER, LEAST_DEPTH_LAYER, UNCERTAINTY_LAYER, write_rasters
from nntoab.simulation.products.island import Island, Weather
from nntoab.simulation.products.landsat_product import write_landsat_product
from nntoab.tides.datum import IMAGE, Datum
from nntoab.tides.options import TideOptions
from nntoab.workflows import composite as compositing
from nntoab.workflows.composite import composite

NAN = np.nan


def write_map(folder, depth, grid=None, *, uncertainty=None, least=None, hour=12, **facts):
    grid = grid or utm_grid(3, 4)
    depth = np.broadcast_to(np.float32(depth), (grid.height, grid.width))
    values = {"depth.tif": depth, "class.tif": np.where(np.isnan(depth), 4, 1).astype("u1")}
    layers = {"depth.tif": DEPTH_LAYER}
    if uncertainty:
        values["uncertainty.tif"] = np.full_like(depth, uncertainty)
        layers["uncertainty.tif"] = UNCERTAINTY_LAYER
    if least is not None:
        values["least_depth.tif"] = np.broadcast_to(np.float32(least), depth.shape)
        values["class.tif"][np.isfinite(values["least_depth.tif"])] = 2
        layers["least_depth.tif"] = LEAST_DEPTH_LAYER
    facts = {"datum": "mean sea level", "scene_time_known": True} | facts
    folder.mkdir(parents=True)

    def part(window):
        return {name: each[window.toslices()] for name, each in values.items()}

    write_rasters(folder, grid, layers, Datum(facts["datum"]), part, "Writing")
    write_item(folder, grid, [datetime(2021, 3, 14, hour, tzinfo=UTC)], facts)
    return folder


def one_pixel(depths, classes=None, uncertainty=None, least=None, **options):
    depth = np.float32(depths)[:, None]
    classes = np.where(np.isnan(depth), 4, 1) if classes is None else np.array(classes)[:, None]
    widths = None if uncertainty is None else np.float32(uncertainty)[:, None]
    bounds = None if least is None else np.float32(least)[:, None]
    layers = combine(
        depth, classes, widths, CompositeOptions(**{"rule": "median"} | options), bounds
    )
    return {name.removesuffix(".tif"): values[0] for name, values in layers.items()}


@pytest.mark.parametrize(
    ("rule", "depth", "uncertainty"),
    # Mean 6 and deviation 3.54, so clipping drops the 12. The weights are 1, 1, 1/4 and 1/16.
    [("mean", 6, 2), ("median", 4.5, 1.5), ("clipped", 4, 4 / 3), ("weighted", 144 / 37, 44 / 37)],
)
def test_each_rule_on_a_worked_example(rule, depth, uncertainty):
    pixel = one_pixel([4, NAN, 3, 5, 12], uncertainty=[1, NAN, 1, 2, 4], rule=rule)
    assert (pixel["depth"], pixel["uncertainty"]) == pytest.approx((depth, uncertainty))
    assert (pixel["count"], pixel["spread"]) == pytest.approx((4, (50 / 3) ** 0.5))


@given(st.lists(st.floats(-2, 30, width=32), min_size=1, max_size=7), st.integers(0, 3))
def test_rules_agree_with_numpy_and_stay_in_range(depths, clouds):
    stack = [NAN] * clouds + depths
    assert one_pixel(stack)["depth"] == pytest.approx(np.median(depths), abs=1e-5)
    assert min(depths) - 1e-5 <= one_pixel(stack, rule="clipped")["depth"] <= max(depths) + 1e-5


@pytest.mark.parametrize(
    ("classes", "options", "expected"),
    [
        ([1, 4, 4, 0, 5], {}, 1), ([1, 2], {}, 1), ([1, 2, 2], {}, 2), ([1, 3, 3, 2], {}, 3),
        ([1, 2, 2], {"min_share": 0}, 1), ([1, 4], {"min_count": 2}, 5), ([4, 0], {}, 4),
        ([0, 0], {}, 0),
    ],
)  # fmt: skip
def test_the_maps_vote_on_the_class(classes, options, expected):
    pixel = one_pixel([5 if kind == 1 else NAN for kind in classes], classes, **options)
    assert (pixel["class"], np.isfinite(pixel["depth"])) == (expected, expected == 1)


@pytest.mark.parametrize(
    ("depths", "bounds", "options", "expected"),
    [
        # Dates that see to 4 or 5 m say nothing against a floor at 6 m.
        ([6], [4, 5, 5], {}, (1, 6, NAN)),
        ([6], [4, 5, 9], {}, (1, 6, NAN)),
        ([6], [4, 8, 9], {}, (2, NAN, 8)),
        # The plume at 2 m is outvoted, and the floor at 12 m is out of the voters' sight.
        ([2, 12], [8, 8, 8], {}, (1, 12, NAN)),
        # A floor seen too seldom is unknown, and not deep.
        ([6], [4, 5], {"min_count": 2}, (5, NAN, NAN)),
        ([2, 12], [8, 8, 8], {"min_count": 2}, (5, NAN, NAN)),
        ([], [20, 4, 9, 7], {}, (2, NAN, 7)),
        # Maps with no least depth vote against any depth.
        ([6], [NAN, NAN, 4], {}, (2, NAN, 4)),
        ([6], [NAN, NAN], {}, (2, NAN, NAN)),
    ],
)
def test_only_dates_that_see_that_deep_vote_against_a_depth(depths, bounds, options, expected):
    """Each case has three dates of opaque water too."""
    pixel = one_pixel(
        depths + [NAN] * (len(bounds) + 3),
        [1] * len(depths) + [2] * len(bounds) + [5] * 3,
        least=[NAN] * len(depths) + bounds + [NAN] * 3,
        **options,
    )
    np.testing.assert_equal((pixel["class"], pixel["depth"], pixel["least_depth"]), expected)
    assert pixel["count"] == len(depths)


def test_murky_dates_still_tell_water_from_land():
    assert one_pixel([NAN] * 3, [2, 2, 3], least=[4, 4, NAN])["class"] == 2
    assert one_pixel([6, *[NAN] * 4], [1, 2, 2, 3, 3], least=[NAN, 4, 4, NAN, NAN])["class"] == 5


def test_least_depths_are_compared_and_written_on_the_datum_of_the_depths(tmp_path):
    grid, image = utm_grid(1, 3), {"datum": IMAGE.name}
    # Below mean sea level, their least depths are 5.5, 9 and 10 m, and 5.5, 9 and 8 m.
    maps = [
        write_map(tmp_path / "high", NAN, grid, least=[6.5, 10, 11], **image),
        write_map(
            tmp_path / "chart", NAN, grid, least=[3.5, 7, 6], datum="chart datum", chart_datum=2
        ),
        write_map(tmp_path / "no bounds", [6, 8.5, NAN], grid),
    ]
    made = composite(maps, tmp_path / "out", tide_options=TideOptions(height=1), chart_datum=0.5)
    assert read_band(made.folder / "class.tif").tolist() == [[1, 2, 2]]
    np.testing.assert_allclose(read_band(made.folder / "depth.tif"), [[5.5, NAN, NAN]])
    with rasterio.open(made.folder / "least_depth.tif") as raster:
        np.testing.assert_allclose(raster.read(1), [[NAN, 8.5, 7.5]])
        assert raster.tags()["DATUM"] == "chart datum"
    assert not (composite(maps[2:], tmp_path / "plain").folder / "least_depth.tif").exists()


def test_a_coarser_pixel_takes_the_shallowest_that_it_holds(tmp_path):
    depth = [[NAN, NAN, NAN, 2, 3, 3], [NAN, NAN, NAN, NAN, 3, NAN]]
    least = [[5, 9, 9, NAN, NAN, NAN], [9, 9, 9, 9, NAN, 9]]
    # Its corner is on the lattice of 60 m.
    grid = replace(utm_grid(2, 6), transform=Affine(30, 0, 499_980, 0, -30, 2_700_000))
    fine = write_map(tmp_path / "fine", depth, grid, least=least)
    made = composite([fine], tmp_path / "out", options=CompositeOptions(resolution=60))
    assert read_band(made.folder / "class.tif").tolist() == [[2, 2, 1]]
    np.testing.assert_equal(read_band(made.folder / "least_depth.tif"), [[5, 2, NAN]])


@pytest.mark.parametrize(
    ("smoothness", "shift"),
    [((1.5, 1.5), [1, -2]), ((1e3, 1.5), [0, 0])],
    ids=["reef", "straight bars"],
)
def test_a_date_that_is_a_pixel_off_is_moved_if_the_floor_settles_it(tmp_path, smoothness, shift):
    relief = gaussian_filter(
        np.random.default_rng(0).normal(size=(60, 60)), smoothness, mode="wrap"
    )
    floor, grid = 6 + relief / relief.std(), utm_grid(60, 60)
    # The map that is off has the most depths, and so is the one that the others are matched to.
    dates = {"a": (floor, 3000), "b": (floor, 3000), "off": (np.roll(floor, (1, -2), (0, 1)), 3600)}
    maps = [
        write_map(tmp_path / name, depth, grid, pixels={"shallow": count})
        for name, (depth, count) in dates.items()
    ]
    made = composite(maps, tmp_path / "out")
    listed = json.loads((made.folder / "item.json").read_text())["properties"]["nntoab:maps"]
    assert [each["shift"] for each in listed] == [[0, 0], [0, 0], shift]
    assert (read_band(made.folder / "spread.tif")[3:-3, 3:-3].max() < 1e-4) == any(shift)


def slope(grid):
    """A seafloor that is a plane in longitude and latitude, across the antimeridian."""
    lon, lat = grid.lon_lat(*np.indices((grid.height, grid.width)))
    return 10 + 100 * (lon % 360 - 180) + 50 * (lat + 17)


@pytest.mark.parametrize("options", [{}, {"crs": "EPSG:4326"}, {"resolution": 90}])
def test_tiles_in_two_zones_across_the_antimeridian(tmp_path, monkeypatch, options):
    west = Grid(CRS.from_epsg(32760), Affine(30, 0, 817_000, 0, -30, 8_119_000), 80, 100)
    east = Grid(CRS.from_epsg(32701), Affine(10, 0, 180_000, 0, -10, 8_118_500), 200, 300)
    maps = [
        write_map(tmp_path / "maps" / str(grid.width), slope(grid), grid) for grid in (west, east)
    ]
    made = composite([tmp_path / "maps"], tmp_path / "a", options=CompositeOptions(**options))
    with rasterio.open(made.folder / "depth.tif") as raster:
        grid, depth = Grid.of(raster), raster.read(1)
    assert grid.pixel_size == pytest.approx(options.get("resolution", 10), rel=0.06)
    assert np.nanmax(np.abs(depth - slope(grid))) < 0.001 * max(grid.pixel_size, 30)
    count = read_band(made.folder / "count.tif")
    area = abs(grid.transform.determinant) * (111_000**2 * 0.956 if grid.crs.is_geographic else 1)
    assert count.max() == 2
    # Pixels that the 21 km of edges cut through may count in full.
    assert count.sum() * area == pytest.approx(7.2e6 + 6e6, abs=21_000 * grid.pixel_size)
    item = pystac.Item.from_file(made.folder / "item.json")
    assert item.bbox[0] > 179.9 > -179.9 > item.bbox[2]

    monkeypatch.setattr(Grid.windows, "__defaults__", (170,))
    monkeypatch.setattr(compositing, "_MOST_VALUES", 20_000)
    again = composite(maps, tmp_path / "b", options=CompositeOptions(**options))
    np.testing.assert_allclose(read_band(again.folder / "depth.tif"), depth, atol=1e-3)


def test_maps_meet_at_mean_sea_level(tmp_path, cli):
    gauge = tmp_path / "gauge.csv"
    gauge.write_text(
        "time,level\n" + "".join(f"2021-03-14T{each}:00Z,{each / 10}\n" for each in range(10, 16))
    )
    maps = [
        write_map(tmp_path / "mean", 5, hour=9),
        write_map(tmp_path / "chart", 3, datum="chart datum", chart_datum=2),
        write_map(tmp_path / "image", 6.3, datum=IMAGE.name, hour=13),
    ]
    tides = TideOptions(gauge=gauge, mean=0)
    made = composite(maps, tmp_path / "out", tide_options=tides, chart_datum=0.5)
    assert made.datum == "chart datum"
    np.testing.assert_allclose(read_band(made.folder / "depth.tif"), 4.5, atol=1e-3)
    np.testing.assert_allclose(read_band(made.folder / "spread.tif"), 0, atol=1e-3)
    item = json.loads((made.folder / "item.json").read_text())["properties"]
    assert (item["start_datetime"][11:13], item["end_datetime"][11:13]) == ("09", "13")

    code, out, messages = cli("composite", tmp_path, "-o", tmp_path / "out", "--overwrite")
    assert code == 0
    assert "mean water level at the images" in out
    assert "No tide is known for 1 of 3 maps" in messages


def test_noisy_maps_are_screened_and_unsure_ones_weigh_less(tmp_path):
    for name, depth, uncertainty, noise in [
        ("a", 4, 1, 3e-4),
        ("b", 9, 2, 4e-4),
        ("c", 20, 1, 2e-3),
    ]:
        write_map(tmp_path / "maps" / name, depth, uncertainty=uncertainty, noise=noise)
    options = CompositeOptions(rule="weighted", max_noise=1e-3)
    made = composite([tmp_path / "maps" / "*"], tmp_path / "out", options=options)
    np.testing.assert_allclose(read_band(made.folder / "depth.tif"), 5)
    np.testing.assert_allclose(read_band(made.folder / "uncertainty.tif"), 1.2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a --rule weighted", "no uncertainty.tif"), ("a --rule medain", "'median'"),
        ("a --max-noise 0.0001", "leaves no map"), ("a --crs nowhere", "not the CRS"),
        ("a far", "too far apart"), ("a --resolution 0.001", "coarser --resolution"),
        ("a --chart-datum 1", "needs the tide"), ("a --min-count 2", "only 1 maps"),
        ("a empty", "not a map"), ("a -o a --overwrite", "one of the maps"),
        ("a -o far", "--overwrite"),
    ],
)  # fmt: skip
def test_bad_requests(tmp_path, cli, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path / "a", 5, noise=1e-3, datum=IMAGE.name)
    write_map(tmp_path / "far", 5, replace(utm_grid(3, 4), crs=CRS.from_epsg(32722)))
    (tmp_path / "empty").mkdir()
    code, _, messages = cli("composite", "-o", "out", *arguments.split())
    assert code == 1
    assert cause in messages.splitlines()[-1]
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def cloudy_errors(tmp_path_factory):
    """Depth errors in the shallows: of a composite, and of each date in it."""
    tmp_path = tmp_path_factory.mktemp("dates")
    maps, island = [], Island(size=120, seed=3)
    for day, tide in enumerate([0.4, -0.5, 0.1, -0.2, 0.6], 1):
        weather = Weather(day, cloud_above=1.0, plume=0.02)
        seen = replace(island, time=island.time + timedelta(16 * day), tide=tide, weather=weather)
        product = write_landsat_product(seen, tmp_path / "in")
        maps += nntoab.predict(
            [product], tmp_path / "maps", model=PIXEL_MODEL, tide_options=TideOptions(height=tide)
        )
    shallow = (island.depth > 0.5) & (island.depth < 15)

    def error(made):
        return (read_band(made.folder / "depth.tif") - island.depth)[shallow]

    return error(composite([tmp_path / "maps"], tmp_path / "joined")), list(map(error, maps))


def test_a_composite_is_as_accurate_as_the_best_date_each_on_its_own_pixels(cloudy_errors):
    joined, dates = cloudy_errors
    assert np.nanmean(joined**2) <= min(np.nanmean(date**2) for date in dates)


def test_a_composite_beats_each_date_where_both_map_and_covers_more(cloudy_errors):
    joined, dates = cloudy_errors
    for date in dates:
        both = np.isfinite(date) & np.isfinite(joined)
        assert np.mean(joined[both] ** 2) <= np.mean(date[both] ** 2)
        assert np.isfinite(joined).sum() > np.isfinite(date).sum()
