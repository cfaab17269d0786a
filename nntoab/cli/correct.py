"""`correct`."""

from pathlib import Path
from typing import Annotated

import typer

import nntoab
from nntoab.cli.flags.common import Overwrite, output_option, scene_options, with_flags


@with_flags(scene_options)
def correct(
    scene: Annotated[Path, typer.Argument(help="A top-of-atmosphere scene.")],
    output: Annotated[Path, output_option("The GeoTIFF to write.")],
    scene_options: "nntoab.SceneOptions",
    overwrite: Overwrite = False,
) -> None:
    """Write a scene's Rayleigh-corrected reflectance and its masks."""
    print(
        f"Wrote {nntoab.correct(scene, output, scene_options=scene_options, overwrite=overwrite)}"
    )
