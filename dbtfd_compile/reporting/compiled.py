"""The parts of a result that are shown and saved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import cirq

    from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
    from dbtfd_compile.targets.target import Target


@dataclass(frozen=True, eq=False, repr=False)
class CompiledCircuit:
    """A circuit with its report and its qubits. `Result` describes each field."""

    circuit: cirq.FrozenCircuit
    report: dict[str, Any]
    hamiltonian: Hamiltonian
    target: Target
    system: tuple[cirq.Qid, ...]
    copy: tuple[cirq.Qid, ...]
    ancilla: tuple[cirq.Qid, ...]

    @property
    def roles(self) -> dict[cirq.Qid, tuple[str, int]]:
        """Each qubit's register, and its number within that."""
        registers = {"system": self.system, "copy": self.copy, "ancilla": self.ancilla}
        return {
            qubit: (role, number)
            for role, qubits in registers.items()
            for number, qubit in enumerate(qubits)
        }
