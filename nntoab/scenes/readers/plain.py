"""Plain rasters, described by a scene file or by flags."""

import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from pydantic import Field, field_validator
from rasterio.crs import CRS
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from nntoab.core.errors import InputError, check_format_version, existing_file
from nntoab.core.settings import Settings, read_yaml, validate
from nntoab.io.metadata import parse_json
from nntoab.io.rasters.raster_file import NoCrsError, RasterFile
from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import Level, Sensor, get_sensor, is_response_table
from nntoab.scenes.angles import Lattice, at_centre, over_window, sun_lattice, zenith_azimuth
from nntoab.scenes.readers.counts import Scaling
from nntoab.scenes.readers.plausibility import check_place
from nntoab.scenes.scene import Cover, Scene, SceneHeader, Tile

SCENE_FILE_VERSION = 1
# The GeoTIFF tag in which `correct` describes its own output, and the name of its mask band.
DESCRIPTION_TAG = "NNTOAB_SCENE"
COVER_BAND = "cover"
# A raster with one of these names is better known by its folder's.
_GENERIC_NAMES = {"scene", "image"}
_IGNORED_BAND = "skip"
_LARGEST_OFFSET = 0.5
# Values that mean no data wherever they are found.
_USUAL_NODATA = (-999, -9999, -32767, -32768, -99999)


class SceneFile(Settings):
    version: int = SCENE_FILE_VERSION
    path: Path
    id: str | None = Field(None, pattern=r"^\w[\w .-]*$")
    sensor: str
    level: Level
    # With none, the raster's layers must be named after their bands.
    bands: list[str] | None = Field(None, min_length=1)
    scale: float | None = Field(None, gt=0)
    offset: float | None = None
    nodata: float | None = Field(None, allow_inf_nan=True)
    crs: str | None = None
    time: datetime | None = None
    sun_zenith: float | None = Field(None, ge=0, lt=90)
    sun_azimuth: float | None = None
    view_zenith: float = Field(0, ge=0, lt=90)
    view_azimuth: float | None = None
    tide: float | None = Field(None, ge=-15, le=15)

    @field_validator("time", mode="before")
    @classmethod
    def _keep_bare_dates(cls, time: Any) -> Any:
        return time.isoformat() if type(time) is date else time

    @field_validator("time")
    @classmethod
    def _in_utc(cls, time: datetime | None) -> datetime | None:
        return time and (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC))

    @field_validator("id", mode="before")
    @classmethod
    def _as_name(cls, name: Any) -> Any:
        return str(name) if isinstance(name, int | date) else name

    @field_validator("offset")
    @classmethod
    def _in_reflectance(cls, offset: float | None) -> float | None:
        if offset is not None and abs(offset) > _LARGEST_OFFSET:
            raise ValueError("it is added after the scale, so Sentinel-2's -1000 is written -0.1.")
        return offset

    @field_validator("crs", mode="before")
    @classmethod
    def _known_crs(cls, crs: Any) -> Any:
        if crs is None:
            return None
        name = f"EPSG:{crs}" if str(crs).isdigit() else str(crs)
        try:
            pyproj.CRS(name)
        except pyproj.exceptions.CRSError as error:
            raise ValueError(f"{name[:60]!r} is unknown. Give one such as EPSG:32617.") from error
        return name

    @field_validator("bands", mode="before")
    @classmethod
    def _as_names(cls, bands: Any) -> Any:
        if isinstance(bands, str):
            return re.split(r"[,\s]+", bands.strip())
        return [str(band or _IGNORED_BAND) for band in bands] if isinstance(bands, list) else bands


def open_scene_file(path: Path, overrides: dict[str, Any]) -> "PlainScene":
    content = read_yaml(path)
    check_format_version(path, content.get("version", 1), SCENE_FILE_VERSION)
    if is_response_table(str(content.get("sensor"))):
        content["sensor"] = str(path.parent / Path(content["sensor"]).expanduser())
    description = validate(SceneFile, content | overrides, path)
    raster = path.parent / description.path.expanduser()
    if not raster.is_file():
        raise InputError(f"{path}: its raster {raster} is missing. Correct the key 'path'.")
    return PlainScene(path, raster, description)


