"""The sea's surface: swell and chop under glint, slicks, surf, whitecaps and boats."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.simulation.scenes.canvas import PATCH, SHAPE, Canvas, blurred, step
from nntoab.simulation.scenes.seabed import Seabed

_WITH_SURF = {"reef": 0.4, "beach": 0.8, "bank": 0.1, "harbour": 0.05, "open sea": 0.2}
_GRAVITY = 9.81


@dataclass(frozen=True)
class Surface:
    # Sun glint, bands by rows by columns, and its mean.
    glint: FloatArray
    mean_glint: float
    # The change in reflected skylight, as a share of that off a flat sea.
    sky_change: FloatArray
    # The reflectance of foam, in the visible.
    foam: FloatArray
    # About one where breakers fill the water with bubbles and sand.
    stirred: FloatArray


def draw_surface(canvas: Canvas, seabed: Seabed, delays: FloatArray) -> Surface:
    """`delays` are the seconds between the exposure of the first band and that of each."""
    wavelength = canvas.log_uniform(30, 220)
    now, later = canvas.waves(wavelength / canvas.pixel_size, canvas.angle())
    resolved = min(1, wavelength / canvas.pixel_size / 4)
    phase = (np.sqrt(2 * np.pi * _GRAVITY / wavelength) * delays).astype(np.float32)[:, None, None]
    swell = (
        resolved * canvas.log_uniform(0.03, 0.45) * (now * np.cos(phase) + later * np.sin(phase))
    )
    # Short waves have changed altogether between one band's exposure and the next.
    chop = canvas.log_uniform(0.03, 0.3) * (10 / canvas.pixel_size) ** 0.7
    facets = canvas.white(2)
    turn = (delays * canvas.uniform(0.1, 0.9)).astype(np.float32)[:, None, None]
    roughness = swell + chop * (facets[0] * np.cos(turn) + facets[1] * np.sin(turn))

    streaks = canvas.field(canvas.uniform(1.2, 2.2), stretch=canvas.log_uniform(1, 8))
    calm = canvas.log_uniform(0.02, 0.25) * streaks
    if canvas.chance(0.25):
        slicks = np.exp(-np.minimum((streaks[::-1] / canvas.uniform(0.1, 0.7)) ** 2, 20))
        calm += canvas.uniform(-1, 0.5) * slicks
    foam, stirred = _surf(canvas, seabed, now)
    if canvas.chance(0.25):
        whitecaps = facets[0, ::-1] - canvas.uniform(1.8, 3.3)
        foam += np.maximum(whitecaps, 0) * canvas.log_uniform(0.1, 1) / canvas.pixel_size
    if canvas.chance(0.06):
        wake, boat = _boat(canvas)
        calm += canvas.uniform(-0.8, 0.8) * wake
        foam += boat + canvas.log_uniform(0.001, 0.02) * wake
    mean = min(canvas.about(0.003, 4.5), 0.13)
    calm[PATCH:] += canvas.uniform(-0.5, 0.3)
    glint = mean * np.exp(roughness + calm)
    return Surface(glint, mean, canvas.uniform(0, 0.5) * (roughness + calm), foam, stirred)


def _surf(canvas: Canvas, seabed: Seabed, swell: FloatArray) -> tuple[FloatArray, FloatArray]:
    if not canvas.chance(_WITH_SURF[seabed.setting]):
        return np.zeros(SHAPE, np.float32), np.zeros(SHAPE, np.float32)
    depth, breaks_at = np.maximum(seabed.depth, 0), canvas.log_uniform(0.7, 5)
    exposed = np.ones(SHAPE, np.float32)
    if seabed.setting != "beach":
        # Swell spends itself on the windward edge of a reef.
        open_water = blurred((depth > 3 * breaks_at).astype(np.float32), 40 / canvas.pixel_size)
        windward = step(canvas.ramp(canvas.angle()) / 10 + canvas.uniform(-0.5, 2))
        exposed = np.minimum(5 * open_water, 1) * windward
    ragged = canvas.field(1.4, 150 / canvas.pixel_size)
    reach = breaks_at * np.exp(0.25 * ragged + 0.2 * swell)
    breaking = step(5 * (1 - depth / reach)) * exposed
    patchy = step(1.2 * (swell + 0.7 * ragged[::-1] + canvas.uniform(-0.8, 1.2)))
    # Rips carry sand well past the breakers, in ragged clouds.
    rips = canvas.field(canvas.uniform(1.7, 2.4), canvas.uniform(150, 600) / canvas.pixel_size)
    carried_to = breaks_at * canvas.uniform(1, 3) * np.exp(canvas.uniform(0.1, 0.45) * rips)
    stirred = step(canvas.uniform(1.5, 5) * (1 - depth / carried_to)) * exposed
    stirred *= breaks_at / 2 * np.exp(0.3 * ragged)
    lace = canvas.log_uniform(0.0005, 0.01) * stirred * np.exp(0.7 * ragged[:, ::-1])
    return canvas.uniform(0.15, 0.6) * breaking * (0.04 + patchy) + lace, stirred


def _boat(canvas: Canvas) -> tuple[FloatArray, FloatArray]:
    """A wake that widens astern, and the hull at its head."""
    heading = canvas.angle()
    astern = canvas.ramp(heading) + canvas.uniform(-10, 40)
    abeam = np.abs(canvas.ramp(heading + np.pi / 2) + canvas.uniform(-20, 20))
    arms = np.exp(-np.minimum((abeam - canvas.uniform(0, 0.3) * astern) ** 2, 20))
    length = canvas.log_uniform(15, 200) / canvas.pixel_size
    hull = np.exp(-np.minimum((astern / length) ** 2 + (abeam / (0.5 + length / 6)) ** 2, 20))
    return arms * (astern > 0), canvas.uniform(0.05, 0.4) * hull
