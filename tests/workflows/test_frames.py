"""Tables in memory in place of files, and results that are returned without being written."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import yaml

import nntoab
from nntoab.networks.training.config import load_config


@pytest.fixture(autouse=True)
def _nothing_is_written(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(here := tmp_path_factory.mktemp("here"))
    yield
    assert not list(here.iterdir())


def test_photons_to_matchups_to_a_map_with_no_table_on_disk(
    product, granules, lidar_depths, tmp_path
):
    depths = nntoab.photons(granules)
    matchups = nntoab.match(product, depths, context=False)
    from_file = nntoab.match([product], lidar_depths, tmp_path / "m.parquet", context=False)
    pd.testing.assert_frame_equal(matchups, from_file)
    first, second = (
        nntoab.predict(product, tmp_path / name, method="ratio", matchups=each)[0].to_xarray()
        for name, each in (("frame", matchups), ("file", tmp_path / "m.parquet"))
    )
    assert first.depth.count() > 5000
    np.testing.assert_array_equal(first.depth, second.depth)


def test_a_table_of_photons(data):
    beam = min((data / "sites" / "fiji" / "photons").iterdir())
    from_frame, from_file = nntoab.photons(pd.read_csv(beam)), nntoab.photons(beam)
    assert len(from_file) > 1000
    np.testing.assert_allclose(from_frame["depth"], from_file["depth"], atol=1e-3)


def test_a_geodataframe_in_any_crs_scores_as_its_file(island_map, island_soundings):
    table = pd.read_csv(island_soundings)
    points = gpd.points_from_xy(table["lon"], table["lat"], crs=4326).to_crs(3857)
    found = nntoab.evaluate(island_map, gpd.GeoDataFrame(table[["depth"]], geometry=points))
    expected = nntoab.evaluate(island_map, island_soundings)
    assert found["n"] == expected["n"] > 500
    assert found["rmse"] == pytest.approx(expected["rmse"])


def test_a_bad_frame_is_named_by_its_argument(product):
    with pytest.raises(nntoab.InputError, match=r"^depths\.parquet: no "):
        nntoab.match(product, pd.DataFrame({"colour": ["blue"]}))
    with pytest.raises(nntoab.InputError, match="depths: is a dict"):
        nntoab.match(product, {"depth": [1]})


def test_train_takes_a_dict_as_it_would_that_file(tmp_path):
    config = {"sensor": "landsat8", "pretrain": {"samples": 2000, "epochs": 1, "shrinkage": 0}}
    run = nntoab.train(config, tmp_path / "run")
    (tmp_path / "same.yaml").write_text(yaml.safe_dump(config))
    assert load_config(run.model.with_name("resolved-config.yaml")) == load_config(
        tmp_path / "same.yaml"
    )
