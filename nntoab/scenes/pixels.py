"""Reading pixels together with what the scene around them shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from rasterio.windows import Window

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.io.rasters.grid import group_by_window
from nntoab.optics.geometry import Geometry
from nntoab.scenes.context.local_mean import local_mean, local_radius
from nntoab.scenes.context.water_survey import KeyBands
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.correction.masks import may_be_water
from nntoab.scenes.scene import Cover, Tile
from nntoab.scenes.spectra import Spectra
from nntoab.scenes.surroundings import SceneEncoder, surroundings_of


@dataclass(frozen=True)
class TileInContext(Tile):
    window: Window
    # As in `Spectra`, but rows by columns.
    local: FloatArray
    deep: FloatArray
    noise: FloatArray
    # The pixels to estimate. An encoder's method also judges the "cloud" that may be surf or glint.
    candidates: BoolArray
    context: FloatArray | None

    def spectra(self, where: Any) -> Spectra:
        """The pixels that a mask, or a pair of index arrays into the window, picks out."""
        geometry = self.geometry or Geometry(np.nan, view_zenith=np.nan)
        rows, columns = np.ogrid[self.window.toslices()]

        def picked(values: Any, dtype: type) -> np.ndarray:
            return np.broadcast_to(np.asarray(values, dtype), self.cover.shape)[where]

        return Spectra(
            _spectra_at(self.reflectance, where),
            _spectra_at(self.local, where),
            _spectra_at(self.deep, where),
            self.noise[where],
            picked(geometry.sun_zenith, np.float32),
            picked(geometry.view_zenith, np.float32),
            picked(rows, np.int32),
            picked(columns, np.int32),
            None if self.context is None else _spectra_at(self.context, where),
        )


def _spectra_at(values: FloatArray, where: Any) -> FloatArray:
    """As `values[where]`. With each spectrum as one item, a mask copies whole runs of pixels."""
    if values.strides[-1] != values.itemsize:
        return values[where]
    items = values.view(f"V{values.shape[-1] * values.itemsize}")[..., 0]
    return items[where][..., None].view(values.dtype)


def read_in_context(
    scene: CorrectedScene, window: Window, encoder: SceneEncoder | None = None
) -> TileInContext:
    """A pixel's values are the same whichever window it is read in."""
    grid, bands = scene.header.grid, KeyBands.of(scene.header.sensor)
    near = grid.around(window, local_radius(grid.pixel_size))
    wider = surroundings_of(window, grid) if encoder else near
    tile = scene.read(wider)
    deep, noise = scene.deep_water.over(wider)
    water, inner, close = tile.cover == int(Cover.WATER), _part(window, wider), _part(near, wider)
    local = local_mean(
        tile.reflectance[close], water[close], deep[close], noise[close], bands, grid.pixel_size
    )
    candidates, context = (may_be_water(tile.cover) if encoder else water)[inner], None
    if encoder and candidates.any():
        context = encoder.encode(tile, deep, noise, scene.header)[inner]

    def cut(values: Any) -> Any:
        return np.broadcast_to(values, tile.cover.shape)[inner] if np.ndim(values) else values

    geometry = tile.geometry and Geometry(*map(cut, vars(tile.geometry).values()))
    return TileInContext(
        tile.reflectance[inner], tile.cover[inner], geometry, window,
        local[_part(window, near)], deep[inner], noise[inner], candidates, context,
    )  # fmt: skip


def _part(window: Window, wider: Window) -> tuple[slice, slice]:
    column, row = window.col_off - wider.col_off, window.row_off - wider.row_off
    return Window(column, row, window.width, window.height).toslices()


def read_pixels(
    scene: CorrectedScene, rows: IntArray, columns: IntArray, encoder: SceneEncoder | None = None
) -> tuple[Spectra, BoolArray]:
    """One or more pixels anywhere in the scene, in the order given, and which of them are water.

    With an `encoder`, they must all be water.
    """
    parts, water, order = [], np.zeros(len(rows), bool), []
    for window, members in group_by_window(scene.header.grid, rows, columns):
        tile = read_in_context(scene, window, encoder)
        where = (rows[members] - window.row_off, columns[members] - window.col_off)
        water[members] = tile.cover[where] == Cover.WATER
        parts.append(tile.spectra(where))
        order.append(members)
    return Spectra.join(parts)[np.argsort(np.concatenate(order))], water
