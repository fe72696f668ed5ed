"""Independent tasks on a Dask cluster, with a clear error for each way that a cluster can fail."""

from __future__ import annotations

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

import cloudpickle

from dbtfd_compile.clusters import cluster_worker
from dbtfd_compile.errors import InputError, WorkerLostError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
WORKER_SECONDS = 30
"""How long a scheduler may have no worker: enough for Dask to restart one that died."""

_POLL_SECONDS = 0.5
_SAME_SOFTWARE = "Install the same dbtfd-compile and Python on every worker, and restart them."


def run_on_cluster(
    function: Callable[[Any], Any], tasks: Sequence[Any], address: str
) -> Iterator[tuple[int, Any]]:
    """`run_tasks` on the workers of the scheduler at `address`."""
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            # Pickled by hand, since Dask would look inside the arguments for tasks of its own.
            shared = client.submit(bytes, cloudpickle.dumps(function), pure=False)
            entry, software = _entry_point(), cluster_worker.installed_software()
            index_of = {
                client.submit(entry, software, shared, cloudpickle.dumps(task), pure=False): index
                for index, task in enumerate(tasks)
            }
            for future in _as_finished(client, set(index_of), address):
                index = index_of.pop(future)
                try:
                    fault, outcome = future.result()
                except KilledWorker:
                    raise WorkerLostError(
                        "A task killed each Dask worker that tried it, most likely for lack of "
                        "memory. Give the workers more, or fewer threads.",
                        index,
                    ) from None
                if fault:
                    raise InputError(
                        f"A worker of the cluster at '{address}' {fault}. {_SAME_SOFTWARE}"
                    )
                yield index, pickle.loads(outcome)
        except Exception as error:
            if not isinstance(error, CancelledError) and client.status == "running":
                raise
            raise _stopped(address) from None


def _entry_point() -> Callable[[str, bytes, bytes], tuple[str, bytes]]:
    """A nested function is sent whole, so it also runs where this package is missing."""

    def run_task(software: str, function: bytes, task: bytes) -> tuple[str, bytes]:
        try:
            from dbtfd_compile.clusters.cluster_worker import installed_software, run_pickled
        except ImportError as error:
            return f"lacks {software} ({error})", b""
        if (found := installed_software()) != software:
            return f"has {found}, and this is {software}", b""
        return "", run_pickled(function, task)

    return run_task


@contextmanager
def _connect(address: str) -> Iterator[Client]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask. Install dbtfd-compile[dask].") from None
    if not address.strip():
        raise InputError("The cluster's address is empty. Give it as tcp://HOST:PORT.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}' ({str(error).splitlines()[0]}). "
            "Check that it runs, and give its address as tcp://HOST:PORT."
        ) from None
    try:
        yield client
    finally:
        # A client that is closed while it tries to reconnect logs a long traceback.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            client.close()
        finally:
            logger.disabled = was_disabled


def _as_finished(client: Client, waiting: set[Any], address: str) -> Iterator[Any]:
    """Each future as it ends, for as long as the scheduler has workers."""
    finished: SimpleQueue[Any] = SimpleQueue()
    for future in waiting:
        future.add_done_callback(finished.put)
    last_staffed = time.monotonic()
    while waiting:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except Empty:
            if _has_workers(client, address):
                last_staffed = time.monotonic()
        else:
            waiting.remove(future)
            yield future
            last_staffed = time.monotonic()
        if time.monotonic() - last_staffed > WORKER_SECONDS:
            raise InputError(
                f"The Dask scheduler at '{address}' has had no workers for {WORKER_SECONDS} s. "
                f"Start some, with `dask worker {address}`, and run this again."
            )


def _has_workers(client: Client, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except OSError:
        raise _stopped(address) from None


def _stopped(address: str) -> InputError:
    return InputError(
        f"The Dask scheduler at '{address}' stopped, or cancelled the work. Start it, and run this "
        "again: a sweep goes on from its saved rows."
    )
