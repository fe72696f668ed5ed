"""The first gate on a pair of qubits only has to prepare a state, which can take fewer gates."""

from collections.abc import Iterable, Iterator

import cirq
import numpy as np

from dbtfd_compile.passes.ir.gates import Gate, Matrix, adjoint
from dbtfd_compile.passes.lowering.synthesis import PAIR, synthesise, to_gates
from dbtfd_compile.targets.gate_sets.gate_set import GateSet

_ROUNDING = 1e-7  # Near a Bell pair, Cirq finds the angle no better than this.


def with_states_prepared(start: Iterable[Gate], gate_set: GateSet) -> Iterator[Gate]:
    """Gates that make the same state from |0…0⟩, by the gate set's `state_synthesis` if it helps.

    Args:
        start: The first gates of a circuit.
        gate_set: The device's.
    """
    if gate_set.state_synthesis is None:
        yield from start
        return
    entangled: set[int] = set()
    alone: dict[int, list[Gate]] = {}
    for gate in start:
        qubits, matrix = gate
        if len(qubits) == 1 and qubits[0] not in entangled:
            alone.setdefault(qubits[0], []).append(gate)
            continue
        gates = [*(single for qubit in qubits for single in alone.pop(qubit, [])), gate]
        if entangled.isdisjoint(qubits):
            shorter = _preparation(_state(gates, qubits), gate_set)
            if shorter and _pair_gates(shorter) < _pair_gates(synthesise(matrix, gate_set)):
                gates = [Gate(tuple(qubits[i] for i in at), factor) for at, factor in shorter]
        yield from gates
        entangled.update(qubits)
    yield from (single for singles in alone.values() for single in singles)


def _preparation(state: Matrix, gate_set: GateSet) -> list[Gate] | None:
    """Gates on qubits 0 and 1 that make `state`, or None if the synthesis misses it."""
    assert gate_set.state_synthesis is not None
    gates = to_gates(gate_set.state_synthesis(PAIR[0], PAIR[1], state.ravel()), gate_set)
    # Cirq works in single precision here, so the last one-qubit gates are set again.
    left, weights, right = np.linalg.svd(state)
    made_left, made_weights, made_right = np.linalg.svd(_state(gates, (0, 1)))
    if np.abs(weights - made_weights).max() > _ROUNDING:
        return None
    last = [Gate((0,), left @ adjoint(made_left)), Gate((1,), right.T @ made_right.conj())]
    return [*gates, *last]


def _state(gates: Iterable[Gate], pair: tuple[int, ...]) -> Matrix:
    state = np.diag([1, 0j])
    for qubits, matrix in gates:
        axes = [pair.index(qubit) for qubit in qubits]
        state = cirq.targeted_left_multiply(matrix.reshape((2, 2) * len(qubits)), state, axes)
    return state


def _pair_gates(gates: Iterable[Gate]) -> int:
    return sum(len(gate.qubits) == 2 for gate in gates)
