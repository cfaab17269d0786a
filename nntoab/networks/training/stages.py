"""The stages of training: on simulated scenes or spectra, and on matchups."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nntoab.core.package import VERSION
from nntoab.matchup.footprint import footprint
from nntoab.matchup.samples import Samples
from nntoab.networks.calibration import with_safe_least_depth, with_shifted_threshold
from nntoab.networks.familiarity import MOST_SAMPLES, fit_familiarity
from nntoab.networks.features import count_features, to_target
from nntoab.networks.interval import MIN_HELD_OUT, UNCALIBRATED, fit_interval
from nntoab.networks.model import Model, ModelInfo
from nntoab.networks.network import Network
from nntoab.networks.torch_model import first_output, network_inputs, unmasked_outputs
from nntoab.networks.training.config import Architecture, Pretrain, StageSettings
from nntoab.networks.training.fitting import TrainingStage, fit_network
from nntoab.networks.training.losses import cross_entropy, likelihood, squared_error
from nntoab.networks.training.plan import Plan
from nntoab.networks.training.run_folder import RunFolder
from nntoab.networks.training.scene_stage import pretrain_on_scenes
from nntoab.simulation.spectra import simulate_samples

log = logging.getLogger(__name__)

_SIMULATED_VALIDATION_SHARE = 0.05


def run_stages(plan: Plan, folder: RunFolder) -> Model:
    config, model = plan.config, plan.start
    if config.pretrain_scenes:
        return pretrain_on_scenes(plan, config.pretrain_scenes, folder)
    if stage := config.pretrain:
        log.info("Simulating %s spectra.", f"{stage.samples:,}")
        samples = simulate_samples(plan.sensor, plan.level, stage.samples, stage.world, config.seed)
        held = int(_SIMULATED_VALIDATION_SHARE * len(samples))
        record = {"data": "simulated", "world": stage.world.model_dump()}
        model = run_stage(
            "pretrain", model, samples[held:], samples[:held], stage, record, plan, folder
        )
    if config.finetune and (matchups := plan.matchups):
        used = matchups.table[matchups.train | matchups.validation]
        record = {
            "data": "matchups",
            # Names only: a model that is shared should not give away its maker's folders.
            "files": [path.name for path in config.finetune.matchups],
            "scenes": sorted(set(used["scene"])),
            "passes": sorted(set(used["granule"]) - {""}),
            "datums": sorted(set(used.get("datum", ())) - {""}),
            "footprint": footprint(used),
        }
        train, validation = matchups.samples[matchups.train], matchups.samples[matchups.validation]
        model = run_stage(
            "finetune", model, train, validation, config.finetune, record, plan, folder
        )
    assert model is not None
    return model


def run_stage(
    name: str, start: Model | None, train: Samples, validation: Samples, stage: StageSettings,
    record: dict[str, Any], plan: Plan, folder: RunFolder,
) -> Model:  # fmt: skip
    config = plan.config
    model = start or _untrained(config.model or Architecture(), train, config.seed)
    target, in_context = model.info.target, model.info.features == "context"
    shrinkage = stage.shrinkage if isinstance(stage, Pretrain) and in_context else 0.0

    def train_network(
        part: str, network: Network, loss: Any, examples: Any, stage: StageSettings = stage
    ) -> Network:
        training = TrainingStage(
            f"{name}-{part}", loss, examples(train), examples(validation), stage, config.seed
        )
        log.info(
            "%s: the %s network, on %s samples.",
            name.capitalize(),
            part,
            f"{len(training.train[0]):,}",
        )
        return fit_network(network, training, config.trainer, folder)

    def classes(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
        return network_inputs(model, samples.spectra), samples.shallow.astype(np.float32)

    def depths(
        model: Model, pixel_only: Model | None, samples: Samples
    ) -> tuple[np.ndarray, np.ndarray]:
        shallow = samples[samples.shallow]
        aim = truth = to_target(target, shallow.depth)
        if pixel_only:
            alone = first_output(pixel_only.depth, network_inputs(pixel_only, shallow.spectra))
            aim = truth + shrinkage * (alone - truth)
        return network_inputs(model, shallow.spectra), np.column_stack([aim, truth])

    classifier, pixel_only = model.classifier, None
    if train.shallow.all():
        log.info("The matchups hold no deep water, so the classifier stays as it was.")
    elif model.encoder:
        # Retrained on matchups alone, it would forget surf, cloud and murky water.
        inputs = network_inputs(model, train.spectra)
        classifier = with_shifted_threshold(model, inputs, train.shallow).classifier
    else:
        classifier = train_network("classifier", classifier, cross_entropy, classes)
    if shrinkage:
        untrained = _untrained(Architecture(features="asinh", target=target), train, config.seed)
        brief = stage.model_copy(update={"epochs": -(-stage.epochs // 3)})
        network = train_network(
            "pixel-only", untrained.depth, likelihood, partial(depths, untrained, None), brief
        )
        pixel_only = replace(untrained, depth=network)
    loss = likelihood if model.info.interval else squared_error
    depth = train_network("depth", model.depth, loss, partial(depths, model, pixel_only))
    record = record | {"shallow": int(train.shallow.sum()), "deep": int((~train.shallow).sum())}
    changes = {
        "max_depth": max(model.info.max_depth, float(train.depth[train.shallow].max())),
        "trained_on": (*model.info.trained_on, record),
        "made_by": f"nntoab {VERSION}",
    }
    model = replace(
        model, info=model.info.model_copy(update=changes), classifier=classifier, depth=depth
    )
    if start and start.encoder:
        inputs = network_inputs(model, train[train.shallow].spectra)
        model = with_safe_least_depth(model, start, inputs)
    if model.info.interval is None:
        return model
    if record["data"] == "simulated":
        inputs = network_inputs(model, train[:MOST_SAMPLES].spectra)
        return replace(model, familiarity=fit_familiarity(inputs, config.seed))
    return _with_local_uncertainty(model, train, validation[validation.shallow], config.seed)


def _with_local_uncertainty(model: Model, train: Samples, held: Samples, seed: int) -> Model:
    inputs, known = network_inputs(model, train.spectra), model.familiarity
    familiarity = known and known.widened_to(inputs)
    if not (known or model.encoder):
        familiarity = fit_familiarity(inputs, seed)
    interval = model.info.interval
    if len(held) >= MIN_HELD_OUT:
        depth, spread, probability = unmasked_outputs(model, network_inputs(model, held.spectra))
        interval = fit_interval(depth, spread, probability, depth - held.depth)
    info = model.info.model_copy(update={"interval": interval})
    return replace(model, info=info, familiarity=familiarity)


def _untrained(architecture: Architecture, samples: Samples, seed: int) -> Model:
    info = ModelInfo.model_validate(
        {
            "sensor": samples.sensor.spec,
            "level": samples.level,
            "bands": samples.sensor.band_names,
            "features": architecture.features,
            "target": architecture.target,
            "interval": UNCALIBRATED[samples.level] if architecture.uncertainty else None,
            "max_depth": float(samples.depth[samples.shallow].max()),
        }
    )
    rng = np.random.default_rng(seed)
    count = count_features(architecture.features, len(samples.sensor.bands))
    classifier = Network.untrained((count, *architecture.classifier, 1), rng)
    depth = Network.untrained(
        (count, *architecture.depth, 2 if architecture.uncertainty else 1), rng
    )
    model = Model(info, np.zeros(count, np.float32), np.ones(count, np.float32), classifier, depth)
    if not architecture.standardise:
        return model
    features = network_inputs(model, samples.spectra)
    # One scene's deep water hardly varies, and must not be blown up into a large input.
    least = 1e-3 if architecture.features == "reflectance" else 0.1
    return replace(
        model,
        mean=features.mean(axis=0, dtype=float).astype(np.float32),
        spread=np.maximum(features.std(axis=0, dtype=float), least).astype(np.float32),
    )
