"""A user's own circuit as the start state, with the distribution of the energy in it."""

from collections.abc import Sequence

import cirq
import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.density import density_from_spectrum
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigensystem
from dbtfd_compile.hamiltonians.spectrum import DensityOfStates
from dbtfd_compile.passes.ir.gates import Gate
from dbtfd_compile.passes.ir.problem import OwnStart

MAX_START_QUBITS = 12


def start_from_circuit(
    circuit: cirq.AbstractCircuit, n_qubits: int, *, qubits: Sequence[cirq.Qid] | None = None
) -> OwnStart:
    """The state that a circuit makes from |0…0⟩.

    Args:
        circuit: Unitary gates.
        n_qubits: The size of H.
        qubits: The circuit's qubit for each qubit of H. By default that is `cirq.LineQubit(i)`. A
            circuit on any other kind must use exactly `n_qubits`, which are taken in sorted order.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"The start is a {type(circuit).__name__}. Give a cirq.Circuit.")
    if n_qubits > MAX_START_QUBITS:
        raise LimitError(
            f"H has {n_qubits} qubits, and a start of your own needs its eigenvectors. "
            f"Use at most {MAX_START_QUBITS}."
        )
    order = _qubit_order(circuit, n_qubits, qubits)
    for operation in circuit.all_operations():
        if not cirq.has_unitary(operation):
            raise InputError(
                f"The start circuit's {operation!r} is not a fixed unitary, so it cannot be "
                "undone. Remove measurements and noise, and resolve symbols."
            )
    gates = tuple(
        Gate(tuple(order.index(qubit) for qubit in part.qubits), cirq.unitary(part).astype(complex))
        for operation in circuit.all_operations()
        for part in _small_parts(operation)
        if part.qubits
    )
    vector = circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    return OwnStart(n_qubits, gates, np.asarray(vector, complex))


def spectral_measure(hamiltonian: Hamiltonian, start: OwnStart) -> DensityOfStates:
    """The energies of H less its constant, each weighted by its probability in `start`."""
    energies, vectors = eigensystem(hamiltonian)
    return density_from_spectrum(energies, np.abs(start.vector.conj() @ vectors) ** 2)


def _qubit_order(
    circuit: cirq.AbstractCircuit, n_qubits: int, qubits: Sequence[cirq.Qid] | None
) -> list[cirq.Qid]:
    used = sorted(circuit.all_qubits())
    if qubits is None:
        on_a_line = all(isinstance(qubit, cirq.LineQubit) for qubit in used)
        qubits = cirq.LineQubit.range(n_qubits) if on_a_line else used
    order = list(qubits)
    if len(order) != n_qubits or len(set(order)) != n_qubits:
        raise InputError(
            f"H has {n_qubits} qubits, and the start has {len(set(order))} distinct of "
            f"{len(order)}. Pass qubits=[...] with one for each qubit of H."
        )
    for qubit in {*used, *order}:
        if qubit.dimension != 2:
            raise InputError(f"The start's {qubit} has {qubit.dimension} levels. Use qubits.")
    if strays := [qubit for qubit in used if qubit not in order]:
        raise InputError(
            f"The start circuit acts on {strays[0]}, which is not among H's {n_qubits} qubits. "
            "Use cirq.LineQubit(i) for qubit i, or pass qubits=[...]."
        )
    return order


def _small_parts(operation: cirq.Operation) -> list[cirq.Operation]:
    """The operation as gates on at most two of its own qubits."""
    parts = cirq.decompose(operation, keep=lambda part: len(part.qubits) <= 2, on_stuck_raise=None)
    if all(len(part.qubits) <= 2 and set(part.qubits) <= set(operation.qubits) for part in parts):
        return parts
    raise InputError(
        f"Cirq cannot break the start circuit's {operation} into gates on one or two of its "
        "qubits. Decompose it first, such as with cirq.quantum_shannon_decomposition."
    )
