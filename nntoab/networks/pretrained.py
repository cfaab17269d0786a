"""Finding the pretrained model for a band set, and making it if there is none."""

import hashlib
import logging
import os
import re
import tempfile
from pathlib import Path

from nntoab.core.errors import InputError
from nntoab.core.outputs import check_folder
from nntoab.core.package import VERSION, shipped_folder
from nntoab.networks.model_file import load_model, save_model
from nntoab.networks.training.config import TrainConfig, load_config
from nntoab.optics.sensors import COLOURS, Level, Sensor, get_sensor

log = logging.getLogger(__name__)

CACHE_VARIABLE = "NNTOAB_CACHE"
RECIPE = shipped_folder("configs") / "any-bands.yaml"


def pretrained_path(sensor: Sensor, level: Level) -> Path:
    """Where the model for these bands is, or will be. Quick."""
    shipped = shipped_folder("checkpoints") / f"{sensor.instrument.lower()}-{level}.safetensors"
    if shipped.is_file() and set(load_model(shipped).info.bands) <= set(sensor.band_names):
        return shipped
    config = _recipe(sensor, level)
    digest = hashlib.sha256(f"{VERSION} {config.model_dump_json()}".encode()).hexdigest()
    name = re.sub(r"\W+", "-", sensor.name)
    return (
        cache_folder() / f"{name}-{level}-{len(config.bands or ())}-bands-{digest[:10]}.safetensors"
    )


def pretrained(sensor: Sensor, level: Level) -> Path:
    path = pretrained_path(sensor, level)
    if _is_whole(path):
        return path
    from filelock import FileLock

    check_folder(path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Workers that need the same model wait for the first to make it.
    with FileLock(path.with_suffix(".lock")):
        if not _is_whole(path):
            _pretrain(_recipe(sensor, level), sensor, level, path)
    return path


def _is_whole(path: Path) -> bool:
    try:
        load_model(path)
    except InputError:
        return False
    return True


def _pretrain(config: TrainConfig, sensor: Sensor, level: Level, path: Path) -> None:
    log.warning(
        "No shipped model fits %s at the %s level with %s. Pretraining one on simulated spectra "
        "takes about a minute, once; it will be kept in %s.",
        sensor.name, level, ", ".join(config.bands or ()), path.parent,
    )  # fmt: skip
    from nntoab.networks.training.plan import Plan
    from nntoab.networks.training.run_folder import RunFolder
    from nntoab.networks.training.stages import run_stages

    plan = Plan(config, sensor.select(config.bands or ()), level, start=None, matchups=None)
    with tempfile.TemporaryDirectory() as folder:
        save_model(run_stages(plan, RunFolder(Path(folder))), path)


def _recipe(sensor: Sensor, level: Level) -> TrainConfig:
    changes = {"sensor": sensor.spec, "level": level, "bands": _useful_bands(sensor)}
    return load_config(RECIPE).model_copy(update=changes)


def _useful_bands(sensor: Sensor) -> tuple[str, ...]:
    """Every visible band, and one for each colour of the infrared."""
    if sensor.index_of("green") is None or (sensor.centres < 700).sum() < 2:
        whole = get_sensor(sensor.spec)
        wanted = [whole.index_of(colour) for colour in COLOURS]
        names = [whole.band_names[index] for index in wanted if index is not None]
        lacking = ", ".join(name for name in names if name not in sensor.band_names)
        raise InputError(
            "the mlp method needs a green band and one more visible band"
            + (
                f", and the scene lacks {lacking}. Add them."
                if lacking
                else ". Use another sensor."
            )
        )
    standard = sensor.standard_bands()
    return tuple(band.name for band in sensor.bands if band.centre < 700 or band.name in standard)


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("nntoab")) / "models"
