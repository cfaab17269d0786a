"""Making a local model from a pretrained one and some known depths."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree
from scipy.special import logit

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.core.errors import InputError
from nntoab.matchup.samples import Samples
from nntoab.networks.features import from_target, metres_per_target, to_target
from nntoab.networks.fine_tuning import Points, fine_tune, screen
from nntoab.networks.interval import MIN_HELD_OUT, Interval, fit_interval
from nntoab.networks.model import Model, SceneOutput
from nntoab.networks.torch_model import first_output, network_inputs, unmasked_outputs

MIN_POINTS = 3
# The cost grows with the cube of the points. More are thinned evenly over the area.
MOST_POINTS = 1500
FOLDS = 5
_CLUSTERS = 25
# How far log(1 + depth) may be off before calibration. Another must beat the first clearly.
_PRIOR_STDS = (0.2, 0.03, 0.08, 0.4)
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
    inputs, target = network_inputs(model, shallow.spectra), model.info.target
    before, spread, _ = unmasked_outputs(model, inputs)
    scatter = (
        _SCATTER_M * ((1 + shallow.depth) / 6) ** 0.3 / metres_per_target(target, shallow.depth)
    )
    own_spread = spread / metres_per_target(target, before)
    points = Points(inputs, to_target(target, shallow.depth), scatter**2 + (own_spread / 2) ** 2)
    # A model that gives metres needs its prior in metres.
    unit = 1.0 if target == "log" else 1 + float(np.median(shallow.depth))

    fold, used = _spatial_folds(shallow.place())
    priors = [unit * each for each in _PRIOR_STDS]
    validation = _CrossValidation(model, points, shallow.depth, fold, used, priors)
    after = validation.nested_depths()
    suspect = np.zeros(len(shallow), bool)
    weighted, suspect[used] = screen(model.depth, points[used], priors[0])

    local = replace(
        model,
        depth=fine_tune(model.depth, weighted, priors[validation.best_prior()]),
        familiarity=model.familiarity and model.familiarity.widened_to(inputs[~suspect]),
    )
    local = with_shifted_threshold(local, network_inputs(model, samples.spectra), samples.shallow)
    local = with_safe_least_depth(local, model, inputs[~suspect])
    record = {"data": "calibration", "shallow": len(shallow), "deep": len(samples) - len(shallow)}
    changes: dict[str, object] = {
        "trained_on": (*model.info.trained_on, record | {"scenes": list(samples.scenes)}),
        "max_depth": max(model.info.max_depth, float(shallow.depth.max())),
    }
    tuned, spread, probability = unmasked_outputs(local, inputs)
    spread = spread * metres_per_target(target, after) / metres_per_target(target, tuned)
    interval = model.info.interval
    if interval and len(shallow) >= MIN_HELD_OUT:
        interval = changes["interval"] = fit_interval(
            after, spread, probability, after - shallow.depth
        )
    local = replace(local, info=model.info.model_copy(update=changes))
    half_width = (interval or Interval()).half_width(after, spread, probability)
    return Calibrated(local, np.maximum(before, 0), after, half_width, suspect)


class _CrossValidation:
    """Chooses the prior's width, and finds an error that took no part in that choice."""

    def __init__(
        self, model: Model, points: Points, depth: FloatArray, fold: IntArray, used: IntArray,
        priors: list[float],
    ) -> None:  # fmt: skip
        self._model, self._points, self._depth = model, points, depth
        self._fold, self._used, self._priors = fold, used, priors
        self._folds: list[int] = np.unique(fold).tolist()
        self._depths_without = cache(self._fit_without)

    def nested_depths(self) -> FloatArray:
        """Each fold's depths, from a fit and a prior that owe nothing to its points."""
        depth = np.empty(len(self._depth))
        for number in self._folds:
            trials, _ = self._depths_without(frozenset({number}))
            rows = self._fold == number
            depth[rows] = trials[self.best_prior(number), rows]
        return depth

    def best_prior(self, *left_out: int) -> int:
        """The index of the prior with the least error over the folds that are not left out."""
        folds = [number for number in self._folds if number not in left_out]
        if len(folds) < 2:
            return 0
        _, suspect = self._depths_without(frozenset(left_out))
        squares = np.zeros(len(self._priors))
        for number in folds:
            trials, _ = self._depths_without(frozenset({number, *left_out}))
            rows = (self._fold == number) & ~suspect
            squares += ((trials[:, rows] - self._depth[rows]) ** 2).sum(axis=1)
        squares[0] *= _CLEARLY**2
        return int(squares.argmin())

    def _fit_without(self, left_out: frozenset[int]) -> tuple[FloatArray, BoolArray]:
        """Depths in these folds under each prior, and the suspect points of the other folds."""
        network, held = self._model.depth, np.isin(self._fold, list(left_out))
        train, suspect = self._used[~held[self._used]], np.zeros(len(held), bool)
        weighted, suspect[train] = screen(network, self._points[train], self._priors[0])
        trials = np.full((len(self._priors), len(held)), np.nan)
        for trial, prior in zip(trials, self._priors if left_out else (), strict=False):
            output = first_output(fine_tune(network, weighted, prior), self._points.inputs[held])
            trial[held] = from_target(self._model.info.target, output)
        return np.maximum(trials, 0), suspect


def _spatial_folds(place: FloatArray) -> tuple[IntArray, IntArray]:
    """A fold for each point, with neighbours together; and the points to fit to."""
    order = np.lexsort(place.T)
    used = np.sort(order[np.unique(np.linspace(0, len(place) - 1, MOST_POINTS).astype(int))])
    clusters = fcluster(linkage(place[used], "ward"), _CLUSTERS, "maxclust")
    # Largest first, in turn, so that the folds come out about even.
    rank = np.argsort(np.argsort(-np.bincount(clusters), kind="stable"))
    return (rank % FOLDS)[clusters][KDTree(place[used]).query(place)[1]], used


def with_shifted_threshold(model: Model, inputs: FloatArray, shallow: BoolArray) -> Model:
    """Move the line between shallow and deep, if that puts clearly more points on their side."""
    _, _, probability = unmasked_outputs(model, inputs)
    called_shallow = logit(probability)[:, None] + _SHIFTS >= 0
    cost = 1 - called_shallow[shallow].mean(axis=0) + 0.02 * np.abs(_SHIFTS)
    if not shallow.all():
        cost += 2 * called_shallow[~shallow].sum(axis=0) / max((~shallow).sum(), 20)
    return replace(model, classifier=model.classifier.shifted(_SHIFTS[cost.argmin()]))


def with_safe_least_depth(tuned: Model, start: Model, inputs: FloatArray) -> Model:
    """Where known depths made a scene model's depths shallower, so must its least depth be."""
    if not tuned.encoder:
        return tuned
    change = np.median(first_output(tuned.depth, inputs) - first_output(start.depth, inputs))
    classifier = tuned.classifier.shifted(min(float(change), 0), SceneOutput.LEAST_DEPTH)
    return replace(tuned, classifier=classifier)
