"""The choice of a formula for each evolution: the fewest gates for an estimated error."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Call, Evolve, QueryProgram, Reflect
from dbtfd_compile.passes.numerics.distances import distance
from dbtfd_compile.passes.numerics.spectral import final_state
from dbtfd_compile.passes.trotter.commutators import ErrorModel, error_model
from dbtfd_compile.passes.trotter.ordering import Splitting, splittings
from dbtfd_compile.passes.trotter.prices import Prices
from dbtfd_compile.passes.trotter.products import TrotterFormula, formulas_of
from dbtfd_compile.passes.trotter.simulation import ProductProgram

_PROBE = 1e-7  # An error small enough to act linearly, and large enough to outweigh rounding.
_SWEEP_CHARGE = 1e-3  # In gates. It decides between formulas with equal two-qubit gates.
_LOG_PRICES = (-12.0, 60.0)  # Decimal logarithms that span every price of error, in gates.
_BISECTIONS = 24
_MANY_GROUPS = 16  # With more groups than this, their order matters little.
_MOST_PROBED = 250  # Evolutions. Each probe replays the whole program.


@dataclass(frozen=True, eq=False)
class Allocation:
    """A formula for each evolution, with the gates and the estimated error of them all."""

    splitting: Splitting
    formulas: Mapping[Evolve, TrotterFormula]
    gates: float
    error: float

    def apply_to(self, program: QueryProgram, *, share: bool) -> ProductProgram:
        return program.map(
            lambda leaf: (
                leaf
                if isinstance(leaf, Reflect)
                else self.formulas[leaf].product(self.splitting, leaf.time, share=share)
            )
        )


class FormulaTable:
    """The gates and the error of every formula, for every evolution of a program."""

    def __init__(
        self,
        splitting: Splitting,
        model: ErrorModel,
        prices: Prices,
        *,
        order: int | None,
        runs: Mapping[Evolve, int],
        gains: Mapping[Evolve, float],
    ) -> None:
        self.splitting, self.sharing_is_free = splitting, prices.sharing_is_free
        self._evolutions, self._formulas = list(runs), formulas_of(order)
        times = np.array([evolution.time for evolution in runs], float)
        errors = np.array([model.error(formula, times) for formula in self._formulas]).T
        self._errors = errors * np.array([gains[evolution] for evolution in runs])[:, None]
        charges = [prices(formula) + _SWEEP_CHARGE * formula.sweeps for formula in self._formulas]
        self._gates = np.outer(np.array(list(runs.values()), float), charges)

    def within(self, budget: float) -> Allocation:
        """The fewest gates with errors that add up to `budget`, or else the smallest error."""
        rows = np.arange(len(self._evolutions))

        def choice_at(log_price: float) -> NDArray[np.intp]:
            return np.asarray(np.argmin(self._gates + 10**log_price * self._errors, axis=1))

        low, high = _LOG_PRICES
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            met = self._errors[rows, choice_at(middle)].sum() <= budget
            low, high = (low, middle) if met else (middle, high)
        choice = choice_at(high)
        while len(rows):  # One price for error leaves some budget over: spend it.
            errors, gates = self._errors[rows, choice, None], self._gates[rows, choice, None]
            fits = self._errors - errors <= budget - errors.sum()
            savings = np.where(fits, gates - self._gates, 0.0)
            if savings.max() < 0.5:
                break
            row, column = np.unravel_index(np.argmax(savings), savings.shape)
            choice[row] = column
        return Allocation(
            self.splitting,
            {e: self._formulas[index] for e, index in zip(self._evolutions, choice, strict=True)},
            float(self._gates[rows, choice].sum()),
            float(self._errors[rows, choice].sum()),
        )


def formula_tables(
    problem: Problem, program: QueryProgram, order: int | None
) -> list[FormulaTable]:
    """A table for each order of the terms that is worth comparing.

    Args:
        problem: Gives H, and the state on which errors are measured.
        program: Its evolutions are the rows of each table.
        order: The Trotter order, or None for any.
    """
    runs = {leaf: count for leaf, count in program.leaf_counts.items() if isinstance(leaf, Evolve)}
    gains = _gains(problem, program, list(runs))
    return [
        FormulaTable(splitting, model, prices, order=order, runs=runs, gains=gains)
        for splitting, model, prices in _models_and_prices(
            problem.hamiltonian, not problem.start.has_copy
        )
    ]


@lru_cache(maxsize=2)
def _models_and_prices(
    h: Hamiltonian, worst_case: bool
) -> list[tuple[Splitting, ErrorModel, Prices]]:
    candidates = splittings(h)
    if len(candidates[0].groups) > _MANY_GROUPS:
        candidates = candidates[:1]
    return [(s, error_model(s, worst_case=worst_case), Prices(s)) for s in candidates]


def _gains(
    problem: Problem, program: QueryProgram, evolutions: list[Evolve]
) -> dict[Evolve, float]:
    """How far the final state moves for each unit of error in an evolution, wherever it runs.

    This is measured on the density of states, for an error that only changes the time and for
    one that is blind to the energy; the latter splits each node in two, with opposite phases.
    """
    coarse = problem.density.coarse
    energies = np.repeat(coarse.energies, 2)
    start = np.sqrt(np.repeat(coarse.weights, 2) / 2).astype(complex)
    errors = (energies / (problem.hamiltonian.spread or 1.0), np.resize([1.0, -1.0], len(start)))

    @cache
    def phases(time: float) -> Matrix:
        return np.asarray(np.exp(1j * time * energies))

    def state_with(error: NDArray[np.float64], faulty: float | None) -> Matrix:
        def evolve(leaf: Evolve, state: Matrix, inverse: bool) -> Matrix:
            factors = phases(leaf.time)
            if leaf.time == faulty:
                factors = factors * np.exp(1j * error)
            return state * (factors.conj() if inverse else factors)

        return final_state(program, start, evolve)

    exact = state_with(0 * energies, None)

    @cache
    def gain(evolution: Evolve) -> float:
        moved = (state_with(_PROBE * error, evolution.time) for error in errors)
        return max(1.0, *(distance(state, exact) / _PROBE for state in moved))

    probed = _last_of_each_step(program) if len(evolutions) > _MOST_PROBED else {}
    return {evolution: gain(probed.get(evolution, evolution)) for evolution in evolutions}


def _last_of_each_step(program: QueryProgram) -> dict[Evolve, Evolve]:
    """For each evolution of a recursion, the last one of its step.

    The later steps amplify the errors of both alike, so a probe of one serves for all.
    """
    last: dict[Evolve, Evolve] = {}
    while not program.is_flat and isinstance(earlier := program.steps[0], Call):
        own = [step for step in program.steps if isinstance(step, Evolve)]
        last |= dict.fromkeys(own, own[-1])
        program = earlier.program
    return last
