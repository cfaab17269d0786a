"""Gathering the shallow-water and bare-land pixels that 4SM calibrates itself on."""

from dataclasses import dataclass, replace

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.methods.bands import like_deep_water
from nntoab.methods.physics.water_leaving import WaterLeaving
from nntoab.optics.sensors import Sensor
from nntoab.scenes.correction.corrected_scene import CorrectedScene
from nntoab.scenes.pixels import read_in_context
from nntoab.scenes.scene import Cover

# Windows are read in a shuffled order, until this many have shown this much bright shallow water.
_LEAST_WINDOWS, _ENOUGH_BRIGHT, _BRIGHT = 32, 20_000, 0.03
_MOST_PER_WINDOW = 40_000
# Bare land has a vegetation index in this range. Under it, the pixel is partly water.
_BARE_INDEX = (0.0, 0.2)


@dataclass(frozen=True)
class Survey:
    """Pixels by all the scene's bands, as pi Rrs."""

    # Ls - Lsw, of water that differs from deep water.
    contrast: FloatArray
    bare_land: FloatArray


def survey_scene(scene: CorrectedScene, water: WaterLeaving, green: int) -> Survey:
    windows, dry = scene.header.grid.windows(), replace(water, glint=None, smooth=False)
    contrast, land, bright = [], [], 0
    for count, index in enumerate(np.random.default_rng(0).permutation(len(windows))):
        if count >= _LEAST_WINDOWS and bright >= _ENOUGH_BRIGHT:
            break
        tile = read_in_context(scene, windows[index])
        sea = water.settled(tile.spectra(tile.cover == Cover.WATER))
        sea = sea[_thinned(~like_deep_water(water.sensor, sea))]
        contrast.append(np.pi * (water.rrs(sea) - water.deep_rrs(sea)))
        bright += int((contrast[-1][:, green] > _BRIGHT).sum())
        bare = (tile.cover == Cover.LAND) & _is_bare(water.sensor, tile.reflectance)
        land.append(np.pi * dry.rrs(dry.settled(tile.spectra(_thinned(bare)))))
    return Survey(np.vstack(contrast), np.vstack(land))


def _thinned(mask: BoolArray) -> BoolArray:
    step = -(-int(mask.sum()) // _MOST_PER_WINDOW)
    return mask if step <= 1 else mask & (np.cumsum(mask).reshape(mask.shape) % step == 0)


def _is_bare(sensor: Sensor, reflectance: FloatArray) -> BoolArray:
    nir, red = sensor.index_of("nir"), sensor.index_of("red")
    if nir is None or red is None:
        return np.zeros(reflectance.shape[:-1], bool)
    rise, total = (reflectance[..., nir] + sign * reflectance[..., red] for sign in (-1, 1))
    return (rise > _BARE_INDEX[0] * total) & (rise < _BARE_INDEX[1] * total)
