import functools
import shutil

import pytest
from sentinel2_writer import write_sentinel2_product

from nntoab.simulation.products.island import Island


@pytest.fixture(scope="session")
def islet():
    return Island(size=60, seed=1)


@pytest.fixture(scope="session")
def safe(islet, tmp_path_factory):
    """Makes simulated Sentinel-2 products, 180 pixels square. Copy one before changing it."""

    @functools.cache
    def make(level="1C", baseline=500):
        folder = tmp_path_factory.mktemp("safe")
        return write_sentinel2_product(islet, folder, level=level, baseline=baseline)

    return make


@pytest.fixture
def safe_copy(safe, tmp_path):
    return shutil.copytree(safe(), tmp_path / safe().name)
