"""The exact state, from Cirq's matrices and one dense diagonalisation, and figures against it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.verification.outcome import Estimate, Figures

Array: TypeAlias = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Reference:
    """The Gibbs state σ of a Hamiltonian, with the operators that are measured on the system.

    Attributes:
        beta: The inverse temperature.
        weights: The eigenvalues of σ.
        root: √σ, whose entries are also the amplitudes of the thermofield double.
        gibbs: σ.
        operators: H and then the observables, as sparse matrices less their constants.
        constants: Those constants, kept apart so that a large one costs no precision.
        names: The observables' names.
    """

    beta: float
    weights: Array
    root: Array
    gibbs: Array
    operators: tuple[Any, ...]
    constants: tuple[float, ...]
    names: tuple[str, ...]

    def values(self, fidelity: float, state: Array) -> Array:
        """Fidelity, Gibbs fidelity, trace distance, entropy, free energy, and the operators."""
        trace_distance = np.abs(np.linalg.eigvalsh(state - self.gibbs)).sum() / 2
        levels = np.linalg.eigvalsh(state)
        overlaps = np.linalg.eigvalsh(self.root @ state @ self.root)
        gibbs_fidelity = np.sqrt(overlaps.clip(min=0)).sum() ** 2
        return self._values(fidelity, gibbs_fidelity, trace_distance, levels, state)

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

    def figures(self, values: Array, stderrs: Array | None = None) -> Figures:
        """Name the entries of `values`, and hold each within its possible range."""
        clipped = values.copy()
        clipped[:4] = np.clip(values[:4], 0, [1, 1, 1, math.log(len(self.weights))])
        errors = np.zeros(len(values)) if stderrs is None else stderrs
        fidelity, gibbs_fidelity, trace_distance, entropy, free_energy, energy, *observed = (
            Estimate(float(value), float(error))
            for value, error in zip(clipped, errors, strict=True)
        )
        return Figures(
            fidelity=fidelity,
            gibbs_fidelity=gibbs_fidelity,
            trace_distance=trace_distance,
            energy=energy,
            entropy=entropy,
            free_energy=free_energy if math.isfinite(free_energy.value) else None,
            observables=dict(zip(self.names, observed, strict=True)),
        )

    def exact(self) -> Figures:
        return self.figures(self._values(1.0, 1.0, 0.0, self.weights, self.gibbs))

    def bell_pairs(self) -> Figures:
        """Perfect Bell pairs leave the system maximally mixed, which commutes with σ."""
        size = len(self.weights)
        flat = np.full(size, 1 / size)
        fidelity = np.sqrt(self.weights * flat).sum() ** 2
        trace_distance = np.abs(self.weights - flat).sum() / 2
        return self.figures(self._values(fidelity, fidelity, trace_distance, flat, np.diag(flat)))

    def _values(
        self,
        fidelity: float,
        gibbs_fidelity: float,
        trace_distance: float,
        levels: Array,
        state: Array,
    ) -> Array:
        occupied = levels[levels > 0]
        entropy = -float(occupied @ np.log(occupied))
        means = [
            constant + float((operator.data * state[operator.col, operator.row]).sum().real)
            for operator, constant in zip(self.operators, self.constants, strict=True)
        ]
        free_energy = means[0] - entropy / self.beta if self.beta else math.nan
        return np.array([fidelity, gibbs_fidelity, trace_distance, entropy, free_energy, *means])


def exact_reference(
    hamiltonian: Hamiltonian, beta: float, observables: Mapping[str, Hamiltonian]
) -> Reference:
    measured = [hamiltonian, *observables.values()]
    operators = tuple(_matrix(operator, hamiltonian.n_qubits) for operator in measured)
    dense = operators[0].toarray()
    energies, vectors = np.linalg.eigh(dense if dense.imag.any() else dense.real)
    weights = np.exp(-beta * (energies - energies[0]))
    weights /= weights.sum()
    return Reference(
        beta=beta,
        weights=weights,
        root=(vectors * np.sqrt(weights)) @ vectors.conj().T,
        gibbs=(vectors * weights) @ vectors.conj().T,
        operators=operators,
        constants=tuple(operator.constant for operator in measured),
        names=tuple(observables),
    )


def _matrix(operator: Hamiltonian, n_qubits: int) -> Any:
    """The operator less its constant, in coordinate form."""
    import cirq
    from scipy import sparse

    qubits = cirq.LineQubit.range(n_qubits)
    paulis = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
    total = sparse.csr_matrix((2**n_qubits, 2**n_qubits), dtype=complex)
    for string, coefficient in operator.terms:
        term: cirq.PauliString[cirq.LineQubit] = cirq.PauliString(
            {qubits[qubit]: paulis[letter] for qubit, letter in string}
        )
        total += coefficient * term.sparse_matrix(qubits)
    return total.tocoo()
