"""A user's own sensor, with its bands from long to short, through the commands."""

import numpy as np
import pandas as pd
import pytest
import yaml
from builders import read_band, read_whole, write_scene

import nntoab
from nntoab import InputError
from nntoab.networks.training.config import load_config
from nntoab.networks.training.run_folder import RunFolder
from nntoab.optics.sensors import get_sensor
from nntoab.optics.spectrum import WAVELENGTHS

# Each band's place among Landsat's.
BANDS = {"swir": 5, "nir": 4, "red": 3, "green": 2, "blue": 1}


def camera_scene(folder, names, island, product):
    places = [BANDS[name] for name in names]
    weights = get_sensor("landsat8").weights[:, places]
    responses = pd.DataFrame(weights, pd.Index(WAVELENGTHS, name="wavelength"), list(names))
    folder.mkdir(exist_ok=True)
    responses.to_csv(folder / "camera.csv")
    values = read_whole(product).reflectance[..., places]
    return write_scene(folder, values, island.grid, sensor="camera.csv", bands=list(names))


@pytest.mark.parametrize(
    ("method", "names"),
    [("allen", list(BANDS)), ("two-endmember", list(BANDS)), ("4sm", list(BANDS)[1:])],
)
def test_the_order_of_the_bands_changes_no_depth(island, product, tmp_path, method, names):
    depths = []
    for order in (names, names[::-1]):
        scene = camera_scene(tmp_path / order[0], order, island, product)
        (made,) = nntoab.predict([scene], tmp_path / order[0] / "out", method=method)
        depths.append(read_band(made.folder / "depth.tif"))
    assert np.isfinite(depths[0]).sum() > 5000
    assert np.isclose(*depths, atol=0.01, equal_nan=True).mean() > 0.999


@pytest.mark.usefixtures("one_core")
def test_from_matchups_to_a_scored_composite(island, product, lidar_depths, tmp_path):
    scene = camera_scene(tmp_path, BANDS, island, product)
    nntoab.match([scene], lidar_depths, tmp_path / "m.parquet", image_tide=island.tide)
    config = {"start_from": "shipped", "finetune": {"matchups": "m.parquet", "epochs": 5}}
    (tmp_path / "run.yaml").write_text(yaml.safe_dump(config))
    run = nntoab.train(tmp_path / "run.yaml", tmp_path / "run")
    local = nntoab.calibrate(
        [scene], lidar_depths, tmp_path / "local.safetensors", model=run.model,
        image_tide=island.tide,
    )  # fmt: skip
    tide = nntoab.TideOptions(height=island.tide)
    (made,) = nntoab.predict([scene], tmp_path / "maps", model=local.model, tide_options=tide)
    joined = nntoab.composite([made.folder], tmp_path / "joined")
    scores = nntoab.evaluate(joined.folder, lidar_depths, tmp_path / "report", max_depth=15)
    assert scores["rmse"] < 1
    assert scores["training_overlap"]["share"] > 0.9


def test_a_run_does_not_resume_with_other_responses(island, product, tmp_path):
    camera_scene(tmp_path, BANDS, island, product)
    (tmp_path / "run.yaml").write_text("sensor: camera.csv\npretrain: {epochs: 1}\n")
    config, folder = load_config(tmp_path / "run.yaml"), RunFolder(tmp_path / "run")
    folder.begin(config, overwrite=False)
    folder.check(config, overwrite=False)
    camera_scene(tmp_path, list(BANDS)[1:], island, product)
    with pytest.raises(InputError, match="other settings or data"):
        folder.check(config, overwrite=False)
