"""Where the sun and the sensor stand."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from nntoab.core.arrays import FloatArray, Floats

# Degrees, for a surface scene that gives no angle. The path in water is within 14 % of this one's
# from 0 to 55 degrees. Saved models take it as an input, so it must not change.
USUAL_SUN_ZENITH = 36.0
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)


@dataclass(frozen=True)
class Geometry:
    """Angles in degrees. Azimuths run clockwise from north, from the pixel to the sun or sensor."""

    sun_zenith: Floats
    sun_azimuth: Floats = 0.0
    view_zenith: Floats = 0.0
    view_azimuth: Floats = 0.0

    @property
    def air_mass(self) -> FloatArray:
        """The length of the path down and up, in thicknesses of a flat atmosphere."""
        return 1 / np.cos(np.radians(self.sun_zenith)) + 1 / np.cos(np.radians(self.view_zenith))

    def finer(self, factor: int) -> "Geometry":
        """For the same pixels, each cut into `factor` by `factor`."""
        return Geometry(
            *(
                angle.repeat(factor, axis=0).repeat(factor, axis=1) if np.ndim(angle) else angle
                for angle in vars(self).values()
            )
        )


def sun_position(time: datetime, lon: Floats, lat: Floats) -> tuple[FloatArray, FloatArray]:
    """The sun's zenith and azimuth, from the Astronomical Almanac's low-precision formulae.

    At noon on the equinox the sun stands as far from the zenith as the place from the equator:

    >>> zenith, azimuth = sun_position(datetime(2020, 3, 20, 12, 7, tzinfo=UTC), 0.0, 40.0)
    >>> round(float(zenith)), round(float(azimuth))
    (40, 180)
    """
    days = (time - _J2000).total_seconds() / 86400
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic_lon = np.radians(
        280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    obliquity = np.radians(23.439 - 4e-7 * days)
    ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic_lon), np.cos(ecliptic_lon))
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic_lon))
    hour_angle = np.radians(280.46061837 + 360.98564736629 * days + np.asarray(lon)) - ascension
    phi = np.radians(lat)
    equatorial = np.cos(declination) * np.cos(hour_angle)
    up = np.sin(phi) * np.sin(declination) + np.cos(phi) * equatorial
    north = np.cos(phi) * np.sin(declination) - np.sin(phi) * equatorial
    east = -np.cos(declination) * np.sin(hour_angle)
    return np.degrees(np.arccos(up)), np.degrees(np.arctan2(east, north)) % 360
