"""The real and simulated sites that `model_accuracy.py` scores on."""

import hashlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import yaml
from rasterio.features import geometry_mask
from rasterio.windows import Window
from real_data import DATA

import nntoab
from nntoab.core.package import shipped_folder
from nntoab.matchup.pairing import MatchRules, pair_depths
from nntoab.matchup.samples import Samples
from nntoab.matchup.table import to_samples
from nntoab.networks.model_file import load_model
from nntoab.networks.pretrained import RECIPE, cache_folder, pretrained
from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import get_sensor
from nntoab.optics.water import Water
from nntoab.scenes.opening import open_scene, read_headers
from nntoab.scenes.scene import SceneHeader
from nntoab.simulation.products.island import Island
from nntoab.simulation.sea import sea_reflectance, wet_wavelengths
from nntoab.simulation.sky import hazy_sky
from nntoab.soundings.depth_table import DepthOptions, read_depths
from nntoab.soundings.regions import read_polygons

MAX_DEPTH_M = 25
# Lee's P, G and X at 440 nm, from an ocean atoll to a shelf reef.
WATERS = {
    "very clear": Water(0.01, 0.008, 0.0012),
    "clear": Water(0.018, 0.02, 0.0028),
    "shelf": Water(0.03, 0.035, 0.005),
}


@dataclass(frozen=True)
class Site:
    scene: Path
    depths: Path | None = None
    deep_water: Path | None = None
    crs: str | None = None

    @cached_property
    def header(self) -> SceneHeader:
        return read_headers([self.scene], None)[0]

    @cached_property
    def points(self) -> pd.DataFrame:
        return read_depths(str(self.depths), DepthOptions(crs=self.crs))

    def reference_pixels(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, columns, inside = self.header.grid.locate(*self.points[["lon", "lat"]].to_numpy().T)
        located = self.points.assign(row=rows, column=columns)[inside]
        pixels = located.groupby(["row", "column"], as_index=False)["depth"].mean()
        pixels = pixels[(pixels["depth"] > 0) & (pixels["depth"] < MAX_DEPTH_M)]
        return pixels["row"].to_numpy(), pixels["column"].to_numpy(), pixels["depth"].to_numpy()

    @cached_property
    def matchups(self) -> tuple[pd.DataFrame, Samples]:
        with open_scene(self.scene) as scene:
            table = pair_depths(scene, self.points, MatchRules(max_days=np.inf), None)
        table = table[table["depth"] < MAX_DEPTH_M].reset_index(drop=True)
        return table, to_samples(table)

    def deep_mask(self) -> np.ndarray:
        grid = self.header.grid
        shapes = read_polygons(str(self.deep_water)).to_crs(grid.crs)
        return geometry_mask(shapes, (grid.height, grid.width), grid.transform, invert=True)

    def clipped(self, window: Window, folder: Path) -> "Site":
        folder.mkdir()
        with rasterio.open(self.scene.with_name("image.tif")) as whole:
            place = {"transform": whole.window_transform(window), "crs": whole.crs}
            values = whole.read(window=window)
        _write(folder / "image.tif", values, place)
        return replace(self, scene=Path(shutil.copy(self.scene, folder)))


def real_sites(work: Path) -> dict[str, Site]:
    sites, fiji = DATA / "sites", work / "fiji.parquet"
    nntoab.photons(sorted((sites / "fiji" / "photons").glob("*.csv")), fiji)
    lizard, mahahual, port_blair = (sites / name for name in ("lizard", "mahahual", "port-blair"))
    return {
        "lizard": Site(lizard / "scene.yaml", lizard / "depths.csv", lizard / "deep-water.geojson"),
        "mahahual": Site(
            mahahual / "scene.yaml", mahahual / "depths.gpkg", mahahual / "deep-water.gpkg"
        ),
        "fiji": Site(sites / "fiji" / "scene.yaml", fiji),
        "port-blair": Site(port_blair, port_blair / "depths.csv", crs="EPSG:32646"),
        "palau": Site(sites / "palau" / "scene.yaml"),
    }


def without_context(site: Site) -> Path:
    """The site's default model, trained again by the same config but on the pixel alone."""
    default = pretrained(site.header.sensor, site.header.level)
    info, config = load_model(default).info, shipped_folder("configs") / f"{default.stem}.yaml"
    folder = cache_folder() / f"no-context-{hashlib.sha256(default.read_bytes()).hexdigest()[:10]}"
    if not (folder / "model.safetensors").exists():
        overrides = [
            f"sensor={info.sensor}",
            f"level={info.level}",
            f"bands=[{','.join(info.bands)}]",
        ]
        overrides.append("model.features=asinh")
        nntoab.train(config if config.exists() else RECIPE, folder, overrides=overrides)
    return folder / "model.safetensors"


def unseen_bottom_scenes(work: Path) -> Iterator[tuple[str, Path, np.ndarray]]:
    """Each measured bottom as a strip down a slope from 0.5 to 40 m, beside the open sea."""
    bottoms = pd.read_csv(DATA / "spectra" / "unseen-bottoms.csv", index_col="wavelength_nm")
    slope = np.concatenate([np.linspace(0.5, 20, 120), np.linspace(20.5, 40, 20), np.full(60, 1e4)])
    rng, geometry = np.random.default_rng(0), Geometry(np.array([35.0]), view_zenith=3.0)
    for name in ("landsat8", "sentinel2a"):
        sensor = get_sensor(name).select(get_sensor(name).standard_bands())
        wavelengths = wet_wavelengths(sensor)
        spectra = np.array(
            [
                np.interp(wavelengths, each.dropna().index, each.dropna())
                for _, each in bottoms.items()
            ]
        )
        sky = hazy_sky(sensor, geometry, np.array([[0.8, 0.2, 0, 0]]), np.array([0.1]))
        for label, water in WATERS.items():
            sea = sea_reflectance(sensor, water, spectra[:, None], slope, 35.0, 3.0).repeat(
                6, axis=0
            )
            values = sky.observe(sea, rng.gamma(4, 0.0005, sea.shape[:2]))
            values += rng.normal(0, 0.0004, values.shape)
            stem = work / f"{name}-{label.replace(' ', '-')}"
            place = {"transform": Island().grid.transform, "crs": Island().grid.crs}
            _write(stem.with_suffix(".tif"), np.moveaxis(values, -1, 0).astype("f4"), place)
            keys = {"sensor": name, "level": "rayleigh", "bands": list(sensor.band_names)}
            keys |= {"path": f"{stem.name}.tif", "sun_zenith": "35", "view_zenith": "3"}
            stem.with_suffix(".yaml").write_text(yaml.safe_dump(keys))
            yield f"{name}, {label}", stem.with_suffix(".yaml"), np.tile(slope, (len(sea), 1))


def _write(path: Path, values: np.ndarray, place: dict[str, object]) -> None:
    count, height, width = values.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, dtype=values.dtype, **place
    ) as out:
        out.write(values)
