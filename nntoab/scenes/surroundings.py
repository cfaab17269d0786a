"""A network's view of what lies around each pixel, and the window that it needs for that."""

from collections.abc import Callable
from dataclasses import dataclass

from rasterio.windows import Window

from nntoab.core.arrays import FloatArray
from nntoab.io.rasters.grid import Grid
from nntoab.scenes.scene import SceneHeader, Tile

# In pixels: how far an encoder may see, and the side of its coarsest cells.
MARGIN, STRIDE = 64, 8


@dataclass(frozen=True)
class SceneEncoder:
    # Alike for encoders that give the same context.
    digest: str
    # From a tile, its deep water and its noise, to rows by columns by channels.
    encode: Callable[[Tile, FloatArray, FloatArray, SceneHeader], FloatArray]


def surroundings_of(window: Window, grid: Grid) -> Window:
    """With the margin, and lined up so that a pixel falls in the same cell from any window."""
    wider = grid.around(window, MARGIN)
    left, top = wider.col_off % STRIDE, wider.row_off % STRIDE
    right = min(-(-(wider.col_off + wider.width) // STRIDE) * STRIDE, grid.width)
    bottom = min(-(-(wider.row_off + wider.height) // STRIDE) * STRIDE, grid.height)
    return Window.from_slices((wider.row_off - top, bottom), (wider.col_off - left, right))
