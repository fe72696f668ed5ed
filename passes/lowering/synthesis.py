"""A two-qubit unitary as native gates. Cirq does the synthesis, once for each distinct matrix."""

from functools import lru_cache

import cirq
import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.ir.gates import IDENTITY, Gate, Matrix
from dbtfd_compile.targets.gate_sets.gate_set import GateSet

PAIR: list[cirq.Qid] = [*cirq.LineQubit.range(2)]
TOLERANCE = 1e-6  # Some of Cirq's routines are good to the square root of the rounding error.


def synthesise(matrix: Matrix, gate_set: GateSet) -> tuple[Gate, ...]:
    """Write a two-qubit unitary in a device's gates.

    Args:
        matrix: The 4 × 4 unitary.
        gate_set: The device's two-qubit gate, with its synthesis.

    Returns:
        Gates on qubits 0 and 1 that equal `matrix` up to a phase.
    """
    # Rounding lets matrices that differ only by rounding errors share one result.
    return _synthesise((matrix.round(13) + 0).tobytes(), gate_set)


@lru_cache(maxsize=1 << 15)
def _synthesise(data: bytes, gate_set: GateSet) -> tuple[Gate, ...]:
    matrix = np.frombuffer(data, dtype=np.complex128).reshape(4, 4)
    for synthesis in filter(None, (gate_set.synthesis, gate_set.fallback)):
        gates = to_gates(synthesis(PAIR[0], PAIR[1], matrix), gate_set)
        if _reproduces(gates, matrix):
            return gates
    raise InputError(
        f"The synthesis of the gate set '{gate_set.name}' gives another unitary than it was asked "
        f"for, which was {matrix.round(6).tolist()}. Mend it, or give the gate set a fallback."
    )


def to_gates(tree: cirq.OP_TREE, gate_set: GateSet) -> tuple[Gate, ...]:
    """The operations as matrices, with at most one on each qubit between two-qubit gates.

    Args:
        tree: Operations on `PAIR`.
        gate_set: The one two-qubit gate that they may use.
    """
    gates: list[Gate] = []
    waiting: dict[tuple[int, ...], Matrix] = {}
    for op in cirq.flatten_to_ops(tree):
        qubits = tuple(map(PAIR.index, op.qubits))
        matrix = np.asarray(cirq.unitary(op), dtype=np.complex128)
        if len(qubits) == 1:
            waiting[qubits] = matrix @ waiting.get(qubits, IDENTITY)
        elif qubits:
            if op.gate is not gate_set.gate and op.gate != gate_set.gate:
                raise InputError(
                    f"The synthesis of the gate set '{gate_set.name}' uses {op.gate}. "
                    f"Let it use only one-qubit gates and {gate_set.gate}."
                )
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
