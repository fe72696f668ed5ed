"""The paper's methods `poly` and `vanilla`, searched over k, m and orientation."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dbtfd_compile.errors import NotMetError
from dbtfd_compile.passes.expansion.commutator_formulas import ORDERS, ORIENTATIONS
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.paper.recipe import (
    DEFAULT_STAGES,
    PaperPlan,
    PaperStages,
    Recipe,
    ideal_amplitudes,
    recipe_plan,
    run_recipe,
)
from dbtfd_compile.passes.numerics.distances import distance
from dbtfd_compile.passes.numerics.spectral import target_amplitudes

_STEPS = {"poly": tuple(range(25)), "vanilla": (*range(17), 20, 24, 28, 32, 40, 48, 64)}

# Plans beyond the cheapest matter only for the room that they leave to Trotter error.
_MOST_PLANS = 6
_MOST_TIMES_CHEAPEST = 30
_WORTH_KEEPING = 0.9  # A dearer plan must cut the error to this share.
_AS_GOOD = 1.02  # Of plans this close to the least error, the cheapest is reported.
_CANCELLATION = 3  # A formula's own error can cancel the polynomial's by about this factor.


def paper_plans(
    problem: Problem,
    *,
    method: str = "poly",
    tolerance: float,
    steps: int | None = None,
    order: int | None = None,
    orientation: int | None = None,
    polynomial: str = "chebyshev",
    formulas: str = "short",
    stages: PaperStages = DEFAULT_STAGES,
) -> list[PaperPlan]:
    """Search the paper's programs for those with the fewest queries.

    Args:
        problem: What to prepare.
        method: `poly` or `vanilla`.
        tolerance: The error to meet, with exact evolutions.
        steps: k, if it is not to be searched.
        order: Likewise m.
        orientation: Likewise the product formula's orientation.
        polynomial: `chebyshev` or `least-squares`.
        formulas: `short` or `recursive`.
        stages: The functions to call.

    Returns:
        A few plans within `tolerance`, fewest queries first, each more accurate than the last. If
        `steps` or `order` is given and no plan is within it, the best one.

    Raises:
        NotMetError: If neither is given and no plan is within `tolerance`.
    """
    base = Recipe(method, steps or 0, 2, orientation or 0, polynomial, formulas)
    counts = _promising_steps(problem, base, tolerance, stages) if steps is None else [steps]
    recipes = [
        replace(base, steps=k, order=m, orientation=turn)
        for k in counts
        for m in (ORDERS if order is None else [order])
        for turn in (ORIENTATIONS if orientation is None else [orientation])
    ]
    tried = _try_by_cost(problem, recipes, tolerance, stages)

    plans: list[PaperPlan] = []
    for _, error, recipe in tried:
        ceiling = _WORTH_KEEPING * plans[-1].error.value - 1e-12 if plans else tolerance
        if error <= ceiling and len(plans) < _MOST_PLANS:
            plan = recipe_plan(problem, recipe, stages=stages)
            if plan.error.value <= ceiling:
                plans.append(plan)
    if plans:
        return plans

    least = min(error for _, error, _ in tried)
    closest = next(recipe for _, error, recipe in tried if error <= _AS_GOOD * least)
    best = recipe_plan(problem, closest, stages=stages)
    if steps is not None or order is not None:
        return [best]
    remedy = "Raise ε, lower β, or" if problem.roots is None else "Raise ε, or"
    raise NotMetError(
        f"The method {method} does not reach an error of {tolerance:.3g}; its best, with "
        f"k = {best.recipe.steps} and m = {best.recipe.order}, is "
        f"{best.error.value:.3g}. {remedy} try the method tuned.",
        best.error.value,
    )


def _promising_steps(
    problem: Problem, base: Recipe, tolerance: float, stages: PaperStages
) -> list[int]:
    """Each k from the first that comes near `tolerance` with exact commutators."""
    if problem.roots is not None:
        return [len(problem.roots)]
    ladder, coarse = _STEPS[base.method], problem.density.coarse
    target = target_amplitudes(problem, coarse)
    for position, k in enumerate(ladder):
        state = ideal_amplitudes(problem, replace(base, steps=k), coarse, stages)
        if distance(state, target, problem.goal) <= _CANCELLATION * tolerance:
            return list(ladder[position:])
    return [0, *ladder[4::4]]  # Hopeless: only the best error is wanted.


def _try_by_cost(
    problem: Problem, recipes: Sequence[Recipe], tolerance: float, stages: PaperStages
) -> list[tuple[int, float, Recipe]]:
    """Queries and coarse error of each recipe that is worth its cost, fewest queries first."""
    target = target_amplitudes(problem, problem.density.coarse)
    tried, cheapest = [], math.inf
    for recipe in sorted(recipes, key=_fewest_queries):
        if _fewest_queries(recipe) > _MOST_TIMES_CHEAPEST * cheapest:
            break
        run = run_recipe(problem, recipe, stages=stages)
        error = distance(run.states[-1], target, problem.goal)
        tried.append((run.program.size, error, recipe))
        # With an uncertain density the coarse error alone does not show that a plan will do.
        improves = error <= tolerance and run.program.size < cheapest
        if improves and recipe_plan(problem, recipe, stages=stages).error.value <= tolerance:
            cheapest = run.program.size
    return sorted(tried, key=lambda entry: entry[:2])


def _fewest_queries(recipe: Recipe) -> int:
    """What the recipe takes at least: (2r + 1)^k - 1, with r reflections in each step."""
    reflections = len(recipe.formula.factors) // 2 - 1
    return int((2 * reflections + 1) ** recipe.steps - 1)
