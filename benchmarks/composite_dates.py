"""Composites of simulated dates with cloud and plumes, beside the best single date.

Run: python benchmarks/composite_dates.py [FOLDER to keep the maps in]
"""

import logging
import sys
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import rasterio

import nntoab
from nntoab.maps.composite_rules import CompositeOptions
from nntoab.simulation.products.island import Island, Weather
from nntoab.simulation.products.landsat_product import write_landsat_product
from nntoab.tides.options import TideOptions
from nntoab.workflows.composite import composite

ISLANDS, DATES, SIZE = 4, 8, 200
SHALLOW_M, DEEP_M = (0.5, 20), 60
MODEL = Path(__file__).parents[1] / "checkpoints" / "oli-rayleigh.safetensors"


def map_dates(island: Island, folder: Path) -> list[Path]:
    """Each date has its own tide, haze, noise, cloud (2 to 35 % of the image) and plumes."""
    rng, maps = np.random.default_rng(island.seed), []
    for day in range(1, DATES + 1):
        cloud_above, plume, haze, noise, tide = rng.uniform(
            [0.4, 0.005, 0.05, 0.0002, -0.7], [2.0, 0.03, 0.2, 0.0005, 0.7]
        ).tolist()
        weather = Weather(day, cloud_above, plume, haze, noise)
        seen = replace(island, time=island.time + timedelta(32 * day), tide=tide, weather=weather)
        product = write_landsat_product(seen, folder / "products")
        (made,) = nntoab.predict(
            [product], folder / "maps", model=MODEL, tide_options=TideOptions(height=tide)
        )
        maps.append(made.folder)
    return maps


def scores(island: Island, folder: Path) -> tuple[float, float, float]:
    """RMSE, the share of the shallows with a depth, and the share of deep water given one."""
    with rasterio.open(folder / "depth.tif") as raster:
        depth = raster.read(1)
    error = (depth - island.depth)[(island.depth > SHALLOW_M[0]) & (island.depth < SHALLOW_M[1])]
    false = np.isfinite(depth[island.depth > DEEP_M])
    return (
        float(np.sqrt(np.nanmean(error**2))),
        float(np.isfinite(error).mean()),
        float(false.mean()),
    )


def main(root: Path) -> None:
    logging.getLogger("nntoab").setLevel(logging.ERROR)
    print(f"{'island':8}{'map':22}{'RMSE, m':>8}{'covered':>9}{'false':>8}")
    for seed in range(ISLANDS):
        island, folder = Island(SIZE, seed), root / str(seed)
        maps = map_dates(island, folder)
        singles = [scores(island, each) for each in maps]
        rows = {
            "most accurate date": min(singles),
            "widest date": max(singles, key=lambda each: each[1]),
        }
        for rule in ["consensus", "median", "mean", "clipped", "weighted"]:
            options = CompositeOptions(rule=rule)
            made = composite(maps, folder / rule, options=options, overwrite=True)
            rows[rule] = scores(island, made.folder)
        for name, (rmse, covered, false) in rows.items():
            print(f"{seed:<8}{name:22}{rmse:8.2f}{covered:9.1%}{false:8.1%}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
