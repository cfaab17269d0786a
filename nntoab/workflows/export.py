"""`export`: a model as one ONNX graph."""

import logging
import warnings
from pathlib import Path

import numpy as np

from nntoab.core.extras import import_extra
from nntoab.core.outputs import check_output, staged
from nntoab.networks.model_file import load_model
from nntoab.simulation.spectra import World, simulate_samples

_CHECKED_SPECTRA = 2000
_TOLERANCE = 0.01
# Rounding can tip a pixel that lies right on a threshold.
_MOST_TIPPED = 0.002


def export(model: Path | str, output: Path | str, *, overwrite: bool = False) -> float:
    """Write the model as ONNX, and return the most by which it differs from torch in depth, m.

    The graph is run on simulated spectra first, and is not written if it disagrees.
    """
    output = Path(output)
    check_output(output, overwrite=overwrite, suffixes=(".onnx",))
    loaded = load_model(model)
    onnx, runtime, _ = (
        import_extra(name, "onnx") for name in ("onnx", "onnxruntime", "onnxscript")
    )
    import torch

    from nntoab.networks.torch_model import OUTPUTS, TorchModel, module_inputs

    samples = simulate_samples(loaded.sensor, loaded.info.level, _CHECKED_SPECTRA, World(), 0)
    given = {
        name: np.float32(each) for name, each in module_inputs(loaded, samples.spectra).items()
    }
    module, tensors = TorchModel(loaded), tuple(map(torch.tensor, given.values()))
    with torch.no_grad():
        expected = np.stack(module(*tensors))
    pixels = {0: torch.export.Dim("pixels")}
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        program = torch.onnx.export(
            module, tensors, input_names=list(given), output_names=OUTPUTS[: len(expected)],
            dynamic_shapes=(pixels, (pixels,) * (len(given) - 1))[: len(given)],
            dynamo=True, verbose=False,
        )  # fmt: skip
    assert program is not None
    graph = program.model_proto
    # The exporter notes each node's source line, with the path that it has on this computer.
    for part in (
        graph.graph,
        *graph.graph.node,
        *graph.graph.input,
        *graph.graph.output,
        *graph.graph.value_info,
    ):
        part.ClearField("metadata_props")
    onnx.helper.set_model_props(graph, {"nntoab": loaded.info.model_dump_json()})
    content = graph.SerializeToString()

    session = runtime.InferenceSession(content, providers=["CPUExecutionProvider"])
    found = np.stack(session.run(None, given))
    agree = np.isclose(found, expected, rtol=1e-3, atol=_TOLERANCE, equal_nan=True).all(axis=0)
    if 1 - agree.mean() > _MOST_TIPPED:
        raise RuntimeError(f"ONNX and torch disagree on {1 - agree.mean():.1%} of the spectra.")
    with staged(output) as draft:
        draft.write_bytes(content)
    return float(np.nan_to_num(np.abs(found[0] - expected[0])).max())
