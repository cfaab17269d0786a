"""Flags that say where a batch runs."""

from typing import Annotated

import typer

import nntoab

_PANEL = "Many inputs"


def job_options(
    workers: Annotated[
        int,
        typer.Option(
            help="Local processes, each with one input at a time.", rich_help_panel=_PANEL
        ),
    ] = 1,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Run on this Dask cluster, whose workers must see the same files.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
) -> "nntoab.JobOptions":
    return nntoab.JobOptions(workers=workers, scheduler=scheduler)
