"""The exact values that stand beside the measured ones. Mitigation never sees them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.density.choice import density_of_states
from dbtfd_compile.hamiltonians.graph import line_order
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import (
    MAX_DENSE_QUBITS,
    Array,
    eigensystem,
    flip_diagonals,
    sparse_matrix,
)
from dbtfd_compile.hamiltonians.particles import sector_states
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.hamiltonians.two_registers import split_string
from dbtfd_compile.reporting.report import AskedState
from dbtfd_compile.verification.mps_reference import COLDEST, chain_reference
from dbtfd_compile.verification.probes import Probes

DENSE_QUBITS = 10
"""The largest system whose evolution is worked out with dense matrices."""

SMALL_QUBITS = 8
"""The largest for which that is cheap enough to do for each Trotter step, or along a curve."""

_CURVE_POINTS = 81
_CHAIN_ACCURACY = 1e-3  # A distance. The energy is then far finer than shots can resolve.
_SLOPE_STEP = 1e-3  # Of β.
_FARTHEST = 1e3  # β times the spread of H, up to which an effective temperature is looked for.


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

    def pushed(self, string: PauliString, sign: int) -> DenseState:
        """After e^(-i·sign·πP/4)."""
        return replace(
            self, root=(self.root - 1j * sign * _times(string, self.root)) / math.sqrt(2)
        )

    def response(self, operator: Hamiltonian, string: PauliString, time: float) -> float:
        """-i⟨[A(t), P]⟩, which is 2 Im ⟨A(t) P⟩."""
        before, after = (
            replace(self, root=root).evolved(time, ())
            for root in (self.root, _times(string, self.root))
        )
        return sum(2 * c * float(np.vdot(before, _times(s, after)).imag) for s, c in operator.terms)

    def distance_after(
        self, turns: Iterable[tuple[PauliString, float]], time: float, kick: PauliString
    ) -> float:
        """How far the rotations e^(i·angle·P) leave the state from `evolved`, up to a phase."""
        state = self.root
        for string, angle in turns:
            state = np.cos(angle) * state + 1j * np.sin(angle) * _times(string, state)
        overlap = float(abs(np.vdot(self.evolved(time, kick), state)))
        return math.sqrt(max(0.0, 2 - 2 * overlap))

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
def dense_state(
    hamiltonian: Hamiltonian, beta: float, particles: int | None = None
) -> DenseState | None:
    """The exact state, with this number of particles if one is given. None past `DENSE_QUBITS`."""
    if hamiltonian.n_qubits > DENSE_QUBITS:
        return None
    energies, vectors = eigensystem(hamiltonian)
    levels, kept = (energies, vectors) if particles is None else _in_sector(hamiltonian, particles)
    amplitudes = np.exp(-beta / 2 * (levels - levels[0]))
    root = (kept * amplitudes / np.linalg.norm(amplitudes)) @ kept.conj().T
    return DenseState(energies, vectors, root)


def _in_sector(hamiltonian: Hamiltonian, particles: int) -> tuple[Array, Array]:
    """The rising energies with so many particles, and their eigenvectors."""
    states = sector_states(hamiltonian.n_qubits, particles)
    energies, part = np.linalg.eigh(sparse_matrix(hamiltonian)[states][:, states].toarray())
    vectors = np.zeros((2**hamiltonian.n_qubits, len(states)), part.dtype)
    vectors[states] = part
    return energies, vectors


def _times(string: PauliString, matrix: Array) -> Array:
    """P·matrix."""
    if not string:
        return matrix
    n_qubits = len(matrix).bit_length() - 1
    ((flip, entries),) = flip_diagonals(Hamiltonian(n_qubits, ((string, 1.0),))).items()
    return np.asarray(entries[:, None] * matrix[np.arange(len(matrix)) ^ flip])


@dataclass(frozen=True, eq=False)
class ThermalCurve:
    """The Gibbs states of one Hamiltonian.

    Attributes:
        moments: The energy's mean and variance at any β.
        betas: The range of β in which those hold.
        basis: `simulated` if they come from the spectrum itself, and otherwise `estimate`.
        energy_range: The lowest and the highest energy, if the spectrum itself is known.
    """

    moments: Callable[[float], tuple[float, float]]
    betas: tuple[float, float]
    basis: str
    energy_range: tuple[float, float] | None = None

    def beta_at(self, energy: float) -> float | None:
        """The β of the Gibbs state with this energy, or None if none in range has it."""
        hot, cold = self.betas
        if not self.moments(cold)[0] < energy < self.moments(hot)[0]:
            return None
        return float(brentq(lambda beta: self.moments(beta)[0] - energy, hot, cold))


def thermal_reference(
    hamiltonian: Hamiltonian, asked: AskedState, observables: Mapping[str, Hamiltonian]
) -> tuple[ThermalCurve | None, dict[str, float]]:
    """The curve, and the observables in the thermofield double: as much as is within reach."""
    beta, n = asked.beta, hamiltonian.n_qubits
    if beta and n > DENSE_QUBITS and asked.particles is None:
        probes = Probes(hamiltonian, observables, line_order(hamiltonian))
        with suppress(LimitError):
            return _of_chain(probes, beta)
    state = dense_state(hamiltonian, beta, asked.particles) if observables else None
    means = state.means(observables, 0.0, ()) if state else {}
    if asked.particles is None:
        try:
            density = density_of_states(hamiltonian, beta=beta)
        except LimitError:
            return None, means
        energies, weights, is_exact = density.fine.energies, density.fine.weights, density.exact
    elif n <= MAX_DENSE_QUBITS:
        energies = _in_sector(hamiltonian, asked.particles)[0]
        weights, is_exact = np.ones(len(energies)), True
    else:
        return None, means

    def moments(beta: float) -> tuple[float, float]:
        chances = weights * np.exp(-beta * energies - (-beta * energies).max())
        mean = float(np.average(energies, weights=chances))
        return mean + hamiltonian.constant, float(
            np.average((energies - mean) ** 2, weights=chances)
        )

    limit = max(_FARTHEST / (hamiltonian.spread or 1.0), COLDEST * beta)
    if not is_exact:
        return ThermalCurve(moments, (-limit, limit), "estimate"), means
    low, high = (float(end + hamiltonian.constant) for end in (energies.min(), energies.max()))
    return ThermalCurve(moments, (-limit, limit), "simulated", (low, high)), means


def _of_chain(probes: Probes, beta: float) -> tuple[ThermalCurve, dict[str, float]]:
    exact, step = chain_reference(probes, beta, accuracy=_CHAIN_ACCURACY), _SLOPE_STEP * beta

    def moments(beta: float) -> tuple[float, float]:
        slope = (exact.energy_at(beta + step) - exact.energy_at(beta - step)) / (2 * step)
        return exact.energy_at(beta), -slope

    means = dict(zip(probes.observables, exact.means[1:].tolist(), strict=False))
    return ThermalCurve(moments, (0.0, COLDEST * beta), "estimate"), means


def exact_curves(
    state: DenseState | None,
    observables: Mapping[str, Hamiltonian],
    times: Sequence[float],
    kick: PauliString,
) -> dict[str, Any]:
    """The observables over the range of `times`, to draw as curves."""
    grid = sorted(set(times)) if state else []
    if state and len(grid) > 1 and len(state.root) <= 2**SMALL_QUBITS:
        grid = np.linspace(grid[0], grid[-1], _CURVE_POINTS).tolist()
    means = [state.means(observables, time, kick) for time in grid] if state else []
    return {
        "t": grid,
        "observables": {name: [each[name] for each in means] for name in observables},
    }
