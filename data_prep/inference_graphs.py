"""Export the ONNX graphs on which scene models run, without their weights.

    python data_prep/inference_graphs.py

Run it after any change to the torch modules or to the shipped model's layers.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import onnx

from nntoab.networks.encoder import Encoder, TileEncoder
from nntoab.networks.features import CONTEXT_CHANNELS
from nntoab.networks.inference import ENCODER_GRAPH, MLPS_GRAPH
from nntoab.networks.model_file import SHIPPED_MODEL, load_model
from nntoab.networks.onnx_graphs import example_image, to_onnx
from nntoab.networks.torch_model import TorchModel


def without_weights(proto: Any, names: Collection[str]) -> bytes:
    """Marks them as kept elsewhere, so that `inference.py` can hand in any model's."""
    weights = [each for each in proto.graph.initializer if each.name in names]
    if len(weights) != len(names):
        raise RuntimeError("The exporter renamed, merged or dropped some weights.")
    for each in weights:
        each.ClearField("raw_data")
        each.ClearField("metadata_props")
        each.data_location = onnx.TensorProto.EXTERNAL
        each.external_data.add(key="location", value="given-at-run-time")
    return proto.SerializeToString()


if __name__ == "__main__":
    model = load_model(SHIPPED_MODEL)
    assert model.encoder is not None
    encoder = TileEncoder(Encoder.with_weights(model.encoder))
    graph = to_onnx(encoder, example_image(model), ["context"], optimise=False)
    ENCODER_GRAPH.write_bytes(without_weights(graph, encoder.state_dict()))

    colours, pixels = len(model.has_colour), 16
    given = {
        "reflectance": np.zeros((pixels, colours), np.float32),
        "deep_water": np.zeros((pixels, colours), np.float32),
        "has_colour": model.has_colour[None],
        "context": np.zeros((pixels, CONTEXT_CHANNELS), np.float32),
    }
    graph = to_onnx(TorchModel(model), given, model.outputs, optimise=False)
    MLPS_GRAPH.write_bytes(without_weights(graph, model.mlp_weights()))
