"""Cheaper gates for qubits that are not yet entangled, and so are in a known state.

A gate on two such qubits only has to prepare a state, which takes one CZ. With one such qubit it
is an isometry, which takes at most two (Iten et al., arXiv:1501.06911), and often one.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from dbtfd_compile.passes.ir.fusion import cz_count
from dbtfd_compile.passes.ir.gates import (
    CNOT,
    IDENTITY,
    PAULI,
    SWAP,
    Gate,
    Matrix,
    adjoint,
    pauli_matrix,
    rotation,
    tensor,
)

_ROUNDING = 1e-10
_ZERO: Matrix = IDENTITY[0]
_PAULIS = np.array(list(PAULI.values()))


def with_known_states(gates: Iterable[Gate]) -> Iterator[Gate]:
    """Gates that make the same state from |0…0⟩, with no more CZs."""
    known: dict[int, Matrix | None] = {}
    for qubits, matrix in gates:
        states = [known.setdefault(qubit, _ZERO) for qubit in qubits]
        if len(qubits) == 1:
            known[qubits[0]] = None if states[0] is None else matrix @ states[0]
        else:
            matrix = cheapest_gate(matrix, *states)
            known.update(zip(qubits, _after(matrix, *states), strict=True))
        yield Gate(qubits, matrix)


def cheapest_gate(matrix: Matrix, first: Matrix | None, second: Matrix | None) -> Matrix:
    """A two-qubit gate that acts as `matrix` does, given those qubits' states that are known."""
    if first is None and second is None:
        return matrix
    if second is None:
        return SWAP @ cheapest_gate(SWAP @ matrix @ SWAP, None, first) @ SWAP
    to_zero = tensor(IDENTITY if first is None else _from_zero(first), _from_zero(second))
    on_zero = matrix @ to_zero
    if first is None:
        options = [*_controlled(on_zero), _in_two(on_zero)]
    else:
        options = [*_preparations(on_zero[:, 0])]
    columns = [0, 2] if first is None else [0]
    alike = (each for each in options if np.abs(each - on_zero)[:, columns].max() < _ROUNDING)
    return min([matrix, *(each @ adjoint(to_zero) for each in alike)], key=cz_count)


def _after(matrix: Matrix, first: Matrix | None, second: Matrix | None) -> list[Matrix | None]:
    """The states after the gate, which stay known only if it does not entangle."""
    if (first is None and second is None) or cz_count(matrix):
        return [None, None]
    product = np.kron(*(_ZERO if state is None else state for state in (first, second)))
    left, _, right = np.linalg.svd((matrix @ product).reshape(2, 2))
    return [None if first is None else left[:, 0], None if second is None else right[0]]


def _from_zero(state: Matrix) -> Matrix:
    return np.array([[state[0], -state[1].conjugate()], [state[1], state[0].conjugate()]])


def _preparations(state: Matrix) -> Iterator[Matrix]:
    """From the Schmidt form: without a CNOT, and with one."""
    left, (cos, sin), right = np.linalg.svd(state.reshape(2, 2))
    yield tensor(left, right.T)
    yield tensor(left, right.T) @ CNOT @ tensor(rotation("Y", -np.arctan2(sin, cos)), IDENTITY)


def _controlled(matrix: Matrix) -> Iterator[Matrix]:
    """The forms |eₖ⟩|0⟩ → |aₖ⟩|φₖ⟩, which hold if some observable of the first qubit survives."""
    isometry = matrix[:, ::2].reshape(2, 2, 2)
    survivors = np.einsum("asi,pab,bsj->pij", isometry.conj(), _PAULIS, isometry)
    _, _, axes = np.linalg.svd(np.einsum("pij,qji->pq", survivors, _PAULIS).real)
    _, inputs = np.linalg.eigh(np.tensordot(axes[0], _PAULIS, 1))
    images = np.moveaxis(isometry @ inputs, 2, 0)
    outputs = _from_zero(np.linalg.svd(images[0])[0][:, 0])
    start, end = (outputs[:, k].conj() @ images[k] for k in range(2))
    if np.linalg.norm(end) < 0.5:
        return
    # A reflection takes one state of the second qubit to the other, once their phases agree.
    phase = np.exp(1j * np.angle(np.vdot(start, end)))
    middle = start + end / phase
    reflection = 2 * np.outer(middle, middle.conj()) / np.vdot(middle, middle) - IDENTITY
    before = tensor(adjoint(inputs), _from_zero(start))
    for turn in (IDENTITY, reflection):
        control = tensor(np.diag([1, 0j]), IDENTITY) + tensor(np.diag([0, phase]), turn)
        yield tensor(outputs, IDENTITY) @ control @ before


def _in_two(matrix: Matrix) -> Matrix:
    """With a first turn about ZZ that leaves two CZs. On |0⟩, one about Z undoes that turn."""
    yy, special = pauli_matrix("YY"), matrix / np.linalg.det(matrix) ** 0.25
    gamma = yy @ special.T @ yy @ special
    angle = -np.arctan2(np.trace(gamma).imag, np.trace(gamma @ pauli_matrix("ZZ")).real) / 2
    return matrix @ rotation("ZZ", angle) @ tensor(rotation("Z", -angle), IDENTITY)
