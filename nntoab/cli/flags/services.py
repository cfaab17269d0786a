"""Flags of the commands that reach archives and catalogues."""

from typing import Annotated

import typer

import nntoab
from nntoab.cli.flags.common import panel

Catalogue = Annotated[
    str, typer.Option(help="earth-search, planetary-computer, or the address of a STAC API.")
]
Collection = Annotated[
    str | None, typer.Option(help="The catalogue's collection. Default: Sentinel-2 Level-2A.")
]
_service = panel("Slow or failing services")


def fetch_options(
    timeout: Annotated[float, _service("Seconds that a service may stay silent.")] = 120,
    retries: Annotated[int, _service("Further tries after a failure.")] = 5,
    wait: Annotated[float, _service("Minutes to wait for an order.")] = 120,
) -> "nntoab.FetchOptions":
    return nntoab.FetchOptions(timeout=timeout, retries=retries, wait=wait)
