"""`export`."""

from pathlib import Path
from typing import Annotated

import typer

import nntoab
from nntoab.cli.flags.common import Overwrite, output_option


def export(
    model: Annotated[Path, typer.Argument(help="A model file.")],
    output: Annotated[Path, output_option("The .onnx file to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a model as ONNX, checked against torch."""
    difference = nntoab.export(model, output, overwrite=overwrite)
    print(f"Wrote {output}. On simulated data its depths are within {difference:.1g} m of torch's.")
