"""What depths are measured from, and whether the tide at the image is already out of them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

DATUM_TAG = "DATUM"
_CHART_DATUM = "chart datum"


@dataclass(frozen=True)
class Datum:
    # As maps, matchups and models store it.
    name: str
    # Whether the tide at the image is out of the depths, so that none may come off them.
    tide_out: bool = True
    # Above mean sea level, not counting a tide that is still in, m. None if it is unknown.
    height: float | None = None
    # The height is above the datum of some soundings instead, whose own height is unknown.
    on_soundings: bool = False
    # The depths are also off by the unknown tide of another image, to which a method was fitted.
    off_by_other_tide: bool = field(default=False, compare=False)

    @staticmethod
    def named(name: str, chart_datum: float | None = None) -> "Datum":
        """Nothing is known of a name that is not ours.

        >>> Datum.named("chart datum", 0.9).height, Datum.named("NAVD88").height
        (-0.9, None)
        """
        if name == _CHART_DATUM and chart_datum is not None:
            return MEAN_SEA_LEVEL.charted(chart_datum)
        return _BY_NAME.get(name, Datum(name))

    @staticmethod
    def of_fit(record: Mapping[str, Any] | None, scene: str | None) -> "Datum":
        """That of a method's depths in a scene. `record` names the `scenes` and the `datums` of
        the matchups that it was last fitted to.

        A fit to matchups with no tide for the image learns to take that image's tide out.
        """
        datums = [Datum.named(name) for name in (record or {}).get("datums", ())]
        untided = [each for each in datums if each.tide_out]
        if record is None or not untided:
            return IMAGE
        on_soundings = any(each.on_soundings for each in untided)
        if len(untided) < len(datums):
            # The record does not say which of its scenes had a tide.
            return replace(IMAGE, off_by_other_tide=True)
        if scene in record.get("scenes", ()):
            return SOUNDINGS if on_soundings else MEAN_SEA_LEVEL
        return replace(SOUNDINGS_WITH_TIDE if on_soundings else IMAGE, off_by_other_tide=True)

    @staticmethod
    def joined(datums: Collection["Datum"]) -> "Datum":
        """That of a composite of depths on these datums."""
        if all(each.tide_out for each in datums) and len(set(datums)) == 1:
            return next(iter(datums))
        return IMAGES if set(datums) <= {IMAGE, IMAGES, MEAN_SEA_LEVEL} else MIXED

    def without_tide(self) -> "Datum":
        """Once the tide at the image is out."""
        if self.tide_out:
            return self
        return SOUNDINGS if self.on_soundings else MEAN_SEA_LEVEL

    def charted(self, chart_datum: float | None) -> "Datum":
        """Lowered to a chart datum that lies this far under mean sea level, if one is given."""
        if chart_datum is None or self.height is None:
            return self
        name = _CHART_DATUM if self == MEAN_SEA_LEVEL else self.name
        return replace(self, name=name, height=self.height - chart_datum)


MEAN_SEA_LEVEL = Datum("mean sea level", height=0.0)
IMAGE = Datum("water level at the image", tide_out=False, height=0.0)
SOUNDINGS = Datum("datum of the soundings", height=0.0, on_soundings=True)
SOUNDINGS_WITH_TIDE = replace(
    SOUNDINGS, name="datum of the soundings, plus the tide at the image", tide_out=False
)
# Of composites. They have no one image whose tide could come off.
IMAGES = Datum("mean water level at the images")
MIXED = Datum("mixed datums of the maps")
# Of matchups that lack a tide.
NO_DEPTH_TIDE = replace(IMAGE, name="water level at the image: no tide for the depths")
NO_IMAGE_TIDE = replace(MEAN_SEA_LEVEL, name="mean sea level: no tide for the image")
AS_MEASURED = replace(SOUNDINGS, name="as measured: no tide applied")

_BY_NAME = {
    each.name: each
    for each in (
        MEAN_SEA_LEVEL, IMAGE, SOUNDINGS, SOUNDINGS_WITH_TIDE,
        NO_DEPTH_TIDE, NO_IMAGE_TIDE, AS_MEASURED,
    )
}  # fmt: skip
