"""States near Bell pairs, described only by their amplitudes on small linked clusters of terms.

A state of system and copy is a matrix ψ = Σ c(x, z) XˣZᶻ, and for Bell pairs it is 1. A warm
thermofield double, e^(-βH/2), adds products of H's terms. The ratio c(x, z) / c(0, 0) of a product
of far-apart parts is the product of their ratios, so it need not be stored. What is left grows
only in proportion to the number of sites.

A rotation mixes each amplitude with one other. If that other is not stored, it is taken to be such
a product, and then the ratio does not change. This is accurate while the rotations that change
(x, z) are by small angles. Those that only give phases may be by any angle.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.sparse import csr_array

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import (
    PauliString,
    set_bits,
    shifted,
    to_masks,
    transpose_sign,
)
from dbtfd_compile.passes.ir.gates import Indices, Reals
from dbtfd_compile.passes.numerics.bell_basis import bell_code

Amplitudes: TypeAlias = NDArray[np.inexact]

_ODE_TOLERANCE = 1e-8
_LITTLE = 1e-5  # Imaginary time, times the spread of the energies, for a derivative.


class Run(NamedTuple):
    """Ratios, their derivatives, and the logarithm of what amplitude 0 was multiplied by."""

    ratios: Amplitudes
    slopes: Amplitudes
    growth: float


class _Action(NamedTuple):
    """i·P takes the amplitude a of each plane (a, b) to factor·b."""

    planes: NDArray[np.uint32]
    factors: NDArray[np.complex64]
    only_phases: bool


class ClusterSimulator:
    """Runs rotations e^(i·angle·P) on the stored ratios. A gate is the index of its P in `strings`.

    Args:
        n_qubits: Those of the system. In a string, qubit n + i is the copy of qubit i.
        codes: Those of the amplitudes to store, each as the number x·2ⁿ + z. The first is 0.
        strings: What the gates turn about.

    Attributes:
        plane_counts: The planes that each gate turns, which is the work to apply it.
        only_phases: Whether each gate leaves (x, z) as it is.
    """

    def __init__(self, n_qubits: int, codes: Sequence[int], strings: Sequence[PauliString]) -> None:
        self.n_qubits = n_qubits
        codes = list(dict.fromkeys([*codes, *(bell_code(string, n_qubits) for string in strings)]))
        self.size = len(codes)
        length = (2 * n_qubits + 7) // 8
        packed = np.frombuffer(
            b"".join(code.to_bytes(length, "little") for code in codes), np.uint8
        )
        self._bits = np.unpackbits(packed.reshape(-1, length).T, axis=0, bitorder="little")
        # Codes may be longer than a machine word, so they are looked up by a hash that XOR keeps.
        self._keys = np.random.default_rng(0).integers(2**63, size=2 * n_qubits)
        self._hashes = np.zeros(self.size, np.int64)
        for key, bits in zip(self._keys, self._bits, strict=False):
            self._hashes ^= key * bits
        self._order = np.argsort(self._hashes)
        self._planes_for, self._equation = cache(self._find_planes), cache(self._find_equation)

        actions = [self._action(string) for string in strings]
        self.plane_counts = np.array([len(action.planes) for action in actions])
        self.only_phases = np.array([action.only_phases for action in actions])
        ends = np.cumsum(self.plane_counts)
        self._bounds = np.stack([ends - self.plane_counts, ends], axis=1).astype(np.uint32)
        self._planes = np.concatenate([action.planes for action in actions])
        self._factors = _real_if_possible(np.concatenate([action.factors for action in actions]))

    @property
    def first_qubits(self) -> Indices:
        """For each amplitude, the lowest qubit on which its string acts."""
        n = self.n_qubits
        return np.asarray(np.argmax(self._bits[:n] | self._bits[n : 2 * n], axis=0))

    @property
    def is_complex(self) -> bool:
        """Whether the gates need complex arithmetic."""
        return bool(np.iscomplexobj(self._factors))

    def thermofield_double(self, hamiltonian: Hamiltonian, beta: float) -> Amplitudes:
        """The ratios of e^(-βH/2), by integrating dψ/dτ = -(Hψ + ψH)/2 up to τ = β/2."""
        acting, norming = self._equation(hamiltonian)
        bell_pairs = np.eye(1, self.size, dtype=acting.dtype)[0]
        if not beta:
            return np.asarray(bell_pairs)
        solution = solve_ivp(
            lambda _, ratios: ratios * (norming @ ratios) - acting @ ratios,
            (0.0, beta / 2),
            bell_pairs,
            t_eval=[beta / 2],
            rtol=_ODE_TOLERANCE,
            atol=_ODE_TOLERANCE,
        )
        if not solution.success:
            raise LimitError("This system is too cold for its clusters. Lower β.")
        return np.asarray(solution.y[:, -1])

    def thermal_energy(self, hamiltonian: Hamiltonian, beta: float) -> float:
        """Tr(H·e^(-βH)) / Z, from the terms' amplitudes in e^(-βH)."""
        acting, _ = self._equation(hamiltonian)
        return float((acting @ self.thermofield_double(hamiltonian, 2 * beta))[0].real)

    def energy(self, hamiltonian: Hamiltonian, gates: Indices, angles: Reals) -> float:
        """⟨H⟩ after the gates, from how a little cooling lowers the overlap with their state."""
        fixed, (acting, norming) = np.zeros(len(gates), bool), self._equation(hamiltonian)
        state = self.run(np.eye(1, self.size)[0], gates, angles, fixed).ratios
        time, rates = _LITTLE / hamiltonian.spread, norming @ state
        before, after = (
            self.run(ratios, gates[::-1], -angles[::-1], fixed).growth
            for ratios in (state, state + time * (state * rates - acting @ state))
        )
        return float((acting @ state)[0].real - (after - before) / time)

    def run(
        self, start: Amplitudes, gates: Indices, angles: Reals, varied: NDArray[np.bool_]
    ) -> Run:
        """The state after the gates, with its derivatives by each of the `varied` angles."""
        from dbtfd_compile.passes.numerics.kernels import turn_ratios

        ratios = start.astype(np.result_type(start, self._factors))
        single = np.complex64 if np.iscomplexobj(ratios) else np.float32
        slopes = np.zeros((self.size, np.count_nonzero(varied)), single)
        rates = 1.0 + self.only_phases[gates]
        turns = np.exp(1j * rates * angles).view(float).reshape(-1, 2)
        columns = np.concatenate([[0], np.cumsum(varied)])
        factors = self._factors.astype(single, copy=False)
        bounds, growth = self._bounds[gates], np.zeros(1)
        turn_ratios(ratios, slopes, self._planes, factors, bounds, turns, columns, growth)
        if self.only_phases.any():
            slopes *= rates[varied].astype(np.float32)
        return Run(ratios, slopes, float(growth[0]))

    def _find_equation(self, hamiltonian: Hamiltonian) -> tuple[csr_array, csr_array]:
        """A and N in dc/dτ = c·(Nc) - Ac. Nc is the change of amplitude 0, c's divisor."""
        acting, norming = [], []
        for string, coefficient in hamiltonian.terms:
            planes, left, _ = self._action(string)
            right = transpose_sign(string) * self._action(shifted(string, self.n_qubits)).factors
            (a, b), values = planes.T, -0.5j * coefficient * (left + right).astype(complex)
            acting += [(values, b, a), (values.conj(), a, b)]
            first = np.zeros(planes.size, int)  # The plane with amplitude 0.
            norming += [(values[first].conj(), planes.ravel(), b[first])]

        def matrix(
            parts: list[tuple[Amplitudes, NDArray[np.uint32], NDArray[np.uint32]]],
        ) -> csr_array:
            values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
            return csr_array((_real_if_possible(values), (rows, columns)), shape=(self.size,) * 2)

        return matrix(acting), matrix(norming)

    def _action(self, string: PauliString) -> _Action:
        n = self.n_qubits
        (right_x, _), (right_z, left_z) = (divmod(mask, 2**n) for mask in to_masks(string))
        # X^lx Z^lz · X^x Z^z · Z^rz X^rx: the signs come from moving each Z past the Xs.
        change, felt = bell_code(string, n), left_z << n | right_x
        ys = sum(letter == "Y" for _, letter in string)
        unit = 1j ** (ys + 1) * (-1) ** ((left_z ^ right_z) & right_x).bit_count()
        if not change:  # Relative to amplitude 0, those of the other sign turn twice as far.
            (odd,) = np.nonzero(self._bits[set_bits(felt)].sum(axis=0) % 2)
            planes = np.stack([odd, odd], axis=1).astype(np.uint32)
            return _Action(planes, np.full(len(odd), -unit, np.complex64), only_phases=True)
        planes = self._planes_for(change)
        odd = self._bits[set_bits(felt)][:, planes[:, 0]].sum(axis=0) % 2
        return _Action(planes, np.where(odd, -unit, unit).astype(np.complex64), only_phases=False)

    def _find_planes(self, change: int) -> NDArray[np.uint32]:
        """The stored pairs of codes that differ by `change`. Amplitude 0 is in the first."""
        bits = set_bits(change)
        (own,) = np.nonzero(self._bits[bits[0]])
        wanted = self._hashes[own] ^ np.bitwise_xor.reduce(self._keys[bits])
        found = np.searchsorted(self._hashes, wanted, sorter=self._order)
        partners = self._order[found % self.size]
        planes = np.sort(np.stack([own, partners], axis=1)[self._hashes[partners] == wanted])
        return np.asarray(planes[np.argsort(planes[:, 0])], np.uint32)


def _real_if_possible(values: Amplitudes) -> Amplitudes:
    return values if np.imag(values).any() else np.real(values).copy()
