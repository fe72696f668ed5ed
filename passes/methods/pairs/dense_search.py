"""The search for a small system's circuit: grow until ε is met, prune, and try again."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress
from dbtfd_compile.passes.methods.pairs.ansatz import AnsatzFamily, lies_on_line
from dbtfd_compile.passes.methods.pairs.circuit import (
    PairCircuit,
    random_start,
    untie,
    without_idle_copy,
)
from dbtfd_compile.passes.methods.pairs.dense_objective import DenseObjective
from dbtfd_compile.passes.methods.pairs.emission import plan_of
from dbtfd_compile.passes.methods.pairs.objective import FRESH_DAMPING, Fit, WorkMeter
from dbtfd_compile.passes.methods.pairs.thinning import WELL_WITHIN, prune, squeeze
from dbtfd_compile.passes.numerics.dense import target_state

MAX_QUBITS = 10
MAX_TERMS = 400
MAX_DEPTH = 16

_BUDGETS = {5: 7e6, 6: 13e6}
_SMALL_BUDGET, _LARGE_BUDGET = 1.7e6, 17e6
"""Units of work, by the number of qubits. Small systems need little, and should answer quickly."""
_SHARE_OF_EACH_KIND = 0.6  # Of that work, where two kinds of ansatz are tried.
# The shares of the work by which each phase must end. The rest goes to the cheap circuits.
_UNTIL_GROWN, _UNTIL_IMPROVED, _UNTIL_IMPROVED_IF_AMPLE, _UNTIL_POLISHED = 0.85, 0.82, 0.75, 0.9
_NEEDS_DOUBLE_PRECISION = 1e-3
_CLEARLY_BETTER = 0.99
_LEAST_SLOPE = 0.1  # Each layer is taken to lower the error's logarithm by at least this.
_FIT_ITERATIONS = 60
_FEWEST_ITERATIONS = 35
"""What a fit from a fresh seed needs, at the least."""
_AMPLE_ITERATIONS = 1000
"""What several rounds of fitting and pruning need."""
_ROUND = 100
"""What one round of fitting and pruning needs."""
_POLISHES = 15
_FRUITLESS_ROUNDS = 10
_CHEAP_DEPTHS = (2, 1) * 4
_CHEAP_SHARES = (0.1, 0.18, 0.27, 0.4, 0.55, 0.7, 0.85, 0.95)
"""The errors to prune to, as shares of the bare start's."""
_CHEAP_MARGIN = (
    0.625  # A fit for those stops this far below the smallest, which leaves room to prune.
)


def dense_plans(
    problem: Problem, rng: np.random.Generator, progress: Progress
) -> list[LayeredPlan]:
    """Plans, cheapest first and each more accurate than the last, up to one that meets ε.

    There are none for a problem that is too large to fit in this way.
    """
    hamiltonian = problem.hamiltonian
    n = hamiltonian.n_qubits
    if n > MAX_QUBITS or len(hamiltonian.terms) > MAX_TERMS:
        return []
    budget = _BUDGETS.get(n, _SMALL_BUDGET if n < min(_BUDGETS) else _LARGE_BUDGET)
    # Where H's terms would need routing, gates between neighbours are often cheaper in the end.
    on_line = lies_on_line(string for string, _ in hamiltonian.terms)
    kinds = [False] if on_line else [False, True]
    each = budget if on_line else max(_SHARE_OF_EACH_KIND * budget, _SMALL_BUDGET)
    searches = [_DenseSearch(problem, kind, each, rng, progress) for kind in kinds]
    found = heapq.merge(*(search.run() for search in searches), key=lambda entry: entry[:2])
    return front((entry.plan for entry in found), problem.error_limit)


class _Priced(NamedTuple):
    price: int
    error: float
    plan: LayeredPlan


def front(by_price: Iterable[LayeredPlan], goal: float) -> list[LayeredPlan]:
    """Each plan that is clearly better than all cheaper ones, up to the first within `goal`."""
    plans: list[LayeredPlan] = []
    for plan in by_price:
        if plan.error.value <= goal:
            return [*plans, plan]
        if not plans or plan.error.value < _CLEARLY_BETTER * plans[-1].error.value:
            plans.append(plan)
    return plans


