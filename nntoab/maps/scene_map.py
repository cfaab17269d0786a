"""Mapping one scene: threads read and estimate its windows, while the caller writes them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.windows import Window

from nntoab.core.outputs import staged
from nntoab.maps.item import write_item
from nntoab.maps.map_folder import (
    CLASS_FILE,
    DEPTH_FILE,
    DEPTH_LAYER,
    QUICKLOOK_FILE,
    UNCERTAINTY_FILE,
    UNCERTAINTY_LAYER,
    DepthMap,
    Layer,
    MapClass,
    write_rasters,
)
from nntoab.maps.quicklook import (
    Thumbnails,
    colour_bands,
    depth_panel,
    save_quicklook,
    true_colour_panel,
)
from nntoab.maps.reduction import Reduction
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.estimate import Estimator
from nntoab.scenes.pixels import TileInContext, read_in_context
from nntoab.scenes.scene import Cover

_CLASS_OF_COVER = {
    Cover.WATER: MapClass.DEEP,
    Cover.FILL: MapClass.NO_DATA,
    Cover.SATURATED: MapClass.NO_DATA,
    Cover.LAND: MapClass.LAND,
    Cover.CLOUD: MapClass.CLOUD,
    Cover.SHADOW: MapClass.CLOUD,
}
_CLASS_TABLE = np.array([_CLASS_OF_COVER[kind] for kind in Cover], np.uint8)


def map_scene(
    scene: CorrectedScene,
    estimator: Estimator,
    reduction: Reduction,
    folder: Path,
    facts: dict[str, Any],
) -> DepthMap:
    """`facts` go into the provenance, and name the `method`."""
    header, grid, datum = scene.header, scene.header.grid, reduction.datum
    colours, thumbnails = colour_bands(header.sensor), Thumbnails(grid, 6)
    # Found now, or each thread would set out to find it.
    _ = scene.deep_water

    def map_window(window: Window) -> dict[str, np.ndarray]:
        tile = read_in_context(scene, window)
        layers = map_tile(tile, estimator)
        layers[DEPTH_FILE] -= reduction.over(window)
        bands = (tile.reflectance[..., band] for band in colours)
        thumbnails.add(window, layers[DEPTH_FILE], layers[CLASS_FILE], tile.noise, *bands)
        return layers

    with staged(folder) as draft:
        draft.mkdir()
        description = f"Mapping {header.id}"
        pixels = write_rasters(draft, grid, _layers(estimator), datum, map_window, description)
        depth, classes, noise, *bands = thumbnails.values
        panels = [
            true_colour_panel(np.dstack(bands)),
            depth_panel(facts["method"], depth, classes, datum),
        ]
        save_quicklook(draft / QUICKLOOK_FILE, header.id, grid, panels)
        for name, attach in estimator.attachments.items():
            attach(draft / name)
        water = np.isin(classes, (MapClass.SHALLOW, MapClass.DEEP, MapClass.OUTSIDE))
        found = {
            "method_details": estimator.details,
            "warnings": estimator.warnings,
            "pixels": pixels,
            "noise": float(f"{np.median(noise[water]):.4g}") if water.any() else None,
        }
        facts = _scene_facts(scene) | reduction.facts | facts | found
        times = [header.time] if header.time else []
        write_item(draft, grid, times, facts, platform=header.sensor.name, in_catalogue=True)
    return DepthMap(folder, pixels, datum.name)


def _layers(estimator: Estimator) -> dict[str, Layer]:
    layers = {DEPTH_FILE: DEPTH_LAYER}
    if estimator.has_uncertainty:
        layers[UNCERTAINTY_FILE] = UNCERTAINTY_LAYER
    return layers | {f"{stem}.tif": Layer(names) for stem, names in estimator.products.items()}


def _scene_facts(scene: CorrectedScene) -> dict[str, Any]:
    header = scene.header
    return {
        "scene_time_known": header.time is not None,
        "level": header.level,
        "bands": header.sensor.band_names,
        "angles": header.angle_source,
        "atmosphere": asdict(scene.atmosphere),
    }


def map_tile(tile: TileInContext, estimator: Estimator) -> dict[str, np.ndarray]:
    """The window's part of each raster, by file name."""
    classes = _CLASS_TABLE.take(tile.cover)
    depth, uncertainty = np.full((2, *classes.shape), np.nan, np.float32)
    products = {
        f"{stem}.tif": np.full((*classes.shape, len(layers)), np.nan, np.float32)
        for stem, layers in estimator.products.items()
    }
    water = tile.cover == int(Cover.WATER)
    if water.any():
        estimate = estimator.estimate(tile.spectra(water))
        deep = estimate.shallow_probability < 0.5
        mapped = ~deep & np.isfinite(estimate.depth)
        kinds = np.full(len(deep), MapClass.OUTSIDE, np.uint8)
        kinds[deep], kinds[mapped] = MapClass.DEEP, MapClass.SHALLOW
        classes[water] = kinds
        depth[water] = np.where(mapped, estimate.depth, np.nan)
        if estimate.uncertainty is not None:
            uncertainty[water] = np.where(mapped, estimate.uncertainty, np.nan)
        for stem in estimator.products:
            products[f"{stem}.tif"][water] = estimate.products[stem]
    return {DEPTH_FILE: depth, UNCERTAINTY_FILE: uncertainty, CLASS_FILE: classes, **products}
