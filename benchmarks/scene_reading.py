"""The cost of reading, correcting and masking whole products, beside rasterio reading their bands.

    python benchmarks/scene_reading.py FOLDER [landsat] [sentinel2]

The products are simulated at full size. They are written into FOLDER once, which takes minutes.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import rasterio
from landsat_writer import write_landsat_swath
from sentinel2_writer import TILE_SIZE, write_sentinel2_product

from nntoab.scenes.opening import open_scene
from nntoab.simulation.products.island import Island

CACHE_BYTES = 384 << 20
# Each product's writer, its size, and the names of its band files.
PRODUCTS: dict[str, tuple[Any, int, str]] = {
    "landsat": (write_landsat_swath, 7750, "*_B?.TIF"),
    "sentinel2": (write_sentinel2_product, TILE_SIZE, "IMG_DATA/*.jp2"),
}


def read_bands(product: Path, pattern: str) -> None:
    for path in product.rglob(pattern):
        with rasterio.open(path) as band:
            band.read(1)


def read_scene(product: Path, _: str) -> None:
    with open_scene(product) as scene:
        for window in scene.header.grid.windows():
            scene.read(window)


def measure(read: Callable[[Path, str], None], product: Path, pattern: str) -> tuple[float, float]:
    """CPU seconds, and the process's peak memory in MB."""
    start = time.process_time()
    with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
        read(product, pattern)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    for kind in sys.argv[2:] or PRODUCTS:
        write, size, pattern = PRODUCTS[kind]
        folder = Path(sys.argv[1]) / kind
        product = next(folder.glob("[LS]*"), None) or in_new_process(write, Island(), folder, size)
        for read in (read_bands, read_scene):
            seconds, memory = in_new_process(measure, read, product, pattern)
            print(
                f"{kind:10} {read.__name__:11} {seconds:6.1f} s of CPU {memory:6.0f} MB", flush=True
            )
