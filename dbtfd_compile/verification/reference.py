"""The exact state, from Cirq's matrices and one dense diagonalisation, and figures against it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.hamiltonians.two_registers import split_string
from dbtfd_compile.verification.mps_state import Array as Array
from dbtfd_compile.verification.naming import figure_values
from dbtfd_compile.verification.probes import BELL_PAIR, Probes, Terms, product_means


class TermMeans:
    """Measures operators on matrices M of amplitudes, by system and copy.

    Args:
        operators: Their terms.
        n: The number of system qubits.
        with_state: Whether a tally needs the system's state as well, for the other terms.
    """

    def __init__(self, operators: Sequence[Terms], n: int, *, with_state: bool = True) -> None:
        self.operators, self.with_state, self._n = operators, with_state, n
        self._on_copy: dict[PauliString, Any] = {}
        # By the string B on the copy and the qubits that A flips: A's rows, for each operator.
        self._rows: dict[tuple[PauliString, tuple[int, ...]], Array] = {}
        for index, terms in enumerate(operators):
            for string, coefficient in terms:
                a, b = split_string(string, n)
                key = b, tuple(qubit + 1 for qubit, letter in a if letter != "Z")
                rows = self._rows.setdefault(key, np.zeros((len(operators), 2**n), complex))
                rows[index] += sparse_sum([(a, coefficient)], n) @ np.ones(2**n)
                if b:
                    self._on_copy[b] = sparse_sum([(b, 1.0)], n).T

    def __call__(self, blocks: Array) -> Array:
        """Σ ⟨M|A ⊗ B|M⟩ = Σ Tr M†AMBᵀ, over the terms and the blocks M."""
        means, shape = np.zeros(len(self.operators)), (len(blocks), *[2] * self._n, -1)
        for (b, flipped), rows in self._rows.items():
            moved = blocks.reshape(-1, 2**self._n) @ self._on_copy[b] if b else blocks
            products = np.vecdot(blocks.reshape(shape), np.flip(moved.reshape(shape), flipped))
            means += (rows @ products.sum(axis=0).ravel()).real
        return means


@dataclass(frozen=True, eq=False)
class Reference:
    """The Gibbs state σ of a Hamiltonian, with the operators that are measured.

    Attributes:
        beta: The inverse temperature.
        energies: The eigenvalues of H less its constant, rising.
        root: √σ, whose entries are also the amplitudes of the thermofield double.
        gibbs: σ.
        probes: The operators.
        on_system: Their terms on the system alone, as sparse matrices.
        meter: Measures their other terms.
    """

    beta: float
    energies: Array
    root: Array
    gibbs: Array
    probes: Probes
    on_system: tuple[Any, ...]
    meter: TermMeans

    def energy_at(self, beta: float) -> float:
        return self.probes.hamiltonian.constant + float(
            boltzmann_weights(self.energies, beta) @ self.energies
        )

    def values(self, fidelity: float, state: Array, means: Array | float) -> Array:
        """The figures, given the system's state and the means from `meter`."""
        trace_distance = np.abs(np.linalg.eigvalsh(state - self.gibbs)).sum() / 2
        overlaps = np.linalg.eigvalsh(self.root @ state @ self.root)
        gibbs_fidelity = np.sqrt(overlaps.clip(min=0)).sum() ** 2
        levels, means = np.linalg.eigvalsh(state), self._means(state) + means
        return self._values(fidelity, gibbs_fidelity, trace_distance, levels, means)

    def distance(self, clean: Array, weight: float, goal: str) -> float:
        """√(2 - 2|⟨T|ψ⟩|), for goal `gibbs` at its least over unitaries on the copy.

        `clean` is the part of ψ with clean ancillas, as a matrix at any scale, and `weight` its
        probability. So whatever has leaked into the ancillas counts as error.
        """
        matrix = clean.astype(np.complex128)
        if goal == "tfd":
            overlap = float(abs(np.vdot(self.root, matrix)))
        else:
            overlap = float(np.linalg.norm(self.root @ matrix, "nuc"))
        norm = float(np.linalg.norm(matrix))
        return math.sqrt(max(2 - 2 * math.sqrt(weight) * overlap / norm, 0.0) if norm else 2.0)

    def exact(self) -> Array:
        means = self._means(self.gibbs) + self.meter(self.root[None])
        return self._values(1.0, 1.0, 0.0, boltzmann_weights(self.energies, self.beta), means)

    def bell_pairs(self) -> Array:
        """Perfect Bell pairs leave the system maximally mixed, which commutes with σ."""
        weights = boltzmann_weights(self.energies, self.beta)
        flat = np.full(len(weights), 1 / len(weights))
        fidelity = np.sqrt(weights * flat).sum() ** 2
        trace_distance = np.abs(weights - flat).sum() / 2
        pairs = [BELL_PAIR] * self.probes.hamiltonian.n_qubits
        means = self.probes.constants + product_means(self.probes.operators, pairs)
        return self._values(fidelity, fidelity, trace_distance, flat, means)

    def product(self, pairs: Sequence[Array]) -> Array:
        """The figures, given the 4 × 4 density matrix of each qubit of H with its copy."""
        n, tensors = len(pairs), [pair.reshape(2, 2, 2, 2) for pair in pairs]
        # ⟨T|ρ₀ ⊗ ρ₁ ⊗ …|T⟩, where pair i joins the axes i and n+i of |T⟩.
        moved = self.root.reshape((2,) * 2 * n)
        for qubit, pair in enumerate(tensors):
            axes = (qubit, n + qubit)
            moved = np.moveaxis(np.tensordot(pair, moved, ((2, 3), axes)), (0, 1), axes)
        fidelity = float(np.vdot(self.root.ravel(), moved.ravel()).real)
        system = reduce(np.kron, (np.einsum("acbc->ab", pair) for pair in tensors))
        return self.values(fidelity, system, product_means(self.meter.operators, pairs))

    def _means(self, state: Array) -> Array:
        traces = [(each.data * state[each.col, each.row]).sum().real for each in self.on_system]
        return np.asarray(self.probes.constants + traces)

    def _values(
        self, fidelity: float, gibbs: float, trace_distance: float, levels: Array, means: Array
    ) -> Array:
        occupied = levels[levels > 0]
        entropy = -float(occupied @ np.log(occupied))
        return figure_values(
            means,
            fidelity=fidelity,
            gibbs_fidelity=gibbs,
            trace_distance=trace_distance,
            entropy=entropy,
            free_energy=means[0] - entropy / self.beta if self.beta else math.nan,
        )


