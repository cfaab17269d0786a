"""Reasons to doubt a model's whole map, from its training and the survey of the scene's water."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nntoab.core.arrays import FloatArray
from nntoab.networks.familiarity import Familiarity
from nntoab.networks.inference import estimator_for
from nntoab.networks.model import Model
from nntoab.scenes.context.water_survey import KeyBands
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.spectra import Spectra

# The clearest ocean reflects about 0.004 in green, and a little in red.
_LEAST_GREEN = 0.001
_LEAST_VISIBLE = -0.001
# Clear deep water stays under these, once haze and glint are taken off.
_MOST_GREEN = 0.016
_MOST_BLUE = 0.045
_MOST_BLOCKS = 5000
_MOST_UNFAMILIAR = 0.2
# Over a plain floor this shallow, the classifier is usually sure.
_SHALLOW_M = 6.0
_SURE = 0.85
_LEAST_SHALLOW_BLOCKS = 20


def scene_warnings(model: Model, scene: CorrectedScene, indices: list[int]) -> Iterator[str]:
    """`indices` are the positions of the model's bands among the scene's."""
    field, geometry = scene.deep_water, scene.header.geometry
    if not (model.familiarity or model.encoder) or len(field.rows) == 0:
        return
    step = -(-len(field.survey.place) // _MOST_BLOCKS)
    deep, noise = field.at(*field.survey.place[::step].T)
    alone = Spectra.alone(
        field.survey.values[::step, :-1], geometry.sun_zenith if geometry else np.nan
    )
    blocks = replace(alone, deep=deep, noise=noise).with_bands(indices)

    # A scene's own depths have shown a model what its faults do.
    is_new = not any(scene.header.id in stage.get("scenes", ()) for stage in model.info.trained_on)
    if model.familiarity:
        yield from _of_unfamiliar(model, model.familiarity, blocks)
    if is_new:
        yield from _of_deep_water(model, np.median(blocks.deep, axis=0))
    # A scene model refuses turbid water pixel by pixel.
    if is_new and not model.encoder:
        yield from _of_shallows(model, blocks)


def _of_unfamiliar(model: Model, familiarity: Familiarity, blocks: Spectra) -> Iterator[str]:
    from nntoab.networks.torch_model import network_inputs

    unfamiliar = np.mean(familiarity.distance(network_inputs(model, blocks)) > 1)
    if unfamiliar > _MOST_UNFAMILIAR:
        yield (
            f"{unfamiliar:.0%} of its water is unlike any that the model was trained on. "
            "Check the scene's scale, offset, level and band order."
        )


def _of_deep_water(model: Model, deep: FloatArray) -> Iterator[str]:
    bands = KeyBands.of(model.sensor)
    blue, green = (bands.without_glint(deep, band) for band in (bands.blue, bands.green))
    if deep[bands.green] < _LEAST_GREEN or deep[model.sensor.centres < 700].min() < _LEAST_VISIBLE:
        yield (
            "its deep water is darker than real water, so it is over-corrected or wrongly scaled, "
            "and depths may be metres too deep. Use the Level-1 scene, or `nntoab calibrate`."
        )
    elif green > _MOST_GREEN or blue > _MOST_BLUE:
        yield (
            "even its darkest water is brighter than clear deep water. It is all shallow, or "
            "turbid, or its scale or level is wrong. Check those, or use `nntoab calibrate`."
        )


def _of_shallows(model: Model, blocks: Spectra) -> Iterator[str]:
    estimate = estimator_for(model)(blocks)
    probability = estimate.shallow_probability[estimate.depth < _SHALLOW_M]
    if len(probability) >= _LEAST_SHALLOW_BLOCKS and np.median(probability) < _SURE:
        yield (
            "much of what is mapped as shallow could be turbid water, whose floor does not show. "
            "Check the depths against soundings, or use a clearer scene."
        )
