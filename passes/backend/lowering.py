"""Stage 9 on Cirq circuits, and the conversions between them and the back end's own gates."""

from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.backend.fusion import fuse
from dbtfd_compile.passes.backend.native import lower_gates
from dbtfd_compile.passes.backend.scheduling import schedule, to_circuit
from dbtfd_compile.passes.gates import Gate
from dbtfd_compile.targets.catalog import TargetSource, as_target


@cirq.transformer
def lower_to_native(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    target: TargetSource = "willow",
) -> cirq.FrozenCircuit:
    """The same unitary up to a phase, in the target's gates, merged and packed into moments.

    Raises:
        InputError: If an operation is not unitary, or joins qubits that have no coupler.
    """
    target = as_target(target)
    gates = fuse(gates_from_circuit(circuit, target.qubits))
    for qubits, _ in gates:
        if len(qubits) == 2 and not target.graph.has_edge(*qubits):
            a, b = (target.qubits[qubit] for qubit in qubits)
            raise InputError(
                f"{target.name} has no coupler from {a} to {b}. Route the circuit first."
            )
    return to_circuit(schedule([lower_gates(gates, target.two_qubit_gate)]), target)


def gates_from_circuit(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid]) -> list[Gate]:
    """A unitary circuit as one- and two-qubit gates on the indices of `qubits`."""

    def is_small(op: cirq.Operation) -> bool:
        return len(op.qubits) <= 2 and cirq.has_unitary(op)

    def stuck(op: cirq.Operation) -> InputError:
        return InputError(
            f"{op} cannot be written as one- and two-qubit unitaries. "
            "Remove measurements and noise, and resolve all parameters."
        )

    index = {qubit: position for position, qubit in enumerate(qubits)}
    if strangers := circuit.all_qubits() - index.keys():
        raise InputError(f"The circuit acts on {min(strangers)}, which is not available. Move it.")
    return [
        Gate(tuple(index[qubit] for qubit in op.qubits), np.asarray(cirq.unitary(op), complex))
        for op in cirq.decompose(circuit, keep=is_small, on_stuck_raise=stuck)
        if op.qubits
    ]


def circuit_from_gates(gates: Iterable[Gate], qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    """The gates as a circuit of matrix gates, to look at or to hand to another compiler."""
    return cirq.Circuit(
        cirq.MatrixGate(matrix).on(*(qubits[index] for index in indices))
        for indices, matrix in gates
    )
