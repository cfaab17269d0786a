"""Write a small sample of each format that version 2 changed, for later releases to open.

    python tests/stored/write_samples.py

This replaces the folder `v2`, so do not run it once that version is released. The scene and its
depths are those of `v1`, which holds a sample of every other format.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

import nntoab
from nntoab.matchup.table import read_matchups, to_samples
from nntoab.methods.mlp import Mlp, MlpSettings

STORED = Path(__file__).resolve().parent
INPUTS = ("scene.yaml", "corrected.tif", "depths.parquet")
TRAINING = """\
version: 1
sensor: landsat8
model: {features: scene, encoder: 8, classifier: [16], depth: [16, 8]}
pretrain_scenes: {patches: 96, replay: 6, epochs: 6, batch_size: 8, learning_rate: 0.01}
"""
KEPT = (
    "training.yaml", "resolved-config.yaml", "trained.safetensors", "calibrated.safetensors",
    "matchups.parquet", "map", "expected.json",
)  # fmt: skip


def write_samples():
    for name in INPUTS:
        shutil.copy(STORED / "v1" / name, name)
    Path("training.yaml").write_text(TRAINING)
    trained = nntoab.train("training.yaml", "run").model.rename("trained.safetensors")
    Path("run/resolved-config.yaml").rename("resolved-config.yaml")
    nntoab.match(["scene.yaml"], "depths.parquet", "matchups.parquet", model=trained)
    nntoab.calibrate(["scene.yaml"], "depths.parquet", "calibrated.safetensors", model=trained)
    (made,) = nntoab.predict(["scene.yaml"], "maps", model="calibrated.safetensors")
    if not (made.pixels["shallow"] and made.pixels["deep"]):
        raise RuntimeError(f"The map needs depths and least depths, and has {made.pixels}.")
    made.folder.rename("map")
    Path("map/quicklook.png").unlink()
    item = Path("map/item.json")
    item.write_text(item.read_text().replace(f"{Path.cwd()}/", ""))

    samples = to_samples(read_matchups([Path("matchups.parquet")]))
    expected = {"rmse": nntoab.evaluate("map", "depths.parquet", "report")["rmse"]}
    for name in ("trained", "calibrated"):
        method = Mlp(MlpSettings(model=Path(f"{name}.safetensors")))
        estimate = method.prepare(samples.sensor, samples.level).estimate(samples.spectra)
        expected[name] = [estimate.depth.tolist(), estimate.uncertainty.tolist()]
    Path("expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        write_samples()
        shutil.rmtree(STORED / "v2", ignore_errors=True)
        (STORED / "v2").mkdir()
        for each in KEPT:
            shutil.move(each, STORED / "v2")
