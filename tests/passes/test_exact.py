import pytest

from dbtfd_compile.errors import LimitError
from dbtfd_compile.passes.methods.exact import exact_plan
from tests.passes.dense import (
    cz_gates,
    dense_distance,
    dense_state,
    hamiltonian_of,
    problem_of,
    random_hamiltonian,
)

CLASSICAL = hamiltonian_of(3, {"Z0 Z1": 1.0, "Z1 Z2": -0.4, "Z0": 0.3})
SPLIT = hamiltonian_of(4, {"X0 X3": 1.0, "Z3": 0.5, "Y1": 0.7})


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize(
    ("source", "beta"),
    [
        ("heisenberg:n=4", 1.0),
        ("xxz:n=3", 40.0),
        ("tfim:n=3,J=1e-4,h=1e-4", 6000),
        (CLASSICAL, 1.0),
        (SPLIT, 1.0),
        *((random_hamiltonian(n, n + 2, seed=n), 0.7) for n in (1, 2, 3)),
    ],
)
def test_the_gates_prepare_the_state(source, beta, goal):
    problem = problem_of(source, beta, 0.01, goal)
    plan = exact_plan(problem)
    assert plan.program.steps == ()
    assert dense_distance(problem, dense_state(plan)) < 1e-6
    assert plan.error.value < 1e-6


@pytest.mark.parametrize(
    ("source", "beta", "goal", "count"),
    [
        ("tfim:n=2", 1.0, "tfd", 1 + 2 + 2 * 2),
        ("tfim:n=2", 1.0, "gibbs", 1 + 2 + 2),
        ("tfim:n=4", 0.0, "tfd", 4),
        (CLASSICAL, 1.0, "tfd", 4 + 3),
        (SPLIT, 1.0, "tfd", 7 + 1 + 1),
    ],
)
def test_no_gates_are_spent_on_what_is_not_needed(source, beta, goal, count):
    assert cz_gates(exact_plan(problem_of(source, beta, 0.01, goal))) <= count


def test_a_large_problem_is_refused():
    with pytest.raises(LimitError, match="limited to 6 qubits"):
        exact_plan(problem_of("tfim:n=7", 1.0, 0.01))
