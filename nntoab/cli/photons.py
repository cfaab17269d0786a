"""`photons`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import nntoab
from nntoab.cli.flags.common import Overwrite, output_option, panel, with_flags
from nntoab.cli.flags.jobs import job_options
from nntoab.cli.flags.tides import tide_options

_water = panel("Refraction")


def water_options(
    temperature: Annotated[float | None, _water("Of the water, in Celsius.")] = None,
    salinity: Annotated[float | None, _water("Parts per thousand: 0 for a lake.")] = None,
) -> "nntoab.WaterOptions":
    return nntoab.WaterOptions(temperature=temperature, salinity=salinity)


@with_flags(water_options, tide_options, job_options)
def photons(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="ATL03 or ATL24 granules, or photon tables."),
    ],
    output: Annotated[Path, output_option("The depth table: .parquet, .gpkg or .csv.")],
    filter: Annotated[
        str, typer.Option(help="adaptive, or paper for the fixed window of Lai et al.")
    ] = "adaptive",
    labels: Annotated[
        Path | None, typer.Option(help="Also write every photon with its label.")
    ] = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also draw each beam's profile.")
    ] = None,
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="Read only this box, in degrees."),
    ] = None,
    min_confidence: Annotated[float, typer.Option(help="Drop depths less sure, 0 to 1.")] = 0.0,
    overwrite: Overwrite = False,
    **groups: Any,
) -> None:
    """Find seafloor depths in ICESat-2 photons."""
    try:
        depths = nntoab.photons(
            files,
            output,
            filter=filter,
            labels=labels,
            plots=plots,
            bbox=bbox,
            min_confidence=min_confidence,
            overwrite=overwrite,
            **groups,
        )
    except nntoab.BatchError as error:
        if error.result is not None:
            print(f"Wrote {len(error.result):,} depths to {output}")
        raise
    print(f"Wrote {len(depths):,} depths to {output}")
