"""`Model.estimate` as one compiled loop, which takes each batch from spectra to outputs in cache.

Arrays in the loop are features by pixels, so that a vector holds one feature of several pixels.
"""

from typing import NamedTuple

import numpy as np

from nntoab.core.arrays import FloatArray, IntArray
from nntoab.core.compiling import compiled, inlined
from nntoab.networks.familiarity import Familiarity
from nntoab.networks.features import DIFFERENCE_KNEE, REFLECTANCE_KNEE, make_features, sun_cosine
from nntoab.networks.model import Model, logistic
from nntoab.networks.network import Network
from nntoab.scenes.context.lanes import LANES, any_set, at_least, load, multiply_add, repeat, store
from nntoab.scenes.estimate import Estimate
from nntoab.scenes.spectra import Spectra

# An odd number of vectors, so that the rows of a batch do not compete for the same cache lines.
_BATCH = 15 * LANES
# The outputs of a layer that are summed at once.
_GROUP = 4
# Log odds this little under zero round to a probability of a half.
_LEAST_SHALLOW = -1e-6
_FLOORS = np.array([0, -np.inf], np.float32)
_ROOT_HALF_BITS = int(np.float32(0.5**0.5).view(np.int32))
_MANTISSA_BITS = 23
f32 = np.float32


class _Packed(NamedTuple):
    """A network in three arrays, so that one compiled function serves every shape."""

    # For each layer and each group of its outputs: the biases, then the weights of each input.
    numbers: FloatArray
    sizes: IntArray
    # For each group of the first layer, the inputs past which its weights are all zero. Whitening
    # matrices are triangular.
    reach: IntArray

    @classmethod
    def of(cls, network: Network) -> "_Packed":
        parts = []
        for weight, bias in zip(network.weights, network.biases, strict=True):
            layer = np.pad(np.vstack([bias, weight]), ((0, 0), (0, -len(bias) % _GROUP)))
            parts.append(layer.reshape(len(layer), -1, _GROUP).swapaxes(0, 1).ravel())
        first = network.weights[0]
        used = ((first != 0) * np.arange(1, len(first) + 1)[:, None]).max(axis=0)
        reach = np.maximum.reduceat(used, np.arange(0, len(used), _GROUP))
        return cls(np.concatenate(parts, dtype=np.float32), np.array(network.sizes, np.intp), reach)


class CompiledModel:
    """Gives what its model gives, to float rounding."""

    def __init__(self, model: Model) -> None:
        self._model, count = model, len(model.mean)
        self._scaling = np.array([model.mean, 1 / model.spread], np.float32)
        familiarity = model.familiarity or Familiarity(
            # Every input then lies at the middle of one cluster.
            np.zeros((count, count)),
            np.zeros(count),
        )
        whitening = Network((familiarity.whitening,), (familiarity.offset,))
        networks = (model.classifier, model.depth, whitening)
        self._networks = tuple(map(_Packed.of, networks))
        self._widest = max(max(each.sizes) for each in networks) + _GROUP

    def estimate(self, spectra: Spectra) -> Estimate:
        model, count = self._model, len(spectra)
        if spectra.local.shape[1] != len(model.sensor.bands):
            raise ValueError(f"the model takes {len(model.sensor.bands)} bands")
        if model.info.features == "context":
            given = (spectra.local, spectra.deep, sun_cosine(spectra), spectra.noise)
        else:
            features = make_features(model.info.features, model.sensor, spectra)
            given = (features, np.empty((0, 0)), np.empty(0), np.empty(0))
        log_odds, rows = np.empty(count, np.float32), np.empty(count, np.intp)
        outputs = np.empty((model.depth.sizes[-1] + 1, count), np.float32)
        arrays = tuple(np.require(each, np.float32, ["C", "W"]) for each in given)
        scratch = (
            *(_aligned(size) for size in (len(model.mean), len(model.mean), self._widest)),
            _aligned(2 * self._widest, LANES).reshape(2, -1),
        )
        found = _run(arrays, self._scaling, self._networks, scratch, log_odds, rows, outputs)
        probability, rows, outputs = logistic(log_odds), rows[:found], outputs[:, :found]
        depth, half_width = np.full((2, count), np.nan, np.float32)
        depth[rows], half_width[rows] = model.depth_and_half_width(
            outputs[:-1].T, probability[rows], outputs[-1] > 1
        )
        return Estimate(depth, probability, half_width if model.info.interval else None)


def _aligned(rows: int, columns: int = _BATCH) -> FloatArray:
    """Zeros, placed so that no vector straddles two cache lines."""
    spare = np.zeros(rows * columns + LANES, np.float32)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + rows * columns].reshape(rows, columns)


