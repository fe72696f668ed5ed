"""The parts of a result that are shown and saved."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError

if TYPE_CHECKING:
    import cirq

    from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
    from dbtfd_compile.passes.ir.ensemble_plan import MemberTable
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
    members: MemberTable | None = field(default=None, kw_only=True)

    @property
    def sweep(self) -> cirq.Sweep:
        """An ensemble's members, as the values of the circuit's symbols."""
        import cirq

        members = self._ensemble()
        columns = map(cirq.Points, members.symbols, members.values.T.tolist())
        return cirq.Zip(*columns) if members.symbols else cirq.ListSweep([{}] * len(members))

    def member(self, index: int) -> cirq.FrozenCircuit:
        """The circuit of one member of an ensemble, with numbers for its symbols."""
        import cirq

        members = self._ensemble()
        if not (isinstance(index, Integral) and -len(members) <= index < len(members)):
            raise InputError(
                f"There is no member {index!r}. Give one from 0 to {len(members) - 1}."
            )
        return cirq.resolve_parameters(self.circuit, members.values_of(index))

    @property
    def first_circuit(self) -> cirq.FrozenCircuit:
        """The circuit or, for an ensemble, that of its first member."""
        return self.member(0) if self.members else self.circuit

    def _ensemble(self) -> MemberTable:
        if self.members is None:
            raise InputError("This result is one circuit, and has no members. Use result.circuit.")
        return self.members

    @property
    def roles(self) -> dict[cirq.Qid, tuple[str, int]]:
        """Each qubit's register, and its number within that."""
        registers = {"system": self.system, "copy": self.copy, "ancilla": self.ancilla}
        return {
            qubit: (role, number)
            for role, qubits in registers.items()
            for number, qubit in enumerate(qubits)
        }
