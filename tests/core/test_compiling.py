import pkgutil
import subprocess
import sys

import numpy as np
import pytest

from nntoab.core.compiling import compiled, fingerprint
from nntoab.scenes.context.local_mean import local_mean
from nntoab.scenes.context.water_survey import KeyBands


def test_a_function_with_nowhere_to_be_cached_still_runs():
    # As in a read-only install, numba finds no place to cache a function that has no file.
    names = {}
    exec(compile("def double(x): return 2 * x", "/nowhere/kernel.py", "exec"), names)
    assert compiled(names["double"])(21) == 42


@pytest.mark.parametrize(
    ("shape", "metres", "infrared"),
    [((9, 41), 30, 3), ((12, 23), 10, 3), ((1, 5), 10, None), ((6, 1), 30, None)],
)
def test_local_means_follow_their_definition(shape, metres, infrared):
    rng = np.random.default_rng(0)
    values = rng.normal(0.03, 0.002, (*shape, 5)).astype("f4")
    water = rng.random(shape) < 0.8
    water[2:3] = False
    values[~water & (rng.random(shape) < 0.5)] = np.nan
    deep, noise = np.full_like(values, 0.01), np.full(shape, 0.0005, "f4")
    found = local_mean(values, water, deep, noise, KeyBands(0, 1, infrared), metres)

    guide, floor = (values - values[..., 3:4], 0) if infrared else (values, 0.01)
    radius, wanted = 2 if metres == 10 else 1, values.copy()
    for row, column in np.argwhere(water):
        near = np.abs(np.indices(shape).T - (row, column)).T.max(axis=0) <= radius
        reach = 4 * 0.0005 + 1.5 / metres * abs(guide[row, column, 1] - floor)
        apart = np.abs(guide - guide[row, column])
        like = near & water & (apart[..., 0] < 2 * reach) & (apart[..., 1] < reach)
        wanted[row, column] = values[like].mean(axis=0)
    np.testing.assert_allclose(found, wanted, atol=1e-7)


KERNEL = """
from nntoab.core.compiling import compiled
from sea import tables
from sea.parts import add_offset

@compiled
def depth(x):
    return add_offset(x) * tables.GAINS[0]
"""
PARTS = """
from nntoab.core.compiling import inlined
from sea.constants import METRES

OFFSET = METRES

@inlined
def add_offset(x):
    return x + OFFSET
"""
RUN = "from sea.kernel import depth; print(depth(1), len(depth.stats.cache_hits))"


def test_a_kernel_is_compiled_again_only_when_something_in_it_changes(tmp_path):
    def result_and_cache_hits(**sources):
        for name, source in sources.items():
            (tmp_path / "sea" / f"{name}.py").write_text(source)
        printed = subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path)
        return tuple(map(int, printed.split()))

    (tmp_path / "sea").mkdir()
    first = {"kernel": KERNEL, "parts": PARTS, "constants": "METRES = 2", "tables": "GAINS = (10,)"}
    assert result_and_cache_hits(**first) == (30, 0)
    assert result_and_cache_hits(constants="METRES = 2\nUNUSED = 7") == (30, 1)
    assert result_and_cache_hits(constants="METRES = 3") == (40, 0)
    assert result_and_cache_hits(tables="GAINS = (20,)") == (80, 0)
    assert result_and_cache_hits(parts=PARTS.replace("x + OFFSET", "x - OFFSET")) == (-40, 0)


@pytest.mark.parametrize(
    ("kernel", "constant"),
    [
        ("methods.physics.hope.kernel:solve", "methods.physics.solver._TOLERANCE"),
        ("methods.physics.hope.kernel:solve", "methods.physics.hope.kernel._G0"),
        ("methods.physics.two_endmember.kernel:solve", "methods.physics.solver._TO_BOUND"),
        ("networks.compiled_model:_run", "networks.compiled_model.REFLECTANCE_KNEE"),
        ("networks.compiled_model:_run", "scenes.context.lanes.LANES"),
    ],
)
def test_the_packages_kernels_follow_what_they_take_from_other_files(kernel, constant, monkeypatch):
    kernel = pkgutil.resolve_name(f"nntoab.{kernel}")
    before = fingerprint(kernel)
    monkeypatch.setattr(f"nntoab.{constant}", 123)
    assert fingerprint(kernel) != before
