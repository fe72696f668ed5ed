"""The search for the best design: every method's plans, taken through the later stages."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import tee
from typing import TypeAlias

import networkx as nx

from dbtfd_compile.errors import LimitError, NotMetError, UncalibratedError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.decomposition.assembly import reflection_cost
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, Plan, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import QueryProgram, query_counts
from dbtfd_compile.passes.lowering.synthesis import TOLERANCE
from dbtfd_compile.passes.methods.method import Method, Request
from dbtfd_compile.reporting.text import count
from dbtfd_compile.selection.designs import (
    Candidate,
    Design,
    design_for,
    logical_circuits,
    too_many_gates,
)
from dbtfd_compile.selection.offers import ensemble_offer, shallow_offer
from dbtfd_compile.selection.paper_study import PaperStudy, paper_study, quick_paper_study
from dbtfd_compile.selection.rivals import Rivals, noisy_fidelity
from dbtfd_compile.targets.target import Target

MeasureDesign: TypeAlias = Callable[[Design, int], tuple[float, float]]
"""Runs a built design with a seed, to give E and V for H less its constant."""

# With ε auto, Trotter steps may raise a schedule's own error by these factors,
_TROTTER_ALLOWANCES = (1.1, 1.4)
_LEAST_ALLOWANCE = 1e-3  # and by this much even if it has none,
_LARGEST_ERROR = 1.4  # up to the distance √2 of an orthogonal state.
_WRONG_ENERGY = 0.5  # Only twice the fidelity makes up for it.
_QUICK_TO_COUNT = 10**8  # Gates. A shorter circuit is refused later, with its exact size.
_REFLECTIONS_IF_LARGE = 3  # With its evolutions and swaps, a schedule costs at least so many.


def problem_for(hamiltonian: Hamiltonian, beta: float, options: Options) -> Problem:
    """Stage 1."""
    return options.pipeline.preparation(
        hamiltonian,
        beta=beta,
        epsilon=options.tolerance,
        goal=options.goal,
        seed=options.seed,
        progress=options.progress,
    )


class Search:
    """The plans for one problem. Each is made when first needed, and serves every target.

    Args:
        problem: The output of stage 1.
        options: The user's choices.
        measure: Takes shots on a circuit. Without it, methods use their models of shot noise.
        builds: Whether the circuit is to be built, so that a plan can be too long.

    Attributes:
        rivals: What any circuit has to beat.
        tried: With ε auto, how many circuits that join sites were weighed on the last target.
        obstacle: Why a method or a stage last gave up, if one did.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        measure: MeasureDesign | None = None,
        *,
        builds: bool = False,
    ) -> None:
        self.problem, self.options, self._measure = problem, options, measure
        self._plans_so_far: dict[Hashable, Iterator[Plan]] = {}
        self._trotterized: dict[tuple[QueryPlan, float, bool], Candidate | None] = {}
        self.rivals, self.tried, self._builds = Rivals(problem, options), 0, builds
        self._errors: list[float] = []
        self._missed: dict[LayeredPlan, Candidate] = {}
        self._gave_plans: set[str] = set()
        self.obstacle: NotMetError | None = None

    def best_for(self, target: Target) -> Design:
        """The design with the fewest two-qubit gates or, with ε auto, the best under noise."""
        if self.options.epsilon == "auto":
            return self._most_faithful(target)
        best, self._missed = None, {}
        for method in self.options.methods:
            if best is None or not self._outruns_reflections(best, target):
                best = self._cheapest(method, target, best)
        if best is None:
            failure, shallow = self._failure(), self.shallow_on(target)
            sentences = [str(failure), ensemble_offer(self.problem, self.options)]
            sentences += [shallow_offer(shallow, self.options)] if shallow else []
            raise NotMetError(" ".join(filter(None, sentences)), failure.best_error)
        trivial = best.native.two_qubit_gates <= self.problem.hamiltonian.n_qubits
        if self.options.enforced and self.problem.epsilon < TOLERANCE and not trivial:
            raise NotMetError(
                f"Gates are synthesised to within {TOLERANCE:g}, so that is the best error that "
                f"can be promised, and ε is {self.problem.epsilon:g}. Raise ε.",
                TOLERANCE,
            )
        return best

    def shallow_on(self, target: Target) -> Design | None:
        """Of the fits that missed ε, the best under the target's noise or else the closest."""
        designs = [design_for(each, target, self.options) for each in self._missed.values()]
        return max(
            designs, key=lambda each: (noisy_fidelity(each), each.noiseless_fidelity), default=None
        )

    def paper_study(self, candidate: Candidate) -> PaperStudy | None:
        """What the paper's `poly` would take, to show beside a candidate. None if not sought."""
        return self._paper_study if candidate.uses_density else self._quick_paper_study

    @cached_property
    def _paper_study(self) -> PaperStudy:
        return paper_study(self.problem)

    @cached_property
    def _quick_paper_study(self) -> PaperStudy | None:
        return quick_paper_study(self.problem)

    def _cheapest(self, method: Method, target: Target, best: Design | None) -> Design | None:
        """Longer plans leave more of ε to Trotter error, so go on while that saves gates."""
        previous, floor = math.inf, self._reflection_floor(target)
        for plan in self._plans(method, target):
            bar = best.placed.cz_gates if best else math.inf
            if (
                best
                and isinstance(plan, QueryPlan)
                and query_counts(plan.program)[1] * floor() >= bar
            ):
                break
            if plan.error.value > self.problem.epsilon and self.options.enforced:
                self._errors.append(plan.error.value)
                if isinstance(plan, LayeredPlan) and plan.fitted_on:
                    self._missed[plan] = Candidate(self.problem, method, plan)
                continue
            if self._builds and not best and isinstance(plan, QueryPlan):
                self._require_buildable(plan, floor)
            if not (candidate := self._candidate(method, plan, self.problem.epsilon, target)):
                continue
            circuits = logical_circuits(candidate, target, self.options)
            unrouted = min(circuit.cz_gates for circuit in circuits)
            if isinstance(plan, QueryPlan):
                if unrouted >= min(previous, bar):
                    break
                previous = unrouted
            elif best and min(circuit.flattened().cz_gates for circuit in circuits) >= bar:
                continue
            design = design_for(candidate, target, self.options, circuits)
            best = min(design, best, key=_gates_then_depth) if best else design
        return best

    def _require_buildable(self, plan: QueryPlan, floor: Callable[[], int]) -> None:
        """Refuse a plan by its reflections alone, since Trotterizing a long one is slow."""
        reflections = query_counts(plan.program)[1]
        # Reflections that meet may share gates, but never half of them.
        least = reflections and reflections * floor() // 2
        if least > max(self.options.max_gates, _QUICK_TO_COUNT):
            raise too_many_gates(f"over {count(least)}", self.options)

    def _most_faithful(self, target: Target) -> Design:
        if target.calibration is None:
            raise UncalibratedError(
                f"ε auto weighs noise, and {target.name} has no calibration. "
                "Give a number for ε, or use willow or a device file with error rates."
            )
        best, self.tried = self.rivals.best_on(target), 0
        for method in self.options.methods:
            if (
                method is not self.options.methods[0]
                and self.problem.is_large
                and self._outruns_reflections(best, target)
            ):
                break
            for plan in self._plans(method, target):
                designs = [
                    design_for(candidate, target, self.options)
                    for candidate in self._rough_candidates(method, plan, target)
                ]
                self.tried += sum(design.joins_sites for design in designs)
                best = max([best, *designs], key=_merit)
                # Stop once a circuit of this length would lose even if it were exact.
                limits = [design.fidelity_under_noise(1.0) or 0.0 for design in designs]
                if limits and max(limits) <= _merit(best):
                    break
        return best

    def _plans(self, method: Method, target: Target) -> Iterator[Plan]:
        """The method's plans from the first. Those that were made before are not made again."""
        device = target if method.is_placed else None

        def make() -> Iterator[Plan]:
            measure = self._measure and partial(self._measure_program, method, target)
            yield from method.checked_plans(Request(self.problem, self.options, measure, device))

        key = method.name, device
        self._plans_so_far[key], plans = tee(self._plans_so_far.get(key) or make())
        try:
            for plan in plans:
                self._gave_plans.add(method.name)
                yield plan
        except NotMetError as obstacle:
            self.obstacle = NotMetError(self._after_the_fit(obstacle), obstacle.best_error)
        except LimitError as limit:
            del self._plans_so_far[key]  # So that the next target meets the same limit.
            # Another method's circuit, or its best error, is still the answer.
            if not self._gave_plans - {method.name}:
                raise type(limit)(self._after_the_fit(limit)) from None

    def _after_the_fit(self, error: Exception) -> str:
        """An error's message, after the reason why a large system could not be fitted, if any."""
        unfitted = self.obstacle and self.problem.is_large and not self._gave_plans
        earlier = str(self.obstacle) if unfitted else ""
        return earlier if str(error) in earlier else f"{earlier} {error}".lstrip()

    def _rough_candidates(self, method: Method, plan: Plan, target: Target) -> list[Candidate]:
        """The plan with coarse and with finer Trotter steps, if it has evolutions."""
        allowed = [
            min(factor * plan.error.value + _LEAST_ALLOWANCE, _LARGEST_ERROR)
            for factor in _TROTTER_ALLOWANCES[: None if isinstance(plan, QueryPlan) else 1]
        ]
        return list(filter(None, (self._candidate(method, plan, each, target) for each in allowed)))

    def _candidate(
        self, method: Method, plan: Plan, epsilon: float, target: Target
    ) -> Candidate | None:
        """Stage 6, if the plan needs it. None if that cannot keep the error within `epsilon`."""
        if isinstance(plan, LayeredPlan):
            return Candidate(self.problem, method, plan)
        share = _sharing_is_free(self.problem, target)
        if (key := (plan, epsilon, share)) not in self._trotterized:
            try:
                layered = self.options.pipeline.trotter(
                    replace(self.problem, epsilon=epsilon),
                    plan,
                    order=self.options.trotter_order,
                    share=share,
                    enforce=self.options.enforced or self.options.epsilon == "auto",
                    progress=self.options.progress,
                )
                self._trotterized[key] = Candidate(self.problem, method, layered, plan)
            except NotMetError as obstacle:
                self._trotterized[key], self.obstacle = None, obstacle
        return self._trotterized[key]

    def _measure_program(
        self, method: Method, target: Target, program: QueryProgram, seed: int
    ) -> tuple[float, float]:
        """Compile part of a recursion, with a Trotter error of at most a fifth of ε, and run it."""
        assert self._measure is not None
        options = self.options
        options.progress("Measuring E and V", 0.0)
        # How far this part is from the final target does not matter, so its own error counts as 0.
        plan = QueryPlan(program, ErrorFigure(0.0, "bound"), {})
        layered = options.pipeline.trotter(
            self.problem, plan, order=options.trotter_order, enforce=False
        )
        design = design_for(Candidate(self.problem, method, layered, plan), target, options)
        return self._measure(design.build(options), seed)

    def _outruns_reflections(self, design: Design, target: Target) -> bool:
        """Whether a design is so cheap that no global reflection is worth trying."""
        fewest = _REFLECTIONS_IF_LARGE if self.problem.is_large else 1
        return design.placed.cz_gates < fewest * self._reflection_floor(target)()

    def _reflection_floor(self, target: Target) -> Callable[[], int]:
        """Gives the CZs of one global reflection before routing, worked out at the first call."""
        problem = self.problem
        cap = self.options.width_cap(problem.start.width, len(target.qubits))
        strings = [string for string, _ in problem.hamiltonian.terms]
        return cache(lambda: reflection_cost(problem.start, strings, max_qubits=cap))

    def _failure(self) -> NotMetError:
        """A stage's own complaint, unless some plan came closer than it did."""
        best, obstacle = min(self._errors, default=None), self.obstacle
        if obstacle and (best is None or (obstacle.best_error or math.inf) <= best):
            return obstacle
        names = " or ".join(method.name for method in self.options.methods)
        if best is None:
            return NotMetError(f"The method {names} gave no plan. Choose another method.")
        return NotMetError(
            f"No {names} program within reach meets ε = {self.problem.epsilon:g}; the best error "
            f"reached is {best:.3g}. Raise ε, lower β, or choose a smaller system or "
            "another method.",
            best,
        )


def _merit(design: Design) -> float:
    """Mitigation recovers only the noiseless circuit, so its energy must be right to begin with."""
    return noisy_fidelity(design) * (1 if design.candidate.holds_energy else _WRONG_ENERGY)


def _gates_then_depth(design: Design) -> tuple[int, int]:
    return design.native.two_qubit_gates, design.cost.two_qubit_depth


def _sharing_is_free(problem: Problem, target: Target) -> bool:
    """Whether the copy can be laid out as well as the system, and so share its evolutions."""
    supports = [[qubit for qubit, _ in string] for string, _ in problem.hamiltonian.terms]
    if nx.density(target.graph) == 1 or any(len(support) > 2 for support in supports):
        return True
    bonds = nx.Graph(support for support in supports if len(support) == 2)
    return not bonds or (nx.is_forest(bonds) and max(degree for _, degree in bonds.degree) <= 2)
