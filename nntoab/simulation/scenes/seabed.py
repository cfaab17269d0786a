"""Seabeds with shape, and what covers them.

The ranges here and in the other files of this folder are our own judgement of the world's coasts.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.simulation.scenes.canvas import PATCH, SHAPE, Canvas, step

Setting = Literal["reef", "beach", "bank", "harbour", "open sea"]
SETTINGS: dict[Setting, float] = {
    "reef": 0.34, "beach": 0.24, "bank": 0.16, "harbour": 0.09, "open sea": 0.17,
}  # fmt: skip
BOTTOMLESS_M = 300.0
# The share of patches whose scene has deep water somewhere else. The rest are lagoons and clips.
_WITH_DEEP_WATER = {"reef": 0.75, "beach": 0.45, "bank": 0.65, "harbour": 0.5, "open sea": 1.0}


@dataclass(frozen=True)
class Seabed:
    setting: Setting
    # Metres; negative on land.
    depth: FloatArray
    # The shares of two bare bottoms and two living ones, first axis.
    cover: FloatArray
    brightness: FloatArray
    has_deep_water: bool


def draw_seabed(canvas: Canvas, setting: Setting) -> Seabed:
    relief = canvas.field(
        canvas.uniform(1.3, 2.4), canvas.log_uniform(8, 100), canvas.uniform(1, 2)
    )
    depth = _SHAPES[setting](canvas)
    living = _living_cover(canvas, setting, depth, relief)
    if setting in ("reef", "bank") or canvas.chance(0.5):
        # Coral and rock stand above the sand around them, and are rougher.
        height = canvas.uniform(0, 0.45 if setting == "reef" else 0.15)
        depth = np.where(depth > 0, depth * (1 - height * living), depth)
        roughness = canvas.log_uniform(0.01, 0.15) * (0.3 + living)
        depth *= np.exp(roughness * relief)
    has_deep_water = canvas.chance(_WITH_DEEP_WATER[setting])
    deepest = max(float(depth[:PATCH].max()), 1.0)
    depth[PATCH:] = BOTTOMLESS_M if has_deep_water else deepest * canvas.uniform(0.8, 2.2)

    mottle = canvas.field(canvas.uniform(0.9, 2.2), canvas.log_uniform(6, 100))
    second_bare = step(canvas.uniform(0.6, 2) * (mottle + canvas.uniform(-4, 0.5)))
    second_living = step(canvas.uniform(0.3, 2) * (mottle[::-1] + canvas.uniform(-1.5, 1.5)))
    of_bare, of_living = (np.stack([1 - each, each]) for each in (second_bare, second_living))
    cover = np.concatenate([(1 - living) * of_bare, living * of_living])
    contrast = canvas.log_uniform(0.01, 0.08 if setting == "beach" else 0.2) + 0.15 * living
    brightness = np.exp(contrast * mottle[:, ::-1])
    if setting in ("bank", "harbour") and canvas.chance(0.4):
        # The measured bottoms are from reefs, whose lime is brighter than mud.
        brightness *= canvas.uniform(0.5, 1)
    if canvas.chance(0.4):
        # Deep sand is stiller, and gathers silt and algae.
        brightness *= 1 - canvas.uniform(0, 0.5) * np.clip(depth / canvas.uniform(8, 25), 0, 1)
    return Seabed(setting, np.minimum(depth, BOTTOMLESS_M), cover, brightness, has_deep_water)


def _living_cover(
    canvas: Canvas, setting: Setting, depth: FloatArray, relief: FloatArray
) -> FloatArray:
    """Patches of coral, seagrass or weedy rock, which favour some depths over others."""
    if canvas.chance(0.5 if setting in ("beach", "harbour") else 0.12):
        return np.zeros(SHAPE, np.float32)
    level = np.log(np.maximum(depth, 0) + 1)
    favoured = canvas.uniform(0, 3)
    zonation = canvas.uniform(-1.5, 1.5) * np.cos((level - favoured) * canvas.uniform(1, 3))
    offset = canvas.uniform(-2.2, 0.3) if setting == "beach" else canvas.uniform(-2, 1.8)
    sharpness = canvas.log_uniform(0.7, 8) * (10 / canvas.pixel_size) ** 0.4
    most = canvas.uniform(0.55, 1)
    # Hardground and sparse seagrass are mixed within each pixel, and show no patches.
    least = most * canvas.uniform(0, 0.9) * canvas.chance(0.15 if setting == "beach" else 0.4)
    return least + (most - least) * step(sharpness * (relief + zonation + offset))


def _reef(canvas: Canvas) -> FloatArray:
    """Terraces and drop-offs: a random field, through a random curve from land down to the sea."""
    lie = canvas.field(canvas.uniform(1.9, 3), canvas.log_uniform(35, 200), canvas.uniform(1, 2.5))
    lie += canvas.ramp(canvas.angle()) * canvas.uniform(0, 0.08)
    lie /= lie[:PATCH].std()
    top, flat = canvas.log_uniform(0.3, 2.5), canvas.log_uniform(1.2, 3)
    if canvas.chance(0.25):
        top = canvas.uniform(2.5, 14)
    terrace = top * flat + canvas.log_uniform(2, 28)
    bottom = terrace + canvas.log_uniform(2, 25 if canvas.chance(0.5) else 200)
    levels = [top, top * flat, terrace, terrace * canvas.uniform(1, 1.4), bottom * 1.4]
    if canvas.chance(0.35):
        # A lagoon behind the crest.
        levels = [canvas.uniform(2, 20), top * flat, *levels]
    if canvas.chance(0.4):
        levels = [-3.0, -0.2, *levels]
    widths = canvas.rng.gamma(1.5, 1, len(levels)) + 0.15
    # Large pixels take in more of a reef than small ones do.
    span = canvas.log_uniform(3, 9) * (20 / canvas.pixel_size) ** 0.3
    widths *= span / widths.sum()
    if canvas.chance(0.6):
        # Coral builds slopes of up to 45 degrees, and so walls only a pixel or two wide.
        per_metre = np.abs(np.diff(lie[:PATCH])).mean() * np.pi / 2 / canvas.pixel_size
        drops = np.abs(np.diff(levels, prepend=levels[0]))
        steep = (drops > 3) & (canvas.rng.random(len(levels)) < 0.75)
        widths[steep] = np.minimum(widths, drops / canvas.log_uniform(0.12, 1) * per_metre)[steep]
    places = np.cumsum(widths) - canvas.uniform(0.35, 0.75) * widths.sum()
    return np.exp(np.interp(lie, places, np.log(np.add(levels, 4))).astype(np.float32)) - 4


def _beach(canvas: Canvas) -> FloatArray:
    """The equilibrium profile of Dean 1991, with bars and rip channels."""
    seaward = canvas.ramp(canvas.angle()) + canvas.uniform(0.5, 8) * canvas.field(3.0)
    offshore = canvas.uniform(-10, 32) if canvas.chance(0.7) else canvas.uniform(30, 70)
    metres = (seaward + offshore) * canvas.pixel_size
    distance = np.maximum(metres, 0)
    depth = canvas.log_uniform(1.5, 10) * (distance / 200) ** canvas.uniform(0.55, 1)
    bar_at = canvas.log_uniform(50, 350)
    near_bar = np.exp(-np.minimum(((distance - bar_at) / (0.5 * bar_at)) ** 2, 20))
    rips = canvas.field(2.2, canvas.uniform(100, 400) / canvas.pixel_size)
    depth *= np.exp(near_bar * (canvas.uniform(0, 0.3) * rips - canvas.uniform(0, 0.45)))
    shelf = canvas.log_uniform(12, 80)
    return np.where(metres > 0, shelf * np.tanh(depth / shelf), 0.03 * metres)


def _bank(canvas: Canvas) -> FloatArray:
    """A wide shelf with shoals, channels and sand waves."""
    lie = canvas.field(canvas.uniform(1.7, 2.8), stretch=canvas.uniform(1, 4))
    depth = canvas.log_uniform(1.5, 32) * np.exp(canvas.log_uniform(0.04, 0.6) * lie)
    if canvas.chance(0.25):
        ripples, _ = canvas.waves(canvas.log_uniform(5, 30), canvas.angle())
        depth *= np.exp(canvas.uniform(0.02, 0.12) * ripples)
    if canvas.chance(0.25):
        channel = np.exp(-np.minimum((lie[::-1] / canvas.uniform(0.15, 0.6)) ** 2, 20))
        depth += canvas.uniform(1, 12) * channel
    return depth - (canvas.uniform(0, 3) if canvas.chance(0.3) else 0)


def _harbour(canvas: Canvas) -> FloatArray:
    """Quays and steep shores, with the water deep right up to them."""
    angle = canvas.angle()
    if canvas.chance(0.5):
        ragged = canvas.field(canvas.uniform(1.8, 2.6))
        seaward = 10 * ragged + canvas.uniform(0, 12)
    else:
        seaward = canvas.ramp(angle) + canvas.uniform(5, 28)
        for _ in range(int(canvas.uniform(1, 4))):
            beside = np.abs(canvas.ramp(angle + np.pi / 2) + canvas.uniform(-30, 30))
            beyond = canvas.ramp(angle) - canvas.uniform(-15, 25)
            seaward = np.minimum(seaward, np.maximum(beside - canvas.uniform(1, 7), beyond))
    basin = canvas.uniform(4, 22) * np.exp(canvas.uniform(0.03, 0.25) * canvas.field(2.3))
    return basin * np.tanh(seaward * canvas.pixel_size / canvas.log_uniform(3, 150))


def _open_sea(canvas: Canvas) -> FloatArray:
    depth = np.full(SHAPE, BOTTOMLESS_M, np.float32)
    if canvas.chance(0.25):
        # Isolated patch reefs, down to a couple of pixels wide.
        peaks = canvas.field(2.5, canvas.log_uniform(6, 30)) - canvas.uniform(1.8, 2.8)
        top, around = canvas.log_uniform(0.7, 15), canvas.uniform(22, 70)
        depth = top + (around - top) * step(-peaks * canvas.uniform(2, 6))
    return depth


_SHAPES = {
    "reef": _reef,
    "beach": _beach,
    "bank": _bank,
    "harbour": _harbour,
    "open sea": _open_sea,
}
