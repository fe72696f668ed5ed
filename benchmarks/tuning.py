"""Queries and planning time of `poly` and `tuned`: `python -m benchmarks.tuning`.

Writes the table in docs/methods.md. With `--limits` it writes that page's table of requests at
and past the edge of what can be fitted.
"""

import sys
import time
from dataclasses import replace

from threadpoolctl import threadpool_limits

from benchmarks.tables import markdown, write_section
from dbtfd_compile.errors import NotMetError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.passes.ir.program import query_counts
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.preparation.thermofield import prepare_problem
from dbtfd_compile.passes.tuning.schedules import tuned_plans

EPSILON = 0.01
CASES = [
    ("tfim:n=4", 0.5),
    ("tfim:n=4", 1),
    ("heisenberg:n=4", 1),
    ("xxz:n=4", 0.5),
    ("tfim:n=6", 0.5),
    ("xxz:n=6", 0.5),
    ("tfim:n=8", 1),
    ("xxz:n=8", 1),
    ("heisenberg:n=10", 0.5),
    ("tfim:n=20", 0.25),
    ("tfim:n=50", 0.15),
]
HARD_CASES = [("tfim:n=20", 0.5), ("tfim:n=50", 0.25), ("tfim:n=50", 1)]


def problem_for(model, beta):
    return prepare_problem(as_hamiltonian(model), beta=beta, epsilon=EPSILON)


def tuned(problem):
    """The first plan that meets ε, or else the best."""
    plans = []
    for plan in tuned_plans(problem, seed=0):
        if plan.error.value <= problem.epsilon:
            return plan
        plans.append(plan)
    return min(plans, key=lambda plan: plan.error.value)


def timed(function, *args, **keywords):
    began = time.process_time()
    return function(*args, **keywords), time.process_time() - began


def written(count):
    return f"{count:,}" if count < 10**5 else f"{count:.1e}".replace("e+0", "e").replace("e+", "e")


def row(model, beta):
    problem = problem_for(model, beta)
    (paper, *_), paper_time = timed(paper_plans, problem, tolerance=EPSILON)
    plan, tuning_time = timed(tuned, problem)
    gibbs = tuned(replace(problem, goal="gibbs"))
    evolutions, reflections = query_counts(plan.program)
    queries = written(sum(query_counts(paper.program)))
    return [
        f"`{model}`",
        beta,
        f"{queries} ({paper.settings['steps']}, {paper.settings['order']})",
        f"{paper_time:.2f}",
        evolutions + reflections,
        reflections,
        f"{plan.error.value:.2g} ({plan.error.basis})",
        f"{tuning_time:.1f}",
        query_counts(gibbs.program)[1],
    ]


def limits():
    rows = []
    for model, beta in HARD_CASES:
        problem, began = problem_for(model, beta), time.process_time()
        try:
            plan = tuned(problem)
            outcome = f"Error {plan.error.value:.4f}, {query_counts(plan.program)[1]} reflections"
        except NotMetError as error:
            outcome = f"Refused: {error}"
        rows.append([f"`{model}`", beta, f"{time.process_time() - began:.0f}", outcome])
    table = markdown(["Model", "β", "CPU s", "Best plan"], rows)
    print(table)
    write_section("methods.md", "limits", table)


def main():
    header = ["Model", "β", "`poly` queries (k, m)", "CPU s", "`tuned` queries", "Reflections"]
    header += ["Error", "CPU s", "Reflections for `gibbs`"]
    table = markdown(header, [row(*case) for case in CASES])
    print(table)
    write_section("methods.md", "tuning", table)


if __name__ == "__main__":
    with threadpool_limits(limits=1):
        limits() if "--limits" in sys.argv else main()
