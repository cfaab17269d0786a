"""`match`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import nntoab
from nntoab.cli.flags.common import (
    DeeperThan,
    DeepWater,
    Overwrite,
    Scenes,
    depth_options,
    output_option,
    scene_options,
    with_flags,
)
from nntoab.cli.flags.jobs import job_options
from nntoab.cli.flags.tides import DepthTide, ImageTide, parse_image_tides, tide_options


@with_flags(scene_options, depth_options, tide_options, job_options)
def match(
    *,
    scenes: Scenes,
    depths: Annotated[Path | None, typer.Option(help="ICESat-2 depths or soundings.")] = None,
    output: Annotated[Path, output_option("The matchup table, a .parquet file.")],
    max_days: Annotated[
        float, typer.Option(help="The most days between a depth and an image.")
    ] = 14,
    deep_water: DeepWater = None,
    deep_samples: Annotated[
        int, typer.Option(help="The most pixels to draw from them per scene.")
    ] = 5000,
    deeper_than: DeeperThan = 30,
    image_tide: ImageTide = None,
    depth_tide: DepthTide = None,
    model: Annotated[
        Path | None, typer.Option(help="The scene model to be fine-tuned, if not the default.")
    ] = None,
    context: Annotated[
        bool, typer.Option(help="Keep what that model sees around each pixel.")
    ] = True,
    overwrite: Overwrite = False,
    **groups: Any,
) -> None:
    """Pair known depths with the pixels that hold them."""
    rules = nntoab.MatchRules(
        max_days=max_days, deeper_than=deeper_than, deep_samples=deep_samples, depth_tide=depth_tide
    )
    try:
        table = nntoab.match(
            scenes,
            depths,
            output,
            deep_water=deep_water,
            image_tide=parse_image_tides(image_tide),
            model=model,
            context=context,
            rules=rules,
            overwrite=overwrite,
            **groups,
        )
    except nntoab.BatchError as error:
        if error.result is not None:
            _print_counts(error.result, output)
        raise
    _print_counts(table, output)


def _print_counts(table: Any, output: Path) -> None:
    shallow = int(table["shallow"].sum())
    print(f"Wrote {shallow:,} shallow and {len(table) - shallow:,} deep matchups to {output}")
