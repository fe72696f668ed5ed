"""The search for the cheapest pair program: grow until ε is met, prune, and try again."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dbtfd_compile.passes.pairs.ansatz import Family, lies_on_line
from dbtfd_compile.passes.pairs.circuit import Circuit, seeded, untied, without_idle_copy
from dbtfd_compile.passes.pairs.emission import layers_of, start_of
from dbtfd_compile.passes.pairs.landscape import Landscape, Meter, Point
from dbtfd_compile.passes.pairs.pruning import prune, squeeze
from dbtfd_compile.passes.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.problem import Problem, Progress, silent
from dbtfd_compile.passes.program import Program
from dbtfd_compile.passes.trotter.simulation import target_state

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
    problem: Problem, *, seed: int = 0, progress: Progress = silent
) -> list[LayeredPlan]:
    """Pair programs, cheapest first, each more accurate than the one before.

    The first is the bare start. The last is the cheapest found that meets ε, if any does. There
    are none for a problem that is too large to fit, or that has a start of its own.
    """
    hamiltonian = problem.hamiltonian
    n = hamiltonian.n_qubits
    too_large = n > MAX_QUBITS or len(hamiltonian.terms) > MAX_TERMS
    if too_large or problem.start.vector is not None:
        return []
    budget = _BUDGETS.get(n, _SMALL_BUDGET if n < min(_BUDGETS) else _LARGE_BUDGET)
    # Where H's terms would need routing, gates between neighbours are often cheaper in the end.
    on_line = lies_on_line(string for string, _ in hamiltonian.terms)
    kinds = [False] if on_line else [False, True]
    each = budget if on_line else max(0.6 * budget, _SMALL_BUDGET)
    rng = np.random.default_rng(seed)
    # Sums taken by several threads round differently, and a fit amplifies that.
    with threadpool_limits(1):
        searches = [_Search(problem, kind, each, rng, progress) for kind in kinds]
        found = heapq.merge(*(search.run() for search in searches), key=lambda entry: entry[:2])
        return _front(found, searches[0].goal)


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
class _Search:
    """Two landscapes share the work. `exact` has the problem's goal and an angle for each register.

    `rough` is the same where that is affordable. Otherwise it ties the registers if H is real,
    and fits the whole state, whose error is never below that of the system alone.
    """

    problem: Problem
    neighbours: bool
    budget: float
    rng: np.random.Generator
    progress: Progress
    found: dict[int, tuple[float, Circuit]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        problem, hamiltonian = self.problem, self.problem.hamiltonian
        self.goal = problem.epsilon - min(1e-4, 0.01 * problem.epsilon)
        self.meter = Meter(self.budget)
        target, precise = cache(lambda: target_state(problem)), self.goal < 1e-3
        family = partial(Family, hamiltonian, neighbours=self.neighbours)
        self.exact = Landscape(family(), target, problem.goal, self.meter, precise)
        real = all(sum(p == "Y" for _, p in string) % 2 == 0 for string, _ in hamiltonian.terms)
        self.rough = Landscape(family(tied=real), target, "tfd", self.meter, precise)

    def run(self) -> Iterable[_Priced]:
        """The most accurate plan found at each price, cheapest first."""
        if self._iterations(self.rough, 1) < 3 * _FEWEST_ITERATIONS:
            return []
        ample = self._iterations(self.exact, 2) > _AMPLE_ITERATIONS
        landscape = self.exact if ample else self.rough
        bare = self._fit_afresh(landscape, None)
        if bare.error > self.goal:
            self._allow(0.85)
            winner = self._grow(landscape)
            if winner:
                self._allow(0.75 if ample else 0.82)
                winner = self._improve(landscape, winner)
                self._allow(0.9)
                self._polish(winner.circuit)
            self._allow(1.0 if winner else self.meter.spent / self.budget + 0.15)
            self._fit_cheap_circuits(landscape, winner, bare.error)
        return self._plans()

    def _grow(self, landscape: Landscape) -> Point | None:
        """The first fit that meets ε, or None once the errors' trend puts that out of reach."""
        depth, trend = 1, {}
        while depth <= MAX_DEPTH:
            point = self._fit_afresh(landscape, depth, enough=0.8 * self.goal)
            if point.error <= self.goal:
                return point
            trend[depth] = math.log(point.error / self.goal)
            needed = depth + 1
            if len(trend) > 1:
                slope = np.polyfit(list(trend), list(trend.values()), deg=1)[0]
                needed = depth + math.ceil(trend[depth] / max(-slope, 0.1))
            # A depth that is far off must also pay for the fits on the way to it.
            wanted = _FEWEST_ITERATIONS * (2 if needed > 2 * depth else 1)
            if self._iterations(landscape, min(needed, MAX_DEPTH)) < wanted:
                break
            depth = max(depth + 1, min(needed, 2 * depth, MAX_DEPTH))
        return None

    def _improve(self, landscape: Landscape, first: Point) -> Point:
        """The cheapest result of pruning `first`, and other fits of about its depth."""
        depth = _depth(first.circuit) or 0
        best = self._thinned(landscape, first)
        fruitless = rounds = 0
        while fruitless < _FRUITLESS_ROUNDS and self._iterations(landscape, depth) > _ROUND:
            rounds, fruitless = rounds + 1, fruitless + 1
            point = self._fit_afresh(landscape, depth + rounds % 2)
            if point.error <= self.goal:
                point = self._thinned(landscape, point)
                if point.circuit.price < best.circuit.price:
                    best, fruitless = point, 0
        return best

    def _thinned(self, landscape: Landscape, point: Point) -> Point:
        return self._record(prune(landscape, squeeze(landscape, point, self.goal), self.goal))

    def _polish(self, circuit: Circuit) -> None:
        """Prune the winner with the registers untied, then spend its slack on accuracy."""
        point = prune(self.exact, self.exact.evaluate(self._released(circuit)), self.goal)
        self._record(self.exact.fit(point.circuit, iterations=_POLISHES))

    def _fit_cheap_circuits(self, landscape: Landscape, winner: Point | None, bare: float) -> None:
        """Fill in the cheap, less accurate end of the front, which a noisy device prefers."""
        for depth in _CHEAP_DEPTHS:
            if self._iterations(landscape, depth) < _FEWEST_ITERATIONS and not winner:
                continue
            point, winner = winner or self._fit_afresh(landscape, depth, enough=bare / 16), None
            for goal in (share * bare for share in _CHEAP_SHARES):
                if point.error < goal and self.meter.left > 0:
                    point = prune(landscape, point, goal)
                    point = self._record(landscape.fit(point.circuit, iterations=_POLISHES))

    def _fit_afresh(self, landscape: Landscape, depth: int | None, enough: float = 0.0) -> Point:
        self.progress("Fitting pair reflections", min(1.0, self.meter.spent / self.budget))
        circuit = seeded(landscape.family.ansatz(depth), self.rng)
        if depth is None:  # It is quick to fit, and may be exact.
            point = landscape.fit(circuit, iterations=_FIT_ITERATIONS, tolerance=1e-6)
        else:
            enough = max(enough, self.goal / 2)
            point = landscape.fit(circuit, iterations=_FIT_ITERATIONS, enough=enough, damping=1e-2)
        return self._record(point)

    def _record(self, point: Point) -> Point:
        circuit = self._released(point.circuit)
        if point.error < self.found.get(circuit.price, (math.inf,))[0]:
            self.found[circuit.price] = point.error, circuit
        return point

    def _released(self, circuit: Circuit) -> Circuit:
        """As a circuit of the exact landscape, less what its goal does not need."""
        self.meter.spent += 4 * len(circuit.angles)
        circuit = untied(circuit, self.exact.family.ansatz(_depth(circuit)))
        if self.problem.goal == "gibbs":
            return without_idle_copy(circuit, self.problem.hamiltonian.n_qubits)
        return circuit

    def _plans(self) -> Iterator[_Priced]:
        for price, (_, circuit) in sorted(self.found.items()):
            point = self.exact.evaluate(circuit)
            yield _Priced(price, point.error, self._plan(point))

    def _plan(self, point: Point) -> LayeredPlan:
        n, layers = self.problem.hamiltonian.n_qubits, layers_of(point.circuit)
        error = ErrorFigure(point.error, "simulated")
        settings = {
            "reflection": "pairs",
            "layers": sum(step.role == "reflection" for step in layers),
            "estimated_cz": n + point.circuit.price,
        }
        start, state = start_of(point.circuit, n), self.exact.simulator.to_matrix(point.state)
        return LayeredPlan(start, Program(layers), error, {"tuning": error}, settings, state=state)

    def _allow(self, share: float) -> None:
        self.meter.limit = share * self.budget

    def _iterations(self, landscape: Landscape, depth: int) -> float:
        """How many iterations at this depth the work that is left would pay for."""
        gates = len(landscape.family.ansatz(depth).slots)
        return self.meter.left / landscape.iteration_work(gates)


def _depth(circuit: Circuit) -> int | None:
    last_layer = circuit.ansatz.slots[-1].layer
    return last_layer // 2 if last_layer else None
