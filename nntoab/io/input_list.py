"""Turning folders, glob patterns and list files into the inputs that they stand for."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from nntoab.core.errors import InputError
from nntoab.core.paths import as_list
from nntoab.core.text import read_text

_LIST_SUFFIXES = (".txt", ".lst", ".list")


def is_address(given: Path | str) -> bool:
    """
    >>> is_address("https://example.org/item.json"), is_address("C:/scenes")
    (True, False)
    """
    return re.match(r"[a-z][a-z0-9]+:[/\\]", str(given)) is not None


def shown(given: str) -> str:
    """An input's name for messages and records. An address loses whatever could be a secret.

    >>> shown("https://me:secret@example.org/item.json?token=secret")
    'https://example.org/item.json'
    """
    if not is_address(given):
        return given
    return re.sub(r"(?<=/)[^/]*@", "", re.split("[?#]", given)[0], count=1)


@dataclass(frozen=True)
class InputSearch:
    noun: str
    # Whether a file or folder that turns up in a search is an input.
    is_input: Callable[[Path], bool]
    # Whether to pass over a folder and all that is in it.
    is_left_out: Callable[[Path], bool]

    def find(self, given: Sequence[Path | str] | Path) -> list[str]:
        """In the order given, and by name within a folder or pattern. Each comes once."""
        entries = [str(each) for each in as_list(given, self.noun)]
        entry, count = Counter(entries).most_common(1)[0]
        if count > 1:
            raise InputError(f"{shown(entry)}: given twice. Leave one out.")
        found: dict[str, str] = {}
        for entry in entries:
            for each in self._expand(entry, ()):
                found.setdefault(each if is_address(each) else os.path.realpath(each), each)
        return list(found.values())

    def _expand(self, entry: str, lists: tuple[Path, ...]) -> list[str]:
        if is_address(entry):
            return [entry]
        path = Path(os.path.expanduser(entry))  # noqa: PTH111  Path's own raises on an unknown user.
        if path.is_dir():
            # A folder with nothing in it is left for its reader to explain.
            return [str(each) for each in self._search(path, set())] or [str(path)]
        if path.is_file() and path.suffix.lower() in _LIST_SUFFIXES and not self.is_input(path):
            return self._read_list(path, lists)
        if path.exists() or not re.search(r"[*?[]", entry):
            return [str(path)]
        matches = [Path(each) for each in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207
        found = [each for match in matches for each in self._search(match, set())]
        # Such as bare rasters, which are inputs only when they are asked for.
        found = found or [match for match in matches if match.is_file()]
        if not found:
            raise InputError(f"{entry}: this pattern matches no {self.noun}. Check it.")
        return [str(each) for each in found]

    def _search(self, path: Path, visited: set[Path]) -> Iterator[Path]:
        try:
            if path.is_dir() and (self.is_left_out(path) or path.resolve() in visited):
                return
            if self.is_input(path):
                yield path
            elif path.is_dir():
                visited.add(path.resolve())
                for each in sorted(path.iterdir()):
                    if not each.name.startswith("."):
                        yield from self._search(each, visited)
        except OSError:
            # It fails by name when it is opened, and the search goes on.
            yield path

    def _read_list(self, path: Path, lists: tuple[Path, ...]) -> list[str]:
        if path.resolve() in lists:
            raise InputError(f"{path}: this list names itself. Take that line out.")
        found = []
        for line in read_text(path).splitlines():
            entry = line.strip(" \t\x1a\N{NO-BREAK SPACE}")
            if "\0" in entry:
                raise InputError(f"{path}: not a text file. Write one {self.noun} on each line.")
            if entry and not entry.startswith("#"):
                entry = re.sub(r"""^(["'])(.*)\1$""", r"\2", entry)
                found += self._expand(_beside(path, entry), (*lists, path.resolve()))
        if not found:
            raise InputError(f"{path}: lists nothing. Write one {self.noun} on each line.")
        return found


def _beside(list_file: Path, entry: str) -> str:
    """A path in a list starts at the list's folder, or failing that at the working folder."""
    if is_address(entry) or entry.startswith("~"):
        return entry
    beside = str(list_file.parent / entry)
    return entry if os.path.exists(entry) and not os.path.exists(beside) else beside  # noqa: PTH110
