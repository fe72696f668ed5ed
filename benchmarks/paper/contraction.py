"""A(k) for the three chains, with m = 4 and the least k whose exact commutators meet ε = 0.01."""

from dataclasses import replace

import numpy as np

from benchmarks.paper.drawing import COLOURS, MODELS, panels, publish
from benchmarks.tuning import problem_for
from dbtfd_compile.analysis import accumulation, fewest_exact_steps
from dbtfd_compile.passes.methods.paper.recipe import Recipe

SIZES = (4, 6, 8)
BETAS = np.linspace(0.3, 1, 8)


def points(model, size):
    """k and A(k) at each β."""
    coldest = problem_for(f"{model}:n={size}", BETAS[-1])
    for beta in BETAS:
        problem = replace(coldest, beta=float(beta))
        steps = fewest_exact_steps(problem, "poly")
        yield steps, accumulation(problem, Recipe("poly", steps, order=4)).contraction


def run(folder):
    figure, row = panels(MODELS.values(), x_label="Degree k", y_label="A(k)")
    found = {}
    for axes, model in zip(row, MODELS, strict=True):
        for size, colour in zip(SIZES, COLOURS, strict=False):
            found[model, size] = list(points(model, size))
            steps, values = zip(*found[model, size], strict=True)
            axes.plot(steps, values, "o", color=colour, alpha=0.8, label=f"n = {size}")
        axes.plot([1, 10], [1, 10], "--", color="grey", label="A(k) = k")
        axes.set_xticks(range(2, 11, 2))
    pairs = [pair for series in found.values() for pair in series]
    rows = []
    for steps in sorted({steps for steps, _ in pairs}):
        values = [value for k, value in pairs if k == steps]
        rows.append([steps, len(values), f"{min(values):.2f}", f"{max(values):.2f}"])
    publish(figure, folder, "contraction", ["k", "Cases", "Least A(k)", "Largest A(k)"], rows)
