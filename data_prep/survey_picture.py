"""Draw docs/survey.png: nine simulated dates of an island, beside the map that `survey` makes.

python data_prep/survey_picture.py
"""

import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

import nntoab
from nntoab.maps.quicklook import (
    Panel,
    colour_bands,
    depth_panel,
    save_quicklook,
    true_colour_panel,
)
from nntoab.scenes.opening import open_scene
from nntoab.simulation.products.island import Island, Weather
from nntoab.simulation.products.landsat_product import write_landsat_product
from nntoab.tides.datum import Datum

ISLAND = Island(size=240, tide=0)
CLOUD_ABOVE = (0.9, -2.5, 0.4, 1.3, 0.7, -1.2, 1.0, 0.2, 1.5)
PICTURE = Path(__file__).parents[1] / "docs" / "survey.png"


def true_colour(product: Path) -> np.ndarray:
    with open_scene(product) as scene:
        tile = scene.read(Window(0, 0, ISLAND.size, ISLAND.size))
        picture = true_colour_panel(
            tile.reflectance[..., colour_bands(scene.header.sensor)]
        ).picture
    return np.pad(picture, ((3, 3), (3, 3), (0, 0)), constant_values=30)


def main(folder: Path) -> None:
    products = []
    for day, cloud_above in enumerate(CLOUD_ABOVE, 1):
        when, weather = ISLAND.time + timedelta(16 * day), Weather(day, cloud_above, plume=0.02)
        products.append(write_landsat_product(replace(ISLAND, time=when, weather=weather), folder))
    made = nntoab.survey(products, folder / "survey")
    with (
        rasterio.open(made.folder / "depth.tif") as depth,
        rasterio.open(made.folder / "class.tif") as classes,
    ):
        result = depth_panel("survey", depth.read(1), classes.read(1), Datum.named(made.datum))
    rows = [np.hstack([true_colour(each) for each in products[at : at + 3]]) for at in (0, 3, 6)]
    dates = Panel("Nine dates, with cloud and plumes", np.vstack(rows))
    save_quicklook(PICTURE, "A simulated island", ISLAND.grid, [dates, result])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
