"""Small files for tests."""

from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
import yaml
from affine import Affine
from rasterio.crs import CRS
from rasterio.windows import Window

from nntoab.core.package import shipped_folder
from nntoab.io.rasters.grid import Grid
from nntoab.maps.map_folder import MapClass
from nntoab.scenes.opening import open_scene

# For tests that need a map, and must not change when the default model is trained again.
PIXEL_MODEL = Path(__file__).parents[1] / "checkpoints" / "oli-rayleigh.safetensors"
OLI_BANDS = ["B1", "B2", "B3", "B4", "B5", "B6", "B7"]
DEEP_WATER = [0.030, 0.024, 0.013, 0.009, 0.007, 0.005, 0.003]
# A released model, whose weights never change.
PIXEL_MODEL = shipped_folder("checkpoints") / "oli-rayleigh.safetensors"


def utm_grid(height, width):
    return Grid(CRS.from_epsg(32618), Affine(30, 0, 500_000, 0, -30, 2_700_000), height, width)


def write_raster(path, values, grid=None, **profile):
    """`values` is rows by columns, or rows by columns by bands."""
    layers = np.moveaxis(np.atleast_3d(values), -1, 0)
    profile = (grid or utm_grid(*layers.shape[1:])).profile | profile
    with rasterio.open(path, "w", "GTiff", count=len(layers), dtype=layers.dtype, **profile) as out:
        out.write(layers)
    return path


def write_scene(folder, values, grid=None, name="site", **keys):
    """A plain raster and its scene file. A key set to None is left out."""
    write_raster(folder / f"{name}.tif", values, grid)
    defaults = {"sensor": "landsat8", "level": "rayleigh", "bands": OLI_BANDS, "sun_zenith": 30}
    content = {"path": f"{name}.tif"} | defaults | keys
    path = folder / f"{name}.yaml"
    path.write_text(
        yaml.safe_dump({key: each for key, each in content.items() if each is not None})
    )
    return path


def uniform(spectrum, height=4, width=4):
    return np.tile(np.float32(spectrum), (height, width, 1))


def write_points(path, grid, rows, columns, depth, **more):
    lon, lat = grid.lon_lat(rows, columns)
    pd.DataFrame({"lon": lon, "lat": lat, "depth": depth, **more}).to_csv(path, index=False)
    return path


def write_box(path, grid, rows, columns):
    """A polygon just outside the centres of the first and last rows and columns."""
    (top, bottom), (left, right) = np.add([rows, columns], [-0.3, 0.3])
    lon, lat = grid.lon_lat([top, bottom, bottom, top], [left, left, right, right])
    path.write_text(shapely.to_geojson(shapely.Polygon(zip(lon, lat, strict=True))))
    return path


def read_whole(path, options=None, *, corrected=True):
    with open_scene(path, options) as scene:
        grid = scene.header.grid
        return (scene if corrected else scene.source).read(Window(0, 0, grid.width, grid.height))


def read_band(path):
    with rasterio.open(path) as dataset:
        return dataset.read(1)


def scored_pixels(reference, estimate, uncertainty=np.nan, unmapped_as=MapClass.DEEP, **more):
    table = pd.DataFrame({"reference": reference, "estimate": estimate}, dtype=float)
    kind = np.where(table["estimate"].isna(), unmapped_as, MapClass.SHALLOW)
    return table.assign(uncertainty=uncertainty, **{"class": kind}, **more)
