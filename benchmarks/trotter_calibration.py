"""Trotter errors estimated from commutators, beside the errors that the same circuits really have.

python -m benchmarks.trotter_calibration    # rewrites a table in docs/scaling.md
"""

import numpy as np

from benchmarks.tables import markdown, write_section
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigensystem, flip_diagonals
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.plans import LayeredPlan, Layers, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Evolve
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.distances import distance
from dbtfd_compile.passes.numerics.spectral import final_state
from dbtfd_compile.passes.preparation.thermofield import prepare_problem
from dbtfd_compile.passes.trotter import trotterize
from dbtfd_compile.passes.tuning.schedules import tuned_plans

EPSILON = 0.02
ORDERS = (None, 1, 2, 4)
CASES = (
    ("tfim:n=4", 0.5, "tuned"),
    ("tfim:n=4", 2.0, "tuned"),
    ("tfim:n=8", 0.05, "tuned"),
    ("tfim:n=7", 0.5, "tuned"),
    ("tfim:n=6,h=4", 0.2, "tuned"),
    ("tfim:rows=2,cols=3", 0.4, "tuned"),
    ("heisenberg:n=4", 1.0, "tuned"),
    ("xxz:n=6", 0.5, "tuned"),
    ("xy:n=6,periodic=true", 0.4, "tuned"),
    ("hubbard:n=2,U=4", 0.7, "tuned"),
    ("syk:n=3", 3.0, "tuned"),
    ("tfim:n=4", 0.5, "poly"),
    ("xxz:n=4", 0.4, "poly"),
)


def turned(state: Matrix, string: PauliString, angle: float, n: int) -> Matrix:
    """e^(i·angle·P) on the system."""
    ((flip, entries),) = flip_diagonals(Hamiltonian(n, ((string, 1.0),))).items()
    partners = state[np.arange(2**n) ^ flip]
    return np.cos(angle) * state + (1j * np.sin(angle) * entries)[:, None] * partners


def true_errors(problem: Problem, layered: LayeredPlan) -> tuple[float, float]:
    """The circuit's distances from its schedule's state and from the target, gate by gate."""
    n = problem.hamiltonian.n_qubits
    energies, vectors = eigensystem(problem.hamiltonian)

    def by_rotations(leaf: Layers, state: Matrix, inverse: bool) -> Matrix:
        sign = -1 if inverse else 1
        for sweep in leaf.sweeps[::sign]:
            rotations = [pair for pair in zip(sweep.strings, sweep.angles, strict=True) if pair[1]]
            for string, angle in rotations[:: -sign if sweep.backward else sign]:
                state = turned(state, string, sign * angle, n)
        return state

    def exactly(leaf: Evolve, state: Matrix, inverse: bool) -> Matrix:
        phases = np.exp((-1j if inverse else 1j) * leaf.time * energies)
        return (vectors * phases) @ (vectors.conj().T @ state)

    state = final_state(layered.program, problem.start_state(), by_rotations)
    exact = final_state(layered.queries, problem.start_state(), exactly)
    return distance(state, exact), distance(state, target_state(problem))


def plan_for(problem: Problem, method: str) -> QueryPlan:
    if method == "poly":
        return paper_plans(problem, tolerance=EPSILON / 2)[0]
    return next(plan for plan in tuned_plans(problem, seed=0) if plan.error.value < EPSILON / 2)


def main() -> None:
    rows = []
    for model, beta, method in CASES:
        problem = prepare_problem(as_hamiltonian(model), beta=beta, epsilon=EPSILON)
        plan, cells, worst = plan_for(problem, method), [], 0.0
        for order in ORDERS:
            # First order takes thousands of steps, too many to replay on the larger systems.
            if order == 1 and (problem.hamiltonian.n_qubits > 4 or method == "poly"):
                cells.append("")
                continue
            layered = trotterize(problem, plan, order=order, share=False, simulate=False)
            trotter, total = true_errors(problem, layered)
            cells.append(f"{trotter / layered.parts['trotter'].value:.2f}")
            worst = max(worst, total / layered.error.value)
        rows.append([f"`{model}`", beta, method, *cells, f"{worst:.2f}"])
        print(*rows[-1], flush=True)
    header = ["Model", "β", "Method", "Chosen order", "Order 1", "Order 2", "Order 4", "Total"]
    write_section("scaling.md", "calibration", markdown(header, rows))


if __name__ == "__main__":
    main()
