"""What a file of soundings may leave unsaid."""

from dataclasses import dataclass
from typing import Literal

from nntoab.core.errors import InputError, suggestion
from nntoab.io.tables.units import METRES_PER_UNIT

# What `--columns` can point at a column by its name.
ROLES = ("lon", "lat", "x", "y", "depth", "time", "date", "tide")


@dataclass(frozen=True, kw_only=True)
class DepthOptions:
    """What a file of soundings may leave unsaid."""

    crs: str | None = None
    # The column that holds depth.
    column: str | None = None
    positive: Literal["down", "up"] | None = None
    # Of the depths: m, cm, mm, ft or fathom. By default from the header, or else metres.
    units: str | None = None
    # Every column in order, as "lon,lat,skip,depth", or some by name, as "lon=E,lat=N".
    columns: str | None = None
    # Whether x and y are exchanged. By default, only where they make no sense as they stand.
    swap_axes: bool | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    # A workbook's sheet, a vector file's layer or a file in a zip.
    layer: str | None = None

    def __post_init__(self) -> None:
        for flag, given, known in (
            ("--positive", self.positive, ("down", "up")),
            ("--depth-units", self.units, tuple(METRES_PER_UNIT)),
            ("--date-order", self.date_order, ("dmy", "mdy")),
            *(("--columns", role, ROLES) for role in self.named_columns),
        ):
            if given is not None and given not in known:
                raise InputError(f"{flag} {given}: unknown. {suggestion(given, known)}")

    @property
    def ordered_columns(self) -> tuple[str, ...]:
        if not self.columns or "=" in self.columns:
            return ()
        return tuple(name.strip() for name in self.columns.split(","))

    @property
    def named_columns(self) -> dict[str, str]:
        """
        >>> DepthOptions(columns="Lon=E, time=").named_columns
        {'lon': 'E', 'time': ''}
        """
        if not self.columns or "=" not in self.columns:
            return {}
        pairs = (each.partition("=") for each in self.columns.split(","))
        return {role.strip().lower(): name.strip() for role, _, name in pairs}
