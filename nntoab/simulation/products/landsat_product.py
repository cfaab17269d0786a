"""The simulated island as a Landsat 8 Collection 2 Level-1 product."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import rasterio

from nntoab.core.arrays import BoolArray, FloatArray, IntArray
from nntoab.core.outputs import staged
from nntoab.io.rasters.grid import Grid
from nntoab.optics.bottom import bottom_shape
from nntoab.optics.gas import Atmosphere, gas_transmittance
from nntoab.optics.geometry import Geometry, sun_position
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import Sensor, get_sensor
from nntoab.simulation.products.island import Island
from nntoab.simulation.sea import sea_reflectance, wet_wavelengths
from nntoab.simulation.sky import hazy_sky

_GAIN, _OFFSET = 2e-5, -0.1
# Round figures for bands 1 to 7.
_SCRUB = np.array([0.03, 0.04, 0.08, 0.06, 0.36, 0.20, 0.10])
_CLOUD = np.array([0.55, 0.55, 0.55, 0.56, 0.58, 0.42, 0.30])
# QA_PIXEL as USGS writes it.
_QA_FILL, _QA_LAND, _QA_WATER, _QA_CLOUD = 1, 21824, 21952, 22280

# From rows and columns, to their angles and whether they are fill.
Swath = Callable[[IntArray, IntArray], tuple[Geometry, BoolArray]]


def write_landsat_product(
    island: Island, parent: Path, grid: Grid | None = None, swath: Swath | None = None
) -> Path:
    """Write the product's folder into `parent`, and return it.

    The island repeats over a larger `grid`. With no `swath`, it lies in a corner of one.
    """
    name = f"LC08_L1TP_011042_{island.time:%Y%m%d}_{island.time:%Y%m%d}_02_T1"
    sensor = get_sensor("landsat8")
    own_geometry, _ = _corner_of_swath(island, *np.indices(island.depth.shape))
    sun, view = float(np.mean(own_geometry.sun_zenith)), float(np.mean(own_geometry.view_zenith))
    corrected = observed_island(island, sensor, sun, view)
    gas = gas_transmittance(
        sensor, Geometry(np.array([sun]), view_zenith=view).air_mass, Atmosphere()
    )
    rayleigh = Rayleigh.of_sensor(sensor)
    dry = island.depth + island.tide <= 0
    quality = np.select([island.cloud > 0.05, dry], [_QA_CLOUD, _QA_LAND], _QA_WATER)
    grid, swath = grid or island.grid, swath or partial(_corner_of_swath, island)

    with staged(parent / name) as folder, ExitStack() as stack:
        folder.mkdir()
        datasets, suns = {}, []
        for window in grid.windows():
            rows, columns = np.mgrid[window.toslices()]
            geometry, fill = swath(rows, columns)
            place = rows % island.size, columns % island.size
            toa = gas * (corrected[place] + rayleigh.reflectance(geometry))
            suns.append((np.mean(geometry.sun_zenith), np.mean(geometry.sun_azimuth)))
            for layer, values in _layers(toa, quality[place], geometry, fill).items():
                if layer not in datasets:
                    datasets[layer] = stack.enter_context(rasterio.open(
                        folder / f"{name}_{layer}.TIF", "w", "GTiff", count=1, dtype=values.dtype,
                        tiled=True, compress="deflate", predictor=2, **grid.profile,
                    ))  # fmt: skip
                datasets[layer].write(values, 1, window=window)
        mtl = _mtl(name, island, *np.mean(suns, axis=0))
        (folder / f"{name}_MTL.txt").write_text(mtl, encoding="ascii")
    return parent / name


def _corner_of_swath(
    island: Island, rows: IntArray, columns: IntArray
) -> tuple[Geometry, BoolArray]:
    """The angles, and the fill where the swath's edge cuts a corner off the grid."""
    sun = sun_position(island.time, *island.grid.lon_lat(rows, columns))
    geometry = Geometry(*sun, 3 + columns / 500, np.full(rows.shape, 102.0))
    return geometry, np.asarray(rows + 4 * columns < island.size / 2)


