"""The search for the cheapest pair program: grow until ε is met, prune, and try again."""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from dbtfd_compile.passes.pairs.ansatz import Family
from dbtfd_compile.passes.pairs.circuit import Circuit, seeded, untied, without_idle_copy
from dbtfd_compile.passes.pairs.emission import layers_of, start_of
from dbtfd_compile.passes.pairs.landscape import Landscape, Meter, Point
from dbtfd_compile.passes.pairs.pruning import descend, prune
from dbtfd_compile.passes.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.problem import Problem, Progress, silent
from dbtfd_compile.passes.program import Program
from dbtfd_compile.passes.trotter.simulation import target_state

MAX_QUBITS = 10
MAX_TERMS = 400
MAX_DEPTH = 16

_BUDGETS = {5: 7e6, 6: 14e6}
_SMALL_BUDGET, _LARGE_BUDGET = 2e6, 18e6
_FIT_ITERATIONS = 60
_FEWEST_ITERATIONS = 25
"""What a fit from a fresh seed needs, at the least."""
_AMPLE_ITERATIONS = 1000
"""What several rounds of fitting and pruning need."""
_FRUITLESS_ROUNDS = 12
_CHEAP_ROUNDS = 4
KICK = 0.1
REGROW = 2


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
    # Sums taken by several threads round differently, and a fit amplifies that.
    with threadpool_limits(1):
        search = _Search(problem, budget, np.random.default_rng(seed), progress)
        return search.run()


@dataclass
class _Search:
    """Two landscapes share the work. `exact` has the problem's goal and an angle for each register.

    `rough` is the same where that is affordable. Otherwise it ties the registers if H is real,
    and fits the whole state, whose error is never below that of the system alone.
    """

    problem: Problem
    budget: float
    rng: np.random.Generator
    progress: Progress
    found: dict[int, tuple[float, Circuit]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        problem, hamiltonian = self.problem, self.problem.hamiltonian
        self.goal = problem.epsilon - min(1e-4, 0.01 * problem.epsilon)
        self.meter = Meter(self.budget)
        target, precise = cache(lambda: target_state(problem)), self.goal < 1e-3
        self.exact = Landscape(Family(hamiltonian), target, problem.goal, self.meter, precise)
        real = all(sum(p == "Y" for _, p in string) % 2 == 0 for string, _ in hamiltonian.terms)
        self.rough = Landscape(Family(hamiltonian, tied=real), target, "tfd", self.meter, precise)

    def run(self) -> list[LayeredPlan]:
        if self._iterations(self.rough, 1) < 4 * _FEWEST_ITERATIONS:
            return []
        landscape = (
            self.exact if self._iterations(self.exact, 2) > _AMPLE_ITERATIONS else self.rough
        )
        if self._fit_afresh(landscape, None).error > self.goal:
            self._allow(0.85)
            if first := self._grow(landscape):
                self._allow(0.85 if landscape is self.exact else 0.65)
                best = self._improve(landscape, first)
                self._allow(0.85)
                self._polish(best.circuit)
            self.meter.limit = self.meter.spent + 0.15 * self.budget
            self._fit_cheap_circuits()
        return self._front()

    def _grow(self, landscape: Landscape) -> Point | None:
        """The first fit that meets ε, or None once the errors' trend puts that out of reach."""
        depth, trend = 1, []
        while depth <= MAX_DEPTH:
            point = self._fit_afresh(landscape, depth)
            if point.error <= self.goal:
                return point
            trend.append((depth, math.log(point.error / self.goal)))
            needed = depth + 1
            if len(trend) > 1:
                slope = np.polyfit(*zip(*trend, strict=True), deg=1)[0]
                needed = depth + math.ceil(trend[-1][1] / max(-slope, 0.1))
            if self._iterations(landscape, min(needed, MAX_DEPTH)) < _FEWEST_ITERATIONS:
                break
            depth = max(depth + 1, min(needed, 2 * depth, MAX_DEPTH))
        return None

    def _improve(self, landscape: Landscape, first: Point) -> Point:
        """The cheapest result of pruning `first`, and other fits of about its depth."""
        depth = _depth(first.circuit)
        best = self._record(prune(landscape, first, self.goal))
        fruitless = rounds = 0
        while fruitless < _FRUITLESS_ROUNDS and self.meter.left > 0:
            rounds, fruitless = rounds + 1, fruitless + 1
            if rounds % 3 < REGROW and rounds > 2:
                circuit = best.circuit
                kick = self.rng.normal(scale=KICK, size=len(circuit.angles))
                circuit = Circuit(circuit.ansatz, circuit.angles + kick, np.ones(len(kick), bool))
                point = self._fit(landscape, circuit)
            else:
                point = self._fit_afresh(landscape, depth + (rounds % 2))
            if point.error <= self.goal:
                point = self._record(prune(landscape, point, self.goal))
                if point.circuit.price < best.circuit.price:
                    fruitless = 0
                if point.circuit.price <= best.circuit.price:
                    best = point
        return best

    def _polish(self, circuit: Circuit) -> None:
        """Prune the winner with the registers untied, then spend its slack on accuracy."""
        point = prune(self.exact, self.exact.evaluate(self._released(circuit)), self.goal)
        self._record(self.exact.fit(point.circuit, iterations=_FEWEST_ITERATIONS))

    def _fit_cheap_circuits(self) -> None:
        """Fill in the cheap, less accurate end of the front, which a noisy device prefers."""
        landscape = self.exact if self._iterations(self.exact, 1) > 150 else self.rough
        for _ in range(_CHEAP_ROUNDS):
            for point in descend(landscape, self._fit_afresh(landscape, 1)):
                self._record(point)

    def _fit_afresh(self, landscape: Landscape, depth: int | None) -> Point:
        return self._fit(landscape, seeded(landscape.family.ansatz(depth), self.rng))

    def _fit(self, landscape: Landscape, circuit: Circuit) -> Point:
        self.progress("Fitting pair reflections", min(1.0, self.meter.spent / self.budget))
        bare = not circuit.ansatz.blocks
        return self._record(
            landscape.fit(
                circuit,
                iterations=_FIT_ITERATIONS,
                enough=1e-7 if bare else 0.5 * self.goal,
                tolerance=1e-6 if bare else 0.003,
                damping=1e-2,
            )
        )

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

    def _front(self) -> list[LayeredPlan]:
        plans: list[LayeredPlan] = []
        for _, (_, circuit) in sorted(self.found.items()):
            point = self.exact.evaluate(circuit)
            if not plans or point.error < 0.99 * plans[-1].error.value or point.error <= self.goal:
                plans.append(self._plan(point))
            if point.error <= self.goal:
                break
        return plans

    def _plan(self, point: Point) -> LayeredPlan:
        n, layers = self.problem.hamiltonian.n_qubits, layers_of(point.circuit)
        error = ErrorFigure(point.error, "simulated")
        settings = {
            "reflection": "pairs",
            "layers": sum(step.role == "reflection" for step in layers),
            "ladder_cz": n + point.circuit.price,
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
