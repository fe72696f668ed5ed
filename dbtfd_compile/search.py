"""Stages 2 to 8 as a search: which plan takes the fewest gates on this target?"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import tee

import networkx as nx

from dbtfd_compile.designs import Candidate, Design, design_for, logical_circuits
from dbtfd_compile.errors import NotMetError, UncalibratedError
from dbtfd_compile.hybrid import plan_with_shots
from dbtfd_compile.options import Options
from dbtfd_compile.passes.backend.decomposition import reflection_cost
from dbtfd_compile.passes.backend.placement import cz_total
from dbtfd_compile.passes.backend.synthesis import TOLERANCE
from dbtfd_compile.passes.paper import paper_plans
from dbtfd_compile.passes.plans import LayeredPlan, QueryPlan
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import Program
from dbtfd_compile.passes.spectral import checked_error, query_counts
from dbtfd_compile.passes.trotter import trotterize
from dbtfd_compile.passes.tuning import tuned_plans
from dbtfd_compile.targets.target import Target

_TROTTER_ALLOWANCES = (1.1, 1.4)  # With ε auto: the error allowed, over the schedule's own.


class Search:
    """The plans for one problem. Each is made when first needed, and serves every target."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self._schedules = tuned_plans(problem, seed=options.seed, progress=options.progress)
        self._trotterized: dict[tuple[QueryPlan, float, bool], Candidate | None] = {}
        self._errors: list[float] = []
        self._obstacle: NotMetError | None = None

    def best_for(self, target: Target) -> Design:
        """The design with the fewest two-qubit gates or, with ε auto, the best noisy fidelity."""
        if self.options.epsilon == "auto":
            return self._most_faithful(target)
        method = self.options.chosen_method
        if method == "tuned":
            best = self._cheapest_tuned(target)
        elif method in ("poly", "vanilla"):
            plans = self._paper_plans
            if self.options.shots is not None:
                plans = [plan_with_shots(self.problem, plans, self.options, target)]
            best = self._cheapest_of(plans, target)
        else:
            best = self._cheapest_fitted([self._rival_plan], target)
        if best is None:
            raise self._failure()
        trivial = best.native.two_qubit_gates <= self.problem.hamiltonian.n_qubits
        if self.options.enforced and self.problem.epsilon < TOLERANCE and not trivial:
            raise NotMetError(
                f"Gates are synthesised to within {TOLERANCE:g}, so that is the best error that "
                f"can be promised, and ε is {self.problem.epsilon:g}. Raise ε.",
                TOLERANCE,
            )
        return best

    def bell_pairs_on(self, target: Target) -> Design:
        """The start state alone: what any circuit has to beat."""
        error, _ = checked_error(self.problem, Program(()))
        plan = LayeredPlan(self.problem.start, Program(()), error, {}, queries=Program(()))
        return design_for(Candidate(plan), target, self.options)

    @cached_property
    def paper_reference(self) -> QueryPlan | None:
        """The paper's `poly` with the fewest queries at this ε, to show beside ours."""
        if self.options.epsilon == "auto":
            return None
        try:
            return paper_plans(self.problem, tolerance=self.problem.epsilon)[0]
        except NotMetError:
            return None

    def _cheapest_tuned(self, target: Target) -> Design | None:
        best = self._cheapest_fitted(self._pair_plans, target)
        if "global" not in self.options.reflections:
            return best
        return self._cheapest_of(self._tuned_plans(), target, best)

    def _cheapest_fitted(self, plans: Iterable[LayeredPlan], target: Target) -> Design | None:
        for plan in plans:
            self._errors.append(plan.error.value)
            if plan.error.value <= self.problem.epsilon or not self.options.enforced:
                return design_for(Candidate(plan), target, self.options)
        return None

    def _cheapest_of(
        self, plans: Iterable[QueryPlan], target: Target, best: Design | None = None
    ) -> Design | None:
        """Longer plans leave more of ε to Trotter error, so go on while that saves gates."""
        previous = math.inf
        for plan in plans:
            bar = cz_total(best.placed) if best else math.inf
            reflections = query_counts(plan.program)[1]
            if best and reflections * self._reflection_floor(target) >= bar:
                break
            if plan.error.value > self.problem.epsilon and self.options.enforced:
                self._errors.append(plan.error.value)
                continue
            if not (candidate := self._trotterize(plan, self.problem.epsilon, target)):
                continue
            circuits = logical_circuits(candidate, target, self.options)
            unrouted = min(map(cz_total, circuits))
            if unrouted >= min(previous, bar):
                break
            previous = unrouted
            design = design_for(candidate, target, self.options, circuits)
            best = min(design, best or design, key=_gates_then_depth)
        return best

    def _most_faithful(self, target: Target) -> Design:
        if target.calibration is None:
            raise UncalibratedError(
                f"ε auto weighs noise, and {target.name} has no calibration. "
                "Give a number for ε, or use willow or a device file with error rates."
            )
        designs = [self.bell_pairs_on(target)]

        def still_promising(candidate: Candidate) -> bool:
            """Try a candidate; say whether a longer one, even if exact, could still be best."""
            designs.append(design_for(candidate, target, self.options))
            return (designs[-1].under_noise(1.0) or 0.0) > max(map(_fidelity, designs))

        for layered in self._pair_plans:
            if not still_promising(Candidate(layered)):
                break
        for plan in self._tuned_plans() if "global" in self.options.reflections else ():
            allowed = [min(share * plan.error.value + 1e-3, 1.4) for share in _TROTTER_ALLOWANCES]
            candidates = filter(None, (self._trotterize(plan, each, target) for each in allowed))
            if (verdicts := list(map(still_promising, candidates))) and not any(verdicts):
                break
        return max(designs, key=_fidelity)

    def _tuned_plans(self) -> Iterator[QueryPlan]:
        self._schedules, replay = tee(self._schedules)
        try:
            yield from replay
        except NotMetError as obstacle:
            self._obstacle = obstacle

    @cached_property
    def _pair_plans(self) -> list[LayeredPlan]:
        if "pairs" not in self.options.reflections or self.problem.start.vector is not None:
            return []
        from dbtfd_compile.passes.pairs import pair_plans

        return pair_plans(self.problem, seed=self.options.seed, progress=self.options.progress)

    @cached_property
    def _paper_plans(self) -> list[QueryPlan]:
        options = self.options
        return paper_plans(
            self.problem,
            method=options.chosen_method,
            tolerance=self.problem.epsilon,
            steps=options.steps,
            order=options.order,
            orientation=options.orientation,
            polynomial=options.polynomial,
            formulas=options.formulas,
        )

    @cached_property
    def _rival_plan(self) -> LayeredPlan:
        from dbtfd_compile.passes.exact import exact_plan
        from dbtfd_compile.passes.varqite import varqite_plan

        options = self.options
        if options.chosen_method == "exact":
            return exact_plan(self.problem)
        return varqite_plan(
            self.problem, steps=options.steps, shots=options.shots, seed=options.seed
        )

    def _trotterize(self, plan: QueryPlan, epsilon: float, target: Target) -> Candidate | None:
        share = _sharing_is_free(self.problem, target)
        if (key := (plan, epsilon, share)) not in self._trotterized:
            try:
                layered = trotterize(
                    replace(self.problem, epsilon=epsilon),
                    plan,
                    order=self.options.trotter_order,
                    share=share,
                    enforce=self.options.enforced or self.options.epsilon == "auto",
                    progress=self.options.progress,
                )
                self._trotterized[key] = Candidate(layered, plan)
            except NotMetError as obstacle:
                self._trotterized[key], self._obstacle = None, obstacle
        return self._trotterized[key]

    def _reflection_floor(self, target: Target) -> int:
        """The CZs of one global reflection, before routing."""
        problem = self.problem
        cap = self.options.width_cap(problem.start.width, len(target.qubits))
        strings = [string for string, _ in problem.hamiltonian.terms]
        return reflection_cost(problem.start, strings, max_qubits=cap)

    def _failure(self) -> NotMetError:
        """A stage's own complaint, unless some plan came closer than it did."""
        best = min(self._errors, default=None)
        if self._obstacle and (best is None or (self._obstacle.best_error or math.inf) <= best):
            return self._obstacle
        if best is None:
            return NotMetError(
                "The system is too large to fit pair reflections to. Use --reflection global."
            )
        return NotMetError(
            f"No {self.options.chosen_method} program within reach meets ε = "
            f"{self.problem.epsilon:g}; the best error reached is {best:.3g}. "
            "Raise ε, lower β, or choose a smaller system or another method.",
            best,
        )


def _gates_then_depth(design: Design) -> tuple[int, int]:
    return design.native.two_qubit_gates, design.cost.two_qubit_depth


def _fidelity(design: Design) -> float:
    return design.predicted_fidelity or 0.0


def _sharing_is_free(problem: Problem, target: Target) -> bool:
    """Whether the copy can be laid out as well as the system, and so share its evolutions."""
    supports = [[qubit for qubit, _ in string] for string, _ in problem.hamiltonian.terms]
    if nx.density(target.graph) == 1 or any(len(support) > 2 for support in supports):
        return True
    bonds = nx.Graph(support for support in supports if len(support) == 2)
    return not bonds or (nx.is_forest(bonds) and max(degree for _, degree in bonds.degree) <= 2)
