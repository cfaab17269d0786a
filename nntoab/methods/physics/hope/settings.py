"""What `--set` takes for `hope`."""

from typing import Annotated, Literal

from pydantic import Field

from nntoab.methods.physics.settings import (
    BottomClass,
    CommaSeparated,
    PhysicsSettings,
)


class HopeSettings(PhysicsSettings):
    bottom: BottomClass = "sand"
    products: Annotated[tuple[Literal["bottom", "water", "residual"], ...], CommaSeparated] = ()


class Hope2Settings(HopeSettings):
    # How much higher the water stands in the second scene, m. With none, the scenes' own tides.
    tide_difference: float | None = Field(None, ge=-20, le=20)
