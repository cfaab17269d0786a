"""Reading a product's XML and JSON, neither of which can be trusted."""

import json
import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from nntoab.core.errors import InputError
from nntoab.core.limits import MAX_METADATA_BYTES
from nntoab.core.text import decode


def damaged(source: object, cause: str) -> InputError:
    return InputError(f"{source}: {cause}, so it is cut off or edited. Download it again.")


def refused(source: object, cause: str) -> InputError:
    return InputError(f"{source}: {cause}. Give the product as its provider ships it.")


def read_metadata(stream: Any, source: object) -> str:
    raw = stream.read(MAX_METADATA_BYTES + 1)
    if len(raw) > MAX_METADATA_BYTES:
        raise refused(source, f"over the limit of {MAX_METADATA_BYTES >> 20} MiB for metadata")
    return decode(raw)


def file_stamp(path: Path) -> tuple[Path, int, int]:
    """A key under which to remember what was read from a file, until the file changes."""
    status = path.stat()
    return path.resolve(), status.st_mtime_ns, status.st_size


def parse_xml(text: str, source: object) -> ElementTree.Element:
    """The root element, with namespaces taken off the tags."""
    # Entities can only be declared inside a document type, which no product has.
    if "<!DOCTYPE" in text:
        raise refused(source, "declares a document type or entities, which are never expanded")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise damaged(source, "is not well-formed XML") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def parse_json(text: str, source: object) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(source, "is not valid JSON") from error
    if not isinstance(content, dict):
        raise damaged(source, "holds no JSON object")
    return content


def parse_number(value: Any, name: str, source: object) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise damaged(source, f"has no number for {name}")
    return number


def parse_time(text: Any, source: object) -> datetime:
    """An ISO time, which is in UTC unless it says otherwise."""
    try:
        time = datetime.fromisoformat(str(text).strip())
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError) as error:
        raise damaged(source, "has no readable date and time") from error
