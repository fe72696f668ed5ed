"""The Pauli rotations that make up given gates, if Clifford gates are free.

An angle θ stands for e^(iθP/2), and is known only up to its sign and to multiples of π/2.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import cirq
import numpy as np

from dbtfd_compile.passes.ir.fusion import shared_axes
from dbtfd_compile.passes.ir.gates import (
    CNOT,
    IDENTITY,
    PAULI,
    Gate,
    Matrix,
    Reals,
    adjoint,
    pauli_matrix,
    rotation,
    tensor,
)

_ROUNDING = 1e-7  # Radians. Gates are synthesised no more precisely than this.
_ONE_QUBIT = np.array([PAULI[axis] for axis in "XYZ"])
_TWO_QUBITS = np.array([tensor(a, b) for a, b in product([IDENTITY, *_ONE_QUBIT], repeat=2)])
_Z_AXIS = 2


class Step(NamedTuple):
    """Rotations in a row on these qubits. With no angles, it is a Clifford gate that joins them."""

    qubits: tuple[int, ...]
    angles: tuple[float, ...] = ()

    @property
    def rotations(self) -> int:
        """How many need synthesis."""
        return sum(not _is_multiple(angle, math.pi / 4) for angle in self.angles)

    @property
    def t_gates(self) -> int:
        return sum(_is_multiple(angle - math.pi / 4, math.pi / 2) for angle in self.angles)


def preparation_steps(gates: Iterable[Gate]) -> Iterator[Step]:
    """The rotations of gates that act on |0…0⟩, where a first turn about Z is only a phase."""
    waiting: dict[int, Matrix] = {}
    used: set[int] = set()

    def settle(qubit: int) -> Step:
        angles = _euler_angles(waiting.pop(qubit, IDENTITY), on_zero=qubit not in used)
        used.add(qubit)
        return Step((qubit,), angles)

    for gate in gates:
        for part in _split(gate):
            if isinstance(part, Step):
                yield from map(settle, part.qubits)
                yield part
            else:
                (qubit,) = part.qubits
                waiting[qubit] = part.matrix @ waiting.get(qubit, IDENTITY)
    yield from map(settle, list(waiting))


def pair_states(gates: Iterable[Gate]) -> list[Gate] | None:
    """If the gates prepare separate pairs of qubits, the same states with the fewest angles."""
    listed = list(gates)
    pairs = {tuple(sorted(qubits)) for qubits, _ in listed if len(qubits) == 2}
    pair_of = {qubit: pair for pair in pairs for qubit in pair}
    if len(pair_of) < 2 * len(pairs):
        return None
    states = {pair: np.diag([1, 0j]) for pair in sorted(pairs)}
    for qubits, matrix in listed:
        if pair := pair_of.get(qubits[0]):
            axes = [pair.index(qubit) for qubit in qubits]
            factor = matrix.reshape((2, 2) * len(qubits))
            states[pair] = cirq.targeted_left_multiply(factor, states[pair], axes)
    alone = [gate for gate in listed if gate.qubits[0] not in pair_of]
    return alone + [gate for pair, state in states.items() for gate in _schmidt_gates(pair, state)]


def _schmidt_gates(pair: tuple[int, ...], state: Matrix) -> list[Gate]:
    """(A ⊗ B)(cos|00⟩ + sin|11⟩), with all that is free in A and B gathered into A."""
    left, (cos, sin), right = np.linalg.svd(state)
    first, second = pair[:1], pair[1:]
    if sin < _ROUNDING:
        return [Gate(first, left), Gate(second, right.T)]
    plain = IDENTITY
    if cos - sin > _ROUNDING:
        up, down = right[0]
        phase = down * up.conjugate()
        plain = rotation("Y", -math.atan2(abs(down), abs(up)))
        if abs(phase) > _ROUNDING:
            plain = np.diag([1, phase / abs(phase)]) @ plain
    return [
        Gate(first, rotation("Y", -math.atan2(sin, cos))),
        Gate(pair, CNOT),
        Gate(first, state @ plain.conj() / [cos, sin]),
        Gate(second, plain),
    ]


def _split(gate: Gate) -> list[Gate | Step]:
    """One-qubit gates, and the steps on two qubits between them."""
    qubits, matrix = gate
    if len(qubits) == 1:
        return [gate]
    if np.abs(_images(matrix, _TWO_QUBITS)).max(axis=0).min() > 1 - _ROUNDING**2:
        return [Step(qubits)]
    singles = [(qubit,) for qubit in qubits]
    for axes in product(*(sorted(shared_axes([gate], qubit)) for qubit in qubits)):
        # It is diagonal along these axes, as a controlled rotation is.
        basis = tensor(*(np.linalg.eigh(pauli_matrix(axis))[1][:, ::-1] for axis in axes))
        a, b, c, d = np.angle(np.diag(adjoint(basis) @ matrix @ basis))
        turns = map(rotation, axes, ((a + b - c - d) / 4, (a - b + c - d) / 4))
        return [Step(qubits, ((a - b - c + d) / 2,)), *map(Gate, singles, turns)]
    kak = cirq.kak_decomposition(matrix, check_preconditions=False)
    return [
        *map(Gate, singles, kak.single_qubit_operations_before),
        Step(qubits, tuple(2 * angle for angle in kak.interaction_coefficients)),
        *map(Gate, singles, kak.single_qubit_operations_after),
    ]


def _euler_angles(matrix: Matrix, *, on_zero: bool) -> tuple[float, ...]:
    """Of the Euler angles about every choice of first and last axis, the cheapest."""
    turned = _images(matrix, _ONE_QUBIT)
    choices = []
    for last, first in product(range(3), [_Z_AXIS] if on_zero else range(3)):
        (along, a, b), (c, d, _), (e, f, _) = np.roll(turned, (-last, -first), axis=(0, 1))
        if math.hypot(a, b) < _ROUNDING:
            angles = [math.atan2(d, f)]
        else:
            angles = [math.atan2(a, b), math.atan2(math.hypot(a, b), along), math.atan2(c, e)]
        choices.append(Step((), tuple(angles[on_zero:])))
    return min(choices, key=lambda step: (step.rotations, step.t_gates)).angles


def _images(matrix: Matrix, paulis: Matrix) -> Reals:
    """Column j is U·Pⱼ·U† in terms of the Pauli matrices."""
    moved = matrix @ paulis @ adjoint(matrix)
    return np.asarray(np.einsum("iab,jba->ij", paulis, moved).real / len(matrix))


def _is_multiple(angle: float, unit: float) -> bool:
    return abs(math.remainder(angle, unit)) < _ROUNDING
