import pickle
import subprocess
import sys

import numpy as np
import pytest

import nntoab
from nntoab.matchup.table import to_samples
from nntoab.methods.registry import get_method
from nntoab.scenes.opening import open_scene

# How much worse than its measured figure a result may be.
SLACK = 0.05
# RMSE to 25 m, and the shares of the soundings and of the known deep water that get a depth.
MEASURED = {
    ("lizard", "allen"): (2.84, 0.94, 0),
    ("lizard", "ratio"): (1.43, 1.00, 0),
    ("lizard", "forest"): (1.30, 1.00, 0),
    ("lizard", "hope"): (2.71, 1.00, 0),
    ("lizard", "lut"): (1.35, 0.99, 0),
    ("lizard", "two-endmember"): (1.99, 1.00, 0),
    ("lizard", "4sm"): (1.96, 1.00, 0),
    ("mahahual", "allen"): (4.79, 0.68, 0),
    ("mahahual", "ratio"): (3.10, 0.93, 0.023),
    ("mahahual", "forest"): (2.71, 0.93, 0.023),
    ("mahahual", "hope"): (7.19, 0.95, 0.023),
    ("mahahual", "lut"): (4.15, 0.91, 0.005),
    ("mahahual", "two-endmember"): (1.96, 0.95, 0.023),
    ("mahahual", "4sm"): (2.80, 0.84, 0.023),
}
FILES = {
    "lizard": ("depths.csv", "deep-water.geojson"),
    "mahahual": ("depths.gpkg", "deep-water.gpkg"),
}


@pytest.fixture(scope="module", params=FILES)
def site(request, data, tmp_path_factory):
    folder, (depths, deep) = data / "sites" / request.param, FILES[request.param]
    path, table = folder / "scene.yaml", tmp_path_factory.mktemp("site") / "matchups.parquet"
    matchups = nntoab.match([path], folder / depths, table, deep_water=folder / deep)
    known = matchups[matchups["depth"] <= 25]
    with open_scene(path) as scene:
        yield (
            request.param,
            scene,
            to_samples(known),
            to_samples(matchups[matchups["depth"].isna()]),
        )


@pytest.mark.parametrize(
    "name", ["allen", "ratio", "forest", "hope", "lut", "two-endmember", "4sm"]
)
def test_a_baseline_keeps_its_figures(site, name):
    place, scene, soundings, deep = site
    method = get_method(name)
    if method.needs_depths:
        # Stripes of the image take turns. No deep water is among what is fitted.
        held_out = soundings.spectra.row // 20 % 2 == 0
        method, soundings = method.fit(soundings[~held_out]), soundings[held_out]
    method = pickle.loads(pickle.dumps(method))
    estimate = method.prepare(soundings.sensor, soundings.level, [scene]).estimate
    error = estimate(soundings.spectra).depth - soundings.depth
    rmse, mapped, deep_mapped = MEASURED[place, name]
    assert np.sqrt(np.nanmean(error**2)) < rmse * (1 + SLACK)
    assert np.isfinite(error).mean() > mapped * (1 - SLACK)
    assert np.isfinite(estimate(deep.spectra).depth).mean() <= deep_mapped * (1 + SLACK)


def test_the_registry_imports_no_solver():
    code = "import sys, nntoab.methods.registry; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sklearn", "matplotlib", "nntoab.methods.physics.solver"} & set(loaded)
