"""The soil line and the brightest-pixels line (Favoretto et al. 2017, section 2.4)."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import theilslopes

from nntoab.core.arrays import FloatArray

LEAST_BARE_PIXELS = 20
# The brightest pixels are sought in bins of X green of this width.
_BIN = 0.1
_LEAST_PER_BIN = 10
_BRIGHTEST_PERCENTILE = 99
_LEAST_BINS = 4


def soil_line(bare_land: FloatArray, green: int) -> FloatArray:
    """Each band over green, in the brighter half of the land, which is mostly beach."""
    brighter = bare_land[bare_land[:, green] >= np.median(bare_land[:, green])]
    return np.median(brighter / brighter[:, [green]], axis=0)


def dark_end(bare_land: FloatArray, deep: FloatArray, red: int) -> FloatArray:
    """The path reflectance La, where the soil line is as dark as deep water in the red.

    Deep water gives back no red, so that is black land. Lw = Lsw - La cannot be negative.
    """
    slopes, offsets = np.polyfit(bare_land[:, red], bare_land, 1)
    return np.minimum(offsets + slopes * deep[red], deep)


@dataclass(frozen=True)
class BrightestPixels:
    """The upper edge of X blue against X green: the brightest bottom, from deep to shallow."""

    green: FloatArray
    blue: FloatArray

    @classmethod
    def of(cls, blue: FloatArray, green: FloatArray, least_contrast: float) -> "BrightestPixels":
        """From the contrast of each pixel with deep water, whose logarithm is X (Eq. 4)."""
        seen = (green > least_contrast) & (blue > 0)
        x_blue, x_green = np.log(blue[seen]), np.log(green[seen])
        bins = np.floor(x_green / _BIN)
        points = []
        for number in np.unique(bins):
            members = np.flatnonzero(bins == number)
            if len(members) >= _LEAST_PER_BIN:
                rank = _BRIGHTEST_PERCENTILE * (len(members) - 1) // 100
                points.append(members[np.argpartition(x_blue[members], rank)[rank]])
        return cls(x_green[points], x_blue[points])

    def between(self, low: float, high: float) -> "BrightestPixels":
        kept = (self.green >= low) & (self.green < high)
        return BrightestPixels(self.green[kept], self.blue[kept])

    def slope(self) -> float | None:
        """K blue / K green, if there are enough points."""
        if len(self.green) < _LEAST_BINS:
            return None
        return float(theilslopes(self.blue, self.green).slope)
