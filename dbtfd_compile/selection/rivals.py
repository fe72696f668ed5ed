"""What any circuit has to beat: its start, and the states with no gate between sites."""

from dataclasses import replace
from functools import cached_property

from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.methods import METHODS
from dbtfd_compile.passes.methods.unentangled import unentangled_plans
from dbtfd_compile.selection.designs import (
    Candidate,
    Design,
    design_for,
    fidelity_of,
    start_error,
    with_quick_density,
)
from dbtfd_compile.targets.target import Target


class Rivals:
    """The rivals for one problem. Each is found, and placed on a target, when first needed."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._designs: dict[tuple[Candidate, Target], Design] = {}

    @cached_property
    def unentangled(self) -> list[Candidate]:
        """Each is a circuit of the method `pairs` with no layers."""
        plans = unentangled_plans(with_quick_density(self._problem))
        return [Candidate(self._problem, METHODS["pairs"], plan) for plan in plans]

    def start_on(self, target: Target) -> Design:
        """The start state alone, which is usually Bell pairs."""
        return self._design(self._start, target)

    def best_on(self, target: Target, *, to_beat: float = 0.0) -> Design:
        """The rival of the best predicted fidelity, leaving out any that cannot reach `to_beat`."""
        best = self.start_on(target)
        for candidate in self.unentangled:
            if fidelity_of(candidate.layered.error) > max(to_beat, noisy_fidelity(best)):
                best = max(best, self._design(candidate, target), key=noisy_fidelity)
        return best

    @cached_property
    def _start(self) -> Candidate:
        problem, settings = self._problem, {"reflection": "global"}
        plan = LayeredPlan(
            problem.start, Program(()), start_error(problem), {}, settings, Program(())
        )
        return Candidate(problem, self._options.methods[-1], plan)

    def _design(self, candidate: Candidate, target: Target) -> Design:
        if (candidate, target) not in self._designs:
            plan = candidate.layered
            if self._problem.is_large:  # The router's general search would take far longer.
                plan = replace(plan, fitted_on=Layout(plan.start.n_sites, ()))
            placed = design_for(replace(candidate, layered=plan), target, self._options)
            self._designs[candidate, target] = placed
        return self._designs[candidate, target]


def noisy_fidelity(design: Design) -> float:
    """The predicted fidelity, as a number to rank by."""
    return design.predicted_fidelity or 0.0
