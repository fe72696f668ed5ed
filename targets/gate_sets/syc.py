"""SYC, the Sycamore gate, which Weber and Rainbow also have."""

from collections.abc import Iterator

import cirq
import cirq_google
import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.targets.gate_sets.gate_set import GateSet

_NO_INTERACTION = 1e-9
"""A coefficient of the KAK decomposition below this is rounding."""


def _shortest(a: cirq.Qid, b: cirq.Qid, matrix: NDArray[np.complex128]) -> cirq.OP_TREE:
    options = (list(cirq.flatten_to_ops(option)) for option in _options(a, b, matrix))
    return min(options, key=lambda operations: sum(len(op.qubits) == 2 for op in operations))


def _options(a: cirq.Qid, b: cirq.Qid, matrix: NDArray[np.complex128]) -> Iterator[cirq.OP_TREE]:
    yield _general(a, b, matrix)
    if cirq.num_cnots_required(matrix) < 2:
        return
    yield cirq.decompose_two_qubit_interaction_into_four_fsim_gates(
        matrix, fsim_gate=cirq_google.SYC, qubits=[a, b]
    ).all_operations()
    # A swap with a one-axis interaction, which routing makes often, takes only three.
    rest = cirq.kak_decomposition(cirq.unitary(cirq.SWAP) @ matrix)
    x, y, _ = rest.interaction_coefficients
    if abs(y) < _NO_INTERACTION:
        core = cirq.FrozenCircuit(cirq.ZZ(a, b) ** (-2 * x / np.pi), cirq.SWAP(a, b))
        before, after = rest.single_qubit_operations_before, rest.single_qubit_operations_after
        yield [
            [cirq.MatrixGate(before[0]).on(a), cirq.MatrixGate(before[1]).on(b)],
            cirq.H.on_each(a, b),
            cirq_google.known_2q_op_to_sycamore_operations(cirq.CircuitOperation(core)) or [],
            cirq.H.on_each(a, b),
            [cirq.MatrixGate(after[0]).on(b), cirq.MatrixGate(after[1]).on(a)],
        ]


def _general(a: cirq.Qid, b: cirq.Qid, matrix: NDArray[np.complex128]) -> cirq.OP_TREE:
    return cirq_google.two_qubit_matrix_to_sycamore_operations(a, b, matrix, clean_operations=False)


GATE_SET = GateSet(
    name="syc",
    label="SYC",
    gate=cirq_google.SYC,
    duration_ns=12.0,
    synthesis=_shortest,
    fallback=_general,
)
