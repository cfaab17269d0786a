"""What `--set` takes for `two-endmember`."""

from typing import Annotated, Literal

from pydantic import Field

from nntoab.methods.physics.settings import (
    CommaSeparated,
    MixedBottomSettings,
)

Product = Literal["bottom", "cover", "residual"]


class TwoEndmemberSettings(MixedBottomSettings):
    unity: bool = False
    # The vector w of Eq. 22, by band name. A band that is not named has a weight of one.
    weights: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    # A factor on the attenuation found in deep water.
    attenuation: float = Field(1.0, ge=0.1, le=10)
    products: Annotated[tuple[Product, ...], CommaSeparated] = ()
