"""Stages 2 to 4 run in turn, for one choice of the paper's method, k, m and orientation."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import NamedTuple, TypeAlias

from dbtfd_compile.errors import InputError, LimitError, unknown_name
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.brackets import exact_amplitudes, unroll_brackets
from dbtfd_compile.passes.expansion import expand
from dbtfd_compile.passes.expansion.commutator_formulas import CommutatorFormula, product_formula
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.plans import ErrorFigure, QueryPlan
from dbtfd_compile.passes.ir.printing import Printable
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import QueryProgram
from dbtfd_compile.passes.ir.recursion import BracketStep, Polynomial, Recursion
from dbtfd_compile.passes.numerics import spectral
from dbtfd_compile.passes.numerics.distances import distance
from dbtfd_compile.passes.polynomial import POLYNOMIALS, polynomial_for, spectral_window

PAPER_METHODS = ("poly", "vanilla")
MAX_STEPS = 64
VARIANCE_FLOOR = 1e-10
"""The paper's least variance, for H scaled to [-1, 1]. An estimate of V can be negative."""

Moments: TypeAlias = Callable[[QueryProgram], tuple[float, float]]
"""Gives E and V, for H less its constant, in the state that the program so far makes."""


class PaperStages(NamedTuple):
    """The three stages of a `Pipeline` that the paper's methods call."""

    polynomial: Callable[..., Polynomial] = polynomial_for
    brackets: Callable[..., Recursion] = unroll_brackets
    expansion: Callable[..., QueryProgram] = expand


DEFAULT_STAGES = PaperStages()


@dataclass(frozen=True)
class Recipe:
    """The choices that fix one of the paper's programs.

    Attributes:
        method: `poly` or `vanilla`.
        steps: k, the degree of the polynomial or the number of equal steps.
        order: m, the order of the product formula for each commutator.
        orientation: Which of that formula's four forms.
        polynomial: `chebyshev` or `least-squares`.
        formulas: `short` or `recursive`.
    """

    method: str
    steps: int
    order: int
    orientation: int = 0
    polynomial: str = "chebyshev"
    formulas: str = "short"

    def __post_init__(self) -> None:
        if self.method not in PAPER_METHODS:
            raise unknown_name("method", self.method, PAPER_METHODS)
        if self.polynomial not in POLYNOMIALS:
            raise unknown_name("polynomial", self.polynomial, POLYNOMIALS)
        if self.steps < 0:
            raise InputError(f"The number of steps is {self.steps}. It must not be negative.")
        if self.steps > MAX_STEPS:
            raise LimitError(f"{self.steps} steps are past the limit of {MAX_STEPS}. Use fewer.")
        _ = self.formula  # Refuses an unknown order, family or orientation.

    @property
    def formula(self) -> CommutatorFormula:
        return product_formula(self.order, family=self.formulas, orientation=self.orientation)


@dataclass(frozen=True, eq=False)
class RecipeRun:
    """What stages 2 to 4 made of a recipe.

    Attributes:
        polynomial: None for `vanilla`.
        states: On the coarse quadrature, the state before each step, and the last one.
        moments: The E and floored V that set each step of `poly`.
    """

    polynomial: Polynomial | None
    recursion: Recursion
    program: QueryProgram
    states: tuple[Matrix, ...]
    moments: tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PaperPlan(QueryPlan):
    """A plan that follows the paper.

    Attributes:
        recipe: The choices behind it.
        measured_moments: The E and V of each step, if they came from shots or a model of them.
    """

    recipe: Recipe
    measured_moments: tuple[tuple[float, float], ...] = ()

    @property
    def summary(self) -> str:
        return f"order {self.recipe.order}: {super().summary}"


