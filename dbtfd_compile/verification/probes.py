"""What is measured on each state: H, the user's observables, and the energy of each site."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.verification.mps_state import Array, MatrixProductState

Terms: TypeAlias = Sequence[tuple[PauliString, float]]

PAULIS: Mapping[str, Array] = {
    "X": np.array([[0.0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1.0, 0], [0, -1]]),
}

MAX_RANGE = 3
"""The most steps along `chain` that a term may span, for its sites to be joined into one tensor."""

BELL_VECTOR: Array = np.array([1, 0, 0, 1]) / math.sqrt(2)
BELL_PAIR: Array = np.outer(BELL_VECTOR, BELL_VECTOR)


@dataclass(frozen=True, eq=False)
class Probes:
    """Operators on 2n qubits, where qubit n + i is the copy of qubit i.

    Attributes:
        hamiltonian: H.
        observables: The user's, by name.
        chain: H's qubits in the order of a matrix product state's sites.
    """

    hamiltonian: Hamiltonian
    observables: Mapping[str, Hamiltonian]
    chain: Sequence[int]

    @cached_property
    def operators(self) -> list[Terms]:
        """H, the observables and each qubit's equal share of its terms."""
        shares = defaultdict(list)
        for string, coefficient in self.hamiltonian.terms:
            for qubit, _ in string:
                shares[qubit].append((string, coefficient / len(string)))
        local = [shares[qubit] for qubit in range(len(self.chain))]
        return [self.hamiltonian.terms, *(o.terms for o in self.observables.values()), *local]

    @cached_property
    def strings(self) -> list[PauliString]:
        """Those of all the operators, once each."""
        return list({string: None for terms in self.operators for string, _ in terms})

    @cached_property
    def constants(self) -> Array:
        """The operators' multiples of the identity, kept apart so that they cost no precision."""
        given = [self.hamiltonian, *self.observables.values()]
        return np.array([each.constant for each in given] + [0.0] * len(self.chain))

    def on_chain(self, state: MatrixProductState) -> Array:
        """Each operator's mean, less its constant, in a state whose sites follow `chain`."""
        sizes = [tensor.shape[1] for tensor in state.tensors]
        products = [self.by_site(string, sizes) for string in self.strings]
        return self.totals(dict(zip(self.strings, state.means(products), strict=True)))

    def totals(self, means: Mapping[PauliString, float]) -> Array:
        """Each operator's mean, less its constant, from those of `strings`."""
        return np.array([sum(c * means[string] for string, c in terms) for terms in self.operators])

    def by_site(self, string: PauliString, sizes: Sequence[int]) -> dict[int, Array]:
        """A string's matrix on each site that it touches. A site is system, copy, any ancillas."""
        factors: dict[int, Array] = {}
        for qubit, letter in string:
            register, own = divmod(qubit, self.hamiltonian.n_qubits)
            site = self.site_of[own]
            matrix = _placed(letter, register, sizes[site])
            factors[site] = factors[site] @ matrix if site in factors else matrix
        return factors

    def span(self, string: PauliString) -> int:
        """The steps along `chain` from the first qubit of a term of H to its last."""
        sites = [self.site_of[qubit] for qubit, _ in string]
        return max(sites) - min(sites)

    @cached_property
    def is_chain(self) -> bool:
        """Whether all terms are short along `chain`, which makes five digits cheap."""
        return all(self.span(string) <= MAX_RANGE for string, _ in self.hamiltonian.terms)

    @cached_property
    def site_of(self) -> dict[int, int]:
        """Each qubit's place in `chain`."""
        return {qubit: site for site, qubit in enumerate(self.chain)}


def product_means(operators: Sequence[Terms], pairs: Sequence[Array]) -> Array:
    """Each operator's mean, given the 4 × 4 density matrix of each qubit of H with its copy."""

    def mean(string: PauliString) -> float:
        moved: dict[int, Array] = {}
        for qubit, letter in string:
            register, own = divmod(qubit, len(pairs))
            moved[own] = _placed(letter, register, 4) @ moved.get(own, pairs[own])
        return float(math.prod(matrix.trace().real for matrix in moved.values()))

    return np.array([sum(c * mean(string) for string, c in terms) for terms in operators])


@cache
def _placed(letter: str, position: int, size: int) -> Array:
    """A Pauli matrix on one qubit of a site of this dimension."""
    return np.kron(np.kron(np.eye(1 << position), PAULIS[letter]), np.eye(size >> position + 1))
