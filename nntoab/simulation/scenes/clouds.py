"""Cumulus, veils of thin cloud, and their shadows."""

from dataclasses import dataclass

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.optics.sensors import Level, Sensor
from nntoab.simulation.scenes.canvas import PATCH, SHAPE, Canvas, blurred, step

_WITH_CUMULUS, _WITH_VEIL, _WITH_SHADOW_ALONE = 0.2, 0.15, 0.1


@dataclass(frozen=True)
class Clouds:
    # Bands by rows by columns.
    reflectance: FloatArray
    # The share of the sun's beam that is lost, rows by columns.
    shade: FloatArray


def draw_clouds(canvas: Canvas, sensor: Sensor, level: Level, delays: FloatArray) -> Clouds | None:
    cumulus, veil = canvas.chance(_WITH_CUMULUS), canvas.chance(_WITH_VEIL)
    shadow = canvas.chance(0.7 if cumulus else _WITH_SHADOW_ALONE)
    if not (cumulus or veil or shadow):
        return None
    largest = canvas.log_uniform(120, 2500) / canvas.pixel_size
    billows = canvas.field(canvas.uniform(1.5, 2.2), largest, canvas.uniform(1, 2))
    thickness, shade = np.zeros((2, *SHAPE), np.float32)
    base = canvas.uniform(-0.8, 2.2)
    if cumulus:
        excess = np.logaddexp(0, 4 * (billows - base)) / 4
        thickness += 0.8 * np.tanh(canvas.log_uniform(0.04, 0.8) * excess)
        # Its sides light the sea around it.
        thickness += canvas.uniform(0, 0.12) * blurred(thickness, 8)
    if veil or (cumulus and canvas.chance(0.25)):
        wisps = canvas.field(canvas.uniform(1.6, 2.4), stretch=canvas.log_uniform(1, 5))
        thickness += min(canvas.about(0.015, 2.8), 0.1) * np.exp(canvas.uniform(0.1, 0.6) * wisps)
    if shadow:
        shade = canvas.uniform(0.3, 1) * step(
            canvas.uniform(1.5, 4) * (billows[::-1, ::-1] - base + canvas.uniform(0, 0.7))
        )
    if canvas.chance(0.6):
        thickness[PATCH:] *= canvas.uniform(0, 0.5)
        # The darkest water of a cloudy scene often lies in a shadow.
        shade[PATCH:] = shade.max() * canvas.chance(0.3)

    # A cloud seems to move between one band's exposure and the next, which fringes it in colour.
    # Cirrus, being high, seems to move fastest.
    speed = 110 if veil and not cumulus and canvas.chance(0.4) else 18
    drift = canvas.rng.normal(0, speed, 2) / canvas.pixel_size
    down, across = np.gradient(thickness[:PATCH])
    change = np.zeros(SHAPE, np.float32)
    change[:PATCH] = float(drift[0]) * down + float(drift[1]) * across
    layers = np.clip(
        thickness + delays[:, None, None] * change, 0.3 * thickness, np.minimum(3 * thickness, 0.9)
    )
    # The air above a cloud reddens it. A surface product divides it by a transmittance that its
    # light never went through, which makes it blue.
    blueness = canvas.uniform(-0.3, 1) if level == "surface" else canvas.uniform(-0.8, 0.4)
    colour = (np.minimum(sensor.centres, 900) / 550) ** -blueness
    colour *= canvas.uniform(1.01, 1.1) ** canvas.rng.standard_normal(len(colour))
    # Ice, and large drops, absorb in the shortwave infrared.
    colour = np.where(sensor.centres > 1500, colour * canvas.uniform(0.45, 1.2), colour)
    return Clouds(layers * colour.astype(np.float32)[:, None, None], shade)
