"""Fitting one circuit to all members: which objective to use, on which of them, and the check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.ir.plans import Basis
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.ensemble.flip_gates import Angles, FlipGate, first_angles
from dbtfd_compile.passes.methods.ensemble.member_fit import MemberFit, MemberObjective
from dbtfd_compile.passes.methods.ensemble.member_kernels import AT_ONCE
from dbtfd_compile.passes.methods.ensemble.member_search import MemberSearch
from dbtfd_compile.passes.methods.ensemble.product_draws import LARGEST_VECTOR
from dbtfd_compile.passes.methods.method import MethodOptions, RunTasks

QUICK_WHOLE = 16
"""Qubits up to which a fit never rests on windows."""

_WINDOW, _LARGER_WINDOW = 9, 13  # On a square lattice: 3 × 3, and all sites within two steps.
_TRIAL_AIM = 0.92  # Of the squared goal, since all members take far longer to fit again.
_MARGIN = 1.05  # An estimate is raised by this factor. `benchmarks.ensembles` simulates some.
_ITERATIONS = 5  # Steps of L-BFGS that are worth one of the budget's.
_WORTH_WORKERS = 6.0  # Seconds of fitting. Processes take about two to start.


class FittedMembers(NamedTuple):
    """A circuit's angles for all members, and each one's squared distance from its cooled state."""

    angles: Angles
    squared_errors: Array
    basis: Basis
    is_real: bool


def fit_members(
    problem: Problem,
    starts: Array,
    goal: float,
    options: MethodOptions,
    run_tasks: RunTasks,
    rng: np.random.Generator,
) -> FittedMembers:
    """The shortest circuit found whose mean squared error is within `goal`, or else the closest."""
    n = problem.hamiltonian.n_qubits
    sizes = [_WINDOW] * (n > QUICK_WHOLE) + [n] * (n <= LARGEST_VECTOR)
    for size in sizes:
        objective = MemberObjective(problem.hamiltonian, problem.beta, size)
        found = _Fitting(objective, starts, goal, options, run_tasks, rng).best()
        if found.squared_errors.mean() <= goal:
            break
    return found


@dataclass(eq=False)
class _Fitting:
    objective: MemberObjective
    starts: Array
    goal: float
    options: MethodOptions
    run_tasks: RunTasks
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._n = self.objective.hamiltonian.n_qubits
        self._trial = self.rng.permutation(len(self.starts))[:AT_ONCE]
        self._targets = list(self.objective.targets(self.starts[self._trial]))
        budget = self.options.search_budget
        self._fit = partial(
            self.objective.fit, iterations=_ITERATIONS * budget.iterations, enough=self.goal / 4
        )
        self._unseen, self._work = 0.0, 0.0

    def best(self) -> FittedMembers:
        budget, is_real = self.options.search_budget, self.objective.is_real
        products = [FlipGate((site,)) for site in range(self._n)]
        found = self._fit_trial(first_angles(products, self.starts[self._trial], is_real, self.rng))
        limit = budget.limit(self._n) / 2
        for _ in range(1 if self.objective.is_whole else 2):
            search = self._search(self._fit_trial, _TRIAL_AIM)
            found = search.grown(found, limit)
            self._unseen = self._overlooked(found)
        if found.squared_error <= _TRIAL_AIM * self._aim():
            found = self._search(self._fit_trial, _TRIAL_AIM).pruned(found, budget.work(self._n))
        elif found.squared_error > 2 * self._aim():  # No sample of members is that unlucky.
            return self._stated(found)
        self._work = found.work * len(self.starts) / len(self._trial)
        found = self._fit_all(first_angles(found.angles, self.starts, is_real, self.rng))
        for _ in range(2):
            found = self._search(self._fit_all, 1.0).grown(found, limit)
            trial = {gate: each[:, self._trial] for gate, each in found.angles.items()}
            self._unseen = self._overlooked(found._replace(angles=trial, overlaps=found.overlaps[self._trial]))
            if found.squared_error <= self._aim():
                break
        return self._stated(found)

    def _aim(self) -> float:
        """The squared error by the objective at which the stated one meets the goal."""
        margin = 1.0 if self.objective.is_whole else _MARGIN
        return max(self.goal / margin**2 - self._unseen, self.goal / 10)

    def _stated(self, found: MemberFit) -> FittedMembers:
        errors, is_real = (2 - 2 * found.overlaps).clip(min=0), self.objective.is_real
        if self.objective.is_whole:
            return FittedMembers(found.angles, errors, "simulated", is_real)
        return FittedMembers(found.angles, _MARGIN**2 * (errors + self._unseen), "estimate", is_real)

    def _search(self, fit: Callable[[Angles], MemberFit], share: float) -> MemberSearch:
        return MemberSearch(self.objective, fit, share * self._aim(), self.rng)

    def _overlooked(self, found: MemberFit) -> float:
        """How much more squared error larger windows find for the members of the trial."""
        if self.objective.is_whole:
            return 0.0
        self.options.progress("Checking the fit", 0.0)
        larger = replace(self.objective, size=_LARGER_WINDOW)
        again = larger.evaluate(larger.targets(self.starts[self._trial]), found.angles)
        return max(again.squared_error - found.squared_error, 0.0)

    def _fit_trial(self, angles: Angles) -> MemberFit:
        self.options.progress("Choosing the gates", 0.0)
        return self._fit(self._targets, angles)

    def _fit_all(self, angles: Angles) -> MemberFit:
        tasks, parts = list(zip(_batches(self.starts), _split(angles), strict=True)), {}
        fit = partial(_fit_batch, self.objective, self._fit)
        for index, part in self.run_tasks(fit, tasks, self._work > _WORTH_WORKERS):
            parts[index] = part
            self.options.progress("Fitting the members", len(parts) / len(tasks))
        return MemberFit.joined([parts[index] for index in sorted(parts)])


def _fit_batch(
    objective: MemberObjective,
    fit: Callable[[Sequence[Array], Angles], MemberFit],
    task: tuple[Array, Angles],
) -> MemberFit:
    return fit(list(objective.targets(task[0])), task[1])


def _batches(starts: Array) -> list[Array]:
    return np.split(starts, range(AT_ONCE, len(starts), AT_ONCE))


def _split(angles: Angles) -> list[Angles]:
    firsts = range(0, next(iter(angles.values())).shape[1], AT_ONCE)
    return [{g: each[:, at : at + AT_ONCE] for g, each in angles.items()} for at in firsts]
