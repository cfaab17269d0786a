"""`info`."""

from pathlib import Path
from typing import Annotated

import typer

import nntoab
from nntoab.cli.flags.common import scene_options, with_flags


@with_flags(scene_options)
def info(
    path: Annotated[Path, typer.Argument(help="A scene, an ATL03 granule or a model.")],
    scene_options: "nntoab.SceneOptions",
) -> None:
    """Say what a scene, granule or model holds."""
    facts = nntoab.describe(path, scene_options=scene_options)
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {value}")
