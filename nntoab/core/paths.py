"""The files that settings name."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from nntoab.core.errors import InputError


def names_file(value: Any) -> bool:
    # Unlike Path's, this test takes text that is too long to be a path.
    is_path = isinstance(value, Path) or (isinstance(value, str) and "." in value)
    return is_path and os.path.isfile(value)  # noqa: PTH113


def with_absolute_paths(value: Any) -> Any:
    """The same settings, for a worker whose working folder is another."""
    if is_dataclass(value) and not isinstance(value, type):
        given = {each.name: getattr(value, each.name) for each in fields(value) if each.init}
        return replace(value, **with_absolute_paths(given))
    if isinstance(value, Mapping):
        return {key: with_absolute_paths(each) for key, each in value.items()}
    if isinstance(value, Path) or names_file(value):
        return type(value)(Path(value).absolute())
    return value


def as_list(given: Any, noun: str) -> list[Path | str]:
    """One path serves where a list of them does."""
    is_path = isinstance(given, str | os.PathLike)
    paths = [given] if is_path or not isinstance(given, Iterable) else list(given)
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise InputError(f"no {noun}s were given. Give a path, or a list of one or more.")
    return paths
