"""Numbers as a report prints them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

NOTHING = "\N{EN DASH}"
# Of the scores that are not plain two-decimal numbers or shares.
_FORMATS = {
    "n": ",",
    "reference_pixels": ",",
    "bias": "+.2f",
    "intercept": "+.2f",
    "median_percentage_error": "+.0f",
    "median_absolute_percentage_error": ".0f",
}
_SHARES = ("mard", "coverage", "interval_coverage", "within_", "too_")


def is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def number(value: float, key: str = "") -> str:
    """A value of the score `key`, without its unit.

    >>> number(0.256, "bias"), number(0.256, "coverage"), number(1200, "n")
    ('+0.26', '26', '1,200')
    """
    if not is_known(value):
        return NOTHING
    if key.startswith(_SHARES):
        return _percent(value)
    text = format(value, _FORMATS.get(key, ".2f"))
    # What rounds to zero has no sign.
    if text[0] in "+-" and float(text) == 0:
        return text[1:]
    return text.replace("-", "\N{MINUS SIGN}")


def _percent(share: float) -> str:
    """Never rounds up to all, down to none, or up to the 95 % that the standards ask for."""
    whole = round(100 * share)
    if whole == 0 and share > 0:
        return "<1"
    if whole in (95, 100) and share < whole / 100:
        return f"{math.floor(1000 * share) / 10:.1f}"
    return str(whole)


def percent(share: float) -> str:
    """
    >>> [percent(share).split() for share in (0.5, 0.9496, 0.001)]
    [['50', '%'], ['94.9', '%'], ['<1', '%']]
    """
    return f"{_percent(share)}\N{NO-BREAK SPACE}%" if is_known(share) else NOTHING


def metres(value: float) -> str:
    return f"{number(value)}\N{NO-BREAK SPACE}m"


def interval(scores: Mapping[str, Any], key: str) -> str:
    """Empty if there is none, or it is too narrow to print."""
    ends = dict.fromkeys(number(end, key) for end in scores.get("ci95", {}).get(key, ()))
    return " to ".join(ends) if len(ends) > 1 else ""


def depth_range(band: Mapping[str, Any]) -> str:
    if not is_known(band["to"]):
        return f"over {band['from']:g}\N{NO-BREAK SPACE}m"
    return f"{band['from']:g}{NOTHING}{band['to']:g}\N{NO-BREAK SPACE}m"


def listed(items: Sequence[str]) -> str:
    """
    >>> listed(["a"]), listed(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"
