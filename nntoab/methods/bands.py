"""Which of a scene's bands a baseline uses, and the plainest way to read the water in them."""

import numpy as np

from nntoab.core.arrays import BoolArray, FloatArray
from nntoab.core.errors import InputError
from nntoab.core.settings import Settings
from nntoab.optics.geometry import Geometry
from nntoab.optics.rayleigh import Rayleigh
from nntoab.optics.sensors import Colour, Level, Sensor
from nntoab.scenes.context.water_survey import KeyBands
from nntoab.scenes.spectra import Spectra

# Open water varies by about this much in green over a scene, beyond its noise.
_OPEN_WATER_SPREAD = 0.002
_BLUE_OVER_GREEN = 4.0


class BaselineSettings(Settings):
    # Read each pixel's mean with its like neighbours, rather than the pixel itself.
    smooth: bool = True

    def reflectance(self, spectra: Spectra) -> FloatArray:
        return spectra.local if self.smooth else spectra.reflectance


def blue_and_green(method: str, sensor: Sensor) -> list[int]:
    blue, green = sensor.index_of("blue"), sensor.index_of("green")
    if blue is None or green is None:
        raise InputError(f"the {method} method needs a blue and a green band. Add the missing one.")
    return [blue, green]


def first_band(sensor: Sensor, *colours: Colour) -> int | None:
    """The position of the first of these colours that the sensor has."""
    return next((index for index in map(sensor.index_of, colours) if index is not None), None)


def under_white_haze(
    sensor: Sensor, level: Level, water: FloatArray, geometry: Geometry
) -> FloatArray:
    """pi Rrs. From rho_rc, aerosol and glint are taken to be white, and read in the infrared."""
    if level == "surface":
        return water
    infrared = first_band(sensor, "swir1", "swir2", "nir")
    if infrared is not None:
        water = water - water[:, [infrared]]
    return water / Rayleigh.of_sensor(sensor).transmittance(geometry)


def like_deep_water(sensor: Sensor, spectra: Spectra) -> BoolArray:
    """Pixels that cannot be told from the deep water near them. With none near, no pixel is."""
    bands, contrast = KeyBands.of(sensor), spectra.local - spectra.deep
    green, blue = (bands.without_glint(contrast, band) for band in (bands.green, bands.blue))
    margin = np.hypot(spectra.noise, _OPEN_WATER_SPREAD)
    # In the clearest water, sand still shows in blue once it has gone from green.
    return (green < margin) & (blue < _BLUE_OVER_GREEN * margin)
