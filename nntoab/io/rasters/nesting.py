"""Moving between grids whose pixel edges line up, which is far cheaper than warping."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from rasterio.windows import Window

from nntoab.io.rasters.grid import Grid


@dataclass(frozen=True)
class Nesting:
    # Source pixels along the side of a target pixel, and the reverse. At least one is 1.
    finer: int
    coarser: int
    # Where the target starts in the source, in the smaller of the two pixels.
    row: int
    column: int
    average: bool

    @classmethod
    def of(cls, source: Grid, target: Grid, *, average: bool = False) -> "Nesting | None":
        """None unless the target lines up with the source and lies within it."""
        have, want = source.transform, target.transform
        if source.crs != target.crs or any((have.b, have.d, want.b, want.d)):
            return None
        ratio = want.a / have.a
        if ratio <= 0 or not np.isclose(ratio, want.e / have.e):
            return None
        finer, coarser = max(ratio, 1), max(1 / ratio, 1)
        row, column = coarser * (want.f - have.f) / have.e, coarser * (want.c - have.c) / have.a
        exact = np.array([finer, coarser, row, column])
        if np.abs(exact - exact.round()).max() > 1e-6:
            return None
        finer, coarser, row, column = (round(each) for each in exact)
        inside = (
            0 <= row <= source.height * coarser - target.height * finer
            and 0 <= column <= source.width * coarser - target.width * finer
        )
        return cls(finer, coarser, row, column, average) if inside else None

    def read(self, window: Window, read_source: Callable[[Window], np.ndarray]) -> np.ndarray:
        """A window of the target. Rows and columns are the last two axes."""
        left, top, width, height = (self.finer * int(each) for each in window.flatten())
        left, top = left + self.column, top + self.row
        if self.coarser > 1:
            rows = np.arange(top, top + height) // self.coarser
            columns = np.arange(left, left + width) // self.coarser
            first_row, first_column = int(rows[0]), int(columns[0])
            rows, columns = rows - first_row, columns - first_column
            own = Window(first_column, first_row, int(columns[-1]) + 1, int(rows[-1]) + 1)
            return read_source(own).take(columns, axis=-1).take(rows, axis=-2)
        values, step = read_source(Window(left, top, width, height)), self.finer
        if self.average and step > 1:
            return _block_means(values, step)
        return values[..., step // 2 :: step, step // 2 :: step]


def _block_means(counts: np.ndarray, step: int) -> np.ndarray:
    """One fill (zero) or saturated count makes its whole block so."""

    def over_blocks(join: np.ufunc, dtype: type | None = None) -> np.ndarray:
        rows = join.reduce(counts.reshape(-1, step, counts.shape[-1]), axis=1, dtype=dtype)
        return join.reduce([rows[:, start::step] for start in range(step)])

    mean = over_blocks(np.add, np.float32) / step**2
    if counts.dtype.kind in "iu":
        ceiling = np.iinfo(counts.dtype).max
        mean[over_blocks(np.maximum) == ceiling] = ceiling
    mean[over_blocks(np.minimum) == 0] = 0
    return mean
