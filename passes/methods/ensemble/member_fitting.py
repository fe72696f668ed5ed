"""Fitting one circuit to all members: on which objective, on which of them first, and the check."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.ir.plans import Basis
from dbtfd_compile.passes.methods.ensemble.cooling import mean_fields
from dbtfd_compile.passes.methods.ensemble.flip_gates import Angles, FlipGate, first_angles
from dbtfd_compile.passes.methods.ensemble.member_kernels import AT_ONCE
from dbtfd_compile.passes.methods.ensemble.member_objective import MemberFit, MemberObjective
from dbtfd_compile.passes.methods.ensemble.member_search import MemberSearch
from dbtfd_compile.passes.methods.ensemble.product_draws import LARGEST_VECTOR
from dbtfd_compile.passes.methods.method import Request

_QUICK_WHOLE = 12  # Qubits up to which a state vector is about as quick as windows.
_WINDOW, _LARGER_WINDOW = 9, 13  # On a square lattice: 3 × 3, and all sites within two steps.
_TRIAL_AIM = 0.92  # Of the squared goal, since all members take far longer to fit again.
_HOPELESS = 2  # If the trial misses the limit by this factor, it was not just unlucky.
_CHECKS = 2  # New gates change what the windows overlook, but little.
_MARGIN = 1.05  # An estimate is raised by this factor. `benchmarks.ensembles` simulates some.
_ITERATIONS = 8  # Steps of L-BFGS that are worth one of the budget's.
_WORTH_WORKERS = 6.0  # Seconds of fitting. Processes take about two to start.


class FittedMembers(NamedTuple):
    """A circuit's angles, and for each member its cooled state's squared distance and energy."""

    angles: Angles
    squared_errors: Array
    energies: Array
    basis: Basis
    is_real: bool


def fit_members(
    request: Request, starts: Array, goal: float, limit: float, rng: np.random.Generator
) -> FittedMembers:
    """The shortest circuit found whose mean squared error is within `goal`, or else the closest.

    If that is far above the `limit`, it is fitted to only a few members, to say how far.
    """
    problem = request.problem
    n, iterations = len(starts[0]), _ITERATIONS * request.options.search_budget.iterations
    whole, tried = MemberObjective(problem.hamiltonian, problem.beta, n), []
    for size in [_WINDOW] * (n > _QUICK_WHOLE) + [n] * (n <= LARGEST_VECTOR):
        objective = whole if size == n else replace(whole, size=size)
        fitter = _Fitter(objective, whole if n <= LARGEST_VECTOR else objective, iterations, goal)
        tried.append(_Fitting(fitter, starts, request, rng).best(limit))
        if tried[-1].squared_errors.mean() <= limit:
            break
    return min(tried, key=lambda each: each.squared_errors.mean())


@dataclass(frozen=True)
class _Fitter:
    """Fits a batch of members by one objective, and takes their errors from the `judge`."""

    objective: MemberObjective
    judge: MemberObjective
    iterations: int
    goal: float

    def __call__(self, task: tuple[Array, Angles]) -> MemberFit:
        return self.for_starts(task[0])(task[1])

    def for_starts(self, starts: Array) -> Callable[[Angles], MemberFit]:
        own = list(self.objective.targets(starts))
        true = own if self.judge is self.objective else list(self.judge.targets(starts))
        energies = self.judge.energies(true, starts)[: len(starts)]

        def fit(angles: Angles) -> MemberFit:
            angles, work = self.objective.fit(own, angles, self.iterations, enough=self.goal / 4)
            return self.judge.evaluate(true, angles)._replace(work=work, energies=energies)

        return fit


class _Fitting:
    """The gates are chosen on one batch of the members, the trial."""

    def __init__(
        self, fitter: _Fitter, starts: Array, request: Request, rng: np.random.Generator
    ) -> None:
        self._fitter, self._starts, self._request, self._rng = fitter, starts, request, rng
        self._trial = rng.permutation(len(starts))[:AT_ONCE]
        self._on_trial = fitter.for_starts(starts[self._trial])
        self._margin = 1.0 if fitter.judge.is_whole else _MARGIN**2
        self._overlooked, self._is_long = 0.0, False

    def best(self, limit: float) -> FittedMembers:
        budget, is_real = self._request.options.search_budget, self._fitter.objective.is_real
        n, problem = len(self._starts[0]), self._request.problem
        means = mean_fields(problem.hamiltonian, problem.beta, self._starts)
        tilts = np.arctan2(means[:, 0], means[:, 2]).T
        products = [FlipGate((site,)) for site in range(n)]
        found = self._fit_trial(first_angles(products, tilts[self._trial], is_real, self._rng))
        found = self._grown(found, self._fit_trial, _TRIAL_AIM, slice(None))
        if found.squared_error <= _TRIAL_AIM * self._aim:
            found = self._search(self._fit_trial, _TRIAL_AIM).pruned(found, budget.work(n))
        if self._margin * (found.squared_error + self._overlooked) <= _HOPELESS * limit:
            is_vector = self._fitter.judge.is_whole and n > _QUICK_WHOLE
            self._is_long = is_vector or found.work * len(self._starts) > _WORTH_WORKERS * AT_ONCE
            angles = first_angles(found.angles, tilts, is_real, self._rng)
            for gate, each in angles.items():
                each[:, self._trial] = found.angles[gate]
            found = self._grown(self._fit_all(angles), self._fit_all, 1.0, self._trial)
        errors = self._margin * ((2 - 2 * found.overlaps).clip(min=0) + self._overlooked)
        basis: Basis = "simulated" if self._fitter.judge.is_whole else "estimate"
        return FittedMembers(found.angles, errors, found.energies, basis, is_real)

    @property
    def _aim(self) -> float:
        """The squared error by the judge at which the stated one meets the goal."""
        return max(self._fitter.goal / self._margin - self._overlooked, self._fitter.goal / 10)

    def _search(self, fit: Callable[[Angles], MemberFit], share: float) -> MemberSearch:
        return MemberSearch(self._fitter.objective, fit, share * self._aim, self._rng)

    def _grown(
        self,
        found: MemberFit,
        fit: Callable[[Angles], MemberFit],
        share: float,
        trial: Array | slice,
    ) -> MemberFit:
        """After each growth, larger windows show on the trial what the fit's own overlook."""
        work = self._request.options.search_budget.limit(len(self._starts[0])) / _CHECKS
        for _ in range(_CHECKS):
            found = self._search(fit, share).grown(found, work)
            if self._fitter.judge.is_whole:
                break
            larger = replace(self._fitter.judge, size=_LARGER_WINDOW)
            angles = {gate: each[:, trial] for gate, each in found.angles.items()}
            again = larger.evaluate(larger.targets(self._starts[self._trial]), angles)
            self._overlooked = max(2 * float(np.mean(found.overlaps[trial] - again.overlaps)), 0.0)
            self._overlooked += larger.beyond_windows()
            if found.squared_error <= share * self._aim:
                break
        return found

    def _fit_trial(self, angles: Angles) -> MemberFit:
        self._request.options.progress("Choosing the gates", 0.0)
        return self._on_trial(angles)

    def _fit_all(self, angles: Angles) -> MemberFit:
        batches = [slice(first, first + AT_ONCE) for first in range(0, len(self._starts), AT_ONCE)]
        tasks = [(self._starts[b], {gate: angles[gate][:, b] for gate in angles}) for b in batches]
        parts = {}
        for index, part in self._request.run_tasks(self._fitter, tasks, self._is_long):
            parts[index] = part
            self._request.options.progress("Fitting the members", len(parts) / len(tasks))
        return MemberFit.joined([parts[index] for index in sorted(parts)])
