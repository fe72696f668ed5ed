"""States and Jacobians of Pauli rotations on Bell pairs, simulated in the Bell basis.

A state of system and copy is a matrix ψ = Σ c(x, z) XˣZᶻ / √2ⁿ, and A ⊗ B acts as A ψ Bᵀ. Only
the strings that the rotations generate occur. With c split into real and imaginary parts, each
rotation turns a fixed set of coordinate planes by its angle, and that is all that is computed.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from dbtfd_compile.hamiltonians.paulis import PauliString, to_masks
from dbtfd_compile.passes.ir.gates import Indices, Matrix, Reals

Generator: TypeAlias = tuple[PauliString, ...]
"""One string on the 2n qubits, or the sum of two that commute and move c alike."""


def bell_code(string: PauliString, n_sites: int) -> int:
    """The amplitude that a string makes of Bell pairs, as x·2ⁿ + z with site i in bit i."""
    x, z = (high ^ low for high, low in (divmod(mask, 2**n_sites) for mask in to_masks(string)))
    return int(x << n_sites | z)


def span_basis(vectors: Iterable[int]) -> list[int]:
    """A basis over GF(2) for the span of these bit vectors."""
    basis: list[int] = []
    for vector in vectors:
        if rest := remainder(vector, basis):
            basis.append(rest)
    return basis


def remainder(vector: int, basis: Sequence[int]) -> int:
    """Zero exactly if `vector` is in the span of a basis from `span_basis`."""
    for element in basis:
        vector = min(vector, vector ^ element)
    return vector


class BellSimulator:
    """Runs gates e^(i·angle·G) on Bell pairs. A gate is the index of its G in `generators`.

    Attributes:
        size: The length of a state: a real vector, which can be viewed as a complex one.
        plane_counts: The planes that each generator turns, which is the work to apply it.
    """

    def __init__(self, n_qubits: int, generators: Sequence[Generator]) -> None:
        self.n_qubits = n_qubits
        codes = np.zeros(1, np.intp)
        for element in span_basis(self._shift(generator[0]) for generator in generators):
            codes = np.concatenate([codes, codes ^ element])
        codes.sort()
        planes = [self._find_planes(generator, codes) for generator in generators]
        reached = _reachable(planes, 2 * 4**n_qubits)
        planes = [pairs[reached[pairs[:, 0]]] for pairs in planes]
        self._coordinates = np.flatnonzero(reached)
        self.size = len(self._coordinates)
        self.plane_counts = np.array([len(pairs) for pairs in planes])
        ends = np.cumsum(self.plane_counts)
        self._bounds = np.stack([ends - self.plane_counts, ends], axis=1).astype(np.uint32)
        self._planes = (np.cumsum(reached) - 1).astype(np.uint32)[np.concatenate(planes)]
        self._rates = np.array([len(generator) for generator in generators], float)
        self._signs = hadamard(2**n_qubits, float) / np.sqrt(2**n_qubits)

    def state(self, gates: Indices, angles: Reals, start: Reals | None = None) -> Reals:
        """The state after these gates, from Bell pairs or from `start`."""
        from dbtfd_compile.passes.numerics.kernels import turn

        state = np.eye(1, self.size)[0] if start is None else start.copy()
        turn(state, self._planes, self._bounds[gates], self._turns(gates, angles))
        return state

    def jacobian(
        self, gates: Indices, angles: Reals, *, at: int, dtype: type[np.floating] = np.float64
    ) -> NDArray[np.floating]:
        """The derivatives of `state`, a column for each angle, as seen after the first `at` gates.

        That is, the later gates are undone. Inner products are the same at any point, and the
        middle of the circuit is half as much work to reach as its end.
        """
        jacobian = np.empty((self.size, len(gates)), dtype)
        self._differentiate(gates[:at], angles[:at], np.eye(1, self.size)[0], jacobian[:, :at])
        if at < len(gates):
            final, later = self.state(gates, angles), jacobian[:, at:]
            self._differentiate(gates[at:][::-1], -angles[at:][::-1], final, later[:, ::-1])
        jacobian *= self._rates[gates].astype(dtype)
        return jacobian

    def to_matrix(self, vectors: NDArray[np.floating]) -> Matrix:
        """ψ, with a row per basis state of the system, for a state or for each of its columns.

        The index of the columns comes last, and their precision is kept.
        """
        side = 2**self.n_qubits
        amplitudes = np.zeros((side * side, *vectors.shape[1:]), np.result_type(vectors, 1j))
        codes = self._coordinates[::2] // 2
        amplitudes.real[codes], amplitudes.imag[codes] = vectors[::2], vectors[1::2]
        parts = amplitudes.view(vectors.dtype).reshape(side, side, -1)
        diagonals = (self._signs.astype(vectors.dtype) @ parts).view(amplitudes.dtype)
        column = np.arange(side)
        matrix: Matrix = diagonals[column[:, None] ^ column, column]
        return matrix.reshape(side, side, *vectors.shape[1:])

    def to_vector(self, matrix: Matrix) -> Reals:
        """The state of a matrix, or a row for each of a stack, less what no gate can reach."""
        column = np.arange(2**self.n_qubits)
        diagonals = np.asarray(matrix, complex)[..., column[:, None] ^ column, column]
        amplitudes = np.ascontiguousarray(diagonals @ self._signs).reshape(*matrix.shape[:-2], -1)
        vector: Reals = amplitudes.view(float).take(self._coordinates, axis=-1)
        return vector

    def _differentiate(
        self, gates: Indices, angles: Reals, start: Reals, columns: NDArray[np.floating]
    ) -> None:
        """Fill each gate's column with i·G·ψ, taken at that gate and carried through the rest."""
        from dbtfd_compile.passes.numerics.kernels import LANES, carry

        bounds, turns = self._bounds[gates], self._turns(gates, angles).astype(columns.dtype)
        block = np.empty((self.size, LANES), columns.dtype)
        for first in range(0, len(gates), LANES - 1):
            last = min(first + LANES - 1, len(gates))
            block.fill(0)
            block[:, 0] = start
            carry(block, self._planes, bounds[first:last], turns[first:last], 1)
            start = block[:, 0].astype(float)
            carry(block, self._planes, bounds[last:], turns[last:], LANES)
            columns[:, first:last] = block[:, 1 : 1 + last - first]

    def _turns(self, gates: Indices, angles: Reals) -> Reals:
        return np.asarray(np.exp(1j * self._rates[gates] * angles).view(float).reshape(-1, 2))

    def _halves(self, string: PauliString) -> tuple[int, int, int, int]:
        """The X and Z masks on the system, then on the copy, with qubit 0 most significant."""
        n = self.n_qubits
        x, z = to_masks(tuple((2 * n - 1 - qubit, letter) for qubit, letter in string))
        return x >> n, z >> n, x % 2**n, z % 2**n

    def _shift(self, string: PauliString) -> int:
        """What the string adds, over GF(2), to the code x·2ⁿ + z of an amplitude."""
        left_x, left_z, right_x, right_z = self._halves(string)
        return (left_x ^ right_x) << self.n_qubits | left_z ^ right_z

    def _find_planes(self, generator: Generator, codes: Indices) -> NDArray[np.int32]:
        """The pairs (a, b) of coordinates such that i·G takes a to +b."""
        x, z = codes >> self.n_qubits, codes % 2**self.n_qubits
        factors = np.zeros(len(codes), complex)
        for string in generator:
            _, left_z, right_x, right_z = self._halves(string)
            # X^lx Z^lz · X^x Z^z · Z^rz X^rx: the signs come from moving each Z past the Xs.
            crossings = (left_z & x) ^ ((left_z ^ z ^ right_z) & right_x)
            ys = sum(letter == "Y" for _, letter in string)
            factors += 1j ** (ys + 1) * np.where(np.bitwise_count(crossings) & 1, -1, 1)
        real, partner = 2 * codes, 2 * (codes ^ self._shift(generator[0]))
        sources = np.stack([real, real + 1], axis=1)
        images = np.stack([factors, 1j * factors], axis=1)
        ends = partner[:, None] + (images.imag != 0)
        positive = images.real + images.imag > 0
        return np.stack([sources[positive], ends[positive]], axis=1).astype(np.int32)


def _reachable(planes: Sequence[NDArray[np.int32]], size: int) -> NDArray[np.bool_]:
    """The amplitudes that some gates can fill: half of them, if all treat both registers alike."""
    reached = np.zeros(size, bool)
    reached[:2] = True
    count = 0
    while count < reached.sum():
        count = int(reached.sum())
        for pairs in planes:
            # Each coordinate brings the other part of its amplitude along.
            touched = pairs[reached[pairs[:, 0]] | reached[pairs[:, 1]]]
            reached[touched] = reached[touched ^ 1] = True
    return reached
