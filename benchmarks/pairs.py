"""Gates and search time of pair programs, for docs/pairs.md: `python -m benchmarks.pairs`.

With `--seeds` it prints how the count on the largest case varies with the seed.
"""

import sys
import time
from dataclasses import replace

from benchmarks.tables import markdown, write_section
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.passes.methods.pairs import pair_plans
from dbtfd_compile.passes.preparation.thermofield import prepare_problem

CASES = [
    ("tfim:n=2", 1, 0.05),
    ("tfim:n=4", 0.5, 0.1),
    ("tfim:n=4", 0.5, 0.01),
    ("tfim:n=4", 1, 0.01),
    ("heisenberg:n=4", 1, 0.01),
    ("xxz:n=4", 0.5, 0.01),
    ("tfim:n=6", 0.5, 0.01),
    ("xxz:n=6", 0.5, 0.01),
    ("tfim:n=8", 0.5, 0.01),
    ("xxz:n=8", 1, 0.01),
]


def problem_for(model, beta, epsilon):
    return prepare_problem(as_hamiltonian(model), beta=beta, epsilon=epsilon)


def gates(problem, plan):
    return plan.settings["estimated_cz"] if plan.error.value <= problem.epsilon else "not reached"


def row(model, beta, epsilon):
    problem, began = problem_for(model, beta, epsilon), time.process_time()
    plan = pair_plans(problem)[-1]
    seconds = time.process_time() - began
    gibbs = gates(problem, pair_plans(replace(problem, goal="gibbs"))[-1])
    measured = [gates(problem, plan), plan.settings["layers"], f"{plan.error.value:.4f}"]
    return [f"`{model}`", beta, epsilon, *measured, f"{seconds:.1f}", gibbs]


def main():
    if "--seeds" in sys.argv:
        problem = problem_for("tfim:n=8", 0.5, 0.01)
        print([gates(problem, pair_plans(problem, seed=seed)[-1]) for seed in range(4)])
        return
    header = ["Model", "β", "ε", "CZ", "Reflections", "Error", "CPU s", "CZ for `gibbs`"]
    table = markdown(header, [row(*case) for case in CASES])
    print(table)
    write_section("pairs.md", "pairs", table)


if __name__ == "__main__":
    main()
