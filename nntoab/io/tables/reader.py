"""The one reader of users' tables: delimited text, workbooks, Parquet and vector files."""

import re
import shutil
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError, existing_file
from nntoab.core.limits import MAX_TABLE_BYTES, THIN_IT, check_bytes, check_shape, check_zip
from nntoab.core.text import read_text
from nntoab.io.tables.delimited import read_delimited
from nntoab.io.tables.header import Layout, choose_layer
from nntoab.io.tables.numbers import BadCellError, parse_angles, parse_numbers
from nntoab.io.tables.units import BEFORE_UNIT, UNIT
from nntoab.io.tables.vector_file import read_vector
from nntoab.io.tables.workbook import read_workbook

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".xyz", ".dat")
PARQUET_SUFFIXES = (".parquet", ".pq", ".geoparquet")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".tab", ".mif", ".dxf")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NO_DATA_NUMBERS = (
    -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -32767, -32768, 9999, 99999,
)  # fmt: skip


@dataclass(frozen=True)
class Table:
    path: Path
    # A GeoDataFrame if the file has geometry. Text files and workbooks give text in every cell.
    frame: Any
    # What one of our own writers stored beside the rows.
    metadata: dict[str, str] = field(default_factory=dict)
    decimal_comma: bool = False

    def find(self, *names: str) -> str | None:
        """The first column that goes by one of `names`, whatever its case, spacing or units."""
        columns = list(self.frame.columns)
        plain = [_plain(str(column)) for column in columns]
        for name in names:
            # Two columns may differ only in their units.
            for column in sorted(columns, key=lambda each: each != name):
                if str(column).casefold() == name.casefold():
                    return column
            if _plain(name) in plain:
                return columns[plain.index(_plain(name))]
        return None

    def require(self, names: Sequence[str], remedy: str) -> str:
        column = self.find(*names)
        if column is None:
            found = ", ".join(str(name)[:40] for name in self.frame.columns[:12])
            raise InputError(f"{self.path}: no {names[0]!r} column among {found}. {remedy}")
        return column

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, empty where nothing is given."""
        return self.frame[column].astype(pd.StringDtype("pyarrow")).fillna("").str.strip()

    def numbers(self, column: str) -> FloatArray:
        """A column as floats, NaN where it is empty or holds a no-data number."""
        return self._floats(column, parse_numbers)

    def coordinates(self, column: str) -> FloatArray:
        """Like `numbers`, but degrees, minutes and seconds are read too."""
        return self._floats(column, parse_angles)

    def _floats(self, column: str, parse: Callable[[Any, bool], FloatArray]) -> FloatArray:
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            return without_no_data(cells.to_numpy(dtype=float, na_value=np.nan))
        try:
            return without_no_data(parse(pa.array(self.text(column)), self.decimal_comma))
        except BadCellError as error:
            cell, row = str(cells.iloc[error.row]), cells.index[error.row] + 1
            raise InputError(
                f"{self.path}: {cell[:40]!r} in column {column!r}, data row {row}, {error.flaw}."
            ) from error


def without_no_data(values: FloatArray) -> FloatArray:
    return np.where(np.isin(values, _NO_DATA_NUMBERS) | ~(np.abs(values) < 1e30), np.nan, values)


def _plain(name: str) -> str:
    """A column's name without its units.

    >>> _plain(" Depth (m)"), _plain("DEPTH_M"), _plain("depth in feet"), _plain("lon ph")
    ('depth', 'depth', 'depth', 'lonph')
    """
    name = unicodedata.normalize("NFKC", name).strip().lower()
    bare = re.sub(rf"(?<=.)[(\[].*|([ _]in)?{BEFORE_UNIT}({UNIT})$", "", name)
    return re.sub(r"[\W_]", "", bare)


def read_table(
    path: Path | str, layout: Layout | None = None, geometry: str | None = None
) -> Table:
    """Give a `layout` if the command has the flags for one, so that messages can name them.

    Among a file's layers, those whose kind has the word `geometry` in it are preferred.
    """
    path = existing_file(path)
    suffix = path.suffix.lower()
    check_bytes(path, path.stat().st_size, MAX_TABLE_BYTES, THIN_IT)
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: this kind of spreadsheet is not read. Save it as xlsx or CSV.")
    if suffix in WORKBOOK_SUFFIXES:
        return Table(path, read_workbook(path, layout))
    if suffix in PARQUET_SUFFIXES:
        return _read_parquet(path)
    if suffix in (".zip", ".kmz"):
        return _read_zip(path, layout, geometry)
    return _read_file(path, path, layout, geometry)


def _read_file(path: Path, source: Path, layout: Layout | None, geometry: str | None) -> Table:
    start = read_text(source, 1000)
    suffix = source.suffix.lower()
    is_binary = re.search(r"[\x01-\x08\x0e-\x19]", start)
    if suffix in TEXT_SUFFIXES and is_binary:
        raise InputError(f"{path}: is not text. Give it the suffix of its format, such as .xlsx.")
    if suffix not in TEXT_SUFFIXES and (
        suffix in _VECTOR_SUFFIXES or is_binary or start.lstrip().startswith(("{", "<"))
    ):
        return Table(path, *read_vector(path, source, layout, geometry))
    frame, decimal_comma = read_delimited(path, source, layout)
    return Table(path, frame, decimal_comma=decimal_comma)


def _read_zip(path: Path, layout: Layout | None, geometry: str | None) -> Table:
    """The table is unpacked under a name of our own, so no member can land anywhere else."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(path) as archive:
                check_zip(path, archive, MAX_TABLE_BYTES)
                chosen = _table_in_zip(path, archive.namelist(), layout)
                suffix = chosen.suffix.lower()
                parts = _SHAPEFILE_PARTS if suffix == ".shp" else (suffix,)
                for name in archive.namelist():
                    member = PurePosixPath(name)
                    ending = member.suffix.lower()
                    if ending in parts and member.with_suffix("") == chosen.with_suffix(""):
                        target = Path(folder, f"table{ending}")
                        with archive.open(name) as packed, target.open("wb") as unpacked:
                            shutil.copyfileobj(packed, unpacked)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{path}: not a zip, or damaged or locked. Unpack it.") from error
        return _read_file(path, Path(folder, f"table{suffix}"), layout, geometry)


def _table_in_zip(path: Path, names: list[str], layout: Layout | None) -> PurePosixPath:
    # macOS adds a hidden twin of each file.
    members = [PurePosixPath(name) for name in names if not re.search(r"(^|/)\._", name)]
    found: list[str] = []
    # A README.txt or metadata.json beside a better candidate is not the table.
    for suffixes in ((".shp", ".gpkg", ".geojson", ".kml"), (".csv", ".tsv", ".xyz"), (".txt",)):
        if not found or (layout and layout.layer):
            found += [str(member) for member in members if member.suffix.lower() in suffixes]
    return PurePosixPath(choose_layer(path, found, "file", layout))


def _read_parquet(path: Path) -> Table:
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(path)
        check_shape(path, about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        check_bytes(path, sum(each.total_byte_size for each in groups), MAX_TABLE_BYTES, THIN_IT)
        stored = about.metadata or {}
        if b"geo" in stored:
            import geopandas

            frame = geopandas.read_parquet(path)
        else:
            frame = pd.read_parquet(path)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{path}: not Parquet, or cut off. Write it again.") from error
    ours = {
        key.decode(): text.decode() for key, text in stored.items() if key.startswith(b"nntoab")
    }
    # A named index is data: SlideRule keeps its times there.
    if named := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(named)
    return Table(path, frame.reset_index(drop=True), ours)
