"""The paper's plans for a request, and its loop that measures E and V before each step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dbtfd_compile.errors import NotMetError
from dbtfd_compile.passes.ir.program import QueryProgram
from dbtfd_compile.passes.methods.method import Request
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.methods.paper.recipe import PaperPlan, PaperStages, recipe_plan
from dbtfd_compile.passes.methods.paper.shot_models import modelled_moments, shots_needed

_SHOT_MARGIN = 4
"""So many times the estimated shots halve the typical noise, so that an unlucky run passes too."""


def plans_for_request(method: str, request: Request) -> list[PaperPlan]:
    """The plans of `poly` or `vanilla`. With shots, the one plan that the measurements give."""
    options, pipeline = request.options, request.options.pipeline
    stages = PaperStages(pipeline.polynomial, pipeline.brackets, pipeline.expansion)
    plans = paper_plans(
        request.problem,
        method=method,
        tolerance=request.problem.epsilon,
        steps=options.steps,
        order=options.order,
        orientation=options.orientation,
        polynomial=options.polynomial,
        formulas=options.formulas,
        stages=stages,
    )
    return [_plan_with_shots(request, plans, options.shots, stages)] if options.shots else plans


def _plan_with_shots(
    request: Request, plans: Sequence[PaperPlan], shots: int, stages: PaperStages
) -> PaperPlan:
    """Run the loop once, for the first plan that leaves room for the noise of these shots."""
    problem, measure = request.problem, request.measure
    wanted = [
        _SHOT_MARGIN * shots_needed(problem, plan) // max(plan.recipe.steps, 1) for plan in plans
    ]
    recipe = plans[next((index for index, count in enumerate(wanted) if count <= shots), 0)].recipe
    rng = np.random.default_rng(request.options.seed)

    def sampled_moments(program: QueryProgram) -> tuple[float, float]:
        assert measure is not None
        return measure(program, int(rng.integers(2**31)))

    moments = sampled_moments if measure else modelled_moments(problem, shots=shots, seed=rng)
    plan = recipe_plan(problem, recipe, moments=moments, stages=stages)
    if request.options.enforced and plan.error.value > problem.epsilon:
        raise NotMetError(
            f"With {shots:,} shots a step, the error of poly is {plan.error.value:.3g}, "
            f"past ε = {problem.epsilon:g}. Raise ε, or the shots to about "
            f"{max(wanted[0], _SHOT_MARGIN * shots):,}.",
            plan.error.value,
        )
    settings = {"shots": shots, "shot_model": "sampler" if measure else "gaussian"}
    return replace(plan, settings={**plan.settings, **settings}, shots=shots * recipe.steps)