def exact_reference(probes: Probes, beta: float) -> Reference:
    n = probes.hamiltonian.n_qubits
    on_system = tuple(
        sparse_sum([term for term in terms if term[0][-1][0] < n], n) for terms in probes.operators
    )
    dense = on_system[0].toarray()
    energies, vectors = np.linalg.eigh(dense if dense.imag.any() else dense.real)
    weights = boltzmann_weights(energies, beta)
    return Reference(
        beta=beta,
        energies=energies,
        root=(vectors * np.sqrt(weights)) @ vectors.conj().T,
        gibbs=(vectors * weights) @ vectors.conj().T,
        probes=probes,
        on_system=on_system,
        meter=TermMeans([[t for t in terms if t[0][-1][0] >= n] for terms in probes.operators], n),
    )


def boltzmann_weights(energies: Array, beta: float) -> Array:
    factors = np.exp(-beta * (energies - energies[0]))
    return np.asarray(factors / factors.sum())


def sparse_sum(terms: Terms, n_qubits: int) -> Any:
    """The sum of the terms, in coordinate form."""
    import cirq
    from scipy import sparse

    qubits = cirq.LineQubit.range(n_qubits)
    paulis = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
    total = sparse.csr_matrix((2**n_qubits, 2**n_qubits), dtype=complex)
    for string, coefficient in terms:
        term: cirq.PauliString[cirq.LineQubit] = cirq.PauliString(
            {qubits[qubit]: paulis[letter] for qubit, letter in string}
        )
        total += coefficient * term.sparse_matrix(qubits)
    return total.tocoo()
