"""The thermofield double as a matrix product state, by evolution in imaginary time.

|T⟩ ∝ e^(-βH/2) ⊗ 1 on Bell pairs. Each site is a system qubit and its copy.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.paulis import PauliString, commute, to_masks
from dbtfd_compile.verification.mps_circuit import MAX_RUN_SECONDS
from dbtfd_compile.verification.mps_series import as_operator, series_step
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

_MANY_SPLITS = 12
"""For each site, in one pass over H's terms. Past this, a series in the whole of H is quicker."""

_USELESS = 0.1  # A distance from the true state.

_Gate: TypeAlias = Callable[[MatrixProductState], object]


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


def chain_reference(
    probes: Probes, beta: float, *, accuracy: float, max_error: float = _USELESS
) -> ChainReference:
    """Halve the time step until that changes the state by little enough, or sum a series.

    Args:
        probes: H, the order of its qubits, and the operators to measure.
        beta: The inverse temperature.
        accuracy: The distance from the true state to aim at.
        max_error: The truncation error at which to give up.
    """
    splits = sum(probes.span(string) for string, _ in probes.hamiltonian.terms)
    if beta and not probes.is_chain and splits > _MANY_SPLITS * len(probes.chain):
        return _by_series(probes, beta, accuracy, max_error)
    cooling = _cooling(probes, [BELL_VECTOR] * len(probes.chain))
    state, error, steps = _converged(cooling, beta, accuracy, max_error)
    means = probes.constants + probes.on_chain(state)
    curve = _energy_curve(cooling, beta, float(means[0]), max(cooling.curve_steps, steps))
    return ChainReference(state, error, means, curve)


def cooled_product(
    probes: Probes, beta: float, start: Sequence[Array], accuracy: float
) -> tuple[MatrixProductState, float]:
    """e^(-βH/2) on a product of states of H's qubits along the chain, and the error of that."""
    return _converged(_cooling(probes, start), beta, accuracy, _USELESS)[:2]


def _cooling(probes: Probes, start: Sequence[Array]) -> _Cooling:
    return (_ChainCooling if probes.is_chain else _LatticeCooling)(probes, start)


def _converged(
    cooling: _Cooling, beta: float, accuracy: float, max_error: float
) -> tuple[MatrixProductState, float, int]:
    """The state, its error, and the steps that it took."""
    steps = max(1, math.ceil(beta / 2 * cooling.strength / _FIRST_STEP))

    def cooled(steps: int, max_seconds: float = MAX_RUN_SECONDS) -> MatrixProductState:
        splits = len(cooling.shares) * steps * cooling.splits
        cutoff = max(accuracy**2 / splits, _LEAST_CUTOFF)
        run = cooling.states(beta, steps, cooling.shares, cutoff, max_seconds=max_seconds)
        for state in run:
            _check_error(state, state.truncation_error, max_error)
        return state

    state, error = cooled(steps, MAX_RUN_SECONDS / cooling.to_come), math.inf
    while error > accuracy:
        steps *= 2
        coarse, state = state, cooled(steps)
        change = math.sqrt(max(2 - 2 * abs(state.overlaps(coarse)[0]), 0.0))
        error = change / (2**cooling.order - 1)  # What is left, at this order.
        if state.truncation_error > max(error, 2 * accuracy):
            break  # The bonds are full, so shorter steps would gain nothing.
    return state, error + state.truncation_error, steps


