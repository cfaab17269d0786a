"""Time, memory and report size of `evaluate` on large simulated references.

Beside each is the least that a script could do: sample or warp with GDAL, and print one RMSE.

python benchmarks/evaluation_speed.py
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
from affine import Affine
from rasterio.crs import CRS
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

import nntoab
from nntoab.io.rasters.grid import Grid

UTM, POINTS = CRS.from_epsg(32618), 1_000_000
# The survey is in another CRS than the map, as a real one would be.
SURVEY = Grid(CRS.from_epsg(26918), Affine(1, 0, 500_000, 0, -1, 2_700_000), 10_000, 10_000)
MAP = Grid(UTM, Affine(10, 0, 500_000, 0, -10, 2_700_000), 3000, 3000)


def seabed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 13 + 8 * np.sin(x / 900) + 4 * np.cos(y / 350)


def write_grid(path: Path, grid: Grid, values: Callable[[np.ndarray], np.ndarray]) -> None:
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1, "dtype": "float32", "count": 1}
    with rasterio.open(path, "w", "GTiff", **grid.profile, **layout) as raster:
        for window in grid.windows():
            depth = seabed(*grid.xy(*(each + 0.5 for each in np.ogrid[window.toslices()])))
            raster.write(values(depth).astype(np.float32), 1, window=window)


def write_inputs(folder: Path) -> None:
    rng = np.random.default_rng(0)
    write_grid(folder / "depth.tif", MAP, lambda depth: depth * rng.normal(1, 0.08, depth.shape))
    write_grid(folder / "uncertainty.tif", MAP, lambda depth: 0.16 * depth)
    write_grid(folder / "survey.tif", SURVEY, lambda depth: -depth.round(2))
    rows, columns = rng.uniform(0, MAP.height - 1, (2, POINTS))
    lon, lat = MAP.lon_lat(rows, columns)
    depth = seabed(*MAP.xy(rows + 0.5, columns + 0.5)).round(2)
    table = pd.DataFrame({"lon": lon, "lat": lat, "depth": depth})
    table.round(7).to_csv(folder / "soundings.csv", index=False)


def plain_rmse(folder: Path, reference: Path) -> float:
    with rasterio.open(folder / "depth.tif") as raster:
        estimate = raster.read(1)
    if reference.suffix == ".csv":
        points = pd.read_csv(reference)
        rows, columns, _ = MAP.locate(points["lon"].to_numpy(), points["lat"].to_numpy())
        errors = (estimate[rows, columns] - points["depth"]).groupby([rows, columns]).mean()
    else:
        options = {"resampling": Resampling.average, "nodata": np.nan, **MAP.profile}
        with rasterio.open(reference) as survey, WarpedVRT(survey, **options) as averaged:
            errors = estimate + averaged.read(1)
    return float(np.nanmean(errors**2) ** 0.5)


def measure(folder: Path, name: str, program: str) -> dict[str, Any]:
    started, report = time.perf_counter(), folder / f"report-{name}"
    if program == "evaluate":
        rmse = nntoab.evaluate(folder, folder / name, report)["rmse"]
        size = (report / "report.html").stat().st_size / 1e6
    else:
        rmse, size = plain_rmse(folder, folder / name), np.nan
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "reference": name,
        "program": program,
        "wall, s": time.perf_counter() - started,
        "CPU, s": time.process_time(),
        "peak, GB": peak / (1e9 if sys.platform == "darwin" else 1e6),
        "report, MB": size,
        "RMSE, m": rmse,
    }


def main(folder: Path) -> None:
    # A new process for each step, so that each has its own peak of memory.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(write_inputs, folder).result()
        rows = [
            pool.submit(measure, folder, name, program).result()
            for name in ("soundings.csv", "survey.tif")
            for program in ("evaluate", "plain script")
        ]
    print(pd.DataFrame(rows).round(3).to_string(index=False, na_rep="-"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
