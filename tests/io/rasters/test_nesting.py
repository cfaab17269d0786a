import numpy as np
from builders import utm_grid
from hypothesis import given
from hypothesis import strategies as st
from rasterio.windows import Window

from nntoab.io.rasters.nesting import Nesting


@given(st.sampled_from([2, 3, 6]), *[st.integers(0, 5)] * 4)
def test_a_coarser_band_repeats_over_any_window_of_any_clip(factor, row, column, top, left):
    values, grid = np.arange(64).reshape(8, 8), utm_grid(8, 8)
    nesting = Nesting.of(grid, grid.finer(factor).within(Window(column, row, 10, 10)))
    found = nesting.read(Window(left, top, 4, 5), lambda window: values[window.toslices()])
    expected = np.kron(values, np.ones((factor, factor)))[row + top :, column + left :][:5, :4]
    np.testing.assert_array_equal(found, expected)
