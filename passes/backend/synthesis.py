"""A two-qubit unitary as native gates. Cirq does the synthesis, once for each distinct matrix."""

from collections.abc import Iterator
from functools import lru_cache

import cirq
import numpy as np

from dbtfd_compile.passes.backend.fusion import cz_count
from dbtfd_compile.passes.gates import IDENTITY, SWAP, Gate, Matrix
from dbtfd_compile.targets.target import TwoQubitGate

_PAIR: list[cirq.Qid] = [*cirq.LineQubit.range(2)]
TOLERANCE = 1e-6  # Some of Cirq's routines are good to the square root of the rounding error.


def synthesise(matrix: Matrix, native: TwoQubitGate) -> tuple[Gate, ...]:
    """Gates on qubits 0 and 1 that equal `matrix` up to a phase; those on both are `native`."""
    return _synthesise((matrix.round(13) + 0).tobytes(), native)


@lru_cache(maxsize=1 << 15)
def _synthesise(data: bytes, native: TwoQubitGate) -> tuple[Gate, ...]:
    matrix = np.frombuffer(data, dtype=np.complex128).reshape(4, 4)
    options = [_to_gates(tree) for tree in _recipes(matrix, native)]
    for gates in sorted(options, key=lambda gates: sum(len(g.qubits) == 2 for g in gates)):
        if _reproduces(gates, matrix):
            return gates
    if native == "sqrt_iswap":
        # At the edge of what two such gates can do, Cirq's own count can be one too few.
        tree = cirq.two_qubit_matrix_to_sqrt_iswap_operations(
            _PAIR[0],
            _PAIR[1],
            matrix,
            required_sqrt_iswap_count=3,
            atol=1e-12,
            check_preconditions=False,
        )
        if _reproduces(gates := _to_gates(tree), matrix):
            return gates
    raise ArithmeticError(f"Cirq could not write this unitary with {native} gates:\n{matrix}")


def _recipes(matrix: Matrix, native: TwoQubitGate) -> Iterator[cirq.OP_TREE]:
    a, b = _PAIR
    if native == "cz":
        yield cirq.two_qubit_matrix_to_cz_operations(a, b, matrix, False, clean_operations=False)
    elif native == "sqrt_iswap":
        yield cirq.two_qubit_matrix_to_sqrt_iswap_operations(a, b, matrix)
    else:
        yield from _sycamore_recipes(matrix)


def _sycamore_recipes(matrix: Matrix) -> Iterator[cirq.OP_TREE]:
    import cirq_google

    a, b = _PAIR
    yield cirq_google.two_qubit_matrix_to_sycamore_operations(a, b, matrix, clean_operations=False)
    if cz_count(matrix) < 2:
        return
    yield cirq.decompose_two_qubit_interaction_into_four_fsim_gates(
        matrix, fsim_gate=cirq_google.SYC, qubits=_PAIR
    ).all_operations()
    # A swap with a one-axis interaction, which routing makes often, takes only three.
    rest = cirq.kak_decomposition(SWAP @ matrix)
    x, y, _ = rest.interaction_coefficients
    if abs(y) < 1e-9:
        core = cirq.FrozenCircuit(cirq.ZZ(a, b) ** (-2 * x / np.pi), cirq.SWAP(a, b))
        yield [
            map(_one_qubit, rest.single_qubit_operations_before, (a, b)),
            cirq.H.on_each(a, b),
            cirq_google.known_2q_op_to_sycamore_operations(cirq.CircuitOperation(core)) or [],
            cirq.H.on_each(a, b),
            map(_one_qubit, rest.single_qubit_operations_after, (b, a)),
        ]


def _one_qubit(matrix: Matrix, qubit: cirq.Qid) -> cirq.Operation:
    return cirq.MatrixGate(matrix).on(qubit)


def _to_gates(tree: cirq.OP_TREE) -> tuple[Gate, ...]:
    """The operations as matrices, with at most one on each qubit between two-qubit gates."""
    gates: list[Gate] = []
    waiting: dict[tuple[int, ...], Matrix] = {}
    for op in cirq.flatten_to_ops(tree):
        qubits = tuple(map(_PAIR.index, op.qubits))
        matrix = np.asarray(cirq.unitary(op), dtype=np.complex128)
        if len(qubits) == 1:
            waiting[qubits] = matrix @ waiting.get(qubits, IDENTITY)
        elif qubits:
            gates += [*map(Gate._make, waiting.items()), Gate(qubits, matrix)]
            waiting.clear()
    return (*gates, *map(Gate._make, waiting.items()))


def _reproduces(gates: tuple[Gate, ...], matrix: Matrix) -> bool:
    product = np.eye(4, dtype=np.complex128)
    for qubits, factor in gates:
        if qubits == (0,):
            product = (factor @ product.reshape(2, 8)).reshape(4, 4)
        elif qubits == (1,):
            product = (factor @ product.reshape(2, 2, 4)).reshape(4, 4)
        else:
            product = factor @ product  # Every native gate is symmetric.
    phase = np.vdot(matrix, product) / 4
    return bool(np.abs(product - phase * matrix).max() < TOLERANCE)
