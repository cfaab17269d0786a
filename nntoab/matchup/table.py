"""The matchup table: its columns, and reading it back."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from nntoab.core.errors import InputError
from nntoab.io.tables.reader import read_table
from nntoab.io.tables.writer import check_table_version
from nntoab.matchup.context import stored_context
from nntoab.matchup.samples import Samples
from nntoab.optics.sensors import Sensor, get_sensor
from nntoab.scenes.spectra import Spectra

MATCHUP_TABLE_VERSION = 1
_REQUIRED = (
    "scene",
    "sensor",
    "level",
    "row",
    "column",
    "lon",
    "lat",
    "granule",
    "depth",
    "shallow",
)


# The fields of `Spectra` with a column per band, each with the ending of those columns' names.
_BAND_FIELDS = {"reflectance": "", "local": "_local", "deep": "_deep"}
_PIXEL_FIELDS = ("noise", "sun_zenith", "view_zenith")


def spectra_columns(sensor: Sensor, spectra: Spectra) -> dict[str, np.ndarray]:
    return {name: getattr(spectra, name) for name in _PIXEL_FIELDS} | {
        band + ending: values
        for name, ending in _BAND_FIELDS.items()
        for band, values in zip(sensor.band_names, getattr(spectra, name).T, strict=True)
    }


def read_matchups(paths: Sequence[Path]) -> pd.DataFrame:
    """Matchup tables of one instrument and level, joined, with the bands that they share."""
    frames = []
    for path in paths:
        table = read_table(path)
        check_table_version(table, MATCHUP_TABLE_VERSION)
        missing = [name for name in _REQUIRED if name not in table.frame]
        if missing or path.suffix.lower() != ".parquet" or len(table.frame) == 0:
            raise InputError(f"{path}: not a matchup table. Make one with `nntoab match`.")
        _check_spectra(path, table.frame)
        frames.append(table.frame)
    joined = pd.concat(frames, join="inner", ignore_index=True)
    kinds = {
        (get_sensor(name).instrument, level)
        for name, level in joined[["sensor", "level"]].drop_duplicates().to_numpy()
    }
    if len(kinds) > 1:
        listed = " and ".join(" ".join(kind) for kind in sorted(kinds))
        raise InputError(f"{paths[-1]}: the matchups mix {listed}. Train a model for each.")
    return joined


def _check_spectra(path: Path, matchups: pd.DataFrame) -> None:
    """Users filter these tables, and may drop columns as they do."""
    bands = get_sensor(matchups["sensor"].iloc[0]).band_names
    kept = [band for band in bands if band in matchups] or bands
    needed = [*_PIXEL_FIELDS, *(band + end for band in kept for end in _BAND_FIELDS.values())]
    if missing := [name for name in needed if name not in matchups]:
        raise InputError(f"{path}: lacks the column {missing[0]!r}. Run `nntoab match` again.")


def to_samples(matchups: pd.DataFrame) -> Samples:
    whole = get_sensor(matchups["sensor"].mode()[0])
    sensor = whole.select([name for name in whole.band_names if name in matchups])

    def floats(columns: str | list[str]) -> np.ndarray:
        return matchups[columns].to_numpy(np.float32)

    bands = [floats([band + end for band in sensor.band_names]) for end in _BAND_FIELDS.values()]
    place = matchups[["row", "column"]].to_numpy(np.int32).T
    context, encoder = stored_context(matchups)
    spectra = Spectra(*bands, *map(floats, _PIXEL_FIELDS), *place)
    spectra = replace(spectra, context=context)
    return Samples(
        sensor,
        matchups["level"].iloc[0],
        spectra,
        floats("depth"),
        matchups["shallow"].to_numpy(bool),
        matchups[["lon", "lat"]].to_numpy(float),
        tuple(sorted(set(matchups["scene"]))),
        encoder,
    )
