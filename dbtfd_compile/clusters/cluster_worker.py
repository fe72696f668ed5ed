"""What runs on each worker of a Dask cluster."""

import pickle
import sys
from functools import lru_cache
from importlib.metadata import distributions
from typing import Any

import cloudpickle


def installed_software() -> str:
    """What the client and each worker must have in common."""
    version = next((found.version for found in distributions(name="dbtfd-compile")), "from source")
    return f"dbtfd-compile {version} on Python {sys.version_info.major}.{sys.version_info.minor}"


def run_pickled(function: bytes, task: bytes) -> bytes:
    """On a worker, one task's outcome."""
    return bytes(cloudpickle.dumps(_loaded(function)(pickle.loads(task))))


@lru_cache(maxsize=1)
def _loaded(function: bytes) -> Any:
    return pickle.loads(function)
