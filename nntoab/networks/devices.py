"""Running a torch module on the device that the user names."""

from collections.abc import Callable, Mapping

import torch
from torch import nn

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError


def find_device(name: str) -> torch.device:
    """`auto` is a GPU where there is one."""
    present = torch.accelerator.current_accelerator() if torch.accelerator.is_available() else None
    if name == "auto":
        return present or torch.device("cpu")
    try:
        device = torch.device("cuda" if name == "gpu" else name)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise InputError(
            f"--device {name}: torch finds no such device. Use cpu or auto."
        ) from error
    return device


def torch_graph(
    module: nn.Module, device_name: str
) -> Callable[[Mapping[str, FloatArray]], list[FloatArray]]:
    """The module as a function from arrays, in the order of its arguments, to arrays."""
    device = find_device(device_name)
    module = module.to(device)

    @torch.inference_mode()
    def run(given: Mapping[str, FloatArray]) -> list[FloatArray]:
        outputs = module(*(torch.tensor(each, device=device) for each in given.values()))
        return [each.cpu().numpy() for each in outputs]

    return run
