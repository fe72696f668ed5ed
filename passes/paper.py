"""The paper's methods `poly` and `vanilla`, searched over k, m and orientation."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dbtfd_compile.errors import NotMetError
from dbtfd_compile.passes.formulas import ORDERS, ORIENTATIONS
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.plans import QueryPlan
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.recipe import Recipe, ideal_amplitudes, recipe_plan, run_recipe
from dbtfd_compile.passes.spectral import distance, target_amplitudes

_STEPS = {"poly": tuple(range(25)), "vanilla": (*range(17), 20, 24, 28, 32, 40, 48, 64)}

# Plans beyond the cheapest matter only for the room that they leave to Trotter error.
_MOST_PLANS = 6
_MOST_TIMES_CHEAPEST = 30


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
) -> list[QueryPlan]:
    """A few plans within `tolerance`, fewest queries first, each more accurate than the last.

    If `steps` or `order` is forced and no plan is within `tolerance`, the best one is returned.

    Raises:
        NotMetError: If nothing is forced and no plan is within `tolerance`.
    """
    base = Recipe(method, steps or 0, 2, orientation or 0, polynomial, formulas)
    target = target_amplitudes(problem, problem.density.coarse)
    recipes = [
        replace(base, steps=k, order=m, orientation=turn)
        for k in (_promising_steps(problem, base, target, tolerance) if steps is None else [steps])
        for m in (ORDERS if order is None else [order])
        for turn in (ORIENTATIONS if orientation is None else [orientation])
    ]
    tried = _try_by_cost(problem, recipes, target, tolerance)

    plans: list[QueryPlan] = []
    for _, error, recipe in tried:
        ceiling = 0.9 * plans[-1].error.value - 1e-12 if plans else tolerance
        if error <= ceiling and len(plans) < _MOST_PLANS:
            plan = recipe_plan(problem, recipe)
            if plan.error.value <= ceiling:
                plans.append(plan)
    if plans:
        return plans

    least = min(error for _, error, _ in tried)
    best = recipe_plan(problem, next(recipe for _, error, recipe in tried if error <= 1.02 * least))
    if steps is not None or order is not None:
        return [best]
    remedy = "Raise ε, lower β, or" if problem.roots is None else "Raise ε, or"
    raise NotMetError(
        f"The method {method} does not reach an error of {tolerance:.3g}; its best, with "
        f"k = {best.settings['steps']} and m = {best.settings['order']}, is "
        f"{best.error.value:.3g}. {remedy} try the method tuned.",
        best.error.value,
    )


def _promising_steps(problem: Problem, base: Recipe, target: Matrix, tolerance: float) -> list[int]:
    """Each k from the first that comes near `tolerance` with exact commutators."""
    if problem.roots is not None:
        return [len(problem.roots)]
    ladder = _STEPS[base.method]
    for position, k in enumerate(ladder):
        state = ideal_amplitudes(problem, replace(base, steps=k), problem.density.coarse)
        # A formula's own error sometimes cancels a good part of the intrinsic one.
        if distance(state, target, problem.goal) <= 3 * tolerance:
            return list(ladder[position:])
    return [0, *ladder[4::4]]  # Hopeless: only the best error is wanted.


def _try_by_cost(
    problem: Problem, recipes: Sequence[Recipe], target: Matrix, tolerance: float
) -> list[tuple[int, float, Recipe]]:
    """Queries and coarse error of each recipe that is worth its cost, fewest queries first."""
    tried, cheapest = [], math.inf
    for recipe in sorted(recipes, key=_fewest_queries):
        if _fewest_queries(recipe) > _MOST_TIMES_CHEAPEST * cheapest:
            break
        run = run_recipe(problem, recipe)
        error = distance(run.states[-1], target, problem.goal)
        tried.append((run.queries, error, recipe))
        # With an uncertain density the coarse error alone does not show that a plan will do.
        improves = error <= tolerance and run.queries < cheapest
        if improves and recipe_plan(problem, recipe).error.value <= tolerance:
            cheapest = run.queries
    return sorted(tried, key=lambda entry: entry[:2])


def _fewest_queries(recipe: Recipe) -> int:
    """What the recipe takes at least: (2r + 1)^k - 1, with r reflections in each step."""
    reflections = len(recipe.formula.factors) // 2 - 1
    return int((2 * reflections + 1) ** recipe.steps - 1)
