"""Moving a depth network's weights as far as a few points warrant, and no farther.

Near its pretrained weights a network is a Gaussian process whose kernel comes from its gradients.
That gives the most probable weights in a few Gauss-Newton steps, with no learning rate or early
stopping to choose, and tells which points the others contradict.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import inv, solve

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.networks.network import Network

_STEPS = (0.7, 0.7, 1.0)
# A point this many deviations from what the others predict starts to lose its weight.
_DOUBTFUL = 2.5
_WRONG = 4.5
# The whole map may be off by this many times what one kind of pixel may.
_COMMON_SHIFT = 1.0


@dataclass(frozen=True)
class Points:
    inputs: FloatArray
    # On the network's own scale, with the variance that even a perfect fit would leave.
    target: FloatArray
    variance: FloatArray

    def __getitem__(self, rows: np.ndarray) -> "Points":
        return Points(self.inputs[rows], self.target[rows], self.variance[rows])


class _Tangent:
    """A network's first output at some inputs, and its gradient by each layer's weights."""

    def __init__(self, layers: list[FloatArray], inputs: FloatArray) -> None:
        # Each layer's bias is its last row, and each input has a one to meet it.
        self.fed: list[FloatArray] = []
        values = inputs.astype(float)
        for index, layer in enumerate(layers):
            active = np.maximum(values, 0) if index else values
            self.fed.append(np.column_stack([active, np.ones(len(values))]))
            values = self.fed[-1] @ layer
        self.output = values[:, 0]
        self.slopes = [np.tile(np.eye(values.shape[1])[0], (len(values), 1))]
        for layer, fed in zip(layers[:0:-1], self.fed[:0:-1], strict=True):
            self.slopes.insert(0, self.slopes[0] @ layer[:-1].T * (fed[:, :-1] > 0))

    def priors(self, prior_std: float) -> list[FloatArray]:
        """Variances of each layer's rows, by which every layer may move the output equally."""
        priors = []
        for fed, slope in zip(self.fed, self.slopes, strict=True):
            reach = np.median((fed**2).sum(axis=1) * (slope**2).sum(axis=1))
            priors.append(np.full(fed.shape[1], prior_std**2 / len(self.fed) / max(reach, 1e-9)))
        priors[-1][-1] += (_COMMON_SHIFT * prior_std) ** 2
        return priors

    def kernel(self, priors: list[FloatArray]) -> FloatArray:
        kernel = np.zeros((len(self.output),) * 2)
        for fed, slope, prior in zip(self.fed, self.slopes, priors, strict=True):
            kernel += (fed * prior @ fed.T) * (slope @ slope.T)
        return kernel

    def change(self, moves: list[FloatArray]) -> FloatArray:
        parts = zip(self.fed, moves, self.slopes, strict=True)
        return np.sum([(fed @ move * slope).sum(axis=1) for fed, move, slope in parts], axis=0)


def _layers(network: Network) -> list[FloatArray]:
    pairs = zip(network.weights, network.biases, strict=True)
    return [np.vstack(pair).astype(float) for pair in pairs]


def screen(network: Network, points: Points, prior_std: float) -> tuple[Points, BoolArray]:
    """The points, with more variance for those that the others contradict, and the worst ones."""
    tangent = _Tangent(_layers(network), points.inputs)
    kernel, residual = tangent.kernel(tangent.priors(prior_std)), points.target - tangent.output
    variance = points.variance
    for _ in range(3):
        precision = inv(kernel + np.diag(variance), check_finite=False)
        own = np.diag(precision)
        # Each point against a fit to all the others (Rasmussen and Williams 2006, Eq. 5.12).
        expected = np.sqrt(np.maximum(1 / own - variance, 0) + points.variance)
        surprise = np.abs(precision @ residual / own) / expected
        # Where all points are rough, none is wrong for being so.
        surprise /= max(1.0, float(np.median(surprise)) / 0.6745)
        variance = points.variance * np.maximum(surprise / _DOUBTFUL, 1) ** 6
    return Points(points.inputs, points.target, variance), surprise > _WRONG


def fine_tune(network: Network, points: Points, prior_std: float) -> Network:
    """`prior_std` is how far the output is thought to be off, before seeing any point."""
    start = _layers(network)
    moves = [np.zeros_like(layer) for layer in start]
    priors = _Tangent(start, points.inputs).priors(prior_std)
    for step in _STEPS:
        tangent = _Tangent(list(map(np.add, start, moves)), points.inputs)
        residual = points.target - tangent.output + tangent.change(moves)
        system = tangent.kernel(priors) + np.diag(points.variance)
        pull = solve(system, residual, assume_a="pos", check_finite=False)
        for move, fed, slope, prior in zip(moves, tangent.fed, tangent.slopes, priors, strict=True):
            move += step * ((fed * prior).T @ (slope * pull[:, None]) - move)
    tuned = [(layer + move).astype(np.float32) for layer, move in zip(start, moves, strict=True)]
    return Network(tuple(layer[:-1] for layer in tuned), tuple(layer[-1] for layer in tuned))
