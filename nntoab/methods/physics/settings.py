"""The settings that every physics baseline takes."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError, existing_file, suggestion
from nntoab.methods.bands import BaselineSettings
from nntoab.methods.physics.band_optics import BandOptics
from nntoab.optics.bottom import bottom_albedos


def _listed(value: Any) -> Any:
    """
    >>> _listed("bottom, water"), _listed(["bottom"])
    (['bottom', 'water'], ['bottom'])
    """
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


# Lets `--set products=bottom,water` stand for a list.
CommaSeparated = BeforeValidator(_listed)
ExistingFile = Annotated[Path, AfterValidator(existing_file)]
BottomClass = Literal[
    "sand", "turf_rubble", "dark_sediment", "seagrass", "coral", "brown_algae", "green_algae"
]


class PhysicsSettings(BaselineSettings):
    # Polygons over optically deep water. With none, it is found in the scene.
    deep_water: ExistingFile | None = None
    deglint: bool = True


class MixedBottomSettings(PhysicsSettings):
    """For methods whose bottom is a mix of a bright and a dark class."""

    bright: BottomClass = "sand"
    # At 550 nm. No mix is brighter than this, so it is that of clean coral sand.
    bright_albedo: float = Field(0.5, gt=0, le=1)
    dark: BottomClass = "seagrass"
    # With none, the median of the class.
    dark_albedo: float | None = Field(None, gt=0, le=1)

    def endmembers(self, optics: BandOptics) -> tuple[FloatArray, FloatArray]:
        dark_albedo = self.dark_albedo or bottom_albedos(self.dark)[1]
        bright = self.bright_albedo * optics.bottom(self.bright)
        return bright, dark_albedo * optics.bottom(self.dark)


def check_band_keys(setting: str, given: Iterable[str], bands: Sequence[str]) -> None:
    for name in given:
        if name not in bands:
            raise InputError(f"{setting}: {name!r} is not a band in use. {suggestion(name, bands)}")
