"""Any file of photons, one beam at a time."""

from collections.abc import Iterator
from pathlib import Path

from nntoab.core.arrays import IntArray
from nntoab.lidar.area import Area
from nntoab.lidar.readers.atl03 import read_atl03_beam
from nntoab.lidar.readers.atl24 import read_atl24_beam
from nntoab.lidar.readers.granule import HDF5_SUFFIXES, open_granule, photon_count, product_of
from nntoab.lidar.readers.photon_table import read_photon_table
from nntoab.lidar.track import BEAMS, Track


def read_tracks(path: Path, area: Area | None = None) -> Iterator[tuple[Track, IntArray | None]]:
    """Each beam with photons near `area`. Beams in a table come with their rows in it."""
    if path.suffix.lower() not in HDF5_SUFFIXES:
        yield from read_photon_table(path, area)
        return
    for beam in BEAMS:
        if (track := _read_beam(path, beam, area)) is not None:
            yield track, None
        # Or it would still be held while the next is read.
        del track


def _read_beam(path: Path, beam: str, area: Area | None) -> Track | None:
    with open_granule(path) as granule:
        if not photon_count(granule, beam):
            return None
        read = read_atl24_beam if product_of(granule) == "ATL24" else read_atl03_beam
        return read(path, granule[beam], area)
