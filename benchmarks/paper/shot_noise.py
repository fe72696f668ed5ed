"""The error of `poly` against its degree under the Gaussian shot model: Heisenberg, n = 8."""

import numpy as np

from benchmarks.paper.drawing import COLOURS, panels, publish
from benchmarks.tuning import problem_for, tuned
from dbtfd_compile.passes.methods.paper.recipe import Recipe, recipe_plan
from dbtfd_compile.passes.methods.paper.shot_models import modelled_moments

BETA = 0.5
ORDER = 5
DEGREES = range(1, 11)
POWERS = (3, 5, 7)
TRIALS = 30


def median_errors(problem, shots):
    """By degree: the distance from the noiseless state, and from the target."""
    moments = modelled_moments(problem, shots=shots, seed=0)
    medians = []
    for steps in DEGREES:
        recipe = Recipe("poly", steps, ORDER)
        plans = [recipe_plan(problem, recipe, moments=moments) for _ in range(TRIALS)]
        medians.append(np.median([(p.parts["shots"].value, p.error.value) for p in plans], axis=0))
    return np.transpose(medians)


def run(folder):
    problem = problem_for("heisenberg:n=8", BETA)
    titles = ("From the thermofield double", "From the state with exact E and V")
    figure, (whole, noise) = panels(titles, x_label="Degree k", y_label="Distance")
    noiseless = [recipe_plan(problem, Recipe("poly", k, ORDER)).error.value for k in DEGREES]
    columns = [noiseless]
    for power, colour in zip(POWERS, COLOURS, strict=False):
        from_noiseless, from_target = median_errors(problem, 10**power)
        whole.semilogy(DEGREES, from_target, "o-", color=colour, label=f"$10^{power}$ shots")
        noise.semilogy(DEGREES, from_noiseless, "o-", color=colour)
        columns.append(from_target)
    whole.semilogy(DEGREES, noiseless, "k--", label="Exact E and V")
    whole.axhline(tuned(problem).error.value, color="grey", ls=":", label="tuned, no shots")
    rows = [
        [steps, *(f"{error:.2g}" for error in errors)]
        for steps, *errors in zip(DEGREES, *columns, strict=True)
        if steps % 2 == 0
    ]
    header = ["k", "Exact E and V", *(f"1e{power} shots" for power in POWERS)]
    publish(figure, folder, "shot_noise", header, rows)