@compiled
def _run(
    given: tuple[FloatArray, ...],
    scaling: FloatArray,
    networks: tuple[_Packed, ...],
    scratch: tuple[FloatArray, ...],
    log_odds: FloatArray,
    rows: IntArray,
    outputs: FloatArray,
) -> int:
    """Fill the last three, and return how many pixels are shallow.

    For each of those, `rows` gets its position, and `outputs` gets those of the depth network and
    then its squared distance from the familiar. With no `deep`, `local` holds finished features.
    """
    local, deep, sun, noise = given
    classifier, depth, whitening = networks
    inputs, shallow, results, hidden = scratch
    found = 0
    for start in range(0, len(local), _BATCH):
        count = min(_BATCH, len(local) - start)
        _transpose(local[start : start + count], inputs)
        if len(deep):
            _transpose(deep[start : start + count], inputs[deep.shape[1] :])
            _in_context(sun[start : start + count], noise[start : start + count], inputs)
        for feature in range(len(inputs)):
            line, mean, scale = inputs[feature], scaling[0, feature], scaling[1, feature]
            for pixel in range(count):
                line[pixel] = (line[pixel] - mean) * scale

        _forward(classifier, inputs, count, hidden, results)
        chosen, kept = rows[found:], 0
        for pixel in range(count):
            log_odds[start + pixel], chosen[kept] = results[0, pixel], start + pixel
            kept += results[0, pixel] >= _LEAST_SHALLOW
        if kept < count:
            for feature in range(len(inputs)):
                for pixel in range(kept):
                    shallow[feature, pixel] = inputs[feature, np.uintp(chosen[pixel] - start)]
        picked = shallow if kept < count else inputs

        _forward(depth, picked, kept, hidden, results)
        for output in range(len(outputs) - 1):
            line = outputs[output, found:]
            for pixel in range(kept):
                line[pixel] = results[output, pixel]
        _forward(whitening, picked, kept, hidden, results)
        _nearest(results[: whitening.sizes[1]], len(inputs), outputs[-1, found : found + kept])
        found += kept
    return found


@inlined
def _transpose(source: FloatArray, target: FloatArray) -> None:
    for column in range(source.shape[1]):
        for row in range(len(source)):
            target[column, row] = source[row, column]


@inlined
def _in_context(sun: FloatArray, noise: FloatArray, inputs: FloatArray) -> None:
    """Make `features._in_context` in place, from the local and deep spectra in the first rows."""
    bands = len(inputs) // 3
    for band in range(bands):
        local, deep, difference = inputs[band], inputs[bands + band], inputs[2 * bands + band]
        for pixel in range(len(sun)):
            difference[pixel] = local[pixel] - deep[pixel]
    for feature in range(3 * bands):
        line = inputs[feature]
        per_knee = f32(1 / (REFLECTANCE_KNEE if feature < 2 * bands else DIFFERENCE_KNEE))
        for pixel in range(len(sun)):
            value = line[pixel] * per_knee
            size = _log(abs(value) + np.sqrt(value * value + f32(1)))
            line[pixel] = -size if value < 0 else size
    for pixel in range(len(sun)):
        inputs[3 * bands, pixel], inputs[3 * bands + 1, pixel] = sun[pixel], _log(noise[pixel])


@inlined
def _log(value: np.float32) -> np.float32:
    """Unlike the C library's, this can be vectorised. NaN unless the value is positive and finite.

    The value is m x 2^n with m within a factor of root two of one, and log m is the series of
    2 atanh((m - 1) / (m + 1)).
    """
    bits = f32(value).view(np.int32)
    power = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (power << _MANTISSA_BITS)).view(np.float32)
    ratio = (mantissa - f32(1)) / (mantissa + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    result = f32(power) * f32(np.log(2)) + ratio * series
    return result if (value > 0) & (value < f32(np.inf)) else f32(np.nan)


@inlined
def _nearest(white: FloatArray, features: int, least: FloatArray) -> None:
    """The least sum of squares among the clusters. Each one's first row is spent on its sum."""
    for first in range(0, len(white), features):
        total = white[first]
        for pixel in range(len(least)):
            total[pixel] *= total[pixel]
        for feature in range(first + 1, first + features):
            line = white[feature]
            for pixel in range(len(least)):
                total[pixel] += line[pixel] * line[pixel]
        for pixel in range(len(least)):
            least[pixel] = min(least[pixel], total[pixel]) if first else total[pixel]


@compiled
def _forward(
    network: _Packed, inputs: FloatArray, count: int, hidden: FloatArray, results: FloatArray
) -> None:
    """Take the first `count` pixels through every layer, one vector of them at a time."""
    numbers, sizes, reach = network
    last, half = len(sizes) - 2, hidden.shape[1]
    live = np.empty(sizes.max() + 1, np.intp)
    for pixel in range(0, count, LANES):
        for feature in range(sizes[0]):
            store(hidden, feature * LANES, load(inputs, feature * _BATCH + pixel))
            live[feature] = feature
        at = alive = 0
        for layer in range(last + 1):
            source, target = layer % 2 * half, (layer + 1) % 2 * half
            floor = repeat(_FLOORS, int(layer == last))
            for output in range(0, sizes[layer + 1], _GROUP):
                a, b = repeat(numbers, at), repeat(numbers, at + 1)
                c, d = repeat(numbers, at + 2), repeat(numbers, at + 3)
                for each in range(alive if layer else reach[output // _GROUP]):
                    values = load(hidden, source + live[each] * LANES)
                    weights = at + (live[each] + 1) * _GROUP
                    a = multiply_add(values, repeat(numbers, weights), a)
                    b = multiply_add(values, repeat(numbers, weights + 1), b)
                    c = multiply_add(values, repeat(numbers, weights + 2), c)
                    d = multiply_add(values, repeat(numbers, weights + 3), d)
                at += (sizes[layer] + 1) * _GROUP
                store(hidden, target + output * LANES, at_least(a, floor))
                store(hidden, target + (output + 1) * LANES, at_least(b, floor))
                store(hidden, target + (output + 2) * LANES, at_least(c, floor))
                store(hidden, target + (output + 3) * LANES, at_least(d, floor))
            # Neighbours are alike, so ReLU leaves many units at zero in the whole vector.
            alive = 0
            for output in range(sizes[layer + 1]):
                values = load(hidden, target + output * LANES)
                if layer == last:
                    store(results, output * _BATCH + pixel, values)
                else:
                    live[np.uintp(alive)] = output
                    alive += any_set(values)
