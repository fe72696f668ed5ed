"""The exact values that stand beside the measured ones. Mitigation never sees them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.density.choice import density_of_states
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array, eigensystem, flip_diagonals
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.hamiltonians.two_registers import split_string

DENSE_QUBITS = 10
"""The largest system whose evolution is worked out with dense matrices."""

_SMOOTH_QUBITS, _CURVE_POINTS = 8, 81  # A larger system's curve has only the measured times.
_COLDEST = 1e3  # β times the spread of H, up to which an effective temperature is looked for.


@dataclass(frozen=True, eq=False)
class DenseState:
    """The thermofield double as the matrix √σ, with a row for each basis state of the system."""

    energies: Array
    vectors: Array
    root: Array

    def evolved(self, time: float, kick: PauliString) -> Array:
        """The state after e^(-iHt) or, with a kick W, after e^(iHt) W e^(-iHt)."""
        forward = (self.vectors * np.exp(-1j * time * self.energies)) @ self.vectors.conj().T
        state = forward @ self.root
        return np.asarray(forward.conj().T @ _times(kick, state) if kick else state)

    def distance_after(
        self, turns: Iterable[tuple[PauliString, float]], time: float, kick: PauliString
    ) -> float:
        """How far the rotations e^(i·angle·P) leave the state from `evolved`, up to a phase."""
        state = self.root
        for string, angle in turns:
            state = np.cos(angle) * state + 1j * np.sin(angle) * _times(string, state)
        return float(np.sqrt(max(0, 2 - 2 * abs(np.vdot(self.evolved(time, kick), state)))))

    def means(
        self, observables: Mapping[str, Hamiltonian], time: float, kick: PauliString
    ) -> dict[str, float]:
        """Each observable's mean in the evolved state M, from (A ⊗ B)M = A M Bᵀ."""
        state, n_qubits = self.evolved(time, kick), len(self.root).bit_length() - 1

        def mean(string: PauliString) -> float:
            system, copy = split_string(string, n_qubits)
            return float(np.vdot(state, _times(copy, _times(system, state).T).T).real)

        return {
            name: each.constant + sum(value * mean(string) for string, value in each.terms)
            for name, each in observables.items()
        }


@lru_cache(maxsize=1)
def dense_state(hamiltonian: Hamiltonian, beta: float) -> DenseState | None:
    """The exact state, or None past `DENSE_QUBITS`."""
    if hamiltonian.n_qubits > DENSE_QUBITS:
        return None
    energies, vectors = eigensystem(hamiltonian)
    amplitudes = np.exp(-beta / 2 * (energies - energies[0]))
    root = (vectors * amplitudes / np.linalg.norm(amplitudes)) @ vectors.conj().T
    return DenseState(energies, vectors, root)


def _times(string: PauliString, matrix: Array) -> Array:
    """P·matrix."""
    if not string:
        return matrix
    n_qubits = len(matrix).bit_length() - 1
    ((flip, entries),) = flip_diagonals(Hamiltonian(n_qubits, ((string, 1.0),))).items()
    return np.asarray(entries[:, None] * matrix[np.arange(len(matrix)) ^ flip])


@dataclass(frozen=True, eq=False)
class ThermalCurve:
    """The energy against β, from the density of states of H less its constant.

    Attributes:
        basis: `simulated` if that is the spectrum itself, and otherwise `estimate`.
    """

    energies: Array
    weights: Array
    basis: str

    def moments(self, beta: float) -> tuple[float, float]:
        """The energy's mean and variance."""
        exponents = -beta * self.energies
        chances = self.weights * np.exp(exponents - exponents.max())
        mean = float(np.average(self.energies, weights=chances))
        return mean, float(np.average((self.energies - mean) ** 2, weights=chances))

    def beta_at(self, energy: float) -> float | None:
        """The β of the Gibbs state with this energy, or None if none has it."""
        spread = self.moments(0.0)[1] ** 0.5
        if not spread:
            return None
        limit = _COLDEST / spread
        if not self.moments(limit)[0] < energy < self.moments(-limit)[0]:
            return None
        return float(brentq(lambda beta: self.moments(beta)[0] - energy, -limit, limit))


def thermal_curve(hamiltonian: Hamiltonian, beta: float) -> ThermalCurve | None:
    """The curve, good down to about the temperature 1/β, or None if H is out of reach."""
    try:
        density = density_of_states(hamiltonian, beta=beta)
    except LimitError:
        return None
    basis = "simulated" if density.exact else "estimate"
    return ThermalCurve(density.fine.energies, density.fine.weights, basis)


def exact_means(
    hamiltonian: Hamiltonian,
    beta: float,
    observables: Mapping[str, Hamiltonian],
    time: float,
    kick: PauliString,
) -> dict[str, float]:
    """The observables after this evolution, or nothing if the system is too large."""
    state = dense_state(hamiltonian, beta) if observables else None
    return state.means(observables, time, kick) if state else {}


def exact_curves(
    hamiltonian: Hamiltonian,
    beta: float,
    observables: Mapping[str, Hamiltonian],
    times: Sequence[float],
    kick: PauliString,
) -> dict[str, Any]:
    """The observables over the range of `times`, to draw as curves."""
    grid = sorted(set(times)) if hamiltonian.n_qubits <= DENSE_QUBITS else []
    if len(grid) > 1 and hamiltonian.n_qubits <= _SMOOTH_QUBITS:
        grid = np.linspace(grid[0], grid[-1], _CURVE_POINTS).tolist()
    means = [exact_means(hamiltonian, beta, observables, time, kick) for time in grid]
    return {
        "t": grid,
        "observables": {name: [each[name] for each in means] for name in observables},
    }
