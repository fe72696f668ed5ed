"""The paper's hybrid loop for `poly`: measure E and V on the circuit so far, then add a step."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import cirq
import numpy as np

from dbtfd_compile import measurement
from dbtfd_compile.designs import Candidate, design_for
from dbtfd_compile.errors import InputError, NotMetError
from dbtfd_compile.options import Options
from dbtfd_compile.passes.plans import ErrorFigure, QueryPlan
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import QueryProgram
from dbtfd_compile.passes.recipe import Recipe, recipe_plan
from dbtfd_compile.passes.shot_models import modelled_moments, shots_needed
from dbtfd_compile.passes.trotter import trotterize
from dbtfd_compile.result import Result
from dbtfd_compile.targets.target import Target

Compiler: TypeAlias = Callable[[QueryProgram], Result]


def hybrid_plan(
    problem: Problem,
    recipe: Recipe,
    *,
    shots: int,
    measure: Compiler | None = None,
    sampler: cirq.Sampler | None = None,
    seed: int = 0,
) -> QueryPlan:
    """The recipe's plan, with each step set by `shots` measurements of the steps before it.

    Args:
        measure: Compiles the program so far to the circuit that is measured. Without it, the
            paper's Gaussian model stands in for measurements.
        sampler: Runs those circuits. By default qsim does, without noise.
    """
    if recipe.method != "poly":
        raise InputError(f"The method {recipe.method} measures nothing. Use poly with shots.")
    rng = np.random.default_rng(seed)

    def sampled_moments(program: QueryProgram) -> tuple[float, float]:
        assert measure is not None
        found = measurement.measure(
            measure(program), shots=shots, sampler=sampler, seed=int(rng.integers(2**31))
        )
        return found.energy - problem.hamiltonian.constant, found.variance

    moments = sampled_moments if measure else modelled_moments(problem, shots=shots, seed=rng)
    plan = recipe_plan(problem, recipe, moments=moments)
    model = "sampler" if measure else "gaussian"
    return replace(plan, settings={**plan.settings, "shots": shots, "shot_model": model})


def plan_with_shots(
    problem: Problem, plans: Sequence[QueryPlan], options: Options, target: Target
) -> QueryPlan:
    """Run the loop once, for the first of `paper_plans` that leaves room for `options.shots`.

    Raises:
        NotMetError: If ε is enforced and shot noise takes the plan past it.
    """
    if options.shots is None:
        raise InputError("The hybrid loop needs a number of shots for each step. Give shots.")
    recipes = [Recipe.from_settings(plan.settings) for plan in plans]
    # Four times the estimate halves the typical noise, so that an unlucky run passes too.
    wanted = [
        4 * shots_needed(problem, plan) // max(recipe.steps, 1)
        for plan, recipe in zip(plans, recipes, strict=True)
    ]
    chosen = next((index for index, count in enumerate(wanted) if count <= options.shots), 0)
    on_circuits = options.shot_model == "sampler"
    plan = hybrid_plan(
        problem,
        recipes[chosen],
        shots=options.shots,
        measure=partial(compile_program, problem, options, target) if on_circuits else None,
        sampler=options.sampler,
        seed=options.seed,
    )
    if options.enforced and plan.error.value > problem.epsilon:
        raise NotMetError(
            f"With {options.shots:,} shots a step, the error of poly is {plan.error.value:.3g}, "
            f"past ε = {problem.epsilon:g}. Raise ε, or the shots to about "
            f"{max(wanted[0], 4 * options.shots):,}.",
            plan.error.value,
        )
    return plan


def compile_program(
    problem: Problem, options: Options, target: Target, program: QueryProgram
) -> Result:
    """Stages 6 to 9 for part of a recursion, with a Trotter error of at most a fifth of ε."""
    options.progress("Measuring E and V", 0.0)
    # The part is its own aim: how far it is from the problem's target does not matter yet.
    plan = QueryPlan(program, ErrorFigure(0.0, "bound"), {})
    layered = trotterize(problem, plan, order=options.trotter_order, enforce=False)
    return design_for(Candidate(layered, plan), target, options).build(problem, options)
