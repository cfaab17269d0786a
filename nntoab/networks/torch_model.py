"""A whole model as one torch module, from spectra to depth: for GPUs, and for export."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.networks.features import DIFFERENCE_KNEE, REFLECTANCE_KNEE, make_features
from nntoab.networks.interval import Interval
from nntoab.networks.model import DEPTH_MARGIN, LEAST_DEPTH, MOST_LOG_SPREAD, Model
from nntoab.networks.network import Network
from nntoab.optics.geometry import USUAL_SUN_ZENITH
from nntoab.scenes.estimate import Estimate
from nntoab.scenes.spectra import Spectra

OUTPUTS = ("depth", "shallow_probability", "uncertainty")
_DEVICE_BATCH = 262_144


def to_torch(network: Network) -> nn.Sequential:
    layers: list[nn.Module] = []
    for sizes, weight, bias in zip(
        pairwise(network.sizes), network.weights, network.biases, strict=True
    ):
        linear = nn.Linear(*sizes)
        linear.load_state_dict({"weight": torch.tensor(weight.T), "bias": torch.tensor(bias)})
        layers += [linear, nn.ReLU()]
    return nn.Sequential(*layers[:-1])


def from_torch(layers: nn.Sequential) -> Network:
    arrays = [each.detach().cpu().float().numpy().copy() for each in layers.parameters()]
    return Network(tuple(weight.T.copy() for weight in arrays[::2]), tuple(arrays[1::2]))


def module_inputs(model: Model, spectra: Spectra) -> dict[str, FloatArray]:
    """What `TorchModel` takes, by name and in order."""
    if model.info.features == "context":
        given = {"reflectance": spectra.local, "deep_water": spectra.deep}
        return given | {"noise": spectra.noise, "sun_zenith": spectra.sun_zenith}
    if model.info.features == "asinh":
        return {"reflectance": spectra.local}
    return {"reflectance": make_features(model.info.features, model.sensor, spectra)}


class TorchModel(nn.Module):
    """Gives `OUTPUTS`, as `Model.estimate` does. The last is left out if the model has none."""

    mean: Tensor
    spread: Tensor
    whitening: Tensor
    offset: Tensor

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.info, self.knows_limits = model.info, model.familiarity is not None
        self.classifier, self.regressor = to_torch(model.classifier), to_torch(model.depth)
        arrays = {"mean": model.mean, "spread": model.spread}
        for name, values in (
            arrays | (vars(model.familiarity) if model.familiarity else {})
        ).items():
            self.register_buffer(name, torch.tensor(values))
        self.eval()

    def forward(self, reflectance: Tensor, *context: Tensor) -> tuple[Tensor, ...]:
        inputs = (self._features(reflectance, *context) - self.mean) / self.spread
        probability = self.classifier(inputs)[:, 0].sigmoid()
        output, is_log = self.regressor(inputs), self.info.target == "log"
        depth = output[:, 0].clamp(max=10).exp() - 1 if is_log else output[:, 0]
        known = (depth >= LEAST_DEPTH) & (depth <= DEPTH_MARGIN * self.info.max_depth)
        if self.knows_limits:
            white = (inputs @ self.whitening + self.offset).unflatten(1, (-1, len(self.mean)))
            known = known & (white.square().sum(dim=2).amin(dim=1) <= 1)
        depth = torch.where(known & (probability >= 0.5), depth.clamp(min=0), torch.nan)
        interval: Interval | None = self.info.interval
        if interval is None:
            return depth, probability
        spread = output[:, 1].clamp(max=MOST_LOG_SPREAD).exp() * (1 + depth if is_log else 1)
        return depth, probability, interval.half_width(depth, spread, probability)

    def _features(self, reflectance: Tensor, *context: Tensor) -> Tensor:
        if self.info.features == "asinh":
            return (reflectance / REFLECTANCE_KNEE).asinh()
        if self.info.features != "context":
            return reflectance
        deep, noise, sun = context
        sun = torch.where(sun.isnan(), USUAL_SUN_ZENITH, sun)
        columns = (
            (reflectance / REFLECTANCE_KNEE).asinh(),
            (deep / REFLECTANCE_KNEE).asinh(),
            ((reflectance - deep) / DIFFERENCE_KNEE).asinh(),
            (sun * (np.pi / 180)).cos()[:, None],
            noise.log()[:, None],
        )
        return torch.cat(columns, dim=1)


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


def estimate_on(model: Model, device_name: str) -> Callable[[Spectra], Estimate]:
    device = find_device(device_name)
    module = TorchModel(model).to(device)

    def estimate(spectra: Spectra) -> Estimate:
        given = [
            torch.tensor(each, dtype=torch.float32).split(_DEVICE_BATCH)
            for each in module_inputs(model, spectra).values()
        ]
        with torch.inference_mode():
            parts = [
                module(*(each.to(device) for each in batch)) for batch in zip(*given, strict=True)
            ]
        depth, probability, *rest = (
            torch.cat(each).cpu().numpy() for each in zip(*parts, strict=True)
        )
        return Estimate(depth, probability, rest[0] if rest else None)

    return estimate
