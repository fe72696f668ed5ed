"""The search for the cheapest pair program: grow until ε is met, prune, and try again."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.passes.ir.problem import Problem, Progress, silent
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.lowering.native import lower_blocks
from dbtfd_compile.passes.methods.pairs.ansatz import AnsatzFamily, lies_on_line
from dbtfd_compile.passes.methods.pairs.circuit import (
    PairCircuit,
    random_start,
    untie,
    without_idle_copy,
)
from dbtfd_compile.passes.methods.pairs.emission import layers_of, start_of
from dbtfd_compile.passes.methods.pairs.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.methods.pairs.thinning import prune, squeeze
from dbtfd_compile.passes.numerics.dense import target_state

MAX_QUBITS = 10
MAX_TERMS = 400
MAX_DEPTH = 16

_BUDGETS = {5: 7e6, 6: 13e6}
_SMALL_BUDGET, _LARGE_BUDGET = 1.7e6, 17e6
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


def pair_plans(
    problem: Problem, *, rough: bool = True, seed: int = 0, progress: Progress = silent
) -> list[LayeredPlan]:
    """Fit shallow circuits to the simulated thermofield double.

    Args:
        problem: What to prepare.
        rough: Whether to give the cheaper circuits that miss ε too.
        seed: Fixes the search.
        progress: Told how much of the budget is spent.

    Returns:
        Plans, cheapest first, each more accurate than the one before. The first is the bare
        start. The last is the cheapest found that meets ε, if any does. There are none for a
        problem that is too large to fit, or that has a start of its own.
    """
    hamiltonian = problem.hamiltonian
    n = hamiltonian.n_qubits
    too_large = n > MAX_QUBITS or len(hamiltonian.terms) > MAX_TERMS
    if too_large or not problem.start.has_copy:
        return []
    budget = _BUDGETS.get(n, _SMALL_BUDGET if n < min(_BUDGETS) else _LARGE_BUDGET)
    # Where H's terms would need routing, gates between neighbours are often cheaper in the end.
    on_line = lies_on_line(string for string, _ in hamiltonian.terms)
    kinds = [False] if on_line else [False, True]
    each = budget if on_line else max(0.6 * budget, _SMALL_BUDGET)
    rng = np.random.default_rng(seed)
    # Sums taken by several threads round differently, and a fit amplifies that.
    with threadpool_limits(1):
        searches = [_PairSearch(problem, kind, each, rng, progress) for kind in kinds]
        found = heapq.merge(*(search.run() for search in searches), key=lambda entry: entry[:2])
        front = _front(found, searches[0].goal)
    return [_with_count(plan) for plan in (front if rough else front[-1:])]


class _Priced(NamedTuple):
    price: int
    error: float
    plan: LayeredPlan


def _front(by_price: Iterable[_Priced], goal: float) -> list[LayeredPlan]:
    """Each plan that is clearly better than all cheaper ones, up to the first within `goal`."""
    plans: list[LayeredPlan] = []
    for _, error, plan in by_price:
        if error <= goal:
            return [*plans, plan]
        if not plans or error < 0.99 * plans[-1].error.value:
            plans.append(plan)
    return plans


@dataclass
class _PairSearch:
    """Two landscapes share the work. `exact` has the problem's goal and an angle for each register.

    `rough` is the same where that is affordable. Otherwise it ties the registers if H is real,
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
        target, precise = cache(lambda: target_state(problem)), self.goal < 1e-3
        family = partial(AnsatzFamily, hamiltonian, neighbours=self.neighbours)
        self.exact = Objective(family(), target, problem.goal, self.meter, precise)
        real = all(sum(p == "Y" for _, p in string) % 2 == 0 for string, _ in hamiltonian.terms)
        self.rough = Objective(family(tied=real), target, "tfd", self.meter, precise)

    def run(self) -> Iterable[_Priced]:
        """The most accurate plan found at each price, cheapest first."""
        if self._iterations(self.rough, 1) < 3 * _FEWEST_ITERATIONS:
            return []
        ample = self._iterations(self.exact, 2) > _AMPLE_ITERATIONS
        objective = self.exact if ample else self.rough
        bare = self._fit_afresh(objective, None)
        if bare.error > self.goal:
            self._allow(0.85)
            winner = self._grow(objective)
            if winner:
                self._allow(0.75 if ample else 0.82)
                winner = self._improve(objective, winner)
                self._allow(0.9)
                self._polish(winner.circuit)
            self._allow(1.0 if winner else self.meter.spent / self.budget + 0.15)
            self._fit_cheap_circuits(objective, winner, bare.error)
        return self._plans()

    def _grow(self, objective: Objective) -> Fit | None:
        """The first fit that meets ε, or None once the errors' trend puts that out of reach."""
        depth, trend = 1, {}
        while depth <= MAX_DEPTH:
            point = self._fit_afresh(objective, depth, enough=0.8 * self.goal)
            if point.error <= self.goal:
                return point
            trend[depth] = math.log(point.error / self.goal)
            needed = depth + 1
            if len(trend) > 1:
                slope = np.polyfit(list(trend), list(trend.values()), deg=1)[0]
                needed = depth + math.ceil(trend[depth] / max(-slope, 0.1))
            # A depth that is far off must also pay for the fits on the way to it.
            wanted = _FEWEST_ITERATIONS * (2 if needed > 2 * depth else 1)
            if self._iterations(objective, min(needed, MAX_DEPTH)) < wanted:
                break
            depth = max(depth + 1, min(needed, 2 * depth, MAX_DEPTH))
        return None

    def _improve(self, objective: Objective, first: Fit) -> Fit:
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

    def _squeeze_and_prune(self, objective: Objective, point: Fit) -> Fit:
        return self._record(prune(objective, squeeze(objective, point, self.goal), self.goal))

    def _polish(self, circuit: PairCircuit) -> None:
        """Prune the winner with the registers untie, then spend its slack on accuracy."""
        point = prune(self.exact, self.exact.evaluate(self._with_own_angles(circuit)), self.goal)
        self._record(self.exact.fit(point.circuit, iterations=_POLISHES))

    def _fit_cheap_circuits(self, objective: Objective, winner: Fit | None, bare: float) -> None:
        """Fill in the cheap, less accurate end of the front, which a noisy device prefers."""
        for depth in _CHEAP_DEPTHS:
            if self._iterations(objective, depth) < _FEWEST_ITERATIONS and not winner:
                continue
            point, winner = winner or self._fit_afresh(objective, depth, enough=bare / 16), None
            for goal in (share * bare for share in _CHEAP_SHARES):
                if point.error < goal and self.meter.left > 0:
                    point = prune(objective, point, goal)
                    point = self._record(objective.fit(point.circuit, iterations=_POLISHES))

    def _fit_afresh(self, objective: Objective, depth: int | None, enough: float = 0.0) -> Fit:
        self.progress("Fitting pair reflections", min(1.0, self.meter.spent / self.budget))
        circuit = random_start(objective.family.ansatz(depth), self.rng)
        if depth is None:  # It is quick to fit, and may be exact.
            point = objective.fit(circuit, iterations=_FIT_ITERATIONS, tolerance=1e-6)
        else:
            enough = max(enough, self.goal / 2)
            point = objective.fit(circuit, iterations=_FIT_ITERATIONS, enough=enough, damping=1e-2)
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
            yield _Priced(price, point.error, self._plan(point))

    def _plan(self, point: Fit) -> LayeredPlan:
        n, layers = self.problem.hamiltonian.n_qubits, layers_of(point.circuit)
        error = ErrorFigure(point.error, "simulated")
        reflections = sum(step.role == "reflection" for step in layers)
        note = f"{counted(reflections, 'pair reflection')}, fitted to the simulated state"
        settings = {"reflection": "pairs", "layers": reflections}
        start, state = start_of(point.circuit, n), self.exact.simulator.to_matrix(point.state)
        return LayeredPlan(
            start, Program(layers), error, {"tuning": error}, settings, state=state, note=note
        )

    def _allow(self, share: float) -> None:
        self.meter.limit = share * self.budget

    def _iterations(self, objective: Objective, depth: int) -> float:
        """How many iterations at this depth the work that is left would pay for."""
        gates = len(objective.family.ansatz(depth).slots)
        return self.meter.left / objective.iteration_work(gates)


def _depth(circuit: PairCircuit) -> int | None:
    last_layer = circuit.ansatz.slots[-1].layer
    return last_layer // 2 if last_layer else None


def _with_count(plan: LayeredPlan) -> LayeredPlan:
    """With the CZs of its gates, before routing. The search's own price only ranks circuits."""
    circuits = (each.flattened() for each in decompose(plan, max_qubits=plan.start.width))
    gates = lower_blocks(min(circuits, key=lambda each: each.cz_gates), "cz").two_qubit_gates
    return replace(plan, settings={**plan.settings, "estimated_cz": gates})
