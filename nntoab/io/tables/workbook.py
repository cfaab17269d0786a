"""Tables in Excel workbooks."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from nntoab.core.errors import InputError
from nntoab.core.limits import GIB, MIB, check_shape, check_zip
from nntoab.core.text import decode
from nntoab.io.tables.header import (
    HEAD_ROWS,
    Layout,
    choose_layer,
    find_header,
    is_value,
    named_frame,
)

MAX_UNPACKED_BYTES = GIB
MAX_CELLS = 20_000_000
# Excel's own limit.
MAX_ROWS = 2**20
# What openpyxl lets through from a damaged file. XML errors are syntax errors.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, SyntaxError,
    OSError, RuntimeError,
)  # fmt: skip


def read_workbook(path: Path, layout: Layout | None) -> pd.DataFrame:
    """Text in every cell, from the one sheet that holds data. Formulas give their saved values."""
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        try:
            _check_parts(path)
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                names = [
                    sheet.title
                    for sheet in book.worksheets
                    if (layout and layout.layer) or _shows_data(path, sheet)
                ]
                name = choose_layer(path, names or book.sheetnames[:1], "sheet", layout)
                rows = list(_rows(path, book[name]))
        except _DAMAGE as error:
            raise InputError(
                f"{path}: not an Excel workbook, or damaged or locked. Save it again, or as CSV."
            ) from error
    if not rows:
        raise InputError(f"{path}: the sheet {name!r} is empty. Export it again.")
    width = max(map(len, rows))
    check_shape(path, len(rows), width, MAX_CELLS)
    header = find_header(rows[:HEAD_ROWS], expected=not (layout and layout.columns))
    cells = list(zip_longest(*rows[header.first_row :], fillvalue="")) or [()]
    # In a sheet no cell can slip into another's column, so unnamed ones are mere notes.
    headings = header.names and header.names + [""] * (width - len(header.names))
    return named_frame(path, [pa.array(each, pa.string()) for each in cells], headings, layout)


def _check_parts(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_zip(path, archive, MAX_UNPACKED_BYTES)
        for member in archive.infolist():
            with archive.open(member) as part:
                start = decode(part.read(MIB))
            if "<!DOCTYPE" in start:
                raise InputError(
                    f"{path}: its XML declares a document type, which Excel never writes. "
                    "Save it again, or as CSV."
                )


def _shows_data(path: Path, sheet: Any) -> bool:
    head = islice(_rows(path, sheet), HEAD_ROWS)
    return sheet.sheet_state == "visible" and any(sum(map(is_value, row)) > 1 for row in head)


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    # The size that a sheet declares is often wrong, and would cut or pad its rows.
    sheet.reset_dimensions()
    seen = 0
    for count, values in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(values)
        if count > MAX_ROWS or seen > MAX_CELLS:
            raise InputError(
                f"{path}: is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells in a "
                "sheet. Save it as CSV."
            )
        row = ["" if value is None else str(value).strip() for value in values]
        while row and not row[-1]:
            row.pop()
        if row:
            yield row
