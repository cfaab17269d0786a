"""A multilayer perceptron as plain arrays. Mapping needs no torch, which is slow to import."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray

# Small enough that a batch's activations stay in the processor's cache.
BATCH = 4096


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

    @property
    def sizes(self) -> list[int]:
        return [self.weights[0].shape[0], *(weight.shape[1] for weight in self.weights)]

    def shifted(self, amount: float) -> "Network":
        """The same network, with `amount` added to its outputs."""
        return Network(self.weights, (*self.biases[:-1], self.biases[-1] + np.float32(amount)))

    def __call__(self, inputs: FloatArray) -> FloatArray:
        outputs = np.empty((len(inputs), self.sizes[-1]), np.float32)
        for start in range(0, len(inputs), BATCH):
            values = inputs[start : start + BATCH]
            for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
                if layer:
                    np.maximum(values, 0, out=values)
                values = values @ weight
                values += bias
            outputs[start : start + BATCH] = values
        return outputs
