"""Progress bars, shown only on a terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress

Item = TypeVar("Item")

# A terminal takes one live display, so a bar inside another joins it.
_DISPLAY = Progress(
    *Progress.get_default_columns(),
    MofNCompleteColumn(),
    console=Console(stderr=True),
    transient=True,
)
_hidden = False


def on_terminal() -> bool:
    return not _hidden and Console(stderr=True).is_terminal


def hide_progress() -> None:
    """For a worker, which may share the terminal of the process that shows the progress."""
    global _hidden
    _hidden = True


@contextmanager
def progress_bar(total: int, description: str) -> Iterator[Callable[[], None]]:
    """Yield the function that moves the bar on by one."""
    if total < 2 or not on_terminal():
        yield lambda: None
        return
    _DISPLAY.start()
    task = _DISPLAY.add_task(escape(description), total=total)
    try:
        yield lambda: _DISPLAY.advance(task)
    finally:
        _DISPLAY.remove_task(task)
        if not _DISPLAY.tasks:
            _DISPLAY.stop()


def with_progress(items: Sequence[Item], description: str) -> Iterable[Item]:
    with progress_bar(len(items), description) as advance:
        for item in items:
            yield item
            advance()
