"""What `--set` takes for `4sm`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nntoab.methods.physics.settings import (
    CommaSeparated,
    PhysicsSettings,
)

Ratio = Annotated[float, Field(gt=0, lt=3)]


class FourSmSettings(PhysicsSettings):
    solution: Literal["auto", "nir", "red", "green", "pan"] = "auto"
    # K blue / K green. With none, the slope of the brightest-pixels line.
    ratio: Ratio | None = None
    # Each band over green, for a bottom under no water. Bands not named come from bare land.
    soil_line: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    # How the atmosphere's path reflectance is told from the water's own.
    path: Literal["dark-water", "soil-line"] = "dark-water"
    # A layer of other water on top: its thickness in m, and its K blue / K green.
    upper_thickness: float | None = Field(None, gt=0, lt=40)
    upper_ratio: Ratio | None = None
    pansharpen: bool = False
    products: Annotated[tuple[Literal["bottom", "solution"], ...], CommaSeparated] = ()

    @model_validator(mode="after")
    def _layer_is_whole(self) -> Self:
        if self.upper_ratio is not None and self.upper_thickness is None:
            raise ValueError("upper_ratio needs a layer. Add --set upper_thickness=M.")
        return self