def run_recipe(
    problem: Problem,
    recipe: Recipe,
    *,
    moments: Moments | None = None,
    stages: PaperStages = DEFAULT_STAGES,
) -> RecipeRun:
    """Run stages 2 to 4.

    Each step of `poly` is set by the state that the product formulas before it really make, as
    it would be on a device. So stage 3 asks stage 4 for the steps so far.

    Args:
        problem: What to prepare.
        recipe: The paper's choices.
        moments: Gives E and V. By default they are that state's exact ones.
        stages: The functions to call.
    """
    quadrature, (_, half_width) = problem.density.coarse, spectral_window(problem.density)
    used: list[tuple[float, float]] = []

    def program_of(steps: tuple[BracketStep, ...]) -> QueryProgram:
        return stages.expansion(Recursion(steps), recipe.formula, half_width=half_width)

    @cache
    def state_after(steps: tuple[BracketStep, ...]) -> Matrix:
        if not steps:
            return spectral.start_amplitudes(quadrature)
        return spectral.amplitudes(program_of(steps[-1:]), quadrature, state_after(steps[:-1]))

    def moments_after(so_far: Recursion) -> tuple[float, float]:
        if moments:
            energy, variance = moments(program_of(so_far.steps))
        else:
            energy, variance = spectral.energy_and_variance(state_after(so_far.steps), quadrature)
        used.append((float(energy), max(float(variance), VARIANCE_FLOOR * half_width**2)))
        return used[-1]

    polynomial = _polynomial(problem, recipe, stages)
    recursion = stages.brackets(problem, polynomial, count=recipe.steps, moments=moments_after)
    steps = tuple(recursion.steps)
    states = tuple(state_after(steps[:count]) for count in range(len(steps) + 1))
    return RecipeRun(polynomial, recursion, program_of(steps), states, tuple(used))


def ideal_amplitudes(
    problem: Problem, recipe: Recipe, quadrature: Quadrature, stages: PaperStages = DEFAULT_STAGES
) -> Matrix:
    """The state if every commutator, E and V were exact. Only the polynomial or k limits it."""
    polynomial = _polynomial(problem, recipe, stages)
    return exact_amplitudes(stages.brackets(problem, polynomial, count=recipe.steps), quadrature)


def recipe_plan(
    problem: Problem,
    recipe: Recipe,
    *,
    moments: Moments | None = None,
    stages: PaperStages = DEFAULT_STAGES,
) -> PaperPlan:
    """The recipe's program with its errors, whether or not it meets ε.

    Args:
        problem: What to prepare.
        recipe: The paper's choices.
        moments: Gives measured E and V. The error part `shots` is then the distance from the
            program that exact ones give.
        stages: The functions to call.
    """
    fine, basis = problem.density.fine, spectral.basis_of(problem)
    run = run_recipe(problem, recipe, stages=stages)
    ideal = ideal_amplitudes(problem, recipe, fine, stages)
    state = spectral.amplitudes(run.program, fine)
    intrinsic = "polynomial" if recipe.method == "poly" else "discretisation"
    pairs = {
        intrinsic: (spectral.target_amplitudes(problem, fine), ideal),
        "product_formula": (ideal, state),
    }
    settings = {**asdict(recipe), "steps": len(run.recursion.steps)}
    measured: tuple[tuple[float, float], ...] = ()
    if moments is not None and recipe.method == "poly":
        run = run_recipe(problem, recipe, moments=moments, stages=stages)
        pairs["shots"] = (state, spectral.amplitudes(run.program, fine))
        measured = run.moments
        settings["measured_moments"] = [list(pair) for pair in measured]
    parts = {
        name: ErrorFigure(distance(*pair, problem.goal), basis) for name, pair in pairs.items()
    }
    error, density_part = spectral.checked_error(problem, run.program)
    earlier: dict[str, Printable] = {"polynomial": run.polynomial} if run.polynomial else {}
    return PaperPlan(
        run.program,
        error,
        parts | density_part,
        settings,
        earlier=earlier | {"brackets": run.recursion},
        recipe=replace(recipe, steps=len(run.recursion.steps)),
        measured_moments=measured,
    )


def _polynomial(problem: Problem, recipe: Recipe, stages: PaperStages) -> Polynomial | None:
    if recipe.method == "poly":
        return stages.polynomial(problem, recipe.steps, kind=recipe.polynomial)
    if problem.roots is not None:
        raise InputError("The method vanilla cannot apply a polynomial. Use poly.")
    return None