def _by_series(probes: Probes, beta: float, accuracy: float, max_error: float) -> ChainReference:
    """Steps of at most 1 over the spread of H, whose series have about ten terms each."""
    n, operator = len(probes.chain), as_operator(probes)
    steps = math.ceil(beta / 2 * probes.hamiltonian.spread)
    further, allowed = math.ceil((COLDEST - 1) * steps), accuracy / steps
    cutoff = max(allowed**2 / (10 * n), _LEAST_CUTOFF)
    state = exact = MatrixProductState.product([BELL_VECTOR] * n, cutoff=cutoff)
    betas, energies, remainder = [0.0], [0.0], 0.0
    for step in range(steps + further):
        _check_seconds(state, (steps - step) * max(state.seconds, n * 1e-3), MAX_RUN_SECONDS)
        if step == steps:  # Past β, only the energy is wanted.
            state = replace(
                state, cutoff=max(cutoff, _LatticeCooling.curve_cutoff, state.discarded / n)
            )
        change = beta / steps if step < steps else (COLDEST - 1) * beta / further
        state, lost, passed = series_step(state, operator, energies[-1], change / 2, allowed / 10)
        betas += np.linspace(betas[-1], betas[-1] + change, len(passed) + 1)[1:].tolist()
        energies += passed.tolist()
        if step < steps:
            exact, remainder = state, remainder + lost
            _check_error(state, state.truncation_error, max_error)
    means = probes.constants + probes.on_chain(exact)
    curve = _spline(probes, betas, energies, beta, means[0])
    return ChainReference(exact, remainder + exact.truncation_error, means, curve)


def _check_error(state: MatrixProductState, error: float, most: float) -> None:
    if error > most:
        raise _too_cold(f"a bond dimension of {state.largest_bond} leaves an error of {error:.2g}")


def _check_seconds(state: MatrixProductState, seconds: float, most: float) -> None:
    if seconds > most:
        raise _too_cold(
            f"at a bond dimension of {state.largest_bond}, it would take too many minutes"
        )


def _too_cold(reason: str) -> LimitError:
    return LimitError(
        "This system is too cold or too large for its exact state to be found as a matrix product "
        f"state: {reason}. Try a lower β or fewer sites."
    )


def _energy_curve(
    cooling: _Cooling, beta: float, energy: float, steps: int
) -> Callable[[float], float]:
    """A spline through a cheaper, second-order evolution."""
    hamiltonian, count = cooling.probes.hamiltonian, round(COLDEST * steps)
    if not beta or energy == hamiltonian.constant:
        return lambda beta: energy
    only_energy = Probes(hamiltonian, {}, cooling.probes.chain)
    states = cooling.states(COLDEST * beta, count, (1.0,), cooling.curve_cutoff)
    energies = [0.0, *(only_energy.on_chain(state)[0] for state in states)]
    betas = np.linspace(0, COLDEST * beta, count + 1).tolist()
    return _spline(only_energy, betas, energies, beta, energy)


def _spline(
    probes: Probes, betas: list[float], energies: list[float], beta: float, energy: float
) -> Callable[[float], float]:
    """Through energies that lack H's constant, and scaled to meet the whole `energy` at β."""
    from scipy.interpolate import CubicSpline

    spline, constant = CubicSpline(betas, energies), probes.hamiltonian.constant
    scale = (energy - constant) / (float(spline(beta)) or 1.0)
    return lambda beta: constant + float(scale * spline(beta))


class _Cooling(ABC):
    """Steps in imaginary time, each made of symmetric sweeps over the terms of H.

    Attributes:
        shares: Those of a step that its sweeps take.
        order: That of a step's error.
        to_come: What finer runs usually cost, as a multiple of the first. It makes a refusal early.
        curve_steps: The fewest steps up to β, for the curve of energy against β.
        curve_cutoff: What a split may discard there.
        strength: The largest norm of a gate's terms.
        splits: How many one sweep makes.
    """

    shares: tuple[float, ...]
    order: int
    to_come: int
    curve_steps: int
    curve_cutoff: float
    strength: float
    splits: int

    def __init__(self, probes: Probes, start: Sequence[Array]) -> None:
        self.probes, self.start, self.sizes = probes, start, [len(each) for each in start]

    @abstractmethod
    def sweep(self, time: float) -> list[_Gate]:
        """e^(-time·H), to second order."""

    def states(
        self,
        beta: float,
        steps: int,
        shares: Sequence[float],
        cutoff: float,
        *,
        max_seconds: float = math.inf,
    ) -> Iterator[MatrixProductState]:
        """The state after each of these equal steps from the start."""
        state = MatrixProductState.product(self.start, cutoff=cutoff)
        sweeps = {share: self.sweep(share * beta / (2 * steps)) for share in set(shares)}
        gates = [gate for share in shares for gate in sweeps[share]]
        for step in range(steps):
            for index, gate in enumerate(gates):
                splits = (steps - step - index / len(gates)) * len(shares) * self.splits
                # Most of these are real, or narrower than a circuit's.
                _check_seconds(state, splits * state.seconds_per_split() / 3, max_seconds)
                gate(state)
            yield state


