"""Sites made to try one thing: clips with no deep water, and bottoms that no model trained on."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import yaml
from model_sites import Site
from rasterio.windows import Window
from real_data import DATA

from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import get_sensor
from nntoab.optics.water import Water
from nntoab.simulation.products.island import Island
from nntoab.simulation.sea import sea_reflectance, wet_wavelengths
from nntoab.simulation.sky import hazy_sky

# Parts of Lizard Island with no open sea in them: column, row, width and height in pixels.
LAGOONS = {"lagoon": Window(410, 610, 140, 150), "west bank": Window(300, 560, 130, 140)}
# Lee's P, G and X at 440 nm, from an ocean atoll to a shelf reef.
WATERS = {
    "very clear": Water(0.01, 0.008, 0.0012),
    "clear": Water(0.018, 0.02, 0.0028),
    "shelf": Water(0.03, 0.035, 0.005),
}


def lagoon_clips(lizard: Site, work: Path) -> Iterator[Site]:
    (scene,) = lizard.scenes
    for name, window in LAGOONS.items():
        folder = work / name
        folder.mkdir(exist_ok=True)
        with rasterio.open(scene.with_name("image.tif")) as whole:
            place = {"transform": whole.window_transform(window), "crs": whole.crs}
            _write(folder / "image.tif", whole.read(window=window), place)
        yield Site(name, (Path(shutil.copy(scene, folder)),), lizard.depths)


def unseen_bottoms(work: Path) -> Iterator[Site]:
    """Each measured bottom as a strip down a slope from 0.5 to 40 m, beside the open sea."""
    bottoms = pd.read_csv(DATA / "spectra" / "unseen-bottoms.csv", index_col="wavelength_nm")
    measured = [each.dropna() for _, each in bottoms.items()]
    slope = np.concatenate([np.linspace(0.5, 20, 120), np.linspace(20.5, 40, 20), np.full(60, 1e4)])
    rng, geometry = np.random.default_rng(0), Geometry(np.array([35.0]), view_zenith=3.0)
    place = {"transform": Island().grid.transform, "crs": Island().grid.crs}
    for name in ("landsat8", "sentinel2a"):
        sensor = get_sensor(name).select(get_sensor(name).standard_bands())
        wavelengths = wet_wavelengths(sensor)
        spectra = np.array([np.interp(wavelengths, each.index, each) for each in measured])
        sky = hazy_sky(sensor, geometry, np.array([[0.8, 0.2, 0, 0]]), np.array([0.1]))
        for label, water in WATERS.items():
            sea = sea_reflectance(sensor, water, spectra[:, None], slope, 35.0, 3.0)
            sea = sea.repeat(6, axis=0)
            values = sky.observe(sea, rng.gamma(4, 0.0005, sea.shape[:2]))
            values += rng.normal(0, 0.0004, values.shape)
            folder = work / f"{name}-{label}"
            folder.mkdir(exist_ok=True)
            scene, heights = folder / "scene.yaml", folder / "heights.tif"
            _write(folder / "image.tif", np.moveaxis(values, -1, 0).astype("f4"), place)
            _write(heights, np.tile(-slope, (1, len(sea), 1)), place)
            keys = {"sensor": name, "level": "rayleigh", "bands": list(sensor.band_names)}
            keys |= {"path": "image.tif", "sun_zenith": "35", "view_zenith": "3"}
            scene.write_text(yaml.safe_dump(keys))
            # The limit falls between the slope's steps at 20 and 20.5 m.
            yield Site(f"{name}, {label}", (scene,), heights, max_depth=20.25)


def _write(path: Path, values: np.ndarray, place: dict[str, object]) -> None:
    count, height, width = values.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=values.dtype, **place
    ) as out:
        out.write(values)
