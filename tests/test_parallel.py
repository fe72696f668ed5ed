import math
import multiprocessing
import os
import socket
import subprocess
import sys
import time

import pytest

from dbtfd_compile.clusters import cluster as dask_cluster
from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.parallel import run_tasks
from dbtfd_compile.verification import verify
from tests.verification.handmade import handmade


@pytest.mark.parametrize("workers", [1, 2])
def test_each_outcome_comes_with_its_index(workers):
    outcomes = dict(run_tasks(math.factorial, range(9), workers=workers))
    assert outcomes == {k: math.factorial(k) for k in range(9)}


def test_a_failing_task_raises_and_ends_the_other_workers():
    before = set(multiprocessing.active_children())
    with pytest.raises(ValueError, match="non-negative"):
        list(run_tasks(time.sleep, [600, -1], workers=2))
    assert set(multiprocessing.active_children()) <= before


def test_a_dead_worker_is_reported():
    with pytest.raises(LimitError, match="worker process died"):
        list(run_tasks(os._exit, [1, 1], workers=2))


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from dbtfd_compile.parallel import run_tasks\n"
        "print('started')\n"
        "print(sorted(run_tasks(abs, [-1, -2], workers=2)))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("started\n[(0, 1), (1, 2)]\n", "")


def test_a_cluster_gives_the_same_trajectories():
    distributed = pytest.importorskip("distributed")
    options = {"noise": "depolarizing:0.02", "trajectories": 70}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        remote = verify(handmade(), cluster=cluster.scheduler_address, **options)
    assert remote == verify(handmade(), workers=1, **options)


def test_a_cluster_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            list(run_tasks(abs, [1], cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
