"""Pretraining a scene model, and testing it on simulated patches."""

import logging
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from joblib.externals.loky import ProcessPoolExecutor

from nntoab.core.package import VERSION
from nntoab.core.parallel.threads import start_helper
from nntoab.core.parallel.workers import available_threads
from nntoab.matchup.samples import Samples
from nntoab.networks.encoder import Encoder
from nntoab.networks.features import count_features
from nntoab.networks.interval import OF_SCENE_MODEL
from nntoab.networks.model import Model, ModelInfo, SceneOutput
from nntoab.networks.network import Network
from nntoab.networks.torch_model import TorchModel, from_torch, to_torch
from nntoab.networks.training.config import Architecture, PretrainScenes
from nntoab.networks.training.fitting import fit
from nntoab.networks.training.plan import Plan
from nntoab.networks.training.run_folder import RunFolder
from nntoab.networks.training.scene_data import Kind, PatchSupply, as_batch, simulate_kinds
from nntoab.networks.training.scene_learner import SceneLearner, context_at_pixels
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.estimate import Estimate
from nntoab.scenes.scene import Cover
from nntoab.scenes.spectra import Spectra
from nntoab.simulation.scenes.patches import PIXELS

log = logging.getLogger(__name__)

# The deepest floor that the simulator's clearest water commonly shows, m.
_MAX_DEPTH_M = 30.0
_MOST_SIMULATORS = 3


def pretrain_on_scenes(plan: Plan, stage: PretrainScenes, folder: RunFolder) -> Model:
    config, kinds = plan.config, _kinds(plan, stage)
    architecture, start = config.model or Architecture(), plan.start
    if start and start.encoder:
        encoder = Encoder.with_weights(start.encoder)
        classifier, depth = start.classifier, start.depth
    else:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(config.seed)
            encoder = Encoder(architecture.encoder)
        rng, inputs = np.random.default_rng(config.seed), count_features("scene", 0)
        classifier = Network.untrained((inputs, *architecture.classifier, len(SceneOutput)), rng)
        depth = Network.untrained((inputs, *architecture.depth, 2), rng)

    patches = stage.patches * stage.epochs
    log.info("Training on %s simulated patches, which are made as it goes.", f"{patches:,}")
    with _simulators() as pool:
        supply = PatchSupply(kinds, stage.patches, stage.replay, stage.epochs, config.seed, pool)
        learner = SceneLearner(encoder, to_torch(classifier), to_torch(depth), stage, supply)
        fit(learner.train(), "pretrain_scenes-whole", config.trainer, folder, stage.epochs)

    info = ModelInfo.model_validate(
        {
            "sensor": plan.sensor.spec,
            "level": plan.level,
            "bands": plan.sensor.band_names,
            "instruments": sorted({sensor.instrument for sensor, _ in kinds}),
            "levels": sorted({level for _, level in kinds}),
            "features": "scene",
            "target": "log",
            "interval": OF_SCENE_MODEL,
            "max_depth": _MAX_DEPTH_M,
            "trained_on": (
                *(start.info.trained_on if start else ()),
                {"data": "simulated", "patches": patches},
            ),
            "made_by": f"nntoab {VERSION}",
        }
    )
    count = classifier.sizes[0]
    return Model(
        info,
        np.zeros(count, np.float32),
        np.ones(count, np.float32),
        from_torch(learner.classifier),
        from_torch(learner.depth),
        encoder=learner.encoder.weights(),
    )


@contextmanager
def _simulators() -> Iterator[Executor]:
    """A process on each spare core. A Dask worker has none to spare, and may start no process."""
    spare = min(available_threads() - 1, _MOST_SIMULATORS)
    if spare:
        pool = ProcessPoolExecutor(spare, initializer=start_helper, initargs=(os.getpid(),))
        stop = partial(pool.shutdown, kill_workers=True)
    else:
        pool = ThreadPoolExecutor(1)
        stop = partial(pool.shutdown, cancel_futures=True)
    try:
        yield pool
    finally:
        stop()


def _kinds(plan: Plan, stage: PretrainScenes) -> list[Kind]:
    others = [get_sensor(name) for name in stage.sensors]
    sensors = [plan.sensor, *(each.select(each.sharpest_bands()) for each in others)]
    levels = dict.fromkeys((plan.level, *stage.levels))
    return [(sensor, level) for sensor in sensors for level in levels]


@torch.inference_mode()
def estimate_patches(model: Model, count: int, seed: int) -> tuple[Samples, Estimate]:
    """The water pixels of new simulated patches, and what the model makes of them.

    The spectra are by colour, and each patch has its own choice of the model's bands.
    """
    assert model.encoder is not None
    patches = simulate_kinds([(model.sensor, model.info.level)], count, [seed, 0, 0, 1])
    batch = as_batch(patches)
    context = context_at_pixels(Encoder.with_weights(model.encoder), batch)
    water = torch.from_numpy(patches.true_cover.ravel() == Cover.WATER)
    local = batch["local"].flatten(0, 1)[water]
    deep, has_colour = (
        batch[name].repeat_interleave(PIXELS, dim=0)[water] for name in ("deep", "has_colour")
    )
    outputs = TorchModel(model)(local, deep, has_colour, context.mT.flatten(0, 1)[water])
    found = {name: each.numpy() for name, each in zip(model.outputs, outputs, strict=True)}
    depth, shows_to = (each.ravel()[water] for each in (patches.depth, patches.floor_shows_to))
    spectra = replace(Spectra.alone(local.numpy(), np.nan), deep=deep.numpy())
    samples = Samples(model.sensor, model.info.level, spectra, depth, depth < shows_to)
    return samples, Estimate(**found, products={})
