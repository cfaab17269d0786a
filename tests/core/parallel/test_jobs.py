import logging
import os
import signal
import socket
import time
from functools import partial

import pytest

from nntoab import InputError
from nntoab.core.parallel import workers
from nntoab.core.parallel.jobs import Batch, BatchError, JobOptions


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    ) as cluster:  # fmt: skip
        yield cluster.scheduler_address


@pytest.fixture(params=["here", "processes", "cluster"])
def options(request):
    if request.param == "cluster":
        return JobOptions(scheduler=request.getfixturevalue("scheduler"))
    return JobOptions(workers=2 if request.param == "processes" else 1)


def test_results_keep_their_order_and_failures_stop_nothing(options, caplog):
    def invert(number):
        time.sleep(0.3 * (number == 1))
        logging.getLogger("nntoab.sums").warning("%d is 100%% done", number)
        if number < 0:
            raise InputError("negative. Drop the sign.")
        return 1 / number

    batch = Batch("number", 5, options)
    results = dict(batch.run(invert, [1, 0, 2, -3, 4]))
    assert list(results.items()) == [(1, 1.0), (2, 0.5), (4, 0.25)]
    assert caplog.messages.count("-3 is 100% done") == 1
    with pytest.raises(BatchError, match="2 of 5 numbers failed") as raised:
        batch.finish(results)
    assert raised.value.result is results
    assert raised.value.failures["-3"] == "-3: negative. Drop the sign."
    assert "ZeroDivisionError" in raised.value.failures["0"]


@pytest.mark.parametrize("options", ["processes", "cluster"], indirect=True)
def test_a_killed_worker_costs_nothing(options, tmp_path):
    def die_once(marker, number):
        if number == 2 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return -number

    batch = Batch("number", 4, options)
    results = dict(batch.run(partial(die_once, tmp_path / "died"), range(4)))
    batch.finish()
    assert (tmp_path / "died").exists()
    assert results == {0: 0, 1: -1, 2: -2, 3: -3}


def test_an_item_that_always_kills_its_worker_fails_alone():
    batch = Batch("number", 3, JobOptions(workers=2))
    results = dict(batch.run(lambda number: number or os._exit(1), range(3)))
    assert results == {1: 1, 2: 2}
    assert "worker died" in batch.failures["0"]


def test_a_lone_input_raises_its_own_error():
    with pytest.raises(ZeroDivisionError):
        list(Batch("number", 1).run(lambda number: 1 / number, [0]))


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        options = JobOptions(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            list(Batch("number", 2, options).run(abs, [1, 2]))


@pytest.mark.parametrize("given", [(0, None), (2, "tcp://127.0.0.1:8786"), (1, " ")])
def test_options_that_make_no_sense(given):
    with pytest.raises(InputError):
        JobOptions(workers=given[0], scheduler=given[1])
