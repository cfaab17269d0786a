"""The weights of a multilayer perceptron, as plain arrays."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nntoab.core.arrays import FloatArray


@dataclass(frozen=True)
class Network:
    """ReLU between layers, and nothing after the last."""

    # Inputs by outputs.
    weights: tuple[FloatArray, ...]
    biases: tuple[FloatArray, ...]

    def __post_init__(self) -> None:
        if not self.weights or any(weight.ndim != 2 for weight in self.weights):
            raise ValueError("a network needs layers of two dimensions")
        for inputs, weight, bias in zip(self.sizes, self.weights, self.biases, strict=False):
            if weight.shape != (inputs, *bias.shape) or not np.isfinite(weight + bias).all():
                raise ValueError("its layers do not fit together, or are not finite")

    @classmethod
    def untrained(cls, sizes: tuple[int, ...], rng: np.random.Generator) -> "Network":
        """Glorot's uniform weights and zero biases, as Keras starts from."""
        shapes = list(pairwise(sizes))
        weights = (rng.uniform(-1, 1, shape) * (6 / sum(shape)) ** 0.5 for shape in shapes)
        return cls(
            tuple(weight.astype(np.float32) for weight in weights),
            tuple(np.zeros(outputs, np.float32) for _, outputs in shapes),
        )

    @property
    def sizes(self) -> list[int]:
        return [self.weights[0].shape[0], *(weight.shape[1] for weight in self.weights)]

    def shifted(self, amount: float, output: int = 0) -> "Network":
        """The same network, with `amount` added to one of its outputs."""
        bias = self.biases[-1].copy()
        bias[output] += np.float32(amount)
        return Network(self.weights, (*self.biases[:-1], bias))