class _ChainCooling(_Cooling):
    """H as groups of terms, one for each site at which some begin."""

    shares, order, to_come = _FOURTH_ORDER, 4, 2
    curve_steps, curve_cutoff = 16, 1e-10  # They give a temperature to about 0.1%.

    def __init__(self, probes: Probes, start: Sequence[Array]) -> None:
        super().__init__(probes, start)
        starting = defaultdict(list)
        for string, coefficient in probes.hamiltonian.terms:
            factors = probes.by_site(string, self.sizes)
            starting[min(factors)].append((factors, coefficient))
        self.groups = []
        for first, terms in sorted(starting.items()):
            sites = range(first, max(max(factors) for factors, _ in terms) + 1)
            matrix = sum(
                coefficient
                * reduce(np.kron, [factors.get(site, np.eye(self.sizes[0])) for site in sites])
                for factors, coefficient in terms
            )
            self.groups.append((sites, *np.linalg.eigh(np.real_if_close(matrix))))
        self.strength = max((np.abs(levels).max() for _, levels, _ in self.groups), default=0.0)
        self.splits = 2 + 2 * sum(len(sites) - 1 for sites, _, _ in self.groups)

    def sweep(self, time: float) -> list[_Gate]:
        there = [
            partial(
                MatrixProductState.apply,
                matrix=(vectors * np.exp(-time / 2 * levels)) @ vectors.conj().T,
                sites=sites,
            )
            for sites, levels, vectors in self.groups
        ]
        return [*there, *(partial(gate, leftwards=True) for gate in reversed(there))]


class _LatticeCooling(_Cooling):
    """H term by term, since e^(-tP) ∝ 1 - tanh(t)·P is a sum of two products at any distance.

    Long terms that commute go in the middle of a sweep, where each is applied only once.
    """

    shares, order, to_come = (1.0,), 2, 6
    curve_steps, curve_cutoff = 4, 1e-7

    def __init__(self, probes: Probes, start: Sequence[Array]) -> None:
        super().__init__(probes, start)
        middle, outer = list[tuple[PauliString, float]](), list[tuple[PauliString, float]]()
        for term in sorted(probes.hamiltonian.terms, key=lambda term: -probes.span(term[0])):
            fits = all(commute(to_masks(term[0]), to_masks(other)) for other, _ in middle)
            (middle if fits else outer).append(term)
        halves, whole = (
            sorted(
                ((probes.by_site(string, self.sizes), share * c) for string, c in terms),
                key=lambda term: min(term[0]),
            )
            for terms, share in ((outer, 0.5), (middle, 1.0))
        )
        self.terms = [*halves, *whole, *halves[::-1]]
        self.strength = max(abs(c) for _, c in probes.hamiltonian.terms)
        self.splits = sum(max(factors) - min(factors) for factors, _ in self.terms)

    def sweep(self, time: float) -> list[_Gate]:
        return [
            partial(MatrixProductState.apply_sum, factors=one_plus(-math.tanh(time * c), factors))
            for factors, c in self.terms
        ]


def one_plus(size: complex, paulis: dict[int, Array]) -> dict[int, Array]:
    """1 + size·P as a sum of products. Each Y gives its i to `size`, so a real H stays real."""
    real = {site: matrix.real + matrix.imag for site, matrix in paulis.items()}
    size *= 1j ** sum(np.iscomplexobj(matrix) for matrix in paulis.values())
    real[min(real)] = real[min(real)] * np.real_if_close(size)
    return {site: np.array([np.eye(len(matrix)), matrix]) for site, matrix in real.items()}
