"""Each way that a Dask cluster can fail, on clusters that these tests start on this machine."""

import os
import sys
import time

import pytest

from dbtfd_compile.clusters import cluster as dask_cluster
from dbtfd_compile.clusters import cluster_worker
from dbtfd_compile.errors import InputError
from dbtfd_compile.parallel import run_tasks
from dbtfd_compile.sweeps import grid, plots, sweep
from dbtfd_compile.sweeps.comparison import failed_row

distributed = pytest.importorskip("distributed")


def local_cluster(workers, *, processes=False):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
            "allowed_failures": 0,
        },
    )


def test_a_scheduler_with_no_workers(monkeypatch):
    monkeypatch.setattr(dask_cluster, "WORKER_SECONDS", 0.1)
    with local_cluster(0) as cluster, pytest.raises(InputError, match="no workers"):
        list(run_tasks(abs, [1], cluster=cluster.scheduler_address))


def test_a_worker_with_another_version_or_none(monkeypatch):
    with local_cluster(1) as cluster:
        versions = iter(["version 2", "version 1"])
        monkeypatch.setattr(
            cluster_worker, "installed_software", lambda: next(versions, "version 2")
        )
        with pytest.raises(InputError, match="has version 1, and this is version 2"):
            list(run_tasks(abs, [1], cluster=cluster.scheduler_address))
        monkeypatch.setitem(sys.modules, "dbtfd_compile.clusters.cluster_worker", None)
        with pytest.raises(InputError, match="lacks version 2"):
            list(run_tasks(abs, [1], cluster=cluster.scheduler_address))


def test_a_tasks_own_error_is_not_blamed_on_the_cluster():
    with local_cluster(1) as cluster, pytest.raises(FileNotFoundError):
        list(run_tasks(os.stat, [""], cluster=cluster.scheduler_address))


def test_a_scheduler_that_stops(monkeypatch):
    monkeypatch.setattr(dask_cluster, "CONNECT_SECONDS", 2)
    with local_cluster(1) as cluster:
        outcomes = run_tasks(time.sleep, [0.3] * 20, cluster=cluster.scheduler_address)
        next(outcomes)
    with pytest.raises(InputError, match="stopped"):
        list(outcomes)


def test_a_point_that_kills_its_worker_costs_one_row(tmp_path, monkeypatch):
    survived, here = failed_row("ok", ""), os.getpid()

    def evaluate(*settings_and_beta):
        beta = settings_and_beta[-1]
        assert os.getpid() != here
        return os._exit(1) if beta == 2 else survived

    # Only β is sent, which spares each new worker the import of Cirq.
    monkeypatch.setattr(grid, "evaluate", evaluate)
    monkeypatch.setattr(plots, "draw", lambda rows: {})
    monkeypatch.setattr(dask_cluster, "WORKER_SECONDS", 300)  # A busy machine restarts one slowly.
    monkeypatch.setattr(grid.Point, "__reduce_ex__", lambda point, _: (float, (point.beta,)))
    with local_cluster(1, processes=True) as cluster:
        rows = sweep(
            "Z0",
            folder=tmp_path,
            betas=[1, 2, 3],
            targets=["line:2"],
            cluster=cluster.scheduler_address,
        )
    assert [row["status"] for row in rows] == ["ok", "failed", "ok"]
