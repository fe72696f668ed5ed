"""The report's key `analysis`: each bound beside the value that it bounds."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from msgspec.structs import asdict

from dbtfd_compile.analysis import bounds, measured
from dbtfd_compile.errors import NotMetError
from dbtfd_compile.passes.ir.plans import QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import query_counts
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.methods.paper.recipe import MAX_STEPS, PaperPlan
from dbtfd_compile.passes.numerics.spectral import basis_of
from dbtfd_compile.passes.tuning.reach import fewest_reflections
from dbtfd_compile.reporting.report import BoundRow


def bounds_for_report(
    problem: Problem, plan: QueryPlan | None, *, paper: PaperPlan | None = None
) -> list[dict[str, Any]]:
    """Each of the paper's bounds, beside the value that it bounds.

    Args:
        problem: What is prepared.
        plan: The program of exact evolutions that was chosen, if there is one.
        paper: What the rows on product formulas are about, unless `plan` follows the paper. By
            default it is the cheapest `poly` that meets ε.

    Returns:
        Rows of `name`, `bound`, `measured` and `note`. A value that is absent or huge is None.
    """
    if paper is None and not isinstance(plan, PaperPlan):
        with suppress(NotMetError):
            paper = paper_plans(problem, tolerance=problem.epsilon)[0]
    return [asdict(row) for row in bound_rows(problem, plan, paper)]


def bound_rows(problem: Problem, plan: QueryPlan | None, paper: PaperPlan | None) -> list[BoundRow]:
    """`bounds_for_report` as typed rows, with no search for a plan."""
    paper = plan if isinstance(plan, PaperPlan) else paper
    rows = list(_step_rows(problem)) if problem.roots is None else []
    if paper is not None and paper.program.steps:
        rows += _formula_rows(problem, paper)
    if plan is not None:
        rows += _plan_rows(problem, plan)
    return rows


def _step_rows(problem: Problem) -> Iterator[BoundRow]:
    sufficient = {
        "vanilla": bounds.vanilla_steps(bounds.scaled_beta(problem), problem.epsilon),
        "poly": bounds.polynomial_degree(problem),
    }
    for lemma, (method, enough) in enumerate(sufficient.items(), start=1):
        fewest = measured.fewest_exact_steps(problem, method)
        yield _row(
            f"Lemma {lemma}: steps of {method}",
            math.ceil(enough) if enough < 1e9 else enough,
            fewest,
            "Enough for ε with exact commutators, beside the fewest that do"
            + (f" (over {MAX_STEPS})." if fewest is None else "."),
        )


def _formula_rows(problem: Problem, plan: PaperPlan) -> Iterator[BoundRow]:
    recipe = plan.recipe
    formula, steps = recipe.formula, recipe.steps
    built = measured.accumulation(problem, recipe)
    longest, contraction = built.longest_step, built.contraction
    subject = f"{recipe.method} with k = {steps}, m = {recipe.order}"
    yield _row(
        "Contraction coefficient A(k)",
        None,
        contraction,
        f"For {subject}. The paper observes A(k) < k.",
    )
    yield _row(
        "Lemma 3: product-formula error",
        bounds.product_formula_bound(formula, longest, contraction),
        built.error,
        f"C·s^((m+1)/2)·(1 + A(k)), for {subject}.",
    )
    exponent = max(1, math.ceil(math.log(1 + contraction, max(steps, 2))))
    yield _row(
        "Lemma 4: product-formula error",
        bounds.practical_formula_bound(formula, longest, steps, exponent=exponent),
        built.error,
        f"C·s^((m+1)/2)·k^c with c = {exponent}, the least for which 1 + A(k) ≤ k^c.",
    )
    order = bounds.sufficient_order(formula, longest, contraction, problem.epsilon)
    yield _row("Sufficient formula order", order, recipe.order, "Beside the order that was used.")
    yield _row(
        "Theorem 1: log₁₀ of the queries",
        bounds.log10_query_bound(steps, max(order, recipe.order)),
        math.log10(plan.program.size),
        f"e^(km) at the sufficient order, beside the count for {subject}.",
    )
    if plan.measured_moments:
        noise = measured.shot_noise(problem, plan)
        yield _row(
            "Proposition 1: shot noise",
            bounds.shot_noise_bound(formula, steps, eta=noise.eta, deviation=noise.deviation),
            noise.error,
            "The distance from the state that exact E and V give.",
        )


def _plan_rows(problem: Problem, plan: QueryPlan) -> Iterator[BoundRow]:
    yield _row(
        "Fewest reflections (not the paper's)",
        fewest_reflections(problem),
        query_counts(plan.program)[1],
        "A lower bound for any schedule that meets ε, beside this one's count.",
    )
    if problem.beta and problem.is_thermal:
        yield _row(
            "Free-energy gap",
            None,
            measured.free_energy_gap(problem, plan.program),
            f"S(ρ‖ρ_β)/β of this schedule with exact evolutions ({basis_of(problem)}).",
        )


def _row(name: str, bound: float | None, value: float | None, note: str) -> BoundRow:
    if bound is not None and not math.isfinite(bound):
        bound, note = None, f"{note} The bound is past 1e308."
    if value is not None and not math.isfinite(value):
        value = None
    return BoundRow(name, bound, value, note)
