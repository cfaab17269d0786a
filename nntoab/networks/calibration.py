"""Making a local model from a pretrained one and some known depths."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.core.errors import InputError
from nntoab.matchup.samples import Samples
from nntoab.networks.features import from_target, metres_per_target, to_target
from nntoab.networks.fine_tuning import Points, fine_tune, screen
from nntoab.networks.interval import MIN_HELD_OUT, Interval, fit_interval
from nntoab.networks.model import Model
from nntoab.networks.network import Network

MIN_POINTS = 3
# The cost grows with the cube of the points. More are thinned evenly over the area.
MOST_POINTS = 1500
FOLDS = 5
_CLUSTERS = 25
# How far log(1 + depth) may be off before calibration. Another must beat the first clearly.
_FREEDOMS = (0.2, 0.03, 0.08, 0.4)
_CLEARLY = 0.95
# Scatter that no fit removes, at 5 m; it grows slowly with depth.
_SCATTER_M = 0.6
_SHIFTS = np.linspace(-3, 3, 25)


@dataclass(frozen=True)
class Calibrated:
    model: Model
    # For each shallow sample: its depth from the first model, and from one calibrated without
    # the part of the area that it lies in.
    before: FloatArray
    after: FloatArray
    half_width: FloatArray
    suspect: BoolArray


def check_enough(samples: Samples) -> None:
    if (count := len(np.unique(samples[samples.shallow].place(), axis=0))) < MIN_POINTS:
        raise InputError(
            f"only {count} water pixels have a shallow depth. Give at least {MIN_POINTS}."
        )


def calibrate_model(model: Model, samples: Samples) -> Calibrated:
    """`samples` must have the model's bands, in its order."""
    shallow = samples[samples.shallow]
    check_enough(samples)
    inputs, target = model.inputs(shallow.spectra), model.info.target
    before, spread = model.depth_and_spread(inputs)
    scatter = (
        _SCATTER_M * ((1 + shallow.depth) / 6) ** 0.3 / metres_per_target(target, shallow.depth)
    )
    own_spread = spread / metres_per_target(target, before)
    points = Points(inputs, to_target(target, shallow.depth), scatter**2 + (own_spread / 2) ** 2)
    # A model that gives metres needs its freedom in metres.
    unit = 1.0 if target == "log" else 1 + float(np.median(shallow.depth))

    fold, used = _spatial_folds(shallow.place())
    suspect = np.zeros(len(shallow), bool)
    weighted, suspect[used] = screen(model.depth, points[used], _FREEDOMS[0] * unit)

    def held_out(freedom: float) -> FloatArray:
        depth = np.empty(len(shallow))
        for number in np.unique(fold):
            network = fine_tune(model.depth, weighted[fold[used] != number], freedom * unit)
            depth[fold == number] = from_target(target, network(inputs[fold == number])[:, 0])
        return np.maximum(depth, 0)

    trials = {freedom: held_out(freedom) for freedom in _FREEDOMS}
    error = {key: np.linalg.norm((each - shallow.depth)[~suspect]) for key, each in trials.items()}
    error[_FREEDOMS[0]] *= _CLEARLY
    freedom = min(error, key=error.__getitem__)
    after = trials[freedom]

    local = replace(
        model,
        depth=fine_tune(model.depth, weighted, freedom * unit),
        classifier=_shifted(model.classifier, model.inputs(samples.spectra), samples.shallow),
        familiarity=model.familiarity and model.familiarity.widened_to(inputs[~suspect]),
    )
    record = {"data": "calibration", "shallow": len(shallow), "deep": len(samples) - len(shallow)}
    changes: dict[str, object] = {
        "trained_on": (*model.info.trained_on, record),
        "max_depth": max(model.info.max_depth, float(shallow.depth.max())),
    }
    tuned, spread = local.depth_and_spread(inputs)
    spread = spread * metres_per_target(target, after) / metres_per_target(target, tuned)
    interval, probability = model.info.interval, local.shallow_probability(inputs)
    if interval and len(shallow) >= MIN_HELD_OUT:
        interval = changes["interval"] = fit_interval(
            after, spread, probability, after - shallow.depth
        )
    local = replace(local, info=model.info.model_copy(update=changes))
    half_width = (interval or Interval()).half_width(after, spread, probability)
    return Calibrated(local, np.maximum(before, 0), after, half_width, suspect)


def _spatial_folds(place: FloatArray) -> tuple[IntArray, IntArray]:
    """A fold for each point, with neighbours together; and the points to fit to."""
    order = np.lexsort(place.T)
    used = np.sort(order[np.unique(np.linspace(0, len(place) - 1, MOST_POINTS).astype(int))])
    clusters = fcluster(linkage(place[used], "ward"), _CLUSTERS, "maxclust")
    # Largest first, in turn, so that the folds come out about even.
    rank = np.argsort(np.argsort(-np.bincount(clusters), kind="stable"))
    return (rank % FOLDS)[clusters][KDTree(place[used]).query(place)[1]], used


def _shifted(classifier: Network, inputs: FloatArray, shallow: BoolArray) -> Network:
    """Move the line between shallow and deep, if that puts clearly more points on their side."""
    called_shallow = classifier(inputs) + _SHIFTS >= 0
    cost = 1 - called_shallow[shallow].mean(axis=0) + 0.02 * np.abs(_SHIFTS)
    if not shallow.all():
        cost += 2 * called_shallow[~shallow].sum(axis=0) / max((~shallow).sum(), 20)
    return classifier.shifted(_SHIFTS[cost.argmin()])
