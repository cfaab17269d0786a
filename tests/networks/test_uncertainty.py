import json

import numpy as np
import pytest
from builders import DEEP_WATER, PIXEL_MODEL, read_band, read_whole, uniform, write_scene

import nntoab


@pytest.fixture(params=[PIXEL_MODEL, None], ids=["pixel model", "default"])
def model(request):
    return request.param


def mapped(tmp_path, values, model):
    noise = np.random.default_rng(0).normal(0, 0.0004, values.shape).astype("f4")
    (made,) = nntoab.predict([write_scene(tmp_path, values + noise)], tmp_path / "out", model=model)
    item = json.loads((made.folder / "item.json").read_text())
    layers = (read_band(made.folder / f"{name}.tif") for name in ("class", "uncertainty"))
    return *layers, item["properties"]["nntoab:warnings"]


def test_the_interval_holds_on_the_simulated_island(island, product, tmp_path, model):
    (made,) = nntoab.predict([product], tmp_path, model=model)
    depth, half_width = (
        read_band(made.folder / f"{name}.tif") for name in ("depth", "uncertainty")
    )
    np.testing.assert_array_equal(np.isfinite(depth), np.isfinite(half_width))
    truth = island.depth + island.tide
    scored = np.isfinite(depth) & (truth < 25)
    assert np.mean(np.abs(depth - truth)[scored] <= half_width[scored]) > 0.9
    shallows, deeps = np.nanmedian(half_width[truth < 3]), np.nanmedian(half_width[truth > 15])
    assert shallows < (1.5 if model else 1.75) < deeps
    assert (
        json.loads((made.folder / "item.json").read_text())["properties"]["nntoab:warnings"] == []
    )


@pytest.mark.parametrize(
    "water",
    [
        [0.05, 0.07, 0.11, 0.12, 0.05, 0.007, 0.004],
        [0.04, 0.055, 0.075, 0.05, 0.016, 0.005, 0.003],
        [0.012, 0.011, 0.011, 0.014, 0.01, 0.005, 0.003],
        [0.15, 0.01, 0.15, 0.01, 0.007, 0.005, 0.003],
    ],
    ids=["muddy river", "plume", "peat water", "no water on Earth"],
)
def test_deep_water_of_another_colour_gets_no_confident_depth(tmp_path, water, model):
    values = uniform(DEEP_WATER, 60, 60)
    values[:, :30] = water
    classes, half_width, warnings = mapped(tmp_path, values, model)
    assert warnings or np.mean((classes[:, :30] == 1) & (half_width[:, :30] < 2)) < 0.05


@pytest.mark.parametrize(
    "fault",
    [
        lambda values: 3 * values,
        lambda values: values - 0.03,
        lambda values: values + np.geomspace(0.1, 0.002, 7),
    ],
    ids=["scale", "offset", "top of atmosphere"],
)
def test_wrong_reflectance_gets_a_warning(product, tmp_path, fault, model):
    assert mapped(tmp_path, fault(read_whole(product).reflectance).astype("f4"), model)[2]


def test_a_pixel_model_warns_of_the_real_turbid_coast(data, tmp_path):
    (made,) = nntoab.predict(
        list(data.glob("products/landsat/*016037*")), tmp_path, model=PIXEL_MODEL
    )
    assert "could be turbid water" in (made.folder / "item.json").read_text()


def test_a_pixel_model_gives_few_depths_to_fijis_open_ocean(data, tmp_path):
    model = PIXEL_MODEL.with_stem("msi-surface")
    (made,) = nntoab.predict([data / "sites" / "fiji"], tmp_path, model=model)
    assert np.isfinite(read_band(made.folder / "depth.tif")[260:410, 30:160]).mean() < 0.02
    assert "over-corrected" in (made.folder / "item.json").read_text()