@dataclass
class _DenseSearch:
    """Two objectives share the work. `exact` has the problem's goal and an angle for each register.

    `quick` is the same where that is affordable. Otherwise it ties the registers if H is real,
    and fits the whole state, whose error is never below that of the system alone.
    """

    problem: Problem
    neighbours: bool
    budget: float
    rng: np.random.Generator
    progress: Progress
    found: dict[int, tuple[float, PairCircuit]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        problem, hamiltonian = self.problem, self.problem.hamiltonian
        self.goal = problem.error_limit
        self.meter = WorkMeter(self.budget)
        target, precise = cache(lambda: target_state(problem)), self.goal < _NEEDS_DOUBLE_PRECISION
        family = partial(AnsatzFamily, hamiltonian, neighbours=self.neighbours)
        self.exact = DenseObjective(family(), target, problem.goal, self.meter, precise)
        real = all(sum(p == "Y" for _, p in string) % 2 == 0 for string, _ in hamiltonian.terms)
        self.quick = DenseObjective(family(tied=real), target, "tfd", self.meter, precise)

    def run(self) -> Iterable[_Priced]:
        """The most accurate plan found at each price, cheapest first."""
        if self._iterations(self.quick, 1) < 3 * _FEWEST_ITERATIONS:
            return []
        ample = self._iterations(self.exact, 2) > _AMPLE_ITERATIONS
        objective = self.exact if ample else self.quick
        bare = self._fit_afresh(objective, None)
        if bare.error > self.goal:
            self._allow(_UNTIL_GROWN)
            winner = self._grow(objective)
            if winner:
                self._allow(_UNTIL_IMPROVED_IF_AMPLE if ample else _UNTIL_IMPROVED)
                winner = self._improve(objective, winner)
                self._allow(_UNTIL_POLISHED)
                self._polish(winner.circuit)
            self._allow(1.0 if winner else self.meter.spent / self.budget + 1 - _UNTIL_GROWN)
            self._fit_cheap_circuits(objective, winner, bare.error)
        return self._plans()

    def _grow(self, objective: DenseObjective) -> Fit | None:
        """The first fit that meets ε, or None once the errors' trend puts that out of reach."""
        depth, trend = 1, {}
        while depth <= MAX_DEPTH:
            point = self._fit_afresh(objective, depth, enough=WELL_WITHIN * self.goal)
            if point.error <= self.goal:
                return point
            trend[depth] = math.log(point.error / self.goal)
            needed = depth + 1
            if len(trend) > 1:
                slope = np.polyfit(list(trend), list(trend.values()), deg=1)[0]
                needed = depth + math.ceil(trend[depth] / max(-slope, _LEAST_SLOPE))
            # A depth that is far off must also pay for the fits on the way to it.
            wanted = _FEWEST_ITERATIONS * (2 if needed > 2 * depth else 1)
            if self._iterations(objective, min(needed, MAX_DEPTH)) < wanted:
                break
            depth = max(depth + 1, min(needed, 2 * depth, MAX_DEPTH))
        return None

    def _improve(self, objective: DenseObjective, first: Fit) -> Fit:
        """The cheapest result of pruning `first`, and other fits of about its depth."""
        depth = _depth(first.circuit) or 0
        best = self._squeeze_and_prune(objective, first)
        fruitless = rounds = 0
        while fruitless < _FRUITLESS_ROUNDS and self._iterations(objective, depth) > _ROUND:
            rounds, fruitless = rounds + 1, fruitless + 1
            point = self._fit_afresh(objective, depth + rounds % 2)
            if point.error <= self.goal:
                point = self._squeeze_and_prune(objective, point)
                if point.circuit.price < best.circuit.price:
                    best, fruitless = point, 0
        return best

    def _squeeze_and_prune(self, objective: DenseObjective, point: Fit) -> Fit:
        return self._record(prune(objective, squeeze(objective, point, self.goal), self.goal))

    def _polish(self, circuit: PairCircuit) -> None:
        """Prune the winner with the registers untied, then spend its slack on accuracy."""
        point = prune(self.exact, self.exact.evaluate(self._with_own_angles(circuit)), self.goal)
        self._record(self.exact.fit(point.circuit, iterations=_POLISHES))

    def _fit_cheap_circuits(
        self, objective: DenseObjective, winner: Fit | None, bare: float
    ) -> None:
        """Fill in the cheap, less accurate end of the front, which a noisy device prefers."""
        for depth in _CHEAP_DEPTHS:
            if self._iterations(objective, depth) < _FEWEST_ITERATIONS and not winner:
                continue
            point, winner = (
                winner
                or self._fit_afresh(
                    objective, depth, enough=_CHEAP_SHARES[0] * _CHEAP_MARGIN * bare
                ),
                None,
            )
            for goal in (share * bare for share in _CHEAP_SHARES):
                if point.error < goal and self.meter.left > 0:
                    point = prune(objective, point, goal)
                    point = self._record(objective.fit(point.circuit, iterations=_POLISHES))

    def _fit_afresh(self, objective: DenseObjective, depth: int | None, enough: float = 0.0) -> Fit:
        self.progress("Fitting pair reflections", min(1.0, self.meter.spent / self.budget))
        circuit = random_start(objective.family.ansatz(depth), self.rng)
        if depth is None:  # It is quick to fit, and may be exact.
            point = objective.fit(circuit, iterations=_FIT_ITERATIONS, tolerance=1e-6)
        else:
            enough = max(enough, self.goal / 2)
            point = objective.fit(
                circuit, iterations=_FIT_ITERATIONS, enough=enough, damping=FRESH_DAMPING
            )
        return self._record(point)

    def _record(self, point: Fit) -> Fit:
        circuit = self._with_own_angles(point.circuit)
        if point.error < self.found.get(circuit.price, (math.inf,))[0]:
            self.found[circuit.price] = point.error, circuit
        return point

    def _with_own_angles(self, circuit: PairCircuit) -> PairCircuit:
        """As a circuit of the exact objective, less what its goal does not need."""
        self.meter.spent += 4 * len(circuit.angles)
        circuit = untie(circuit, self.exact.family.ansatz(_depth(circuit)))
        if self.problem.goal == "gibbs":
            return without_idle_copy(circuit, self.problem.hamiltonian.n_qubits)
        return circuit

    def _plans(self) -> Iterator[_Priced]:
        for price, (_, circuit) in sorted(self.found.items()):
            point = self.exact.evaluate(circuit)
            error, state = (
                ErrorFigure(point.error, "simulated"),
                self.exact.simulator.to_matrix(point.state),
            )
            yield _Priced(price, point.error, plan_of(circuit, self.problem, error, state=state))

    def _allow(self, share: float) -> None:
        self.meter.limit = share * self.budget

    def _iterations(self, objective: DenseObjective, depth: int) -> float:
        """How many iterations at this depth the work that is left would pay for."""
        gates = len(objective.family.ansatz(depth).rotations)
        return self.meter.left / objective.iteration_work(gates)


def _depth(circuit: PairCircuit) -> int | None:
    last_layer = circuit.ansatz.rotations[-1].layer
    return last_layer // 2 if last_layer else None
