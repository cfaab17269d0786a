"""Text files, in whichever encoding they were saved."""

import codecs
from pathlib import Path

# From the stand-in that `surrogateescape` gives a byte, to that byte's Windows-1252 letter.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}


def decode(raw: bytes) -> str:
    """Text from UTF-8 or UTF-16, with or without a BOM. Other bytes are read as Windows-1252.

    >>> decode("é".encode("utf-16")), decode("é".encode("cp1252")), decode("é".encode("utf-8-sig"))
    ('é', 'é', 'é')
    """
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", errors="replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    start = raw[:200]
    if start.count(0) > len(start) // 3:
        is_big_endian = start[::2].count(0) > start[1::2].count(0)
        return raw.decode("utf-16-be" if is_big_endian else "utf-16-le", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("utf-8-sig", errors="surrogateescape").translate(_STRAY_BYTES)


def as_utf8(raw: bytes) -> bytes:
    return raw if raw.isascii() and 0 not in raw[:200] else decode(raw).encode()


def read_text(path: Path, most_bytes: int = -1) -> str:
    with path.open("rb") as stream:
        return decode(stream.read(most_bytes))
