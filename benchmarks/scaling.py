"""Densities of states past diagonalisation, and the time and gates of Trotterization.

python -m benchmarks.scaling    # rewrites two tables in docs/scaling.md
"""

import resource
import time

import numpy as np

from benchmarks.tables import markdown, write_section
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.density.quadrature import gauss_quadrature, merged_levels
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.fusion import fuse, pair_costs
from dbtfd_compile.passes.ir.gates import Gate, rotation
from dbtfd_compile.passes.ir.plans import LayeredPlan, Layers, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import query_counts
from dbtfd_compile.passes.numerics.spectral import program_distance
from dbtfd_compile.passes.preparation.thermofield import prepare_problem
from dbtfd_compile.passes.trotter import trotterize
from dbtfd_compile.passes.tuning.schedules import tuned_plans

DENSITIES = (
    ("tfim:n=16", 0.25),
    ("tfim:n=20", 0.25),
    ("tfim:n=24", 0.25),
    ("tfim:n=50", 0.15),
    ("xxz:n=30", 0.1),
    ("tfim:rows=4,cols=4", 0.15),
    ("tfim:rows=7,cols=7", 0.1),
)
TROTTER = (
    ("tfim:n=4", 0.5),
    ("heisenberg:n=4", 1),
    ("xxz:n=6", 0.5),
    ("tfim:n=8", 0.5),
    ("xxz:n=8", 1),
)


def free_fermions(n: int) -> Quadrature:
    """The exact density of the Ising chain: all sums of ± each mode's energy."""
    density = Quadrature(np.zeros(1), np.ones(1))
    for mode in np.linalg.svd(np.eye(n) + np.eye(n, k=1), compute_uv=False):
        energies = np.concatenate([density.energies - mode, density.energies + mode])
        density = gauss_quadrature(merged_levels(energies, np.tile(density.weights, 2)), 150)
    return density


def first_plan(problem: Problem) -> QueryPlan:
    return next(p for p in tuned_plans(problem, seed=0) if p.error.value < 0.9 * problem.epsilon)


def density_row(model: str, beta: float) -> list[object]:
    hamiltonian, began = as_hamiltonian(model), time.process_time()
    problem = prepare_problem(hamiltonian, beta=beta, epsilon=0.02)
    seconds, plan, exact = time.process_time() - began, first_plan(problem), ""
    if model.startswith("tfim:n="):
        exact = (
            f"{program_distance(problem, plan.program, free_fermions(hamiltonian.n_qubits)):.5f}"
        )
    errors = [f"{figure.value:.5f}" for figure in (plan.error, plan.parts["density"])]
    reflections = query_counts(plan.program)[1]
    return [
        f"`{model}`",
        beta,
        problem.density.method,
        f"{seconds:.1f}",
        reflections,
        *errors,
        exact,
    ]


def evolution_gates(layered: LayeredPlan) -> int:
    def gates(leaf: Layers) -> list[Gate]:
        return [
            Gate(tuple(dict(string)), rotation("".join(dict(string).values()), angle))
            for sweep in leaf.sweeps
            for string, angle in [*zip(sweep.strings, sweep.angles, strict=True)][
                :: -1 if sweep.backward else 1
            ]
            if angle
        ]

    leaves = (leaf for leaf in layered.program.steps if isinstance(leaf, Layers))
    return pair_costs((fuse(gates(leaf)), 1) for leaf in leaves).total()


def trotter_row(model: str, beta: float) -> list[object]:
    problem = prepare_problem(as_hamiltonian(model), beta=beta, epsilon=0.01)
    plan, began = first_plan(problem), time.process_time()
    default = trotterize(problem, plan)
    seconds = time.process_time() - began
    others = [trotterize(problem, plan, simulate=False), trotterize(problem, plan, order=2)]
    gates = map(evolution_gates, [*others, default])
    return [f"`{model}`", beta, query_counts(plan.program)[0], *gates, f"{seconds:.1f}"]


def main() -> None:
    header = ["Model", "β", "Method", "CPU s", "Reflections", "Error", "Density part", "Exact"]
    densities = markdown(header, [density_row(*case) for case in DENSITIES])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    densities += f"\n\nPeak memory over all rows: {megabytes:.0f} MB."
    header = ["Model", "β", "Evolutions", "Commutators", "Order 2", "Refitted", "CPU s"]
    steps = markdown(header, [trotter_row(*case) for case in TROTTER])
    for name, table in (("densities", densities), ("trotter", steps)):
        print(table, end="\n\n")
        write_section("scaling.md", name, table)


if __name__ == "__main__":
    main()
