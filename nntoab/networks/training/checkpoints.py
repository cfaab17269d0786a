"""Lightning's checkpoints, made safe to write and to read."""

import pickle
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins.io import TorchCheckpointIO

from nntoab.core.errors import InputError
from nntoab.core.outputs import staged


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
