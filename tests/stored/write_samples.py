"""Write one small simulated file of each stored format, for later releases to open.

python tests/stored/write_samples.py NEW_FOLDER
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

import nntoab
from nntoab.simulation.products.atl03_granule import Overpass, write_atl03_granule
from nntoab.simulation.products.island import Island
from nntoab.simulation.products.landsat_product import write_landsat_product

SCENE_FILE = """\
version: 1
path: corrected.tif
id: island
sensor: landsat8
level: rayleigh
bands: [B1, B2, B3, B4, B5, B6, B7]
time: 2021-03-14T15:38:20Z
tide: 0.35
"""
TRAINING = """\
version: 1
pretrain: {samples: 4000, epochs: 3, batch_size: 64}
model: {classifier: [8], depth: [16, 8]}
finetune: {matchups: matchups.parquet, epochs: 5, split: {by: random}}
"""
COMPARISON = """\
version: 1
split: {by: block, block_size: 200, folds: 2}
sites: {Island: {scenes: scene.yaml, depths: depths.parquet}}
methods: {ratio: {}}
"""
KEPT = (
    "corrected.tif", "scene.yaml", "training.yaml", "comparison.yaml", "depths.parquet",
    "depths.csv", "depths.gpkg", "matchups.parquet", "trained.safetensors",
    "calibrated.safetensors", "resolved-config.yaml", "map", "composite", "expected.json",
)  # fmt: skip


def write_samples():
    island = Island(size=40)
    product = write_landsat_product(island, Path())
    granule = write_atl03_granule(island, Overpass(3, 0, -0.4, 1254), Path())
    for name, text in (("scene", SCENE_FILE), ("training", TRAINING), ("comparison", COMPARISON)):
        Path(f"{name}.yaml").write_text(text)
    nntoab.correct(product, "corrected.tif")
    # Only the surest depths, to keep the tables small.
    least = nntoab.photons([granule], "all.parquet")["confidence"].nlargest(150).min()
    for ending in ("parquet", "csv", "gpkg"):
        nntoab.photons([granule], f"depths.{ending}", min_confidence=least)
    nntoab.match(["scene.yaml"], "depths.parquet", "matchups.parquet")
    nntoab.train("training.yaml", "run").model.rename("trained.safetensors")
    resolved = Path("run/resolved-config.yaml").read_text()
    Path("resolved-config.yaml").write_text(resolved.replace(f"{Path.cwd()}/", ""))
    nntoab.calibrate(["scene.yaml"], "depths.parquet", "calibrated.safetensors")
    (made,) = nntoab.predict(["scene.yaml"], "maps", model="calibrated.safetensors")
    nntoab.composite([made.folder], "joined").folder.rename("composite")
    made.folder.rename("map")
    for picture in Path().glob("*/quicklook.png"):
        picture.unlink()
    for item in Path().glob("*/item.json"):
        item.write_text(item.read_text().replace(f"{Path.cwd()}/", ""))

    from nntoab.matchup.table import read_matchups, to_samples
    from nntoab.networks.model_file import load_model

    spectra = to_samples(read_matchups([Path("matchups.parquet")])).spectra
    expected = {"depths": pd.read_parquet("depths.parquet")["depth"].agg(["size", "mean"]).tolist()}
    for name in ("trained", "calibrated"):
        estimate = load_model(f"{name}.safetensors").estimate(spectra)
        expected[name] = [estimate.depth.tolist(), estimate.uncertainty.tolist()]
    expected["rmse"] = nntoab.evaluate("map", "depths.parquet", "report")["rmse"]
    Path("expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    target = Path(sys.argv[1]).absolute()
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_samples()
        for each in KEPT:
            shutil.move(each, target)
