"""Compile a Hamiltonian and a temperature into a verified thermal-state circuit.

`__all__` is the public surface, which later releases keep working. docs/api.md describes it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dbtfd_compile.errors import DbtfdError, InputError, LimitError, NotMetError
from dbtfd_compile.moved import MOVED, keep_old_imports

if TYPE_CHECKING:
    from dbtfd_compile.experiments.measurement import measure, measurement_circuits
    from dbtfd_compile.experiments.procedures import (
        analyze_counts,
        export_experiment,
        run_experiment,
    )
    from dbtfd_compile.hamiltonians.convert import as_hamiltonian
    from dbtfd_compile.hamiltonians.inspection import inspect_hamiltonian
    from dbtfd_compile.hamiltonians.models import graph_model
    from dbtfd_compile.passes.ir.budget import SearchBudget
    from dbtfd_compile.passes.methods import register_method
    from dbtfd_compile.passes.methods.method import Method
    from dbtfd_compile.passes.stages import Pipeline
    from dbtfd_compile.pipeline import compile_tfd
    from dbtfd_compile.qbm import train_qbm
    from dbtfd_compile.resources.estimation import estimate
    from dbtfd_compile.result import Result, load
    from dbtfd_compile.standalone import compile_dbqite, compile_dbqsp
    from dbtfd_compile.sweeps import compare, load_sweep, sweep
    from dbtfd_compile.targets.gate_sets import register_gate_set
    from dbtfd_compile.targets.gate_sets.gate_set import GateSet
    from dbtfd_compile.verification import verify

__all__ = [
    "DbtfdError",
    "GateSet",
    "InputError",
    "LimitError",
    "Method",
    "NotMetError",
    "Pipeline",
    "Result",
    "SearchBudget",
    "analyze_counts",
    "as_hamiltonian",
    "compare",
    "compile_dbqite",
    "compile_dbqsp",
    "compile_tfd",
    "estimate",
    "export_experiment",
    "graph_model",
    "inspect_hamiltonian",
    "load",
    "load_sweep",
    "measure",
    "measurement_circuits",
    "register_gate_set",
    "register_method",
    "run_experiment",
    "sweep",
    "train_qbm",
    "verify",
]

# Cirq takes seconds to import, so each name is loaded when it is first used.
_HOMES = {
    "GateSet": "targets.gate_sets.gate_set",
    "Method": "passes.methods.method",
    "Pipeline": "passes.stages",
    "SearchBudget": "passes.ir.budget",
    "Result": "result",
    "analyze_counts": "experiments.procedures",
    "as_hamiltonian": "hamiltonians.convert",
    "compare": "sweeps",
    "compile_dbqite": "standalone",
    "compile_dbqsp": "standalone",
    "compile_tfd": "pipeline",
    "estimate": "resources.estimation",
    "export_experiment": "experiments.procedures",
    "graph_model": "hamiltonians.models",
    "inspect_hamiltonian": "hamiltonians.inspection",
    "load": "result",
    "load_sweep": "sweeps",
    "measure": "experiments.measurement",
    "measurement_circuits": "experiments.measurement",
    "register_gate_set": "targets.gate_sets",
    "register_method": "passes.methods",
    "run_experiment": "experiments.procedures",
    "sweep": "sweeps",
    "train_qbm": "qbm",
    "verify": "verification",
}

keep_old_imports()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in MOVED:
            return import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
