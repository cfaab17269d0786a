"""Outputs that appear whole or not at all, and replace nothing unasked."""

import json
import math
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from nntoab.core.errors import InputError

_LOCK_FILE, _LOCKED_MARK = ".lock", ".locked"
# The lock is held elsewhere, or the file system has no locks.
_LOCK_ERRORS = (OSError, NotImplementedError)


def check_output(path: Path, *, overwrite: bool, suffixes: tuple[str, ...] = ()) -> None:
    """Fail now, rather than after the work, if the file `path` cannot be written."""
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(
            f"{path}: cannot write this format. End the name in {', '.join(suffixes)}."
        )
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give a file name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists. Choose another name, or add --overwrite.")
    check_folder(path.parent)


def check_folder(folder: Path) -> None:
    """Fail now if `folder` cannot be made or written to."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, not a folder. Choose another output.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: no permission to write here. Choose another output.")


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, and move it to `path` if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    remove_leftovers(path)
    scratch = Path(tempfile.mkdtemp(prefix=_scratch_prefix(path), dir=path.parent))
    lock = FileLock(scratch / _LOCK_FILE, timeout=0)
    try:
        with suppress(*_LOCK_ERRORS):
            lock.acquire()
            # Only now may a free lock be taken to mean that this run has died.
            (scratch / _LOCKED_MARK).touch()
        draft = scratch / path.name
        yield draft
        _move_in(draft, path)
    finally:
        lock.release()
        shutil.rmtree(scratch, ignore_errors=True)


def _move_in(draft: Path, path: Path) -> None:
    if not (draft.is_dir() and path.exists()):
        draft.replace(path)
        return
    old = path.rename(draft.with_name(f"{draft.name}.replaced"))
    try:
        draft.rename(path)
    except BaseException:
        if not path.exists():
            old.rename(path)
        raise


def remove_leftovers(path: Path) -> None:
    """Remove the drafts of `path` that killed runs left. A live run holds the lock on its own."""
    for mark in path.parent.glob(f"{_scratch_prefix(path)}*/{_LOCKED_MARK}"):
        with suppress(*_LOCK_ERRORS), FileLock(mark.with_name(_LOCK_FILE), timeout=0):
            shutil.rmtree(mark.parent, ignore_errors=True)


def _scratch_prefix(path: Path) -> str:
    return f".partial-{zlib.crc32(os.fsencode(path.name)):08x}-"


def write_json(path: Path, content: dict[str, Any]) -> None:
    with staged(path) as draft:
        text = json.dumps(_without_nan(content), indent=2, ensure_ascii=False, default=str)
        draft.write_text(text + "\n", encoding="utf-8")


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
