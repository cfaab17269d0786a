import pickle
import subprocess
import sys

import numpy as np
import pytest

from nntoab.matchup.pairing import MatchRules, pair_depths
from nntoab.matchup.table import to_samples
from nntoab.methods.registry import get_method
from nntoab.scenes.opening import open_scene
from nntoab.soundings.depth_table import read_depths


@pytest.fixture(scope="module")
def lizard(data):
    folder = data / "sites" / "lizard"
    with open_scene(folder / "scene.yaml") as scene:
        pairs = pair_depths(scene, read_depths(folder / "depths.csv"), MatchRules(), None)
        yield scene, to_samples(pairs)


@pytest.mark.parametrize(
    ("name", "rmse"), [("two-endmember", 2.5), ("lut", 3.0), ("4sm", 3.0), ("hope", 4.0)]
)
def test_lizard_with_no_soundings(lizard, name, rmse):
    scene, samples = lizard
    method = pickle.loads(pickle.dumps(get_method(name)))
    found = method.prepare(samples.sensor, samples.level, [scene]).estimate(samples.spectra)
    error = found.depth - samples.depth
    assert np.isfinite(error).mean() >= 0.8
    assert np.sqrt(np.nanmean(error**2)) <= rmse


def test_the_catalogue_imports_no_solver():
    code = "import sys, nntoab.baselines.catalogue; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sklearn", "matplotlib", "nntoab.methods.physics.solver"} & set(loaded)
