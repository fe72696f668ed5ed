"""A compiled circuit with all that is known of it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import cirq

    from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
    from dbtfd_compile.targets.target import Target

Report: TypeAlias = dict[str, Any]
"""The content of `report.json`, which docs/formats.md describes."""

REPORT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Result:
    """What `compile_tfd` and `load` return.

    Attributes:
        circuit: Native gates on the target's qubits, with no measurements.
        report: The method, the errors and the costs, as in `report.json`.
        hamiltonian: The Hamiltonian as it was read.
        target: The device.
        system: Where each qubit of H is when the circuit ends.
        copy: Likewise for their partners.
        ancilla: The circuit's other qubits, which end in |0⟩.
    """

    circuit: cirq.FrozenCircuit
    report: Report
    hamiltonian: Hamiltonian
    target: Target
    system: tuple[cirq.Qid, ...]
    copy: tuple[cirq.Qid, ...]
    ancilla: tuple[cirq.Qid, ...]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the output folder, whole or not at all, and return its path."""
        from dbtfd_compile.storage import save

        return save(self, folder)
