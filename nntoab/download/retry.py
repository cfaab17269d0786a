"""Time limits and retries for services, and messages that give away no credential."""

import logging
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import TypeVar

from nntoab.core.errors import InputError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 2.0, 60.0
_SECRET_VARIABLES = ("USGS_TOKEN", "EARTHDATA_PASSWORD", "EARTHDATA_TOKEN")


class PassingError(Exception):
    """A failure that another try may not meet. `pause` is what the service asked for, in s."""

    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


@dataclass(frozen=True, kw_only=True)
class FetchOptions:
    # Seconds that a service may stay silent.
    timeout: float = 120
    # Further tries after a failure that may pass.
    retries: int = 5
    # Minutes to wait for an order to be prepared.
    wait: float = 120

    def __post_init__(self) -> None:
        if not 0 < self.timeout < threading.TIMEOUT_MAX:
            raise InputError(f"--timeout {self.timeout:g}: give a number of seconds above zero.")
        for name in ("retries", "wait"):
            if not getattr(self, name) >= 0:
                raise InputError(f"--{name} must be zero or more.")


def retrying(call: Callable[[], Result], what: str, options: FetchOptions) -> Result:
    pauses, tries = _pauses(), 0
    while True:
        try:
            return call()
        except PassingError as error:
            tries += 1
            if tries > options.retries:
                raise InputError(
                    f"{what}: {error}, on the last of {tries} tries. "
                    "Check the connection, and run this again to resume."
                ) from None
            pause = max(next(pauses), min(error.pause, 5 * _LONGEST_PAUSE_S))
            log.info("%s: %s. Trying again in %.0f s.", what, error, pause)
            time.sleep(pause)


def polls(what: str, options: FetchOptions) -> Iterator[None]:
    """Yield at growing intervals until the caller stops, or the wait for an order is over."""
    deadline = time.monotonic() + 60 * options.wait
    for pause in _pauses():
        yield
        if (left := deadline - time.monotonic()) <= 0:
            raise InputError(
                f"{what}: not ready after {options.wait:g} minutes. "
                "Run this again to go on waiting for the same order."
            )
        time.sleep(min(pause, left))


def _pauses() -> Iterator[float]:
    pause = _FIRST_PAUSE_S
    while True:
        yield pause
        pause = min(2 * pause, _LONGEST_PAUSE_S)


def within(seconds: float, call: Callable[[], Result]) -> Result:
    """For a library that sets no time limit of its own. A call that overruns is left behind."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    if not wait([outcome], seconds).done:
        raise PassingError(f"no answer in {seconds:g} s")
    return outcome.result()


def is_passing(status: int) -> bool:
    return status in (408, 429) or status >= 500


def scrubbed(message: object, *secrets: str | None) -> str:
    """A service's or library's words, without credentials or links, which may be signed.

    >>> scrubbed("key hunter2 refused at https://me:pw@example.org/file?sig=1 today.", "hunter2")
    'key *** refused at example.org today'
    """
    text = str(message)
    for secret in filter(None, (*secrets, *map(os.environ.get, _SECRET_VARIABLES))):
        text = text.replace(secret, "***")
    text = re.sub(r"\w+://(?:[^/\s]*@)?([^/\s?]+)\S*", r"\1", text)
    return " ".join(text.split())[:300].rstrip(".")
