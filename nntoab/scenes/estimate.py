"""What a method makes of water pixels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nntoab.core.arrays import FloatArray
from nntoab.scenes.spectra import Spectra


@dataclass(frozen=True)
class Estimate:
    """One value per pixel.

    A pixel is deep if its probability is under a half. Otherwise it has a depth, or NaN if it
    is outside what the method knows.
    """

    depth: FloatArray
    shallow_probability: FloatArray
    # Half-width of the 95 % interval, m.
    uncertainty: FloatArray | None = None
    # Pixels by layers, for each of the estimator's products.
    products: Mapping[str, FloatArray] = field(default_factory=dict)


@dataclass(frozen=True)
class Estimator:
    """A method made ready for a scene. `estimate` may be called from several threads at once."""

    estimate: Callable[[Spectra], Estimate]
    # For the map's provenance.
    details: dict[str, Any]
    has_uncertainty: bool = False
    # Further rasters by the stem of their file, each with the names of its layers.
    products: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Further files by name, each with the function that writes it.
    attachments: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)
    # Reasons to doubt the whole map, for the user and the provenance.
    warnings: tuple[str, ...] = ()
