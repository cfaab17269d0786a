"""Writing tables as Parquet, GeoPackage or CSV, whole or not at all."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from nntoab.core.errors import check_format_version
from nntoab.core.outputs import staged
from nntoab.io.tables.reader import Table

TABLE_SUFFIXES = (".parquet", ".gpkg", ".csv")
_VERSION_KEY = "nntoab_format_version"
# CSV has nowhere else to keep it.
_VERSION_COLUMN = "format_version"
_FORMULA = r"^[=+\-@\t\r]"


def write_table(frame: pd.DataFrame, path: Path, version: int) -> None:
    metadata = {_VERSION_KEY: str(version)}
    with staged(path) as draft:
        if path.suffix.lower() == ".parquet":
            import pyarrow.parquet as pq

            table = pa.Table.from_pandas(frame, preserve_index=False)
            pq.write_table(table.replace_schema_metadata(table.schema.metadata | metadata), draft)
        elif path.suffix.lower() == ".gpkg":
            import geopandas

            points = geopandas.points_from_xy(frame["lon"], frame["lat"], crs="EPSG:4326")
            layer = geopandas.GeoDataFrame(frame, geometry=points)
            layer.to_file(draft, driver="GPKG", layer_metadata=metadata)
        else:
            _write_csv(frame.assign(**{_VERSION_COLUMN: version}), draft)


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False)
    columns = [_for_csv(column) for column in table.columns]
    # Arrow quotes either all text or none.
    needs_quotes = any(
        pc.any(pc.match_substring_regex(column.unique(), r'[,"\r\n]')).as_py()
        for column, stored in zip(columns, table.schema.types, strict=True)
        if pa.types.is_string(column.type) and not pa.types.is_timestamp(stored)
    )
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if needs_quotes else "none"
    )
    with path.open("wb") as stream:
        stream.write(frame.head(0).to_csv(index=False, lineterminator="\n").encode())
        pyarrow.csv.write_csv(pa.table(columns, table.column_names), stream, options)


def _for_csv(column: Any) -> Any:
    kind = column.type
    if pa.types.is_timestamp(kind):
        text = column.cast(pa.timestamp("us"), safe=False).cast(pa.string())
        return pc.binary_join_element_wise(pc.replace_substring(text, " ", "T"), "Z", "")
    if pa.types.is_boolean(kind):
        return pc.if_else(column, "True", "False")
    if pa.types.is_dictionary(kind):
        return _for_csv(column.cast(kind.value_type))
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        text = column.cast(pa.string())
        # Marks as text what a spreadsheet would run as a formula.
        if pc.any(pc.match_substring_regex(text.unique(), _FORMULA)).as_py():
            return pc.replace_substring_regex(text, _FORMULA, r"'\0")
        return text
    return column


def check_table_version(table: Table, newest: int) -> bool:
    """Whether we wrote this table. Refuses one that a later release wrote."""
    version = table.metadata.get(_VERSION_KEY)
    if _VERSION_COLUMN in table.frame and len(table.frame):
        version = table.frame[_VERSION_COLUMN].iloc[0]
    if version is not None:
        check_format_version(table.path, version, newest)
    return version is not None
