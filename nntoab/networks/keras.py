"""The weights that Lai et al. released: two Keras 2 files, read with h5py alone."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from nntoab.core.errors import InputError, existing_file
from nntoab.core.limits import check_model_bytes
from nntoab.networks.model import Model, ModelInfo
from nntoab.networks.network import Network
from nntoab.optics.sensors import get_sensor

DEPTH_FILE, CLASSIFIER_FILE = "depth_model.h5", "classify_model_global.h5"
# The range of their training depths.
_MAX_DEPTH_M = 25.0


def is_keras_path(path: Path) -> bool:
    return path.suffix.lower() in (".h5", ".hdf5") or (path / DEPTH_FILE).is_file()


def load_keras(path: Path) -> Model:
    """`path` is either file, or the folder that holds both."""
    first = path / DEPTH_FILE if path.is_dir() else existing_file(path)
    network, ending = _read_network(first)
    partner = first.with_name(DEPTH_FILE if ending == "sigmoid" else CLASSIFIER_FILE)
    if not partner.is_file():
        raise InputError(f"{first}: its partner {partner.name} is missing. Put both in one folder.")
    other, other_ending = _read_network(partner)
    networks = {ending: network, other_ending: other}
    if networks.keys() != {"sigmoid", "linear"}:
        raise InputError(
            f"{first}: with {partner.name}, not a classifier and a depth network. Check both."
        )
    deep = networks["sigmoid"]
    # Their classifier answers "deep?"; ours, "shallow?".
    shallow = Network(
        (*deep.weights[:-1], -deep.weights[-1]), (*deep.biases[:-1], -deep.biases[-1])
    )
    bands = get_sensor("landsat8").standard_bands()
    info = ModelInfo(
        sensor="landsat8", level="rayleigh", bands=bands, features="acolite", target="depth",
        max_depth=_MAX_DEPTH_M, made_by="Keras, read as the files of Lai et al. 2022",
    )  # fmt: skip
    try:
        return Model(
            info, np.zeros(len(bands), "f4"), np.ones(len(bands), "f4"), shallow, networks["linear"]
        )
    except ValueError as error:
        raise InputError(f"{first}: {error}. Give the files of Lai et al.") from error


def _read_network(path: Path) -> tuple[Network, str]:
    """A network, and the activation after its last layer."""
    import h5py

    check_model_bytes(path, path.stat().st_size)
    unpacked = 0
    try:
        with h5py.File(path, "r") as stored:
            config = json.loads(stored.attrs["model_config"])["config"]
            weights, biases, activations = [], [], []
            for layer in config["layers"] if isinstance(config, dict) else config:
                kind, options = layer["class_name"], layer["config"]
                if kind == "Dense":
                    group: Any = stored["model_weights"][options["name"]][options["name"]]
                    # A small file may declare huge arrays.
                    unpacked += group["kernel:0"].nbytes + group["bias:0"].nbytes
                    check_model_bytes(path, unpacked)
                    weights.append(group["kernel:0"][:].astype(np.float32))
                    biases.append(group["bias:0"][:].astype(np.float32))
                    activations.append(options.get("activation", "linear"))
                elif kind == "Activation" and activations[-1] == "linear":
                    activations[-1] = options["activation"]
                elif kind not in ("InputLayer", "Dropout"):
                    raise InputError(f"{path}: has a {kind} layer. Only plain MLPs can be read.")
        if set(activations[:-1]) - {"relu"}:
            raise InputError(f"{path}: has hidden layers other than ReLU. Only those can be read.")
        return Network(tuple(weights), tuple(biases)), activations[-1]
    except (OSError, KeyError, IndexError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not a Keras model, or cut off. Download it again.") from error
