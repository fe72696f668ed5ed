"""Stages 2 to 4 run together, for one choice of the paper's method, k, m and orientation."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, TypeAlias

from dbtfd_compile.errors import InputError, LimitError, unknown_name
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes import spectral
from dbtfd_compile.passes.brackets import (
    Recursion,
    exact_amplitudes,
    poly_recursion,
    step_for_root,
    vanilla_recursion,
)
from dbtfd_compile.passes.expansion import after_queries, extended, step_queries
from dbtfd_compile.passes.formulas import Formula, product_formula
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.plans import ErrorFigure, QueryPlan
from dbtfd_compile.passes.polynomial import POLYNOMIALS, polynomial_for, spectral_window
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import Program, QueryProgram, Reflect

METHODS = ("poly", "vanilla")
MAX_STEPS = 64
VARIANCE_FLOOR = 1e-10
"""The paper's least variance, for H scaled to [-1, 1]. An estimate of V can be negative."""

Moments: TypeAlias = Callable[[QueryProgram], tuple[float, float]]
"""Gives E and V, for H less its constant, in the state that the program so far makes."""


@dataclass(frozen=True)
class Recipe:
    """The paper's choices: the method, its k `steps`, and a product formula of `order` m."""

    method: str
    steps: int
    order: int
    orientation: int = 0
    polynomial: str = "chebyshev"
    formulas: str = "short"

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown_name("method", self.method, METHODS)
        if self.polynomial not in POLYNOMIALS:
            raise unknown_name("polynomial", self.polynomial, POLYNOMIALS)
        if self.steps < 0:
            raise InputError(f"The number of steps is {self.steps}. It must not be negative.")
        if self.steps > MAX_STEPS:
            raise LimitError(f"{self.steps} steps are past the limit of {MAX_STEPS}. Use fewer.")
        _ = self.formula  # Refuses an unknown order, family or orientation.

    @property
    def formula(self) -> Formula:
        return product_formula(self.order, family=self.formulas, orientation=self.orientation)

    @staticmethod
    def from_settings(settings: Mapping[str, Any]) -> "Recipe":
        """The recipe behind a plan, from the plan's settings."""
        names = [field.name for field in fields(Recipe)]
        if any(name not in settings for name in names):
            raise InputError("This plan was not made by the methods poly or vanilla.")
        return Recipe(**{name: settings[name] for name in names})


@dataclass(frozen=True, eq=False)
class Run:
    """A recipe carried out on the coarse quadrature.

    Attributes:
        states: The state before each step, and the last one.
        moments: The E and floored V that set each step of `poly`.
    """

    recursion: Recursion
    program: QueryProgram
    queries: int
    states: tuple[Matrix, ...]
    moments: tuple[tuple[float, float], ...]


def run_recipe(problem: Problem, recipe: Recipe, *, moments: Moments | None = None) -> Run:
    """Build the program step by step. Without `moments`, E and V are the state's exact ones."""
    quadrature = problem.density.coarse
    _, half_width = spectral_window(problem.density)
    is_poly = recipe.method == "poly"
    roots = polynomial_for(problem, recipe.steps, kind=recipe.polynomial).roots if is_poly else ()
    steps = [] if is_poly else list(ideal_recursion(problem, recipe).steps)
    program: QueryProgram = Program(())
    states, used, count = [spectral.start_amplitudes(quadrature)], [], 0
    for index in range(len(roots) or len(steps)):
        if is_poly:
            exact = spectral.energy_and_variance(states[-1], quadrature)
            energy, variance = moments(program) if moments else exact
            used.append((float(energy), max(float(variance), VARIANCE_FLOOR * half_width**2)))
            steps.append(step_for_root(roots[index], *used[-1]))
        queries = step_queries(steps[index], recipe.formula, half_width=half_width)
        program = extended(program, queries)
        states.append(after_queries(states[-1], queries, quadrature))
        count += len(queries) + 2 * count * sum(isinstance(query, Reflect) for query in queries)
    return Run(Recursion(tuple(steps)), program, count, tuple(states), tuple(used))


def ideal_recursion(problem: Problem, recipe: Recipe) -> Recursion:
    """The recipe's steps if every commutator, E and V were exact."""
    if recipe.method == "poly":
        polynomial = polynomial_for(problem, recipe.steps, kind=recipe.polynomial)
        return poly_recursion(polynomial, problem.density.coarse)
    if problem.roots is not None:
        raise InputError("The method vanilla cannot apply a polynomial. Use poly.")
    return vanilla_recursion(problem.beta, recipe.steps)


def ideal_amplitudes(problem: Problem, recipe: Recipe, quadrature: Quadrature) -> Matrix:
    """The state whose only error is the polynomial's, or the discretisation's."""
    return exact_amplitudes(ideal_recursion(problem, recipe), quadrature)


def recipe_plan(problem: Problem, recipe: Recipe, *, moments: Moments | None = None) -> QueryPlan:
    """The recipe's program with its errors, whether or not it meets ε.

    With `moments`, the part `shots` is the distance from the program that exact E and V give.
    """
    fine, basis = problem.density.fine, spectral.basis_of(problem)
    run = run_recipe(problem, recipe)
    ideal, state = ideal_amplitudes(problem, recipe, fine), spectral.amplitudes(run.program, fine)
    intrinsic = "polynomial" if recipe.method == "poly" else "discretisation"
    pairs = {
        intrinsic: (spectral.target_amplitudes(problem, fine), ideal),
        "product_formula": (ideal, state),
    }
    settings = {**asdict(recipe), "steps": len(run.recursion.steps)}
    if moments is not None and recipe.method == "poly":
        run = run_recipe(problem, recipe, moments=moments)
        pairs["shots"] = (state, spectral.amplitudes(run.program, fine))
        settings["measured_moments"] = [list(pair) for pair in run.moments]
    parts = {
        name: ErrorFigure(spectral.distance(*pair, problem.goal), basis)
        for name, pair in pairs.items()
    }
    error, density_part = spectral.checked_error(problem, run.program)
    return QueryPlan(run.program, error, parts | density_part, settings)
