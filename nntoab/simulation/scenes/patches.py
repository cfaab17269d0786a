"""Patches for training: simulated, then masked and surveyed by the code that real scenes meet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from rasterio.windows import Window

from nntoab.core.arrays import FloatArray
from nntoab.optics.bottom import BARE, LIVING
from nntoab.optics.geometry import Geometry
from nntoab.optics.sensors import COLOURS, Level, Sensor
from nntoab.scenes.context.deep_water import deep_water_among
from nntoab.scenes.context.local_mean import local_mean
from nntoab.scenes.context.water_survey import KeyBands, survey_tiles
from nntoab.scenes.correction.masks import classify_cover, may_be_water
from nntoab.scenes.scene import Cover, Tile
from nntoab.scenes.spectra import Spectra
from nntoab.simulation.scenes.canvas import ELSEWHERE, PATCH, SHAPE, Canvas
from nntoab.simulation.scenes.imaging import draw_pixel_size
from nntoab.simulation.scenes.rendering import Conditions, Rendered, render
from nntoab.simulation.sea import draw_pure_bottoms, wet_wavelengths
from nntoab.simulation.sky import Sky, draw_skies

# Labelled pixels in each patch. Neighbours teach little more than one of them does.
PIXELS = 320
_LEAST_WATER = 60
_AEROSOL_550 = 0.09
# The colours that users' files hold, and how often. The remainder hold any usable set.
_USUAL_COLOURS = {
    tuple(COLOURS): 0.3,
    ("blue", "green", "red", "nir"): 0.16,
    ("blue", "green", "red", "nir", "swir1"): 0.14,
    ("blue", "green", "red", "nir", "swir1", "swir2"): 0.12,
    ("coastal", "blue", "green", "red", "nir"): 0.13,
}
# The share of patches with bands in the wrong order, in which nothing can be known.
_SCRAMBLED = 0.015

# Gives depths, or NaN, from spectra with all the sensor's bands.
Teacher = Callable[[Spectra], FloatArray]


@dataclass(frozen=True)
class Patches:
    """The first axis is the patch. Bands are the seven `COLOURS`, and zero where one is lacking."""

    # Colours by rows by columns, and what the masks say of each pixel.
    reflectance: FloatArray
    cover: np.ndarray
    deep: FloatArray
    noise: FloatArray
    sun_zenith: FloatArray
    pixel_size: FloatArray
    has_colour: np.ndarray
    is_surface: np.ndarray
    instrument: np.ndarray
    # The rest are of the labelled pixels: their row and column, and their local mean.
    place: np.ndarray
    local: FloatArray
    true_cover: np.ndarray
    depth: FloatArray
    # How deep the pixel's own floor would show, and how deep clean sand would, m.
    floor_shows_to: FloatArray
    sand_shows_to: FloatArray
    # What a teacher makes of the pixel with no band dropped, or NaN.
    taught_depth: FloatArray

    @classmethod
    def join(cls, parts: Sequence["Patches"]) -> "Patches":
        return cls(
            *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        )

    def __len__(self) -> int:
        return len(self.deep)

    def __getitem__(self, rows: np.ndarray) -> "Patches":
        return Patches(*(values[rows] for values in vars(self).values()))


def simulate_patches(
    sensor: Sensor, level: Level, count: int, seed: Sequence[int], teacher: Teacher | None = None
) -> Patches:
    """`sensor` has one band for each colour, or fewer."""
    rng, made = np.random.default_rng(seed), []
    sun, view = rng.triangular(12, 34, 70, count), rng.uniform(0, 10, count)
    geometry = Geometry(sun, 0.0, view, rng.uniform(0, 180, count))
    far_skies, skies = draw_skies(rng, sensor, level, geometry, _AEROSOL_550)
    wavelengths = wet_wavelengths(sensor)
    bottoms = np.stack(
        [draw_pure_bottoms(rng, count, wavelengths, kind) for kind in (BARE, BARE, LIVING, LIVING)],
        axis=1,
    )
    for index in range(count):
        *sky, far_path = (
            each[index, :, None, None].astype(np.float32)
            for each in (*vars(skies).values(), far_skies.path)
        )
        conditions = Conditions(
            sensor, level, sun[index], view[index], Sky(*sky), far_path, bottoms[index]
        )
        patch = None
        while patch is None:
            canvas = Canvas(rng, draw_pixel_size(rng, sensor))
            patch = _as_read(canvas, conditions, render(canvas, conditions))
        made.append(patch)
    patches, spectra = Patches.join([each for each, _ in made]), [each for _, each in made]
    if teacher is None:
        return patches
    return replace(patches, taught_depth=teacher(Spectra.join(spectra)).reshape(count, PIXELS))


def _as_read(
    canvas: Canvas, conditions: Conditions, truth: Rendered
) -> tuple[Patches, Spectra] | None:
    """The patch, and its labelled pixels in all bands. None if the masks leave too little water."""
    kept, colours = _draw_bands(canvas, conditions.sensor)
    sensor = conditions.sensor.select([conditions.sensor.band_names[band] for band in kept])
    image = np.moveaxis(truth.image, 0, -1).copy()
    if scrambled := canvas.chance(_SCRAMBLED) and len(kept) > 3:
        image[..., kept] = image[..., np.roll(kept, 2)]
    cover = classify_cover(image[..., kept], sensor, _no_data(canvas, truth))
    if (cover[:PATCH] == Cover.WATER).sum() < _LEAST_WATER:
        return None

    # The dropped bands are carried along for the teacher, but decide nothing.
    own_bands = KeyBands.of(sensor)
    infrared = None if own_bands.infrared is None else kept[own_bands.infrared]
    bands = KeyBands(kept[own_bands.blue], kept[own_bands.green], infrared)
    windows = (Window(0, 0, PATCH, PATCH), Window(0, PATCH, PATCH, ELSEWHERE))
    tiles = {each: Tile(image[each.toslices()], cover[each.toslices()], None) for each in windows}
    survey = survey_tiles(tiles, canvas.pixel_size, bands)
    if len(survey.place) == 0:
        return None
    deep, noise = deep_water_among(survey, bands)
    image, cover = image[:PATCH], cover[:PATCH]
    everywhere = np.broadcast_to(deep, image.shape), np.full(cover.shape, noise)
    local = local_mean(image, cover == Cover.WATER, *everywhere, bands, canvas.pixel_size)
    rows, columns = np.divmod(canvas.rng.choice(np.flatnonzero(may_be_water(cover)), PIXELS), PATCH)
    own, sand = (each * (not scrambled) for each in truth.visible_depths(rows, columns))

    def by_colour(values: FloatArray, dtype: type) -> FloatArray:
        spread = np.zeros((len(COLOURS), *values.shape[:-1]), dtype)
        spread[colours] = np.moveaxis(values, -1, 0)[kept]
        return spread

    sun_is_known = conditions.level != "surface" or canvas.chance(0.7)
    sun = np.float32(conditions.sun_zenith if sun_is_known else np.nan)
    spectra = replace(
        Spectra.alone(local[rows, columns], sun),
        deep=np.tile(deep, (PIXELS, 1)),
        noise=np.full(PIXELS, noise, np.float32),
    )
    fields = (
        by_colour(image, np.float16),
        cover,
        by_colour(deep, np.float32),
        np.float32(noise),
        sun,
        np.float32(canvas.pixel_size),
        by_colour(np.ones(len(deep)), bool),
        conditions.level == "surface",
        sensor.instrument,
        np.column_stack([rows, columns]).astype(np.uint8),
        by_colour(spectra.local, np.float32).T,
        truth.cover[rows, columns],
        truth.depth[rows, columns],
        own.astype(np.float32),
        sand.astype(np.float32),
        np.full(PIXELS, np.nan, np.float32),
    )
    return Patches(*(np.asarray(each)[None] for each in fields)), spectra


def _draw_bands(canvas: Canvas, sensor: Sensor) -> tuple[list[int], list[int]]:
    """A usable set of the sensor's bands, and the position of each among the colours."""
    offered = {each: band for each in COLOURS if (band := sensor.index_of(each)) is not None}
    odds = list(_USUAL_COLOURS.values())
    while True:
        choice = canvas.rng.choice(len(odds) + 1, p=[*odds, 1 - sum(odds)])
        any_set = tuple(each for each in COLOURS if each == "green" or canvas.chance(0.6))
        wanted = [each for each in (*_USUAL_COLOURS, any_set)[choice] if each in offered]
        if {"coastal", "blue", "red"} & set(wanted):
            return [offered[each] for each in wanted], [
                list(COLOURS).index(each) for each in wanted
            ]


def _no_data(canvas: Canvas, truth: Rendered) -> np.ndarray:
    """What a reader knows: the edge of the scene, and land or cloud that a user has cut out."""
    known = np.zeros(SHAPE, np.uint8)
    if canvas.chance(0.08):
        known[:PATCH][canvas.ramp(canvas.angle())[:PATCH] > canvas.uniform(0, 30)] = Cover.FILL
    if canvas.chance(0.08):
        known[truth.cover != Cover.WATER] = Cover.FILL
    return known
