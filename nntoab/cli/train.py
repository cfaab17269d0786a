"""`train`."""

from pathlib import Path
from typing import Annotated

import typer

import nntoab
from nntoab.cli.flags.common import Overwrite, output_option


def train(
    config: Annotated[Path, typer.Argument(help="A YAML file, or the name of a shipped config.")],
    overrides: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KEY=VALUE]...", help="Such as pretrain.epochs=5."),
    ] = None,
    output: Annotated[
        Path | None, output_option("The run's folder. Default: runs/<config name>.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Train the two networks. Run it again to resume after a kill."""
    from nntoab.evaluation.scores import describe

    run = nntoab.train(config, output, overrides=overrides or (), overwrite=overwrite)
    print(f"Tested on {run.metrics['tested_on']}:\n  mlp:   {describe(run.metrics)}")
    if "ratio" in run.metrics:
        print(f"  ratio: {describe(run.metrics['ratio'])}")
    print(f"Wrote {run.model}\nReport: {run.report}")
