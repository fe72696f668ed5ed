"""A narrow lattice's states as matrix product states, along a path that winds through it.

Neighbours in the lattice may lie far apart on that path. But a + b·P is a matrix product operator
of bond dimension 2 for any Pauli string P, and both a circuit's rotations and the steps in
imaginary time have that form. Tensors are laid out as in `thermal_mps`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, tensor
from dbtfd_compile.passes.numerics.thermal_mps import Tensors, bell_tensors, mps_distance, split

_MOST_WORK = 6e8  # The cubes of the bond dimensions of all cuts: about a quarter of a minute.
_ERROR_RATIO = 3  # At second order, halving the step leaves a third of the change as error.
_MOST_STEPS = 64


@dataclass
class SnakeState:
    """A normalised state of system and copy.

    Attributes:
        order: The system's qubits along the path.
        tensors: Those to the left and to the right of `centre` are isometries.
        error: An estimate of its distance from the state that it stands for.
    """

    order: Sequence[int]
    tensors: Tensors
    centre: int = 0
    error: float = 0.0

    @classmethod
    def after(
        cls,
        factors: Iterable[tuple[PauliString, complex, complex]],
        order: Sequence[int],
        *,
        tolerance: float,
    ) -> "SnakeState":
        """Bell pairs, multiplied by a + b·P for each (P, a, b).

        Raises:
            LimitError: If that would take too long, with cuts that add up to about `tolerance`.
        """
        state = cls(order, bell_tensors(len(order)))
        placed = [(state._by_site(string), a, b) for string, a, b in factors]
        cuts = sum(max(matrices) - min(matrices) for matrices, _, _ in placed)
        work = 0.0
        for matrices, a, b in placed:
            state._multiply(matrices, a, b, cut=tolerance / math.sqrt(max(cuts, 1)))
            work += sum(len(each) ** 3 for each in state.tensors[min(matrices) : max(matrices) + 1])
            if work > _MOST_WORK:
                raise LimitError("The lattice is too wide for a matrix product state.")
        return state

    def distance(self, other: "SnakeState") -> float:
        """The least over a global phase."""
        return mps_distance(self.tensors, other.tensors)

    def energy(self, hamiltonian: Hamiltonian) -> float:
        """⟨H⟩ less its constant."""
        total = 0.0
        for string, coefficient in hamiltonian.terms:
            matrices = self._by_site(string)
            self._move_centre(min(matrices))
            overlap = np.eye(len(self.tensors[self.centre]))
            for site in range(min(matrices), max(matrices) + 1):
                ket = self.tensors[site]
                turned = np.tensordot(overlap, matrices[site] @ ket if site in matrices else ket, 1)
                overlap = np.tensordot(ket.conj(), turned, ((0, 1), (0, 1)))
            total += coefficient * float(np.trace(overlap).real)
        return total

    def _by_site(self, string: PauliString) -> dict[int, Array]:
        n, letters = len(self.order), dict(string)
        return {
            self.order.index(site): tensor(
                *(PAULI.get(letters.get(qubit, "I"), IDENTITY) for qubit in (site, n + site))
            )
            for site in {qubit % n for qubit in letters}
        }

    def _multiply(self, matrices: dict[int, Array], a: complex, b: complex, *, cut: float) -> None:
        first, last, tensors = min(matrices), max(matrices), self.tensors
        self._move_centre(first)
        for site in range(first, last + 1):
            plain = turned = tensors[site]
            if site in matrices:  # A matrix that is imaginary gives its i to b, to stay real.
                is_real = not np.imag(matrices[site]).any()
                b *= 1 if is_real else 1j
                turned = np.real(matrices[site] * (1 if is_real else -1j)) @ plain
            if site == last:
                plain, turned = np.real_if_close(a) * plain, np.real_if_close(b) * turned
            tensors[site] = _summed(plain, turned, opens=site < last, continues=site > first)
        self._move_centre(last)
        for site in range(last, first, -1):
            whole = tensors[site].reshape(len(tensors[site]), -1)
            left, right = split(whole, cut)
            lost = max(1 - (np.linalg.norm(left) / np.linalg.norm(whole)) ** 2, 0.0)
            self.error = math.sqrt(self.error**2 + lost)
            tensors[site], tensors[site - 1] = (
                right.reshape(len(right), 4, -1),
                tensors[site - 1] @ left,
            )
        tensors[first], self.centre = tensors[first] / np.linalg.norm(tensors[first]), first

    def _move_centre(self, site: int) -> None:
        tensors = self.tensors
        for at in range(self.centre, site):
            isometry, rest = np.linalg.qr(tensors[at].reshape(-1, tensors[at].shape[2]))
            tensors[at] = isometry.reshape(-1, 4, len(rest))
            tensors[at + 1] = np.tensordot(rest, tensors[at + 1], 1)
        for at in range(self.centre, site, -1):
            isometry, rest = np.linalg.qr(tensors[at].reshape(len(tensors[at]), -1).T)
            tensors[at] = isometry.T.reshape(len(rest), 4, -1)
            tensors[at - 1] = tensors[at - 1] @ rest.T
        self.centre = site


def snake_target(
    hamiltonian: Hamiltonian, beta: float, order: Sequence[int], *, tolerance: float
) -> SnakeState:
    """(e^(-βH/2) ⊗ 1)|Φ⟩, with second-order steps that are halved until the error is small enough.

    Raises:
        LimitError: If the lattice is too wide or too cold.
    """
    terms = sorted(hamiltonian.terms, key=lambda term: sorted(order.index(q) for q, _ in term[0]))
    steps, coarse = 1, None
    while steps <= _MOST_STEPS:
        sweep = [(string, 1.0, -math.tanh(beta / 4 / steps * value)) for string, value in terms]
        fine = SnakeState.after((sweep + sweep[::-1]) * steps, order, tolerance=tolerance)
        if coarse and (error := fine.distance(coarse) / _ERROR_RATIO) <= tolerance:
            return replace(fine, error=math.hypot(error, fine.error))
        coarse, steps = fine, 2 * steps
    raise LimitError("The lattice is too cold for a matrix product state.")


def _summed(first: Array, second: Array, *, opens: bool, continues: bool) -> Array:
    """One site of the sum of two states. It doubles its right bond, its left one, or both."""
    if opens and continues:
        zeros = np.zeros_like(first)
        return np.block([[[first, zeros]], [[zeros, second]]])
    if opens or continues:
        return np.concatenate([first, second], axis=2 if opens else 0)
    return first + second
