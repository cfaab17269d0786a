"""Fitting one network to one set of samples, on Lightning."""

import logging
import math
import warnings
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import pandas as pd
import torch
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint, RichProgressBar
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.plugins.environments import LightningEnvironment
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.core.outputs import staged
from nntoab.core.progress import on_terminal
from nntoab.networks.network import Network
from nntoab.networks.torch_model import from_torch, to_torch
from nntoab.networks.training.checkpoints import SafeCheckpoints
from nntoab.networks.training.config import StageSettings, TrainerSettings
from nntoab.networks.training.run_folder import RunFolder

Loss = Callable[[Tensor, Tensor], Tensor]
VALIDATION_LOSS = "validation_loss"
_VALIDATION_BATCH = 16_384


@dataclass(frozen=True)
class TrainingStage:
    name: str
    loss: Loss
    # Inputs and targets.
    train: tuple[FloatArray, FloatArray]
    validation: tuple[FloatArray, FloatArray]
    settings: StageSettings
    seed: int


class _Batches(Dataset[tuple[Tensor, Tensor]]):
    """Whole batches as items: for networks this small, collating rows costs more than learning."""

    def __init__(self, data: tuple[FloatArray, FloatArray], order: np.ndarray, size: int) -> None:
        self._inputs, self._targets = (torch.tensor(each[order]).split(size) for each in data)

    def __len__(self) -> int:
        return len(self._inputs)

    def __getitem__(self, index: int) -> tuple[Tensor, Tensor]:
        return self._inputs[index], self._targets[index]


class Learner(lightning.LightningModule):
    """Logs each epoch's losses."""

    def __init__(self) -> None:
        super().__init__()
        self._losses: list[Tensor] = []

    @abstractmethod
    def loss(self, batch: Any) -> Tensor: ...

    def training_step(self, batch: Any) -> Tensor:
        loss = self.loss(batch)
        self._losses.append(loss.detach())
        return loss

    def validation_step(self, batch: Any) -> None:
        size = len(batch["deep"] if isinstance(batch, dict) else batch[0])
        loss = self.loss(batch)
        self.log(
            VALIDATION_LOSS, loss, batch_size=size, prog_bar=True, logger=False, sync_dist=True
        )

    def on_train_epoch_end(self) -> None:
        # Logged here, and not by `self.log`, so that it is on disk before the epoch's checkpoint.
        if self._losses and self.logger:
            row = {
                "epoch": self.current_epoch + 1,
                "training_loss": float(torch.stack(self._losses).mean()),
                VALIDATION_LOSS: float(
                    self.trainer.callback_metrics.get(VALIDATION_LOSS, math.nan)
                ),
            }
            self.logger.log_metrics(row, self.current_epoch)
        self._losses = []


class _NetworkLearner(Learner):
    def __init__(self, network: Network, stage: TrainingStage) -> None:
        super().__init__()
        self.stage, self.layers = stage, to_torch(network)

    def loss(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        return self.stage.loss(self.layers(batch[0]), batch[1])

    def train_dataloader(self) -> DataLoader[tuple[Tensor, Tensor]]:
        # The order depends on the epoch alone, so that a resumed run repeats an unbroken one.
        rng = np.random.default_rng([self.stage.seed, self.current_epoch])
        order = rng.permutation(len(self.stage.train[0]))
        return DataLoader(
            _Batches(self.stage.train, order, self.stage.settings.batch_size), batch_size=None
        )

    def val_dataloader(self) -> DataLoader[tuple[Tensor, Tensor]]:
        order = np.arange(len(self.stage.validation[0]))
        return DataLoader(
            _Batches(self.stage.validation, order, _VALIDATION_BATCH), batch_size=None
        )

    def configure_optimizers(self) -> Any:
        settings = self.stage.settings
        optimiser = torch.optim.Adam(
            self.parameters(), settings.learning_rate, fused=self.device.type != "mps"
        )
        if settings.schedule == "constant":
            return optimiser
        return [optimiser], [torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, settings.epochs)]


def make_trainer(settings: TrainerSettings, **options: Any) -> lightning.Trainer:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    try:
        return lightning.Trainer(
            **settings.model_dump(),
            # Lightning's default would start the user's whole program again on each device.
            strategy="auto" if settings.devices == 1 else "ddp_spawn",
            plugins=[SafeCheckpoints(), LightningEnvironment()],
            enable_model_summary=False,
            num_sanity_val_steps=0,
            **options,
        )
    except Exception as error:
        raise InputError(
            f"trainer: {str(error).splitlines()[0]} Change the 'trainer' section."
        ) from error


def fit_network(
    network: Network, stage: TrainingStage, hardware: TrainerSettings, folder: RunFolder
) -> Network:
    learner, settings = _NetworkLearner(network, stage), stage.settings
    validating = len(stage.validation[0]) > 0
    fit(learner, stage.name, hardware, folder, settings.epochs, settings.patience, validating)
    return from_torch(learner.layers)


def fit(
    learner: Learner, name: str, hardware: TrainerSettings, folder: RunFolder, epochs: int,
    patience: int | None = None, validating: bool = True,
) -> None:  # fmt: skip
    """Train, going on from the folder's checkpoint if a run was cut short."""
    state = folder.state
    last, best = state / f"{name}.ckpt", state / f"{name}-best.ckpt"
    saving: dict[str, Any] = {"enable_version_counter": False, "save_on_train_epoch_end": True}
    callbacks: list[Any] = []
    if validating and patience:
        callbacks += [
            EarlyStopping(VALIDATION_LOSS, patience=patience),
            ModelCheckpoint(state, best.stem, monitor=VALIDATION_LOSS, **saving),
        ]
    callbacks.append(ModelCheckpoint(state, last.stem, **saving))
    if on_terminal():
        callbacks.append(RichProgressBar(refresh_rate=50))
    threads = torch.get_num_threads()
    # Threads only get in each other's way on matrices this small.
    torch.set_num_threads(1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            trainer = make_trainer(
                hardware,
                max_epochs=epochs,
                callbacks=callbacks,
                logger=CSVLogger(state, name, flush_logs_every_n_steps=1),
                enable_progress_bar=on_terminal(),
                limit_val_batches=None if validating else 0,
                reload_dataloaders_every_n_epochs=1,
                default_root_dir=state,
            )
            trainer.fit(learner, ckpt_path=last if last.exists() else None, weights_only=True)
    finally:
        torch.set_num_threads(threads)
    _join_logs(state / name, folder.logs / f"{name}.csv")
    if best.exists():
        learner.load_state_dict(SafeCheckpoints().load_checkpoint(best)["state_dict"])
    if not all(each.isfinite().all() for each in learner.parameters()):
        raise InputError(f"{name}: the training diverged. Lower its learning_rate.")


def _join_logs(folder: Path, output: Path) -> None:
    """The logger starts a new file each time that a run resumes."""
    parts = [pd.read_csv(path) for path in folder.glob("*/metrics.csv") if path.stat().st_size]
    epochs = pd.concat(parts).drop_duplicates("epoch").sort_values("epoch")
    with staged(output) as draft:
        epochs[["epoch", "training_loss", VALIDATION_LOSS]].to_csv(
            draft, index=False, float_format="%.6g"
        )
