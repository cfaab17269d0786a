"""The simulated island as a Sentinel-2 SAFE product."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from nntoab.core.arrays import FloatArray
from nntoab.core.outputs import staged
from nntoab.io.rasters.grid import Grid
from nntoab.optics.gas import Atmosphere, gas_transmittance
from nntoab.optics.geometry import Geometry, sun_position
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import get_sensor
from nntoab.scenes.angles import direction, sun_lattice, zenith_azimuth
from nntoab.scenes.readers.sentinel2_tile import ALL_BANDS
from nntoab.simulation.products.island import Island
from nntoab.simulation.products.landsat_product import observed_island

TILE_SIZE = 10980
# Each band's pixel size (m), and roughly how far it looks along the track (degrees).
_BANDS = {
    "B01": (60, 1.8), "B02": (10, 0.6), "B03": (10, 0.8), "B04": (10, 1.1),
    "B08": (10, 0.7), "B8A": (20, 1.7), "B11": (20, 1.4), "B12": (20, 1.7),
}  # fmt: skip
_JPEG_TILES = {10: 1024, 20: 640, 60: 192}
_NODE_METRES = 5000
_NOISE = 0.0004
# Sen2Cor's classes.
_VEGETATION, _WATER, _CLOUD = 4, 6, 9


@dataclass(frozen=True)
class _Pass:
    """Angles by metres down and across the tile, which detectors 3 and 4 share."""

    island: Island
    grid: Grid

    def sun(self, down: Any, across: Any) -> Any:
        return sun_lattice(self.grid, self.island.time).at(down / 10, across / 10)

    def detector(self, down: Any, across: Any) -> Any:
        return np.where(across + 0.2 * down < 6 * self.grid.width, 3, 4).astype(np.uint8)

    def view(self, band: str, detector: Any, down: Any, across: Any) -> Any:
        sideways = direction(8 - (across + 0.2 * down) / 12_500, 102)
        return sideways + direction(np.where(detector == 3, 1, -1) * _BANDS[band][1], 12)


def write_sentinel2_product(
    island: Island, parent: Path, size: int | None = None, *, level: str = "1C", baseline: int = 500
) -> Path:
    """Write the product's folder into `parent`, and return it.

    With a `size`, a multiple of 6 such as `TILE_SIZE`, the island repeats over that many 10 m
    pixels a side. Level "2A" holds the Rayleigh-corrected reflectance as its surface.
    """
    size = size or island.size // 2 * 6
    overpass = _Pass(island, replace(island.grid.finer(3), height=size, width=size))
    stamp, sensor = f"{island.time:%Y%m%dT%H%M%S}", get_sensor("sentinel2a")
    name = f"S2A_MSIL{level}_{stamp}_N{baseline:04}_R068_T18RXN_{stamp}.SAFE"
    sun = float(sun_position(island.time, *island.grid.lon_lat(0, 0))[0])
    corrected = observed_island(island, sensor, sun, 5.0)
    offset = -1000 if baseline >= 400 else 0
    down, across = (each * 60.0 for each in np.ogrid[0.5 : size // 6, 0.5 : size // 6])
    detector, rng = overpass.detector(down, across), np.random.default_rng(island.seed)

    with staged(parent / name) as folder:
        granule = folder / "GRANULE" / f"L{level}_T18RXN_A000001_{stamp}"
        for index, band in enumerate(sensor.band_names):
            metres = _BANDS[band][0]
            values = _spread(corrected[..., index], size, metres)
            if level == "1C":
                view = overpass.view(band, detector, down, across)
                angles = Geometry(
                    *zenith_azimuth(overpass.sun(down, across)), *zenith_azimuth(view)
                )
                _add_air(values, band, angles)
            for rows in np.array_split(values, 16):
                rows += _NOISE * 10 / metres * rng.standard_normal(rows.shape, np.float32)
                rows[:] = np.clip(np.rint(rows * 10_000 - offset), 1, 65534)
            file = (
                f"T18RXN_{stamp}_{band}"
                if level == "1C"
                else f"R{metres}m/T18RXN_{stamp}_{band}_{metres}m"
            )
            _write(
                granule / "IMG_DATA" / f"{file}.jp2", [values.astype(np.uint16)], overpass, metres
            )
        cloudy = island.cloud > 0.05
        if level == "2A":
            classes = np.select(
                [cloudy, island.depth + island.tide <= 0], [_CLOUD, _VEGETATION], _WATER
            )
            file = f"IMG_DATA/R20m/T18RXN_{stamp}_SCL_20m.jp2"
            _write(granule / file, [_spread(classes, size, 20).astype(np.uint8)], overpass, 20)
        if baseline >= 400:
            opaque = _spread(cloudy, size, 60).astype(np.uint8)
            _write(
                granule / "QI_DATA/MSK_CLASSI_B00.jp2",
                [opaque, 0 * opaque, 0 * opaque],
                overpass,
                60,
            )
            _write(granule / "QI_DATA/MSK_DETFOO_B01.jp2", [detector], overpass, 60)
        (granule / "MTD_TL.xml").write_text(_tile_xml(overpass), encoding="ascii")
        product = _product_xml(name, island, level, baseline, offset)
        (folder / f"MTD_MSIL{level}.xml").write_text(product, encoding="ascii")
    return parent / name


def _spread(values: np.ndarray, size: int, metres: int) -> FloatArray:
    """The island's 30 m pixels, repeated over the tile, at the nearest of each band's."""
    nearest = ((np.arange(size * 10 // metres) + 0.5) * metres // 30).astype(int) % len(values)
    return values.astype(np.float32).take(nearest, axis=1).take(nearest, axis=0)


def _add_air(values: FloatArray, band: str, angles: Geometry) -> None:
    """In place, with angles for each 60 m."""
    sensor = get_sensor("sentinel2a").select([band])
    path = Rayleigh.of_sensor(sensor).reflectance(angles)[..., 0]
    blocks = values.reshape(len(path), len(values) // len(path), len(path), -1)
    blocks += path[:, None, :, None]
    blocks *= gas_transmittance(sensor, angles.air_mass, Atmosphere())[:, None]


def _write(path: Path, layers: list[np.ndarray], overpass: _Pass, metres: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    side = _JPEG_TILES[metres]
    with rasterio.open(
        path, "w", "JP2OpenJPEG", count=len(layers), dtype=layers[0].dtype, reversible=True,
        quality=100, ycbcr420=False, blockxsize=side, blockysize=side,
        **overpass.grid.coarser(metres // 10).profile,
    ) as dataset:  # fmt: skip
        for index, layer in enumerate(layers, 1):
            dataset.write(layer, index)


def _element(tag: str, content: object, **attributes: object) -> str:
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{tag}{written}>{content}</{tag}>\n"


def _product_xml(name: str, island: Island, level: str, baseline: int, offset: int) -> str:
    kind = "BOA_" if level == "2A" else ""
    facts = {
        "PRODUCT_START_TIME": f"{island.time:%Y-%m-%dT%H:%M:%S}.000Z",
        "PRODUCT_URI": name,
        "PROCESSING_LEVEL": f"Level-{level}",
        "PROCESSING_BASELINE": f"{baseline / 100:05.2f}",
        "SPACECRAFT_NAME": "Sentinel-2A",
        f"{kind}QUANTIFICATION_VALUE": 10_000,
    }
    parts = ["<!-- Simulated by nntoab; not a real image -->\n"]
    parts += [_element(*fact) for fact in facts.items()]
    for number in range(len(ALL_BANDS) if offset else 0):
        parts.append(_element(f"{kind or 'RADIO_'}ADD_OFFSET", offset, band_id=number))
    return _element(f"Level-{level}_User_Product", "".join(parts))


def _tile_xml(overpass: _Pass) -> str:
    count = overpass.grid.width * 10 // _NODE_METRES + 2
    down, across = np.indices((count, count)) * float(_NODE_METRES)

    def grids(towards: Any) -> str:
        steps = _element("COL_STEP", _NODE_METRES) + _element("ROW_STEP", _NODE_METRES)
        parts = []
        for tag, angles in zip(("Zenith", "Azimuth"), zenith_azimuth(towards), strict=True):
            rows = (" ".join(f"{each:.4f}" for each in row).replace("nan", "NaN") for row in angles)
            values = "".join(_element("VALUES", row) for row in rows)
            parts.append(_element(tag, steps + _element("Values_List", values)))
        return "".join(parts)

    left, top = overpass.grid.xy(0, 0)
    parts = [
        _element("SENSING_TIME", f"{overpass.island.time:%Y-%m-%dT%H:%M:%S}.000Z"),
        _element("Geoposition", _element("ULX", left) + _element("ULY", top), resolution=10),
        _element("Sun_Angles_Grid", grids(overpass.sun(down, across))),
    ]
    for band in _BANDS:
        # Each detector's grid reaches one node past its border.
        for detector, reach in ((3, -_NODE_METRES), (4, _NODE_METRES)):
            seen = overpass.detector(down, across + reach) == detector
            view = np.where(seen, overpass.view(band, detector, down, across), np.nan)
            numbers = {"bandId": ALL_BANDS.index(band), "detectorId": detector}
            parts.append(_element("Viewing_Incidence_Angles_Grids", grids(view), **numbers))
    return _element("Level-1C_Tile_ID", "".join(parts))
