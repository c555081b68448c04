import os
import socket

import pytest
from support.cluster import dask_cluster
from support.tasks import die, square

from seawaves import ComputationError, DataWarning, InputError
from seawaves.workflow import Executor
from seawaves.workflow.engine import executor


def test_local_workers_give_results_in_order_and_bring_back_warnings_and_errors():
    with Executor(2) as runner:
        with pytest.warns(DataWarning, match="three is odd"):
            squares, processes = zip(*runner(square, range(12), label="Squaring"), strict=True)
        with pytest.raises(InputError, match="no negative"):
            list(runner(square, [1, -1], label="Squaring"))
    assert squares == tuple(number**2 for number in range(12))
    assert os.getpid() not in processes


def test_a_local_worker_that_dies_is_an_error_and_not_a_hang():
    with pytest.raises(ComputationError, match="Dying: a worker was lost"), Executor(2) as runner:
        list(runner(die, range(4), label="Dying"))


def test_a_cluster_that_loses_a_worker_midway_gives_the_same_results(tmp_path):
    results = []
    with dask_cluster(tmp_path) as (address, workers), Executor(scheduler=address) as runner:
        for result in runner(square, range(4, 60), label="Squaring"):
            results.append(result)
            if len(results) == 25:
                workers[0].kill()
        with pytest.warns(DataWarning, match="three is odd"):
            list(runner(square, [3], label="Squaring"))
    squares, processes = zip(*results, strict=True)
    assert squares == tuple(number**2 for number in range(4, 60))
    assert set(processes) <= {worker.pid for worker in workers}
    assert processes[-1] == workers[1].pid


def test_an_address_with_no_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(executor, "CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Executor(scheduler=address)
