"""The box that `--bbox` gives."""

from typing import Any

from nntoab.core.errors import InputError

Box = tuple[float, float, float, float]


def check_box(given: Any) -> Box:
    """West, south, east and north, with longitudes from -180 to 180.

    West is greater than east only where the box crosses the antimeridian.

    >>> check_box((284, 24, 285, 25)), check_box((179, -1, 181, 1))
    ((-76.0, 24.0, -75.0, 25.0), (179.0, -1.0, -179.0, 1.0))
    """
    remedy = "Give west south east north in degrees."
    try:
        west, south, east, north = map(float, given)
    except (TypeError, ValueError) as error:
        raise InputError(f"--bbox {given}: not a box. {remedy}") from error
    width = east - west if east > west else (east - west) % 360
    if not (-180 <= west <= 360 and -180 <= east <= 360 and abs(south) <= 90 and abs(north) <= 90):
        cause = "it leaves the globe"
    elif south >= north:
        cause = "south is not below north"
    # A box that wraps over half the globe has its sides swapped.
    elif not 0 < width <= (360 if east > west else 180):
        cause, remedy = "it has no width, or spans most of the globe", "Give west before east."
    elif width == 360:
        return -180.0, south, 180.0, north
    else:
        west = west - 360 if west >= 180 else west
        east = east - 360 if east > 180 else east
        return west, south, east, north
    raise InputError(f"--bbox {west:g} {south:g} {east:g} {north:g}: not a box: {cause}. {remedy}")
