"""Fitting one network to one set of samples, on Lightning."""

import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint, RichProgressBar
from lightning.pytorch.plugins.environments import LightningEnvironment
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.core.progress import on_terminal
from nntoab.networks.network import Network
from nntoab.networks.torch_model import from_torch, to_torch
from nntoab.networks.training.callbacks import VALIDATION_LOSS, History, SafeCheckpoints
from nntoab.networks.training.config import Stage, TrainerSettings

Loss = Callable[[Tensor, Tensor], Tensor]
_VALIDATION_BATCH = 16_384


@dataclass(frozen=True)
class Lesson:
    name: str
    loss: Loss
    # Inputs and targets.
    train: tuple[FloatArray, FloatArray]
    validation: tuple[FloatArray, FloatArray]
    stage: Stage
    seed: int


class _Batches(Dataset[tuple[Tensor, Tensor]]):
    """Whole batches as items: for networks this small, collating rows costs more than learning."""

    def __init__(self, data: tuple[FloatArray, FloatArray], order: np.ndarray, size: int) -> None:
        self._inputs, self._targets = (torch.tensor(each[order]).split(size) for each in data)

    def __len__(self) -> int:
        return len(self._inputs)

    def __getitem__(self, index: int) -> tuple[Tensor, Tensor]:
        return self._inputs[index], self._targets[index]


class _Learner(lightning.LightningModule):
    def __init__(self, network: Network, lesson: Lesson) -> None:
        super().__init__()
        self.lesson = lesson
        self.layers = to_torch(network)
        self._losses: list[Tensor] = []

    def forward(self, values: Tensor) -> Tensor:
        return self.layers(values)

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        loss = self.lesson.loss(self(batch[0]), batch[1])
        self._losses.append(loss.detach())
        return loss

    def validation_step(self, batch: tuple[Tensor, Tensor]) -> None:
        loss = self.lesson.loss(self(batch[0]), batch[1])
        self.log(VALIDATION_LOSS, loss, batch_size=len(batch[0]), prog_bar=True, sync_dist=True)

    def pop_training_loss(self) -> float:
        losses, self._losses = self._losses, []
        return float(torch.stack(losses).mean()) if losses else math.nan

    def train_dataloader(self) -> DataLoader[tuple[Tensor, Tensor]]:
        # The order depends on the epoch alone, so that a resumed run repeats an unbroken one.
        rng = np.random.default_rng([self.lesson.seed, self.current_epoch])
        order = rng.permutation(len(self.lesson.train[0]))
        return DataLoader(
            _Batches(self.lesson.train, order, self.lesson.stage.batch_size), batch_size=None
        )

    def val_dataloader(self) -> DataLoader[tuple[Tensor, Tensor]]:
        order = np.arange(len(self.lesson.validation[0]))
        return DataLoader(
            _Batches(self.lesson.validation, order, _VALIDATION_BATCH), batch_size=None
        )

    def configure_optimizers(self) -> Any:
        stage = self.lesson.stage
        optimiser = torch.optim.Adam(
            self.parameters(), stage.learning_rate, fused=self.device.type != "mps"
        )
        if stage.schedule == "constant":
            return optimiser
        return [optimiser], [torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, stage.epochs)]


def make_trainer(settings: TrainerSettings, **options: Any) -> lightning.Trainer:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    try:
        return lightning.Trainer(
            **settings.model_dump(),
            # Lightning's default would start the user's whole program again on each device.
            strategy="auto" if settings.devices == 1 else "ddp_spawn",
            plugins=[SafeCheckpoints(), LightningEnvironment()],
            logger=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
            **options,
        )
    except Exception as error:
        raise InputError(
            f"trainer: {str(error).splitlines()[0]} Change the 'trainer' section."
        ) from error


def fit(
    network: Network, lesson: Lesson, settings: TrainerSettings, state: Path, logs: Path
) -> Network:
    """Train, going on from the checkpoint in `state` if a run was cut short."""
    stage, validating = lesson.stage, len(lesson.validation[0]) > 0
    stopping = validating and stage.patience is not None
    callbacks: list[Any] = [
        History(logs / f"{lesson.name}.csv", keep_best=stopping),
        ModelCheckpoint(
            state, lesson.name, enable_version_counter=False, save_on_train_epoch_end=True
        ),
    ]
    if stopping:
        callbacks.append(EarlyStopping(VALIDATION_LOSS, patience=stage.patience or 0))
    if on_terminal():
        callbacks.append(RichProgressBar(refresh_rate=50))
    learner, checkpoint = _Learner(network, lesson), state / f"{lesson.name}.ckpt"
    threads = torch.get_num_threads()
    # Threads only get in each other's way on matrices this small.
    torch.set_num_threads(1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            trainer = make_trainer(
                settings,
                max_epochs=stage.epochs,
                callbacks=callbacks,
                enable_progress_bar=on_terminal(),
                limit_val_batches=None if validating else 0,
                reload_dataloaders_every_n_epochs=1,
                default_root_dir=state,
            )
            trainer.fit(
                learner, ckpt_path=checkpoint if checkpoint.exists() else None, weights_only=True
            )
    finally:
        torch.set_num_threads(threads)
    try:
        return from_torch(learner.layers)
    except ValueError as error:
        raise InputError(
            f"{lesson.name}: the training diverged. Lower its learning_rate."
        ) from error
