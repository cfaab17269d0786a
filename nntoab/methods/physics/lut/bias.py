"""The bias of an atmospheric correction, by sun, aerosol and wind (Ilori and Knudby, Eq. 1).

The paper does not print its coefficients, so they come from the user.
"""

from pathlib import Path

import numpy as np

from nntoab.core.errors import InputError
from nntoab.io.tables.reader import read_table
from nntoab.optics.sensors import Sensor

Coefficients = tuple[float, float, float, float]
_COLUMNS = ("sun_zenith", "aot865", "wind", "rrs_image", "rrs_in_situ")
_REMEDY = f"Give the columns band, {', '.join(_COLUMNS)}."
_LEAST_ROWS = 5


def fit_bias(path: Path, sensor: Sensor) -> dict[str, Coefficients]:
    """a, b, c and d for each of the sensor's bands that is in a table of in situ matchups."""
    table = read_table(path)
    labels = table.frame[table.require(["band"], _REMEDY)].astype("string").fillna("").str.strip()
    rows = np.column_stack([table.numbers(table.require([name], _REMEDY)) for name in _COLUMNS])
    whole = np.isfinite(rows).all(axis=1)
    found = {}
    for band in sensor.band_names:
        mine = (labels.str.upper() == band.upper()).to_numpy(bool)
        if not mine.any():
            continue
        usable = rows[mine & whole]
        design = np.column_stack([np.ones(len(usable)), usable[:, :3]])
        if len(usable) < _LEAST_ROWS or np.linalg.matrix_rank(design) < 4:
            raise InputError(
                f"{path}: {band} has {len(usable)} whole rows. Give at least {_LEAST_ROWS}, among "
                "which the sun, the aerosol and the wind each vary."
            )
        a, b, c, d = np.linalg.lstsq(design, usable[:, 3] - usable[:, 4])[0].tolist()
        found[band] = (a, b, c, d)
    if not found:
        raise InputError(
            f"{path}: has no row for a band in use. Name them {', '.join(sensor.band_names)}."
        )
    return found
