import numpy as np
import pytest
import rasterio
from builders import PIXEL_MODEL, utm_grid, write_points, write_raster

import nntoab
from nntoab import InputError
from nntoab.tides.options import TideOptions

ROWS, COLUMNS = np.indices((60, 40))
# A beach that runs across the grid, with a cliff behind it. The water stands at -0.35 m.
HEIGHT = np.float32(0.3 * (COLUMNS - 25 - 0.11 * ROWS))
HEIGHT = np.where(HEIGHT > -0.2, HEIGHT + 9, HEIGHT)
DEPTH = np.where(HEIGHT < -0.35, -0.35 - HEIGHT, np.nan).astype(np.float32)


@pytest.mark.parametrize("has_classes", [True, False])
def test_the_waterline_gives_the_offset(assessed, tmp_path, has_classes):
    depth_map = write_raster(tmp_path / "depth.tif", DEPTH)
    if has_classes:
        write_raster(tmp_path / "class.tif", np.uint8(np.where(np.isnan(DEPTH), 3, 1)))
    survey = write_raster(tmp_path / "survey.tif", HEIGHT)
    plain, moved = (
        assessed(depth_map, survey, offset=each).metrics for each in (None, "waterline")
    )
    assert (plain["offset"], plain["bias"]) == (0, pytest.approx(-0.35))
    assert moved["offset"] == pytest.approx(-0.35, abs=0.01)
    assert moved["rmse"] < 0.01
    assert "-0.35 m" in moved["offset_note"]


def test_the_waterline_of_a_map_made_from_a_simulated_image(assessed, island, product, tmp_path):
    (made,) = nntoab.predict([product], tmp_path, model=PIXEL_MODEL)
    # Heights above a datum that lies 1.2 m under mean sea level.
    survey = write_raster(tmp_path / "survey.tif", np.float32(1.2 - island.depth), island.grid)
    metrics = assessed(made.folder, survey, offset="waterline").metrics
    assert metrics["offset"] == pytest.approx(1.2 + island.tide, abs=0.15)


def test_the_waterline_of_a_map_below_chart_datum(assessed, island, product, tmp_path):
    tide = TideOptions(height=island.tide)
    (made,) = nntoab.predict(
        [product], tmp_path, method="allen", tide_options=tide, chart_datum=0.9
    )
    survey = write_raster(tmp_path / "survey.tif", np.float32(-island.depth), island.grid)
    metrics = assessed(made.folder, survey, offset="waterline").metrics
    assert metrics["offset"] == pytest.approx(-0.9, abs=0.15)


def test_a_survey_that_stops_short_of_the_shore(assessed, tmp_path):
    survey = write_raster(tmp_path / "survey.tif", np.where(HEIGHT < -1, HEIGHT, np.nan))
    with pytest.raises(InputError, match="runs up onto the land"):
        assessed(write_raster(tmp_path / "depth.tif", DEPTH), survey, offset="waterline")


def test_tides_are_taken_off_only_when_the_maps_datum_is_stated_and_it_is_said(assessed, tmp_path):
    depth_map = write_raster(tmp_path / "map.tif", np.float32([[4, 6]]))
    passes = write_points(
        tmp_path / "r.csv", utm_grid(1, 2), [0, 0], [0, 1], [4.5, 5.9], tide=[0.5, -0.1]
    )
    assert assessed(depth_map, passes).metrics["offset_source"] == "none"
    with rasterio.open(depth_map, "r+") as dataset:
        dataset.update_tags(DATUM="mean sea level")
    metrics = assessed(depth_map, passes).metrics
    assert metrics["rmse"] == pytest.approx(0)
    assert "-0.20 m" in metrics["offset_note"]
    assert assessed(depth_map, passes, offset=0).metrics["bias"] == pytest.approx(-0.2)
    with rasterio.open(depth_map, "r+") as dataset:
        dataset.update_tags(DATUM="water level at the image")
    metrics = assessed(depth_map, passes).metrics
    assert (metrics["rmse"], "taken as zero" in metrics["offset_note"]) == (pytest.approx(0), True)
