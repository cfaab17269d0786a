"""Files that earlier releases wrote must still open, and give what they gave then."""

import json
from pathlib import Path

import numpy as np
import pytest
from builders import read_band

import nntoab
from nntoab.matchup.table import read_matchups, to_samples
from nntoab.methods.mlp import Mlp, MlpSettings
from nntoab.networks.model_file import load_model
from nntoab.networks.training.config import load_config
from nntoab.soundings.depth_table import read_depths

# A later folder holds only the formats that changed, and shares the first one's scene and depths.
V1, V2 = (Path(__file__).parent / name for name in ("v1", "v2"))


@pytest.fixture(params=[V1, V2], ids=lambda path: path.name)
def stored(request):
    return request.param


def expected(folder, name):
    return json.loads((folder / "expected.json").read_text())[name]


@pytest.mark.parametrize("ending", ["parquet", "csv", "gpkg"])
def test_depth_tables(ending):
    depths = read_depths(V1 / f"depths.{ending}")
    assert [len(depths), depths["depth"].mean()] == pytest.approx(expected(V1, "depths"))
    assert depths[["time", "tide"]].notna().all(axis=None)


@pytest.mark.parametrize("name", ["trained", "calibrated"])
def test_models_on_the_matchup_table(stored, name):
    samples = to_samples(read_matchups([stored / "matchups.parquet"]))
    method = Mlp(MlpSettings(model=stored / f"{name}.safetensors"))
    estimate = method.prepare(samples.sensor, samples.level).estimate(samples.spectra)
    assert np.isfinite(estimate.depth).any()
    found = [estimate.depth, estimate.uncertainty]
    np.testing.assert_allclose(found, expected(stored, name), atol=0.01)


def test_a_stored_context_is_still_the_one_that_its_model_gives(tmp_path):
    model = V2 / "trained.safetensors"
    table = nntoab.match(
        [V1 / "scene.yaml"], V1 / "depths.parquet", tmp_path / "m.parquet", model=model
    )
    now, then = to_samples(table), to_samples(read_matchups([V2 / "matchups.parquet"]))
    assert now.encoder == then.encoder != ""
    np.testing.assert_allclose(now.spectra.context, then.spectra.context, atol=1e-3)


@pytest.mark.parametrize("name", ["scene.yaml", "corrected.tif"])
def test_scenes(stored, name, tmp_path):
    tide = nntoab.TideOptions(height=0.35)
    model = stored / "calibrated.safetensors"
    (made,) = nntoab.predict([V1 / name], tmp_path, model=model, tide_options=tide)
    for path in (stored / "map").glob("*depth.tif"):
        assert np.nanmedian(np.abs(read_band(made.folder / path.name) - read_band(path))) < 0.1


@pytest.mark.parametrize("name", ["v1/map", "v1/composite", "v2/map"])
def test_maps(name, tmp_path):
    folder = V1.parent / name
    scores = nntoab.evaluate(folder, V1 / "depths.parquet", tmp_path / "report")
    assert scores["rmse"] == pytest.approx(expected(folder.parent, "rmse"), abs=0.01)


def test_a_map_joins_a_composite(stored, tmp_path):
    joined = nntoab.composite([stored / "map"], tmp_path / "joined")
    np.testing.assert_allclose(
        read_band(joined.folder / "depth.tif"), read_band(stored / "map" / "depth.tif"), atol=1e-3
    )


@pytest.mark.parametrize("name", ["training.yaml", "resolved-config.yaml"])
def test_training_configs(name, tmp_path):
    assert load_model(nntoab.train(V1 / name, tmp_path).model).depth.sizes[1:3] == [16, 8]


@pytest.mark.usefixtures("one_core")
def test_configs_that_train_on_scenes(tmp_path):
    assert load_config(V2 / "training.yaml").model == load_config(V2 / "resolved-config.yaml").model
    brief = ["pretrain_scenes={patches: 16, epochs: 1}"]
    model = load_model(nntoab.train(V2 / "resolved-config.yaml", tmp_path, overrides=brief).model)
    assert (model.info.features, model.depth.sizes[1:3]) == ("scene", [16, 8])


def test_comparison_configs(tmp_path):
    nntoab.compare(V1 / "comparison.yaml", tmp_path)
    assert "| ratio" in (tmp_path / "table.md").read_text()
