"""One file over HTTP: resumed where it broke off, and checked before it takes its name."""

import json
import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from typing import Any

from nntoab.core.errors import InputError
from nntoab.core.extras import import_extra
from nntoab.core.progress import progress_bar
from nntoab.download.retry import FetchOptions, TransientError, is_transient, with_retries
from nntoab.download.search import Fetched

_CHUNK_BYTES = 2**16

# Says whether a file is whole and of the right kind.
Check = Callable[[Path], bool]


def download(session: Any, url: str, path: Path, is_valid: Check, options: FetchOptions) -> None:
    """`session` is one of the requests library. No message names `url`, which may be signed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    part = _PartialFile(path)

    def attempt() -> None:
        # A try that gets further than any before it costs no retry.
        while True:
            reached = part.size
            try:
                _receive(session, url, part, options.timeout)
                break
            except TransientError:
                if not (part.resumed and part.size > reached):
                    raise
        if not is_valid(part.path):
            part.discard()
            raise TransientError("what arrived is damaged, or is not the product")

    with_retries(attempt, path.name, options)
    part.path.replace(path)
    part.discard()


class _PartialFile:
    """The bytes so far, with a note of which version of the file they came from."""

    def __init__(self, destination: Path) -> None:
        self.name = destination.name
        self.path = destination.with_name(f".{self.name}.part")
        self._note = destination.with_name(f".{self.name}.part.json")
        # Whether the last try went on from earlier bytes.
        self.resumed = False

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    @property
    def version(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            return dict(json.loads(self._note.read_text()))
        return {}

    def begin(self, version: dict[str, Any]) -> None:
        self.discard()
        self._note.write_text(json.dumps(version))

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._note.unlink(missing_ok=True)


def _receive(session: Any, url: str, part: _PartialFile, timeout: float) -> None:
    requests = import_extra("requests", "download")
    part.resumed = False
    # A file of unknown length cannot be resumed.
    start = part.size if part.version.get("bytes") else 0
    if start and start == part.version["bytes"]:
        return
    headers = {"Accept-Encoding": "identity"}
    if start:
        headers["Range"] = f"bytes={start}-"
    try:
        with session.get(url, headers=headers, stream=True, timeout=timeout) as response:
            if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                part.discard()
                raise TransientError("the file changed on the server")
            check_status(response, part.name)
            first, version = _describe(response)
            part.resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
            if not part.resumed:
                part.begin(version)
            elif (first, version) != (start, part.version):
                part.discard()
                raise TransientError("the file changed on the server")
            total = version["bytes"]
            with (
                part.path.open("ab") as file,
                progress_bar(((total or 0) - part.size) // _CHUNK_BYTES, part.name) as advance,
            ):
                for chunk in response.iter_content(_CHUNK_BYTES):
                    file.write(chunk)
                    advance()
    except requests.RequestException as error:
        raise TransientError(describe_connection_error(error)) from None
    if total is not None and part.size != total:
        raise TransientError(f"{part.size:,} of its {total:,} bytes arrived")


def _describe(response: Any) -> tuple[int, dict[str, Any]]:
    """The first byte that was sent, and the whole file's size and tag."""
    headers = response.headers
    found = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", ""))
    first, total = found.groups() if found else ("0", headers.get("Content-Length", ""))
    counted = total.isdigit() and headers.get("Content-Encoding", "identity") == "identity"
    tag = headers.get("ETag") or headers.get("Last-Modified")
    return int(first), {"bytes": int(total) if counted else None, "tag": tag}


def check_status(response: Any, what: str) -> None:
    status, retry_after = response.status_code, response.headers.get("Retry-After", "")
    if is_transient(status):
        delay = int(retry_after) if retry_after.isdigit() else 0
        raise TransientError(f"the server answered {status}", delay)
    if status >= 400:
        remedy = "Check your account's access." if status in (401, 403) else "Try again later."
        raise InputError(f"{what}: the server refused it with {status}. {remedy}")


def describe_connection_error(error: Exception) -> str:
    """In words of our own, as the library's hold the link."""
    if "timeout" in type(error).__name__.lower() or "timed out" in str(error):
        return "the connection timed out"
    return f"the connection failed ({type(error).__name__})"


def as_on_disk(item: Fetched, is_valid: Check) -> Fetched:
    """The item, marked as present if its file is there."""
    if not item.path.exists():
        return item
    if not is_valid(item.path):
        raise InputError(f"{item.path}: is there, but damaged. Delete it and run this again.")
    return replace(item, status="present", size=item.path.stat().st_size)


def as_downloaded(item: Fetched) -> Fetched:
    return replace(item, status="downloaded", size=item.path.stat().st_size)


def check_disk_space(folder: Path, wanted: Sequence[Fetched]) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    needed = sum(item.size - _PartialFile(item.path).size for item in wanted)
    if needed > (free := shutil.disk_usage(nearest).free):
        raise InputError(
            f"{folder}: the files need {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB are free. "
            "Make room, or ask for fewer days."
        )
