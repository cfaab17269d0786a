"""The installed package: its version, and the models and configs that ship with it."""

from importlib.metadata import version
from pathlib import Path

VERSION = version("nntoab")


def shipped_folder(name: str) -> Path:
    """`checkpoints` or `configs`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def config_path(given: Path) -> Path:
    """A user's file, or else the shipped config of that bare name."""
    shipped = shipped_folder("configs") / f"{given.stem}.yaml"
    is_bare_name = given.parent == Path() and not given.is_file()
    return shipped if is_bare_name and shipped.is_file() else given
