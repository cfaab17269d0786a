"""Simulated full-size products for `speed_scene.py`, and the time that reading one takes.

Run: python benchmarks/speed_products.py landsat|sentinel2 FOLDER SIZE
     python benchmarks/speed_products.py read PRODUCT
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import rasterio

# Repeated over the grid, it makes two fifths of the valid pixels shallow.
ISLAND_SIZE = 485


def write(kind: str, folder: Path, size: int) -> None:
    from landsat_writer import write_landsat_swath
    from sentinel2_writer import write_sentinel2_product

    from nntoab.simulation.products.island import Island

    writer = write_landsat_swath if kind == "landsat" else write_sentinel2_product
    writer(Island(ISLAND_SIZE), folder, size)


def time_reading(product: Path) -> tuple[float, float]:
    """Seconds on the clock and on the processor to read the bands, each in a thread of its own."""

    def read(path: Path) -> None:
        with rasterio.open(path) as dataset:
            dataset.read(1)

    bands = [*product.glob("*_B[1-7].TIF"), *product.glob("GRANULE/*/IMG_DATA/*.jp2")]
    start, used = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(len(bands)) as pool:
        list(pool.map(read, bands))
    return time.perf_counter() - start, time.process_time() - used


if __name__ == "__main__":
    if sys.argv[1] == "read":
        print(*time_reading(Path(sys.argv[2])))
    else:
        write(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
