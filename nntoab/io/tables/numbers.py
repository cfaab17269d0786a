"""Numbers and angles, as people and spreadsheets write them."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nntoab.core.arrays import BoolArray, FloatArray

# In lower case. Those that start with # are a spreadsheet's failed formulas.
NOT_GIVEN = frozenset({
    "", "na", "n/a", "nan", "nat", "null", "none", "nodata", "no data", "-", "--", "inf", "-inf",
    "infinity", "-infinity", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!",
})  # fmt: skip
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$"
_LEADING_GROUP = r"^[-+]?[1-9]\d{0,2}"
_LIKE_AN_ANGLE = r"(?i)\d ?[°º˚:]|^[nsew] ?\d|\d.? ?[nsew]$|\d[ -]\d"
_NOT_AN_ANGLE = "is not an angle. Write it like -14.51 or 14°30'36\"S"
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([nsew]?) ?([-+]?){_PART}(?:[°o˚d: -]+{_PART}(?:['\u2019\u2032: -]+{_PART})?)?"
    r"[°o˚'\"\u2019\u201d\u2032 ]*([nsew]?)"
)


class BadCellError(ValueError):
    def __init__(self, row: int, flaw: str) -> None:
        self.row, self.flaw = row, flaw


def _matches(cells: Any, pattern: str) -> BoolArray:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def _normalise(cells: Any) -> Any:
    plain = pc.utf8_lower(pc.utf8_normalize(cells, "NFKC"))
    return pc.utf8_trim_whitespace(pc.replace_substring_regex(plain, "[\u2212\u2013]", "-"))


def _grouped(mark: str) -> str:
    """Numbers with a decimal `mark` and the other mark between their thousands."""
    other = "," if mark == "." else "."
    return rf"{_LEADING_GROUP}([{other}]\d{{3}})+([{mark}]\d*)?$"


def _is_ambiguous(cells: Any) -> BoolArray:
    """1,234 and 1.234 may each be about one, or over a thousand."""
    return _matches(cells, rf"{_LEADING_GROUP}[.,]\d{{3}}$")


def proves_decimal_mark(cells: Any, mark: str) -> BoolArray:
    """The cells that can be read only with `mark` as the decimal mark."""
    plain = rf"^[-+]?\d*[{mark}]\d+([eE][-+]?\d+)?$"
    return _matches(cells, f"{plain}|{_grouped(mark)}") & ~_is_ambiguous(cells)


def parse_numbers(cells: Any, decimal_comma: bool = False) -> FloatArray:
    """Floats from an Arrow array of trimmed text. `decimal_comma` is the table's own habit.

    >>> parse_numbers(pa.array(["1.234,5", "n/a", "\u22123,25"])).tolist()
    [1234.5, nan, -3.25]
    """
    if not (decimal_comma and pc.any(pc.match_substring(cells, ".")).as_py()):
        with suppress(pa.ArrowInvalid):
            plain = pc.replace_substring(cells, ",", ".") if decimal_comma else cells
            return _cast(plain, np.asarray(pc.equal(cells, "")))
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = _normalise(cells)
    cells = pc.ascii_lower(cells)
    if (spaced := _matches(cells, rf"{_LEADING_GROUP}([ '\x{{2019}}]\d{{3}})+([.,]\d*)?$")).any():
        cells = pc.if_else(spaced, pc.replace_substring_regex(cells, "[ '\u2019]", ""), cells)
    mark = _decimal_mark(cells, decimal_comma)
    other = "," if mark == "." else "."
    # A cell with the wrong mark keeps it, and so is refused below.
    wrong = np.asarray(pc.match_substring(cells, other)) & ~_matches(cells, _grouped(mark))
    cells = pc.replace_substring(pc.replace_substring(cells, other, ""), mark, ".")
    blank = np.asarray(pc.is_in(cells, pa.array(NOT_GIVEN, cells.type))) & ~wrong
    if (unread := wrong | ~(blank | _matches(cells, _NUMBER))).any():
        raise BadCellError(int(unread.argmax()), "is not a number. Correct it or leave it empty")
    return _cast(cells, blank)


def _cast(cells: Any, blank: BoolArray) -> FloatArray:
    cells = pc.if_else(blank, "nan", cells) if blank.any() else cells
    return np.array(pc.cast(cells, pa.float64()))


def _decimal_mark(cells: Any, decimal_comma: bool) -> str:
    commas, points = proves_decimal_mark(cells, ",").sum(), proves_decimal_mark(cells, ".").sum()
    mark = "," if commas > points or (decimal_comma and not points) else "."
    # Only the column itself can show that a mark parts thousands.
    doubtful = _is_ambiguous(cells) & ~np.asarray(pc.match_substring(cells, mark))
    if not (commas or points) and doubtful.any():
        raise BadCellError(
            int(doubtful.argmax()),
            "may hold a decimal mark or a thousands mark. Save the table with decimal points "
            "and no thousands marks",
        )
    return mark


def parse_angles(cells: Any, decimal_comma: bool = False) -> FloatArray:
    """Degrees from numbers, or from degrees, minutes and seconds with a sign or a hemisphere.

    >>> parse_angles(pa.array(["14°30'36\\" S", "W 75 15.0", "-0:30"])).tolist()
    [-14.51, -75.25, -0.5]
    """
    try:
        return parse_numbers(cells, decimal_comma)
    except BadCellError as error:
        if not _matches(cells.slice(error.row, 1), _LIKE_AN_ANGLE).any():
            raise
    cells = _normalise(cells)
    angles = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells.to_pylist()):
        if cell in NOT_GIVEN:
            continue
        if not (found := _ANGLE.fullmatch(cell)):
            raise BadCellError(row, _NOT_AN_ANGLE)
        before, sign, *parts, after = found.groups("0")
        degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
        side = before + after
        if max(minutes, seconds) >= 60 or len(side) > 1 or (sign == "-" and side in ("n", "e")):
            raise BadCellError(row, _NOT_AN_ANGLE)
        negative = sign == "-" or side in ("s", "w")
        angles[row] = (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)
    return angles
