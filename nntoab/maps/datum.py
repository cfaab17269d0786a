"""What a map's depths are measured from, and the water level above it at each pixel."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from rasterio.windows import Window

from nntoab.core.arrays import FloatArray
from nntoab.core.errors import InputError
from nntoab.io.rasters.grid import Grid
from nntoab.maps.map_folder import CHART_DATUM, IMAGE_DATUM, MEAN_SEA_LEVEL
from nntoab.tides.source import TideSource

# Finer than the grid of any global model but the finest, and the tide is smooth between.
_NODE_SPACING_M = 5000
_MOST_NODES = 50
# Half the largest tidal range on Earth, with room to spare.
_LOWEST_CHART_DATUM_M = 15
# Images this close in time are tiles of one pass.
_ONE_PASS = timedelta(minutes=10)

NO_TIDE_COST = (
    "That is off mean sea level by the tide of the moment: commonly up to a metre, and several on "
    "some coasts. To take it off, add --tide-model, --tide-constants, --tide-gauge or "
    "--tide-height."
)


@dataclass(frozen=True)
class TideField:
    """The water level above mean sea level over one image, m."""

    source: str
    # On nodes spread evenly from the grid's first pixel to its last.
    nodes: FloatArray
    grid: Grid

    @classmethod
    def find(
        cls, source: TideSource, grid: Grid, time: datetime | None, label: object
    ) -> "TideField":
        rows, columns = np.meshgrid(
            *(
                np.linspace(
                    0, side - 1, min(int(side * grid.pixel_size / _NODE_SPACING_M) + 2, _MOST_NODES)
                )
                for side in (grid.height, grid.width)
            ),
            indexing="ij",
        )
        nodes = source.heights(*grid.lon_lat(rows, columns), time)
        unknown = np.isnan(nodes)
        if unknown.all():
            when = f"at {time:%Y-%m-%d %H:%M} UTC" if time else "with no time"
            raise InputError(
                f"{label}: {source.name} gives no tide for this image {when}; {source.reach}. "
                "Use another source, or --tide-height."
            )
        if unknown.any():
            from scipy.ndimage import distance_transform_edt

            # Far inland, where it matters to no pixel of sea.
            nodes = nodes[
                tuple(distance_transform_edt(unknown, return_distances=False, return_indices=True))
            ]
        return cls(source.name, nodes, grid)

    def over(self, window: Window) -> FloatArray | float:
        if np.ptp(self.nodes) == 0:
            return float(self.nodes.flat[0])
        down, across = (
            _weights(np.arange(part.start, part.stop) / max(side - 1, 1), count)
            for part, side, count in zip(
                window.toslices(),
                (self.grid.height, self.grid.width),
                self.nodes.shape,
                strict=True,
            )
        )
        return down @ self.nodes.astype(np.float32) @ across.T

    @property
    def at_centre(self) -> float:
        return float(np.mean(self.over(Window(self.grid.width // 2, self.grid.height // 2, 1, 1))))


def _weights(fractions: FloatArray, count: int) -> FloatArray:
    """Each node's share in a linear interpolation, places by nodes."""
    places = np.linspace(0, 1, count)
    return np.column_stack([np.interp(fractions, places, each) for each in np.eye(count)]).astype(
        np.float32
    )


@dataclass(frozen=True)
class Datum:
    tide: TideField | None = None
    # How far chart datum lies below mean sea level, m. It needs a tide.
    chart_datum: float | None = None

    @property
    def name(self) -> str:
        if self.tide is None:
            return IMAGE_DATUM
        return MEAN_SEA_LEVEL if self.chart_datum is None else CHART_DATUM

    def water_level(self, window: Window) -> FloatArray | float:
        """What to take off a depth that the image shows."""
        return 0.0 if self.tide is None else self.tide.over(window) + (self.chart_datum or 0)

    @property
    def facts(self) -> dict[str, Any]:
        """For the provenance."""
        tide = self.tide
        return {
            "datum": self.name,
            "tide": tide and round(tide.at_centre, 4),
            "tide_range": tide and [round(float(each(tide.nodes)), 4) for each in (np.min, np.max)],
            "tide_source": tide and tide.source,
            "chart_datum": self.chart_datum,
        }


def check_chart_datum(below_mean_sea: float | None) -> None:
    if below_mean_sea is not None and not 0 <= below_mean_sea <= _LOWEST_CHART_DATUM_M:
        raise InputError(
            f"--chart-datum {below_mean_sea:g}: out of range. Give how many metres chart datum "
            f"lies below mean sea level, from 0 to {_LOWEST_CHART_DATUM_M}."
        )


def check_one_pass(times: list[datetime]) -> None:
    """Refuse one given water level for images that cannot share it."""
    if times and max(times) - min(times) > _ONE_PASS:
        raise InputError(
            "--tide-height is one water level, and these images are of different times. "
            "Use another tide source, or map them one at a time."
        )
