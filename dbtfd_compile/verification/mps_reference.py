"""A chain's thermofield double as a matrix product state, by evolution in imaginary time.

|T⟩ ∝ e^(-βH/2) ⊗ 1 on Bell pairs. Each site is a system qubit and its copy.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.verification.mps_circuit import MAX_RUN_SECONDS
from dbtfd_compile.verification.mps_state import Array, MatrixProductState
from dbtfd_compile.verification.probes import BELL_VECTOR, Probes

_P = 1 / (4 - 4 ** (1 / 3))
_FOURTH_ORDER = (_P, _P, 1 - 4 * _P, _P, _P)
"""Suzuki's shares of a step, each taken by a second-order sweep."""

_FIRST_STEP = 0.8
"""The step that is tried first, in units of 1/‖h‖ for the strongest group of terms h."""

_LEAST_CUTOFF = 1e-15  # Sums of squared singular values resolve no less.

COLDEST = 1.5
"""The curve of energy against β ends at this multiple of the β that was asked for."""

_CURVE_STEPS, _CURVE_CUTOFF = 16, 1e-10  # Up to β. They give a temperature to about 0.1%.


@dataclass(frozen=True, eq=False)
class ChainReference:
    """The exact state, as nearly as it was asked for.

    Attributes:
        state: The thermofield double.
        error: An estimate of its distance from the true one, from time steps and truncation.
        means: Those of the probes, constants included.
        energy_at: The energy at any inverse temperature up to `COLDEST` times this one.
    """

    state: MatrixProductState
    error: float
    means: Array
    energy_at: Callable[[float], float]


def chain_reference(probes: Probes, beta: float, *, accuracy: float) -> ChainReference:
    """Halve the time step until that changes the state by little enough.

    Args:
        probes: H, the order of its qubits, and the operators to measure.
        beta: The inverse temperature.
        accuracy: The distance from the true state to aim at.
    """
    cooling = _Cooling(probes)
    steps = max(1, math.ceil(beta / 2 * cooling.strength / _FIRST_STEP))

    def cooled(steps: int) -> MatrixProductState:
        splits = 2 * len(_FOURTH_ORDER) * steps * cooling.splits
        cutoff = max(accuracy**2 / splits, _LEAST_CUTOFF)
        return [*cooling.states(beta, steps, _FOURTH_ORDER, cutoff=cutoff)][-1]

    state, error = cooled(steps), math.inf
    while error > accuracy:
        steps *= 2
        coarse, state = state, cooled(steps)
        change = math.sqrt(max(2 - 2 * abs(state.overlaps(coarse)[0]), 0.0))
        error = change / (2**4 - 1)  # What is left, at fourth order.
    means = probes.constants + probes.on_chain(state)
    curve = _energy_curve(cooling, beta, float(means[0]), max(_CURVE_STEPS, steps))
    return ChainReference(state, error + state.truncation_error, means, curve)


def _energy_curve(
    cooling: _Cooling, beta: float, energy: float, steps: int
) -> Callable[[float], float]:
    """A spline through a cheaper, second-order evolution, scaled to meet the energy at β."""
    from scipy.interpolate import CubicSpline

    hamiltonian, count = cooling.probes.hamiltonian, round(COLDEST * steps)
    if not beta or energy == hamiltonian.constant:
        return lambda beta: energy
    only_energy = Probes(hamiltonian, {}, cooling.probes.chain)
    states = cooling.states(COLDEST * beta, count, (1.0,), cutoff=_CURVE_CUTOFF)
    energies = np.array([0.0, *(only_energy.on_chain(state)[0] for state in states)])
    scale = (energy - hamiltonian.constant) / (energies[steps] or 1.0)
    spline = CubicSpline(np.linspace(0, COLDEST * beta, count + 1), scale * energies)
    return lambda beta: hamiltonian.constant + float(spline(beta))


class _Cooling:
    """H as groups of terms, one for each site at which some begin."""

    def __init__(self, probes: Probes) -> None:
        self.probes, self.n_sites = probes, probes.hamiltonian.n_qubits
        starting = defaultdict(list)
        for string, coefficient in probes.hamiltonian.terms:
            factors = probes.by_site(string, [4] * self.n_sites)
            starting[min(factors)].append((factors, coefficient))
        self.groups = []
        for first, terms in sorted(starting.items()):
            sites = range(first, max(max(factors) for factors, _ in terms) + 1)
            matrix = sum(
                coefficient * reduce(np.kron, [factors.get(site, np.eye(4)) for site in sites])
                for factors, coefficient in terms
            )
            self.groups.append((sites, *np.linalg.eigh(np.real_if_close(matrix))))
        self.strength = max((np.abs(levels).max() for _, levels, _ in self.groups), default=0.0)
        self.splits = 1 + sum(len(sites) - 1 for sites, _, _ in self.groups)

    def states(
        self, beta: float, steps: int, shares: Sequence[float], *, cutoff: float
    ) -> Iterator[MatrixProductState]:
        """The state after each of these equal steps from infinite temperature."""
        state = MatrixProductState.product([BELL_VECTOR] * self.n_sites, cutoff=cutoff)
        # There and back, each sweep takes half of a share of the step β/2 ÷ steps.
        gates = {share: self._gates(share * beta / (4 * steps)) for share in set(shares)}
        for step in range(steps):
            splits = 2 * len(shares) * (steps - step) * self.splits
            if splits * state.seconds_per_split() > MAX_RUN_SECONDS:
                raise LimitError(
                    "This chain is too cold or too long for its exact state to be found as a "
                    f"matrix product state: that takes {steps:,} time steps, and the bond "
                    f"dimension is {state.largest_bond} after {step:,}. "
                    "Try a lower β or fewer sites."
                )
            for share in shares:
                for sites, gate in gates[share]:
                    state.apply(gate, sites)
                for sites, gate in reversed(gates[share]):
                    state.apply(gate, sites, leftwards=True)
            yield state

    def _gates(self, time: float) -> list[tuple[range, Array]]:
        return [
            (sites, (vectors * np.exp(-time * levels)) @ vectors.conj().T)
            for sites, levels, vectors in self.groups
        ]
