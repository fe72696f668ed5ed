"""Compile a Hamiltonian and a temperature into a verified thermal-state circuit.

`__all__` is the public surface, which later releases keep working. docs/api.md describes it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dbtfd_compile.errors import DbtfdError, InputError, LimitError, NotMetError

if TYPE_CHECKING:
    from dbtfd_compile.comparison import compare
    from dbtfd_compile.estimation import estimate
    from dbtfd_compile.hamiltonians.convert import as_hamiltonian
    from dbtfd_compile.hamiltonians.models import graph_model
    from dbtfd_compile.inspection import inspect_hamiltonian
    from dbtfd_compile.measurement import measure, measurement_circuits
    from dbtfd_compile.pipeline import compile_tfd
    from dbtfd_compile.qbm import train_qbm
    from dbtfd_compile.result import Result
    from dbtfd_compile.standalone import compile_dbqite, compile_dbqsp
    from dbtfd_compile.storage import load
    from dbtfd_compile.sweeps import load_sweep, sweep
    from dbtfd_compile.verification import verify

__all__ = [
    "DbtfdError",
    "InputError",
    "LimitError",
    "NotMetError",
    "Result",
    "as_hamiltonian",
    "compare",
    "compile_dbqite",
    "compile_dbqsp",
    "compile_tfd",
    "estimate",
    "graph_model",
    "inspect_hamiltonian",
    "load",
    "load_sweep",
    "measure",
    "measurement_circuits",
    "sweep",
    "train_qbm",
    "verify",
]

# Cirq takes seconds to import, so each name is loaded when it is first used.
_HOMES = {
    "Result": "result",
    "as_hamiltonian": "hamiltonians.convert",
    "compare": "comparison",
    "compile_dbqite": "standalone",
    "compile_dbqsp": "standalone",
    "compile_tfd": "pipeline",
    "estimate": "estimation",
    "graph_model": "hamiltonians.models",
    "inspect_hamiltonian": "inspection",
    "load": "storage",
    "load_sweep": "sweeps",
    "measure": "measurement",
    "measurement_circuits": "measurement",
    "sweep": "sweeps",
    "train_qbm": "qbm",
    "verify": "verification",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
