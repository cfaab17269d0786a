"""`train`: from a config to a model and its report."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nntoab.core.errors import InputError
from nntoab.evaluation.report.folder import REPORT_FILE, check_report_folder
from nntoab.networks.model_file import save_model
from nntoab.networks.training.config import load_config
from nntoab.networks.training.run_folder import RunFolder
from nntoab.workflows.train.planning import make_plan


@dataclass(frozen=True)
class TrainingRun:
    model: Path
    # What `metrics.json` holds: scores on data left out of training.
    metrics: dict[str, Any]
    report: Path


def train(
    config: Path | str | Mapping[str, Any],
    output: Path | str | None = None,
    *,
    overrides: Iterable[str] = (),
    overwrite: bool = False,
) -> TrainingRun:
    """Run a config, from a file or a dict, or go on with a run of it that was cut short.

    `overrides` are like `pretrain.epochs=5`. `output` defaults to `runs/<config name>`.
    """
    name = "config" if isinstance(config, Mapping) else config
    settings = load_config(config if isinstance(config, Mapping) else Path(config), overrides)
    folder = RunFolder(Path("runs", Path(name).stem) if output is None else Path(output))
    may_replace = folder.check(settings, overwrite=overwrite)
    own_files = (folder.model.name, folder.config.name)
    check_report_folder(folder.path, overwrite=may_replace, more=own_files)
    try:
        plan = make_plan(settings)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    # Lightning takes seconds to import, so every check that can comes first.
    from nntoab.networks.training.fitting import make_trainer
    from nntoab.networks.training.stages import run_stages
    from nntoab.workflows.train.report import report_on_run

    make_trainer(
        settings.trainer, logger=False, enable_checkpointing=False, enable_progress_bar=False
    )
    folder.begin(settings, overwrite=overwrite)
    model = run_stages(plan, folder)
    save_model(model, folder.model)
    metrics = report_on_run(model, plan, folder)
    folder.finish(settings)
    return TrainingRun(folder.model, metrics, folder.path / REPORT_FILE)
