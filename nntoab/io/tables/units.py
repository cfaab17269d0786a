"""The units that a table's header may name."""

import re

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "fathom": 1.8288}
_LENGTHS = {
    "m": "m|metres?|meters?",
    "cm": "cm|centimet(?:re|er)s?",
    "mm": "mm|millimet(?:re|er)s?",
    "ft": "(?:us)?ft(?:us)?|feet|foot",
    "fathom": "fathoms?|fm|ftm|fms",
}
# What parts a name from its unit. DepthFt has nothing between them.
BEFORE_UNIT = r"(?:[ _(\[/,.-]|(?<=depth)|(?<=elev)|(?<=elevation))"
# A pattern for any unit, in lower case.
UNIT = "|".join([*_LENGTHS.values(), r"deg(?:rees?)?(?:[ _](?:north|east|[ne]))?|dd|°[ne]?|utc"])


def named_unit(column: str) -> str | None:
    """
    >>> named_unit("Verified (ft)"), named_unit("level_mm"), named_unit("depth_max")
    ('ft', 'mm', None)
    """
    for unit, words in _LENGTHS.items():
        if re.search(rf"{BEFORE_UNIT}({words})(?![a-z])", column.lower()):
            return unit
    return None


def metres_per_unit(column: str, units: str | None) -> float:
    """The scale of a column of heights: from `units`, else from its header, else metres."""
    return METRES_PER_UNIT[units or named_unit(column) or "m"]
