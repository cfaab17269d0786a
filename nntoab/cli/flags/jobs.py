"""Flags that say where a batch runs."""

from typing import Annotated

import nntoab
from nntoab.cli.flags.common import panel

_many = panel("Many inputs")
_CLUSTER = "Run on this Dask cluster, whose workers must see the same files."


def job_options(
    workers: Annotated[int, _many("Local processes, each with one input at a time.")] = 1,
    scheduler: Annotated[str | None, _many(_CLUSTER, metavar="ADDRESS")] = None,
) -> "nntoab.JobOptions":
    return nntoab.JobOptions(workers=workers, scheduler=scheduler)
