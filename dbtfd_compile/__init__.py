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
    from dbtfd_compile.pipeline import compile_tfd
    from dbtfd_compile.result import Result
    from dbtfd_compile.storage import load
    from dbtfd_compile.verification import verify

__all__ = [
    "DbtfdError",
    "InputError",
    "LimitError",
    "NotMetError",
    "Result",
    "as_hamiltonian",
    "compare",
    "compile_tfd",
    "estimate",
    "load",
    "verify",
]

# Cirq takes seconds to import, so each name is loaded when it is first used.
_HOMES = {
    "Result": "result",
    "as_hamiltonian": "hamiltonians.convert",
    "compare": "comparison",
    "compile_tfd": "pipeline",
    "estimate": "estimation",
    "load": "storage",
    "verify": "verification",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