def open_raster(path: Path, overrides: dict[str, Any]) -> "PlainScene":
    # Any CRS will do for reading the tags.
    raster = RasterFile(existing_file(path), crs=CRS.from_epsg(4326))
    stored = raster.dataset.tags().get(DESCRIPTION_TAG, "{}")
    raster.close()
    content = parse_json(stored, path)
    check_format_version(path, content.get("version", 1), SCENE_FILE_VERSION)
    content |= overrides | {"path": path}
    if not {"sensor", "level"} <= content.keys():
        raise InputError(
            f"{path}: a plain raster does not say what it holds. "
            "Give a scene file, or add --sensor, --level and --bands."
        )
    return PlainScene(path, path, validate(SceneFile, content, path))


class PlainScene(Scene):
    def __init__(self, path: Path, raster: Path, description: SceneFile) -> None:
        self.description, self.raster_path = description, raster
        crs = description.crs and CRS.from_user_input(pyproj.CRS(description.crs))
        try:
            self._raster = RasterFile(raster, crs=crs)
        except NoCrsError as error:
            raise InputError(
                f"{raster}: names no CRS. Give it as 'crs' in a scene file, or with --raster-crs."
            ) from error
        try:
            self.header = self._make_header(path)
        except InputError as error:
            self.close()
            raise InputError(f"{path}: {error}") from error

    def _make_header(self, path: Path) -> SceneHeader:
        description, dataset, grid = self.description, self._raster.dataset, self._raster.grid
        check_place(grid)
        sensor = get_sensor(description.sensor)
        self._has_cover = dataset.descriptions[-1] == COVER_BAND
        names = self._layer_names(sensor)
        used = [name for name in sensor.band_names if name in names]
        if not used or len(used) != sum(name is not None for name in names):
            raise InputError(
                f"'bands' must name some of {', '.join(sensor.band_names)}, once each."
            )
        self._indexes = [names.index(name) + 1 for name in used]
        self._scaling = self._find_scaling()
        self._has_mask = MaskFlags.per_dataset in dataset.mask_flag_enums[0]
        self._sun = self._find_sun()
        self._has_angles = self._sun is not None or description.sun_zenith is not None
        generic = path.stem.lower() in _GENERIC_NAMES and path.suffix.lower() in (".yaml", ".yml")
        return SceneHeader(
            id=description.id or (generic and path.resolve().parent.name) or path.stem,
            path=path,
            sensor=sensor.select(used),
            level=description.level,
            grid=grid,
            time=description.time,
            geometry=at_centre(grid, self._angles_at) if self._has_angles else None,
            angle_source=self._angle_source(),
            has_quality_band=self._has_cover,
            tide=description.tide,
        )

    def _layer_names(self, sensor: Sensor) -> list[str | None]:
        """The band in each layer, checked against what the raster itself calls them."""
        dataset, given = self._raster.dataset, self.description.bands
        labels = dataset.descriptions[:-1] if self._has_cover else dataset.descriptions
        # Many programs label layers B1, B2 and so on by their place, whatever they hold.
        numbered = all(str(each).lstrip("Bb0") == str(n) for n, each in enumerate(labels, 1))
        own = [None if numbered else _band_called(label, sensor) for label in labels]
        if given is None:
            if not any(own):
                raise InputError(
                    "its layers are at most numbered. Give 'bands', in the file's order."
                )
            return own
        if len(given) != len(labels):
            raise InputError(
                f"names {len(given)} bands, but the raster has {dataset.count}. "
                f"Name each band in order, with '{_IGNORED_BAND}' for those to leave out."
            )
        names = [None if name == _IGNORED_BAND else sensor.band_name(name) for name in given]
        for place, (name, label) in enumerate(zip(names, own, strict=True), 1):
            if name and label and name != label:
                raise InputError(
                    f"'bands' has {name} as layer {place}, which the raster calls "
                    f"{labels[place - 1]}. Correct their order, or leave 'bands' out."
                )
        return names

    def _find_scaling(self) -> Scaling:
        description, dataset = self.description, self._raster.dataset
        stored = [dataset.scales, dataset.offsets, dataset.nodatavals]
        gain, offset, nodata = np.array(stored, float)[:, np.subtract(self._indexes, 1)]
        # The file's own scale and offset hold only if the description gives neither.
        if description.scale is not None or description.offset is not None:
            gain, offset = description.scale or 1.0, description.offset or 0.0
        elif np.abs(offset).max() > _LARGEST_OFFSET:
            raise InputError(
                "the raster's own offset is not one of reflectance. Give 'scale' and 'offset'."
            )
        if description.nodata is not None:
            nodata = description.nodata
        return Scaling(gain, offset, nodata, zero_is_fill=False)

    def _find_sun(self) -> Lattice | None:
        description = self.description
        time = description.time
        # Midnight to the second is a date with no time of day.
        if time is None or time.time() == datetime.min.time():
            if description.sun_zenith is None and description.level != "surface":
                raise InputError(
                    f"a {description.level} scene needs the sun's position. "
                    "Give 'time' with the time of day in UTC, or 'sun_zenith'."
                )
            if description.view_azimuth is not None and description.sun_azimuth is None:
                raise InputError("'view_azimuth' is of no use alone. Give 'sun_azimuth' too.")
            return None
        sun = sun_lattice(self._raster.grid, time)
        if description.sun_zenith is None and np.abs(sun.nodes).max() >= 90:
            raise InputError(
                f"at {time:%H:%M} UTC the sun is down there ({self._raster.grid.extent()}). "
                "Give 'time' in UTC, and check the raster's CRS."
            )
        return sun

    def _angle_source(self) -> str:
        if self.description.sun_zenith is not None:
            return "given"
        return "none" if self._sun is None else "sun from time and place"

    def _angles_at(self, down: Any, across: Any) -> Geometry:
        given = self.description
        zenith, azimuth = zenith_azimuth(self._sun.at(down, across)) if self._sun else (0.0, 0.0)
        zenith = zenith if given.sun_zenith is None else given.sun_zenith
        azimuth = azimuth if given.sun_azimuth is None else given.sun_azimuth % 360
        # Across the sun's plane is the least wrong guess at an unknown view azimuth.
        view_azimuth = azimuth + 90 if given.view_azimuth is None else given.view_azimuth
        return Geometry(zenith, azimuth, given.view_zenith, view_azimuth % 360)

    def read(self, window: Window) -> Tile:
        values, dataset = self._raster.read(window, self._indexes), self._raster.dataset
        cover = np.zeros(values.shape[1:], np.uint8)
        if self._has_cover:
            marked = self._raster.read(window, dataset.count)
            cover[:] = np.where(np.isin(marked, list(Cover)), marked, Cover.FILL)
        if self._has_mask:
            cover[self._raster.read_mask(window) == 0] = Cover.FILL
        if values.dtype.kind != "u" and np.fmin.reduce(values, axis=None) <= max(_USUAL_NODATA):
            cover[np.isin(values, _USUAL_NODATA).any(axis=0)] = Cover.FILL
        grid = self._raster.grid
        geometry = over_window(grid, window, self._angles_at) if self._has_angles else None
        return Tile(self._scaling.apply(values, cover), cover, geometry)

    def close(self) -> None:
        self._raster.close()


def _band_called(label: str | None, sensor: Sensor) -> str | None:
    # 'Band 3' and '3' only number a layer.
    if label is None or re.fullmatch(r"(?i)\s*(band)?[ _]*\d*\s*", label):
        return None
    try:
        return sensor.band_name(label)
    except InputError:
        return None
