"""Running a model: on onnxruntime if it has the shipped model's layers, and otherwise on torch.

onnxruntime is the faster, and spares the seconds that torch takes to import. Its graphs are
exported from the torch modules, and hold no weights. A model file holds no graph.
"""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.core.package import shipped_folder
from nntoab.networks.model import Model
from nntoab.networks.model_file import SHIPPED_MODEL, load_model
from nntoab.scenes.estimate import Estimate
from nntoab.scenes.scene import Cover, SceneHeader, Tile
from nntoab.scenes.spectra import Spectra
from nntoab.scenes.surroundings import STRIDE, SceneEncoder

Graph = Callable[[Mapping[str, FloatArray]], list[FloatArray]]

ENCODER_GRAPH = shipped_folder("checkpoints") / "scene-encoder.onnx"
MLPS_GRAPH = shipped_folder("checkpoints") / "scene-mlps.onnx"
# On the processor, a batch's activations should stay in its cache.
_PROCESSOR_BATCH, _DEVICE_BATCH = 4096, 262_144


def estimator_for(model: Model, device: str = "cpu") -> Callable[[Spectra], Estimate]:
    """The function takes spectra with the model's bands, in its order, from any thread."""
    if _runs_on_onnx(model, device):
        run = _onnx_graph(MLPS_GRAPH.read_bytes(), model.mlp_weights())
    else:
        from nntoab.networks.devices import torch_graph
        from nntoab.networks.torch_model import TorchModel

        run = torch_graph(TorchModel(model), device)
    batch = _PROCESSOR_BATCH if device == "cpu" else _DEVICE_BATCH

    def estimate(spectra: Spectra) -> Estimate:
        parts = [
            run(model.pixel_inputs(spectra[start : start + batch]))
            for start in range(0, len(spectra), batch)
        ] or [[np.empty(0, np.float32)] * len(model.outputs)]
        found = dict(zip(model.outputs, map(np.concatenate, zip(*parts, strict=True)), strict=True))
        return Estimate(**found, products={})

    return estimate


def encoder_for(model: Model, bands: list[int], device: str = "cpu") -> SceneEncoder | None:
    """`bands` are the positions of the model's bands among a scene's."""
    if model.encoder is None:
        return None
    if _runs_on_onnx(model, device):
        weights = {f"encoder.{name}": each for name, each in model.encoder.items()}
        run = _onnx_graph(ENCODER_GRAPH.read_bytes(), weights)
    else:
        from nntoab.networks.devices import torch_graph
        from nntoab.networks.encoder import Encoder, TileEncoder

        run = torch_graph(TileEncoder(Encoder.with_weights(model.encoder)), device)

    def encode(tile: Tile, deep: FloatArray, noise: FloatArray, header: SceneHeader) -> FloatArray:
        height, width = tile.cover.shape
        padding = ((0, -height % STRIDE), (0, -width % STRIDE))
        cover = np.pad(tile.cover, padding, constant_values=Cover.FILL)

        def by_colour(values: FloatArray) -> FloatArray:
            layers = np.zeros((1, len(model.has_colour), *cover.shape), np.float32)
            for colour, band in zip(np.flatnonzero(model.has_colour), bands, strict=True):
                layers[0, colour, :height, :width] = values[..., band]
            return layers

        reflectance = by_colour(tile.reflectance)
        reflectance[~np.isfinite(reflectance)] = 0
        facts = {
            "has_colour": model.has_colour,
            "is_surface": model.info.level == "surface",
            "is_oli": model.sensor.instrument == "OLI",
            "pixel_size": header.grid.pixel_size,
            "sun_zenith": header.geometry.sun_zenith if header.geometry else np.nan,
        }
        given = {
            "reflectance": reflectance,
            "cover": cover[None, None].astype(np.float32),
            "deep_water": by_colour(deep),
            "noise": np.pad(noise, padding, "edge")[None, None].astype(np.float32),
            **{name: np.array([each], np.float32) for name, each in facts.items()},
        }
        return run(given)[0][0, :height, :width]

    return SceneEncoder(model.encoder_digest, encode)


def _runs_on_onnx(model: Model, device: str) -> bool:
    return device == "cpu" and model.encoder is not None and _layers(model) == _shipped_layers()


def _layers(model: Model) -> dict[str, tuple[int, ...]]:
    weights = {**model.mlp_weights(), **(model.encoder or {})}
    return {name: each.shape for name, each in weights.items()}


@cache
def _shipped_layers() -> dict[str, tuple[int, ...]]:
    return _layers(load_model(SHIPPED_MODEL))


def _onnx_graph(graph: bytes, weights: Mapping[str, FloatArray]) -> Graph:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    # Windows already share the cores between them.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # A pattern is kept for each shape of input, and windows at a scene's edges differ.
    options.enable_mem_pattern = False
    options.log_severity_level = 3
    arrays = [np.ascontiguousarray(each, np.float32) for each in weights.values()]
    values = [onnxruntime.OrtValue.ortvalue_from_numpy(each) for each in arrays]
    options.add_external_initializers(list(weights), values)
    session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    return lambda given: session.run(None, dict(given))
