"""Memory and time of `estimate` on simulated Dask cubes of one and of ten Landsat bands' size.

Run: python benchmarks/cube_memory.py

Each cube has the four bands of a usual export, and as many values as that many bands of 7,750
pixels square. It repeats one island, and is made as it is read. Each runs in a process of its own.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr

import nntoab
from nntoab.simulation.products.island import Island
from nntoab.simulation.products.landsat_product import write_landsat_product

LANDSAT_SIDE, CHUNK, BANDS = 7750, 512, ["B2", "B3", "B4", "B5"]


def cube_of(landsat_bands: int) -> xr.DataArray:
    with tempfile.TemporaryDirectory() as folder:
        scene = nntoab.open_scene(write_landsat_product(Island(CHUNK), Path(folder))).to_xarray()
    island = scene.reflectance.sel(band=BANDS)
    repeats = int(np.ceil(LANDSAT_SIDE * (landsat_bands / len(BANDS)) ** 0.5 / CHUNK))
    values = dask.array.tile(dask.array.from_array(island.to_numpy()), (1, repeats, repeats))
    metres = 30.0 * np.arange(repeats * CHUNK)
    places = {"band": BANDS, "y": 2_800_000 - metres, "x": 300_000 + metres}
    return xr.DataArray(values, places, ("band", "y", "x"), attrs={"crs": "EPSG:32618"})


def measure(landsat_bands: int) -> None:
    cube, start = cube_of(landsat_bands), time.perf_counter()
    depth = nntoab.estimate(cube, sensor="landsat8", level="rayleigh", sun_zenith=36).depth
    share = float(depth.count()) / depth.size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"{cube.sizes['x']:,} pixels square, {cube.nbytes / 1e9:.2f} GB, {share:.0%} with a depth: "
        f"{time.perf_counter() - start:.0f} s, {peak:.2f} GB at most"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(int(sys.argv[1]))
    else:
        for size in ("1", "10"):
            subprocess.run([sys.executable, __file__, size], check=True)