def _layers(
    toa: FloatArray, quality: IntArray, geometry: Geometry, fill: BoolArray
) -> dict[str, np.ndarray]:
    toa = toa * np.cos(np.radians(geometry.sun_zenith))[..., None]
    counts = np.where(fill[..., None], 0, np.rint((toa - _OFFSET) / _GAIN)).astype(np.uint16)
    layers: dict[str, np.ndarray] = {f"B{band + 1}": counts[..., band] for band in range(7)}
    layers["QA_PIXEL"] = np.where(fill, _QA_FILL, quality).astype(np.uint16)
    layers["QA_RADSAT"] = np.zeros(fill.shape, np.uint16)
    for layer, angle in zip(("SZA", "SAA", "VZA", "VAA"), vars(geometry).values(), strict=True):
        layers[layer] = np.where(fill, 0, np.rint(angle * 100)).astype(np.int16)
    return layers


def observed_island(island: Island, sensor: Sensor, sun: float, view: float) -> FloatArray:
    """Rayleigh-corrected reflectance with haze, glint, cloud and noise, at these zenith angles."""
    weather, oli = island.weather, get_sensor("landsat8").centres
    scrub, cloud = (np.interp(sensor.centres, oli, each) for each in (_SCRUB, _CLOUD))
    centre = Geometry(np.array([sun]), view_zenith=view)
    sky = hazy_sky(
        sensor, centre, np.array([[0.8, 0.2, 0, 0]]), np.array([weather.aerosol_thickness])
    )
    rng = np.random.default_rng([island.seed, weather.day] if weather.day else island.seed)
    wet = island.depth + island.tide > 0
    ground = np.where(wet[..., None], _sea(island, sensor, sun, view), scrub)
    corrected = sky.observe(ground, wet * rng.gamma(4, 0.0005, wet.shape))
    noise = rng.normal(0, weather.noise, corrected.shape)
    return corrected + (island.cloud[..., None] * (cloud - corrected) + noise)


def _sea(island: Island, sensor: Sensor, sun: float, view: float) -> FloatArray:
    wavelengths = wet_wavelengths(sensor)
    sand, seagrass, coral = (
        bottom_shape(name, wavelengths) for name in ("sand", "seagrass", "coral")
    )
    whiteness = 0.42 * np.exp(0.12 * island.field("sand", 0.04))[..., None]
    living = np.where(island.field("coral", 0.05)[..., None] > 0, 0.11 * coral, 0.06 * seagrass)
    cover = island.living_cover[..., None]
    bottom = (1 - cover) * whiteness * sand + cover * living
    return sea_reflectance(
        sensor,
        island.water_with_plumes,
        bottom,
        np.maximum(island.depth + island.tide, 0),
        sun,
        view,
    )


def _mtl(name: str, island: Island, sun_zenith: float, sun_azimuth: float) -> str:
    bands = range(1, 8)
    groups = {
        "PRODUCT_CONTENTS": {
            "ORIGIN": '"Simulated by nntoab; not a real image"',
            "LANDSAT_PRODUCT_ID": f'"{name}"',
            "PROCESSING_LEVEL": '"L1TP"',
            "COLLECTION_NUMBER": "02",
            **{f"FILE_NAME_BAND_{band}": f'"{name}_B{band}.TIF"' for band in bands},
            "FILE_NAME_QUALITY_L1_PIXEL": f'"{name}_QA_PIXEL.TIF"',
        },
        "IMAGE_ATTRIBUTES": {
            "SPACECRAFT_ID": '"LANDSAT_8"',
            "SENSOR_ID": '"OLI_TIRS"',
            "DATE_ACQUIRED": f"{island.time:%Y-%m-%d}",
            "SCENE_CENTER_TIME": f'"{island.time:%H:%M:%S.%f}0Z"',
            "SUN_AZIMUTH": f"{sun_azimuth:.8f}",
            "SUN_ELEVATION": f"{90 - sun_zenith:.8f}",
        },
        "LEVEL1_RADIOMETRIC_RESCALING": {
            **{f"REFLECTANCE_MULT_BAND_{band}": f"{_GAIN:.4E}" for band in bands},
            **{f"REFLECTANCE_ADD_BAND_{band}": f"{_OFFSET:.6f}" for band in bands},
        },
    }
    lines = ["GROUP = LANDSAT_METADATA_FILE"]
    for group, values in groups.items():
        lines += [f"  GROUP = {group}", *(f"    {key} = {value}" for key, value in values.items())]
        lines.append(f"  END_GROUP = {group}")
    return "\n".join([*lines, "END_GROUP = LANDSAT_METADATA_FILE", "END", ""])
