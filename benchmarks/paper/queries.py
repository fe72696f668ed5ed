"""Queries against β at ε = 0.01: `poly` with 10⁶ shots a step, and `tuned`."""

import numpy as np

from benchmarks.paper.drawing import COLOURS, MODELS, panels, publish
from benchmarks.tuning import EPSILON, problem_for, tuned, written
from dbtfd_compile.passes.ir.program import query_counts
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.methods.paper.recipe import recipe_plan
from dbtfd_compile.passes.methods.paper.shot_models import modelled_moments

SIZES = (4, 6, 8, 10)
BETAS = (0.25, 0.5, 0.75, 1.0)
SHOTS = 10**6


def first_count(plans):
    """The queries of the first plan that meets ε, or NaN."""
    met = (plan for plan in plans if plan.error.value <= EPSILON)
    return next((sum(query_counts(plan.program)) for plan in met), np.nan)


def counts(model, size, beta):
    problem = problem_for(f"{model}:n={size}", beta)
    moments = modelled_moments(problem, shots=SHOTS, seed=0)
    noisy = (
        recipe_plan(problem, plan.recipe, moments=moments)
        for plan in paper_plans(problem, tolerance=EPSILON)
    )
    return first_count(noisy), first_count([tuned(problem)])


def cells(series):
    """The counts, then c in the least-squares fit to e^(cβ)."""
    met = [(beta, count) for beta, count in zip(BETAS, series, strict=True) if count > 0]
    betas, found = np.array(met, float).T
    shown = (written(count) if count >= 0 else "not met" for count in series)
    return [" / ".join(shown), f"{np.polyfit(betas, np.log(found), 1)[0]:.1f}"]


def run(folder):
    figure, row = panels(MODELS.values(), x_label="β", y_label="Queries")
    rows = []
    for axes, model in zip(row, MODELS, strict=True):
        for size, colour in zip(SIZES, COLOURS, strict=True):
            poly, ours = zip(*(counts(model, size, beta) for beta in BETAS), strict=True)
            axes.semilogy(BETAS, poly, "o-", color=colour, label=f"poly, n = {size}")
            axes.semilogy(BETAS, ours, "s--", color=colour, ms=3, label=f"tuned, n = {size}")
            rows.append([f"`{model}:n={size}`", *cells(poly), *cells(ours)])
        axes.set_xticks(BETAS)
    at = " / ".join(f"{beta:g}" for beta in BETAS)
    publish(figure, folder, "queries", ["Model", f"`poly` at β = {at}", "c", "`tuned`", "c"], rows)
