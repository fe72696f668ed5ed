"""The choice of a formula for each evolution: the fewest gates for an estimated error."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import Evolve, QueryProgram, Reflect
from dbtfd_compile.passes.spectral import distance, final_state
from dbtfd_compile.passes.trotter.commutators import ErrorModel, error_model
from dbtfd_compile.passes.trotter.cost import Prices
from dbtfd_compile.passes.trotter.formulas import Formula, formulas_of
from dbtfd_compile.passes.trotter.ordering import Splitting, splittings
from dbtfd_compile.passes.trotter.simulation import ProductProgram

_PROBE = 1e-7


@dataclass(frozen=True, eq=False)
class Allocation:
    """A formula for each evolution, with the gates and the estimated error of them all."""

    splitting: Splitting
    formulas: Mapping[Evolve, Formula]
    gates: float
    error: float

    def applied(self, program: QueryProgram, *, share: bool) -> ProductProgram:
        return program.map(
            lambda leaf: (
                leaf
                if isinstance(leaf, Reflect)
                else self.formulas[leaf].product(self.splitting, leaf.time, share=share)
            )
        )


class Menu:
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
        # The small charge for a sweep decides between formulas with equal two-qubit gates.
        charges = [prices(formula) + 1e-3 * formula.sweeps for formula in self._formulas]
        self._gates = np.outer(np.array(list(runs.values()), float), charges)

    def within(self, budget: float) -> Allocation:
        """The fewest gates with errors that add up to `budget`, or else the smallest error."""
        rows = np.arange(len(self._evolutions))

        def choice_at(log_price: float) -> NDArray[np.intp]:
            return np.asarray(np.argmin(self._gates + 10**log_price * self._errors, axis=1))

        low, high = -12.0, 60.0
        for _ in range(24):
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


def menus(problem: Problem, program: QueryProgram, order: int | None) -> list[Menu]:
    """A menu for each order of the terms that is worth comparing."""
    runs = {leaf: count for leaf, count in program.leaf_counts.items() if isinstance(leaf, Evolve)}
    gains = {evolution: _gain(problem, program, evolution) for evolution in runs}
    return [
        Menu(splitting, model, prices, order=order, runs=runs, gains=gains)
        for splitting, model, prices in _priced(
            problem.hamiltonian, problem.start.vector is not None
        )
    ]


@lru_cache(maxsize=2)
def _priced(h: Hamiltonian, worst_case: bool) -> list[tuple[Splitting, ErrorModel, Prices]]:
    candidates = splittings(h)
    if len(candidates[0].groups) > 16:  # With so many groups their order matters little.
        candidates = candidates[:1]
    return [(s, error_model(s, worst_case=worst_case), Prices(s)) for s in candidates]


def _gain(problem: Problem, program: QueryProgram, evolution: Evolve) -> float:
    """How far the final state moves for each unit of error in `evolution`, wherever it runs.

    This is measured on the density of states, for an error that only changes the time and for
    one that is blind to the energy; the latter splits each node in two, with opposite phases.
    """
    coarse = problem.density.coarse
    energies = np.repeat(coarse.energies, 2)
    start = np.sqrt(np.repeat(coarse.weights, 2) / 2).astype(complex)

    def state_with(error: NDArray[np.float64]) -> Matrix:
        def evolve(leaf: Evolve, state: Matrix, inverse: bool) -> Matrix:
            phases = leaf.time * energies + (error if leaf == evolution else 0.0)
            return np.asarray(state * np.exp(-1j * phases if inverse else 1j * phases))

        return final_state(program, start, evolve)

    errors = (energies / (problem.hamiltonian.spread or 1.0), np.resize([1.0, -1.0], len(start)))
    exact = state_with(0 * energies)
    return max(1.0, *(distance(state_with(_PROBE * error), exact) / _PROBE for error in errors))
