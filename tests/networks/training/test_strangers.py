"""A model or a run folder from someone else runs none of their code."""

import json
import pickle
from pathlib import Path

import h5py
import pytest
import torch

import nntoab
from nntoab import InputError
from nntoab.core.package import shipped_folder
from nntoab.networks.model_file import load_model
from nntoab.networks.training.config import load_config
from nntoab.networks.training.run_folder import RunFolder


class Touch:
    """Makes an empty file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.fixture
def marker(tmp_path):
    path = tmp_path / "ran"
    pickle.loads(pickle.dumps(Touch(path)))
    # Fails unless unpickling does leave the mark.
    path.unlink()
    yield path
    assert not path.exists()


@pytest.mark.parametrize("name", ["m.safetensors", "m.pt", "m.ckpt", "m.pkl", "m.h5"])
def test_a_pickle_is_not_a_model(tmp_path, marker, name):
    for save in (torch.save, lambda content, path: path.write_bytes(pickle.dumps(content))):
        save(Touch(marker), tmp_path / name)
        with pytest.raises(InputError, match=r"not an? \w+ model"):
            load_model(tmp_path / name)


def test_a_keras_layer_of_code_is_refused(tmp_path):
    layers = [{"class_name": "Lambda", "config": {"function": "print"}}]
    with h5py.File(tmp_path / "depth_model.h5", "w") as stored:
        stored.attrs["model_config"] = json.dumps({"config": {"layers": layers}})
    with pytest.raises(InputError, match="has a Lambda layer"):
        load_model(tmp_path)


def test_a_runs_config_calls_nothing(tmp_path, marker):
    path = tmp_path / "resolved-config.yaml"
    path.write_text(f"seed: !!python/object/apply:builtins.open ['{marker}', w]")
    with pytest.raises(InputError, match="is not read"):
        nntoab.train(path, tmp_path / "run")


def test_resuming_a_run_unpickles_no_object(tmp_path, marker):
    config = shipped_folder("configs") / "oli-rayleigh.yaml"
    overrides = ["pretrain.samples=2000", "pretrain.epochs=1"]
    folder = RunFolder(tmp_path / "run")
    folder.begin(load_config(config, overrides), overwrite=False)
    for part in ("classifier", "depth"):
        torch.save({"state_dict": Touch(marker)}, folder.state / f"pretrain-{part}.ckpt")
    with pytest.raises(InputError, match="not a checkpoint of ours"):
        nntoab.train(config, folder.path, overrides=overrides)
