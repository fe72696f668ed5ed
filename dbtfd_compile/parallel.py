"""Independent tasks, run on local processes or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from dbtfd_compile.errors import InputError, WorkerLostError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_function: Callable[[Any], Any]
"""In a worker process, what it was started to run."""


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    cluster: str | None = None,
) -> Iterator[tuple[int, Outcome]]:
    """Yield `(index, function(task))` as each task ends. An exception in a task is raised here.

    Args:
        function: A worker gets it once, so a callable object may keep
            what it has prepared from one task to the next.
        tasks: Its arguments.
        workers: The number of local processes, by default one for each core. With one worker or
            one task, the work stays in this process.
        cluster: The address of a Dask scheduler, to use instead of local processes.
    """
    listed = list(tasks)
    count = min(worker_count(workers), len(listed))
    if cluster is not None:
        from dbtfd_compile.clusters.cluster import run_on_cluster

        return run_on_cluster(function, listed, cluster)
    if count <= 1:
        return ((index, function(task)) for index, task in enumerate(listed))
    return _on_processes(function, listed, count)


def worker_count(workers: int | None = None) -> int:
    """The number of processes to use. A process that is itself a worker starts no more."""
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers is {workers}. Give 1 or more.")
    if multiprocessing.parent_process() is not None:
        return 1
    if workers is not None:
        return workers
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _on_processes(
    function: Callable[[Task], Outcome], tasks: list[Task], workers: int
) -> Iterator[tuple[int, Outcome]]:
    # Loky's workers do not run the user's script again, so it needs no main guard.
    import loky

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(_pickled(function),), env=one_thread
    )
    try:
        index_of = {pool.submit(_call, task): index for index, task in enumerate(tasks)}
        for future in loky.as_completed(list(index_of)):
            yield index_of.pop(future), future.result()
    except loky.BrokenProcessPool:
        raise WorkerLostError(
            "A worker process died, most likely for lack of memory. Use fewer workers."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(pickled_function: bytes) -> None:
    global _function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    _function = pickle.loads(pickled_function)


def _exit_with_parent(parent: int) -> None:
    """End this worker if its parent is killed, which leaves it with another."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _pickled(value: object) -> bytes:
    """Functions that were written in a script or a notebook are sent whole."""
    import cloudpickle

    return bytes(cloudpickle.dumps(value))


def _call(task: Any) -> Any:
    return _function(task)
