"""Files that earlier releases wrote must still open, and give what they gave then."""

import json
from pathlib import Path

import numpy as np
import pytest
from builders import read_band

import nntoab
from nntoab.matchup.table import read_matchups, to_samples
from nntoab.networks.model_file import load_model
from nntoab.soundings.depth_table import read_depths


@pytest.fixture(params=sorted(Path(__file__).parent.glob("v[0-9]*")), ids=lambda path: path.name)
def stored(request):
    return request.param


@pytest.fixture
def expected(stored):
    return json.loads((stored / "expected.json").read_text())


@pytest.mark.parametrize("ending", ["parquet", "csv", "gpkg"])
def test_depth_tables(stored, expected, ending):
    depths = read_depths(stored / f"depths.{ending}")
    assert [len(depths), depths["depth"].mean()] == pytest.approx(expected["depths"])
    assert depths[["time", "tide"]].notna().all(axis=None)


@pytest.mark.parametrize("name", ["trained", "calibrated"])
def test_models_on_the_matchup_table(stored, expected, name):
    spectra = to_samples(read_matchups([stored / "matchups.parquet"])).spectra
    estimate = load_model(stored / f"{name}.safetensors").estimate(spectra)
    assert np.isfinite(estimate.depth).any()
    np.testing.assert_allclose([estimate.depth, estimate.uncertainty], expected[name], atol=0.01)


@pytest.mark.parametrize("name", ["scene.yaml", "corrected.tif"])
def test_scenes(stored, name, tmp_path):
    tide = nntoab.TideOptions(height=0.35)
    model = stored / "calibrated.safetensors"
    (made,) = nntoab.predict([stored / name], tmp_path, model=model, tide_options=tide)
    change = read_band(made.folder / "depth.tif") - read_band(stored / "map" / "depth.tif")
    assert np.nanmedian(np.abs(change)) < 0.1


@pytest.mark.parametrize("name", ["map", "composite"])
def test_maps(stored, expected, name, tmp_path):
    scores = nntoab.evaluate(stored / name, stored / "depths.parquet", tmp_path / "report")
    assert scores["rmse"] == pytest.approx(expected["rmse"], abs=0.01)


def test_a_map_joins_a_composite(stored, tmp_path):
    joined = nntoab.composite([stored / "map"], tmp_path / "joined")
    np.testing.assert_allclose(
        read_band(joined.folder / "depth.tif"), read_band(stored / "map" / "depth.tif"), atol=1e-3
    )


@pytest.mark.parametrize("name", ["training.yaml", "resolved-config.yaml"])
def test_training_configs(stored, name, tmp_path):
    assert load_model(nntoab.train(stored / name, tmp_path).model).depth.sizes[1:3] == [16, 8]


def test_comparison_configs(stored, tmp_path):
    nntoab.compare(stored / "comparison.yaml", tmp_path)
    assert "| ratio" in (tmp_path / "table.md").read_text()
