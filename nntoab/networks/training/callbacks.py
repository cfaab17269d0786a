"""What we add to Lightning: a log that survives a kill, the best weights, and safe checkpoints."""

import math
import pickle
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from lightning import Callback, Trainer
from lightning.pytorch.plugins.io import TorchCheckpointIO

from nntoab.core.errors import InputError
from nntoab.core.outputs import staged

VALIDATION_LOSS = "validation_loss"


class History(Callback):
    """Logs each epoch's losses. With `keep_best`, training ends on the best epoch's weights."""

    def __init__(self, path: Path, *, keep_best: bool) -> None:
        self._path, self._keep_best = path, keep_best
        self._state: dict[str, Any] = {"epochs": [], "best_loss": math.inf, "best_weights": None}

    def state_dict(self) -> dict[str, Any]:
        return self._state

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._state = state_dict

    def on_train_epoch_end(self, trainer: Trainer, learner: Any) -> None:
        loss = float(trainer.callback_metrics.get(VALIDATION_LOSS, math.nan))
        self._state["epochs"].append((trainer.current_epoch + 1, learner.pop_training_loss(), loss))
        if self._keep_best and loss < self._state["best_loss"]:
            weights = {name: each.cpu().clone() for name, each in learner.state_dict().items()}
            self._state |= {"best_loss": loss, "best_weights": weights}
        if trainer.is_global_zero:
            epochs = pd.DataFrame(
                self._state["epochs"], columns=["epoch", "training_loss", VALIDATION_LOSS]
            )
            with staged(self._path) as draft:
                epochs.to_csv(draft, index=False, float_format="%.6g")

    def on_fit_end(self, trainer: Trainer, learner: Any) -> None:
        if self._state["best_weights"] is not None:
            learner.load_state_dict(self._state["best_weights"])


class SafeCheckpoints(TorchCheckpointIO):
    """Writes a checkpoint whole or not at all, and reads only tensors and plain data back."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        with staged(Path(path)) as draft:
            torch.save(checkpoint, draft)

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        try:
            return torch.load(path, map_location="cpu", weights_only=True)
        except (pickle.UnpicklingError, RuntimeError, EOFError, OSError) as error:
            raise InputError(
                f"{path}: not a checkpoint of ours. Start again with --overwrite."
            ) from error
