"""`calibrate`."""

import math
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
from nntoab.cli.flags.tides import DepthTide, ImageTide, parse_image_tides, tide_options

_MOST_LISTED = 5


@with_flags(scene_options, depth_options, tide_options)
def calibrate(
    *,
    scenes: Scenes,
    depths: Annotated[Path, typer.Option(help="Soundings or ICESat-2 depths.")],
    output: Annotated[Path, output_option("The local model, a .safetensors file.")],
    model: Annotated[
        Path | None, typer.Option(help="Start from this, not the pretrained one.")
    ] = None,
    deep_water: DeepWater = None,
    max_days: Annotated[
        float, typer.Option(help="The most days between a depth and an image.", show_default="any")
    ] = math.inf,
    deeper_than: DeeperThan = 30,
    image_tide: ImageTide = None,
    depth_tide: DepthTide = None,
    overwrite: Overwrite = False,
    **groups: Any,
) -> None:
    """Make a local model from a few known depths."""
    result = nntoab.calibrate(
        scenes, depths, output, model=model, deep_water=deep_water,
        max_days=max_days, deeper_than=deeper_than,
        image_tide=parse_image_tides(image_tide), depth_tide=depth_tide,
        overwrite=overwrite, **groups,
    )  # fmt: skip
    print(f"Error at {result.before['n']:,} pixels of known depth:")
    for name, scores, remark in (
        ("before", result.before, ""),
        ("after", result.after, ", each part of the area left out in turn"),
    ):
        print(f"  {name + ':':<8}RMSE {scores['rmse']:.2f} m, bias {scores['bias']:+.2f} m{remark}")
    if math.isfinite(result.half_width):
        print(f"The 95 % interval is typically +/- {result.half_width:.1f} m.")
    if len(result.suspects):
        print(f"Points given little weight, as the others contradict them: {len(result.suspects)}")
        for row in result.suspects.head(_MOST_LISTED).itertuples():
            print(f"  {row.lon:.5f}, {row.lat:.5f}: {row.depth:.1f} m, expected {row.expected:.1f}")
    print(f"Wrote {result.model}. Give it to `nntoab predict` as --model.")
