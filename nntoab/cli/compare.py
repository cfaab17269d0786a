"""`compare`."""

from pathlib import Path
from typing import Annotated

import typer

import nntoab
from nntoab.cli.flags.common import Overwrite, output_option


def compare(
    *,
    config: Annotated[Path, typer.Argument(help="A YAML file, or the name of a shipped config.")],
    overrides: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="Such as split.by=random.")
    ] = None,
    output: Annotated[Path, output_option("The report's folder.")],
    data: Annotated[
        Path | None, typer.Option(help="The folder that the sites' paths start from.")
    ] = None,
    site: Annotated[list[str] | None, typer.Option(help="Run only this site. Repeatable.")] = None,
    method: Annotated[
        list[str] | None, typer.Option(help="Run only this method. Repeatable.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Score several methods on several sites, with the same folds for all."""
    from nntoab.evaluation.scores import describe

    metrics = nntoab.compare(
        config, output, overrides=overrides or (), data=data,
        sites=site or (), methods=method or (), overwrite=overwrite,
    )  # fmt: skip
    for name, results in metrics["sites"].items():
        print(name)
        width = max(map(len, results["methods"]))
        for label, scores in results["methods"].items():
            outcome = f"not run: {scores['reason']}" if "reason" in scores else describe(scores)
            print(f"  {label:<{width}}  {outcome}")
    print(f"Wrote {output / 'report.html'}")
