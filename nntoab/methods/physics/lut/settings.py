"""What `--set` takes for `lut`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from nntoab.methods.physics.settings import (
    BottomClass,
    CommaSeparated,
    ExistingFile,
    MixedBottomSettings,
)


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= ends[0] < ends[1]:
        raise ValueError("not a range. Give a lowest value of zero or more, then a higher one.")
    return ends


Range = Annotated[tuple[float, float], CommaSeparated, AfterValidator(_rising)]
Product = Literal["bottom", "water", "residual"]


class LutSettings(MixedBottomSettings):
    dark: BottomClass = "brown_algae"
    size: int = Field(100_000, ge=100, le=10_000_000)
    depth: Range = (0.1, 25.0)
    # P and G at 440 nm and X at 550 nm, 1/m. With none, a range about the scene's deep water.
    phytoplankton: Range | None = None
    dissolved: Range | None = None
    particles: Range | None = None
    # Water past this is optically deep, m. With none, it is found over the scene's deep water.
    threshold: float | None = Field(None, gt=0)
    # Eq. 1: a, b, c and d by band name, or a table of in situ matchups to fit them to.
    bias: dict[str, Annotated[tuple[float, float, float, float], CommaSeparated]] = Field(
        default_factory=dict
    )
    bias_table: ExistingFile | None = None
    # At 10 m, m/s.
    wind: float | None = Field(None, ge=0, le=60)
    # With none, that of the dark-water rule.
    aot865: float | None = Field(None, ge=0, le=5)
    products: Annotated[tuple[Product, ...], CommaSeparated] = ()

    @model_validator(mode="after")
    def _bias_is_whole(self) -> Self:
        if self.bias and self.bias_table:
            raise ValueError("bias and bias_table do the same job. Give one of them.")
        if (self.bias or self.bias_table) and self.wind is None:
            raise ValueError("the bias correction needs the wind speed. Add --set wind=M_PER_S.")
        return self
