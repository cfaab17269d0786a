import json
import subprocess
import sys

import pandas as pd
import pytest

import nntoab
from nntoab.core.package import shipped_folder


def test_the_demo(cli, tmp_path):
    code, out, _ = cli("demo", "-o", tmp_path / "a démo: 1")
    assert code == 0
    assert "simulated" in out
    pictures = [line.strip() for line in out.splitlines() if line.endswith("quicklook.png")]
    assert sorted(pictures) == sorted(map(str, tmp_path.rglob("quicklook.png")))
    rmse = {
        path.parent.name: json.loads(path.read_text())["rmse"]
        for path in tmp_path.glob("*/reports/*/metrics.json")
    }
    assert rmse["fine-tuned"] < 0.355
    assert rmse["ratio"] < 0.88


def test_the_demo_keeps_out_of_a_folder_in_use(cli, tmp_path):
    (tmp_path / "depths.parquet").write_text("mine")
    assert cli("demo", "-o", tmp_path)[0] == 1
    assert (tmp_path / "depths.parquet").read_text() == "mine"


def test_fiji_from_real_photons_to_a_scored_map(cli, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene, beams = (
        data / "sites" / "fiji" / "scene.yaml",
        sorted((data / "sites" / "fiji" / "photons").iterdir()),
    )
    held = [beam for beam in beams if "20190610" in beam.name]
    for command in [
        [
            "photons",
            *(beam for beam in beams if beam not in held),
            "-o",
            "rest.parquet",
            "--filter",
            "paper",
        ],
        ["photons", *held, "-o", "held.csv", "--filter", "paper"],
        ["match", scene, "--depths", "rest.parquet", "--max-days", 250, "-o", "matchups.parquet"],
        ["train", "finetune", "finetune.matchups=matchups.parquet"],
        ["predict", scene, "--model", "runs/finetune/model.safetensors", "-o", "mlp"],
        ["predict", scene, "--method", "ratio", "--matchups", "matchups.parquet", "-o", "ratio"],
        *(
            ["evaluate", name, "--reference", "held.csv", "-o", f"{name}-report"]
            for name in ("mlp", "ratio")
        ),
    ]:
        code, _, messages = cli(*command)
        assert code == 0, messages
    mlp, ratio = (
        json.loads((tmp_path / f"{name}-report" / "metrics.json").read_text())
        for name in ("mlp", "ratio")
    )
    assert not pd.read_parquet("matchups.parquet")["granule"].str.contains("20190610").any()
    assert mlp["coverage"] > 0.9
    assert mlp["rmse"] < 0.84
    assert mlp["rmse"] < ratio["rmse"] < 1.3


def test_info(cli, product, granules):
    model = shipped_folder("checkpoints") / "msi-surface.safetensors"
    for path, facts in {
        product: ["landsat8", "200 x 200 pixels of 30 m", "per pixel"],
        granules[0]: ["gt3r", "weak", "2021-03-17"],
        model: ["surface", "B8A", "simulated"],
    }.items():
        code, out, _ = cli("info", path)
        assert code == 0
        assert all(fact in out for fact in facts)


@pytest.mark.parametrize(
    "command",
    [
        "info [bold]gone",
        "correct junk.tif -o out.tif",
        "photons junk.tif -o out.csv",
        "photons junk.h5 -o out.csv",
        "match SCENE --depths junk.h5 -o out.parquet",
        "match SCENE --depths DEPTHS --image-tide high -o out.parquet",
        "train junk.tif -o out",
        "train paper epochs -o out",
        "predict SCENE --model junk.h5 -o out",
        "predict SCENE --method ratoi -o out",
        "predict SCENE --ozone 0.3 -o out",
        "predict SCENE SCENE -o out",
        "predict SCENE -o junk.tif",
        "evaluate junk.tif --reference DEPTHS -o out",
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(
    cli, product, lidar_depths, tmp_path, monkeypatch, command
):
    monkeypatch.chdir(tmp_path)
    for name in ("junk.tif", "junk.h5"):
        (tmp_path / name).write_bytes(bytes(range(256)))
    code, out, messages = cli(
        *({"SCENE": product, "DEPTHS": lidar_depths}.get(word, word) for word in command.split())
    )
    assert (code, out) == (1, "")
    assert messages.startswith("error: ")
    assert messages.count("\n") == 1
    assert len(list(tmp_path.iterdir())) == 2


def test_the_public_names_exist_and_load_late():
    assert all(callable(getattr(nntoab, name)) for name in nntoab.__all__)
    probe = (
        "import sys, nntoab.cli; early = 'numpy' in sys.modules;"
        "nntoab.predict; print(early, 'torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).split() == [
        "False",
        "False",
    ]
