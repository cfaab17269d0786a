"""Tables in text: CSV, TSV, XYZ and their kin."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from nntoab.core.errors import InputError
from nntoab.core.limits import MIB, check_shape
from nntoab.core.text import as_utf8
from nntoab.io.tables.header import HEAD_ROWS, Layout, find_header, named_frame
from nntoab.io.tables.numbers import proves_decimal_mark

_DELIMITERS = ("\t", ";", "|", ",")
_HEAD_BYTES = 4 * MIB
_PLAIN_NUMBER = r"[-+\u2212]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"


def read_delimited(path: Path, source: Path, layout: Layout | None) -> tuple[pd.DataFrame, bool]:
    """Text in every cell, and whether the table writes decimal commas. `path` is for messages."""
    line_count = _count_lines(source)
    check_shape(path, line_count - HEAD_ROWS, 1)
    raw = as_utf8(source.read_bytes()).rstrip(b"\x1a\0")
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if 0 in raw:
        raw = raw.replace(b"\0", b"")
    lines = raw[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]
    text = [line.decode(errors="replace") for line in lines]
    if not any(line.strip(',; \t"') for line in text):
        raise InputError(f"{path}: the file is empty. Export it again.")
    try:
        delimiter = _find_delimiter(text)
        starts, rows = zip(*_rows(text, delimiter), strict=True)
        check_shape(path, 1, max(map(len, rows)))
        header = find_header(rows, expected=not (layout and layout.columns))
        data = rows[header.first_row :]
        first_line = starts[header.first_row] if data else len(lines)
        body = raw[sum(len(line) + 1 for line in lines[:first_line]) :]
        del raw
        width = max(map(len, data or [[""]]))
        check_shape(path, line_count - first_line, max(width, len(header.names or ())))
        columns = _columns(body, delimiter, width, len(header.names or ()))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: not a regular table: {_cause(error)}. Correct it.") from error
    flat = [cell for row in data for cell in row]
    cells = pa.array(flat, pa.string())
    # 1,234 proves nothing by itself, but semicolons are the mark of such a spreadsheet.
    hinted = delimiter == ";" and any(re.fullmatch(r"\W?\d+,\d+", cell) for cell in flat)
    has_commas = hinted or proves_decimal_mark(cells, ",").any()
    decimal_comma = bool(has_commas and not proves_decimal_mark(cells, ".").any())
    return named_frame(path, columns, header.names, layout), decimal_comma


def _count_lines(source: Path) -> int:
    with source.open("rb") as stream:
        blocks = iter(lambda: stream.read(MIB), b"")
        return sum(block.count(b"\n") or block.count(b"\r") for block in blocks)


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, each with the line on which it starts."""
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip().removeprefix("#").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 0
    for row in reader:
        cells: list[str] = []
        for cell in map(str.strip, row):
            if delimiter == " " and cells and re.fullmatch(r"[(\[]\D+[)\]]", cell):
                cells[-1] += f" {cell}"
            else:
                cells.append(cell)
        if any(cells) and not cells[0].startswith("```"):
            yield start, cells
        start = reader.line_num


def _find_delimiter(lines: list[str]) -> str:
    """The first that parts most of the later lines into cells, if possible with a number."""
    filled = [line for line in lines if line.strip(',; \t"`') and not line.startswith("# ")]
    data = [line for line in filled if re.search(r"\d", line)] or filled
    data = data[len(data) // 2 :][-40:]
    spaced = re.compile(rf"\s*{_PLAIN_NUMBER}( \s*{_PLAIN_NUMBER})+\s*")
    if data and all(map(spaced.fullmatch, data)):
        return " "
    for needs_number in (True, False):
        for delimiter in _DELIMITERS if needs_number else (*_DELIMITERS, " "):
            fits = sum(
                len(row) > 1
                and (not needs_number or any(re.fullmatch(_PLAIN_NUMBER, cell) for cell in row))
                for _, row in _rows(data, delimiter)
            )
            if 2 * fits >= max(len(data), 1):
                return delimiter
    return ","


def _columns(body: bytes, delimiter: str, width: int, named: int) -> list[Any]:
    mark = delimiter.encode()
    if b"\n#" in body or b"\n```" in body or body.startswith(b"#"):
        # A cell may start with # too, as in #N/A.
        comment = rb"#.*" if delimiter == " " else rb"# .*|#[^\n%s]*" % re.escape(mark)
        body = re.sub(rb"(?m)^(?:```.*|%s)$" % comment, b"", body)
    if delimiter == " ":
        body = body.replace(b"\t", b" ")
        while b"  " in body:
            body = body.replace(b"  ", b" ")
        body = body.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip()
    if not body.strip(b" \n\t" + mark):
        return [pa.array([], pa.string())] * max(width, named)
    # Arrow would let a quote that is never closed swallow the rest of the file.
    if body.count(b'"') % 2 == 0 and (delimiter == " " or mark + b' "' not in body):
        try:
            return _regular_columns(body, delimiter)
        except pa.ArrowInvalid as error:
            if delimiter == " ":
                # Between spaces, nothing shows which cell is missing.
                line = str(error).partition(", got ")[2].partition(": ")[2]
                raise ValueError(f"the row {line[:60]!r} has too few or too many cells") from error
    frame = pd.read_csv(
        io.BytesIO(b"\n".join(line.rstrip(b" " + mark) for line in body.split(b"\n"))),
        sep=delimiter,
        dtype=object,
        na_filter=False,
        skipinitialspace=True,
        header=None,
        names=range(max(width, named)),
    )
    return [pa.array(frame[name], pa.string()) for name in frame]


def _regular_columns(body: bytes, delimiter: str) -> list[Any]:
    first = body[:_HEAD_BYTES].lstrip(b"\n").partition(b"\n")[0]
    as_text = {f"f{index}": pa.string() for index in range(first.count(delimiter.encode()) + 1)}
    table = pyarrow.csv.read_csv(
        pa.BufferReader(body + b"\n" if b"\n" not in body else body),
        pyarrow.csv.ReadOptions(autogenerate_column_names=True, use_threads=False),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=b'"' in body),
        pyarrow.csv.ConvertOptions(column_types=as_text),
    )
    return [column.cast(pa.string()) for column in table.columns]


def _cause(error: Exception) -> str:
    if found := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", str(error)):
        return f"data row {found[2]} has {found[3]} cells, where the others have {found[1]}"
    if found := re.search(r"EOF inside string starting at row (\d+)", str(error)):
        return f"a quote in data row {int(found[1]) + 1} is never closed"
    return str(error).strip()
