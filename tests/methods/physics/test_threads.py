import threading

import numba
import numpy as np

from nntoab.methods.physics.solver import on_all_cores


def test_a_solver_keeps_to_the_cores_that_its_job_has(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 8)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    threads = set()
    on_all_cores(lambda _: threads.add(threading.get_ident()), (), np.zeros(100_000))
    assert threads == {threading.get_ident()}
