"""`predict`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import nntoab
from nntoab.cli.flags.common import depth_options, output_option, scene_options, with_flags
from nntoab.cli.flags.jobs import job_options
from nntoab.cli.flags.tides import ChartDatum, FittedDepthTide, tide_options
from nntoab.cli.map_summary import print_summary


@with_flags(scene_options, depth_options, tide_options, job_options)
def predict(
    *,
    scenes: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENE...",
            help="Products, scene files or rasters; or folders, patterns or .txt lists of them.",
        ),
    ],
    output: Annotated[Path, output_option("Each map goes into a folder in here.")],
    method: Annotated[
        str, typer.Option(help="mlp, ratio, allen, forest, hope, hope2, lut, two-endmember or 4sm.")
    ] = "mlp",
    model: Annotated[
        Path | None, typer.Option(help="A model file, or the Keras files of Lai et al.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="One of the method's own settings."),
    ] = None,
    device: Annotated[
        str | None, typer.Option(help="Where the mlp method's networks run: cpu, cuda or auto.")
    ] = None,
    depths: Annotated[Path | None, typer.Option(help="Known depths to fit the method to.")] = None,
    matchups: Annotated[
        Path | None, typer.Option(help="A matchup table to fit the method to.")
    ] = None,
    depth_tide: FittedDepthTide = None,
    chart_datum: ChartDatum = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Make every map again, even if it is up to date.")
    ] = False,
    **groups: Any,
) -> None:
    """Map the depth of each scene."""
    from nntoab.core.parallel.threads import tune_process
    from nntoab.core.settings import parse_overrides

    tune_process()
    if device is not None and method != "mlp":
        raise nntoab.InputError(f"the {method} method runs on the processor. Leave out --device.")
    try:
        maps = nntoab.predict(
            scenes,
            output,
            method=method,
            model=model,
            settings=parse_overrides(settings or []) | ({"device": device} if device else {}),
            depths=depths,
            matchups=matchups,
            depth_tide=depth_tide,
            chart_datum=chart_datum,
            overwrite=overwrite,
            **groups,
        )
    except nntoab.BatchError as error:
        print_summary(error.result, error.failures)
        raise
    print_summary(maps, {})
