from functools import partial

import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.methods import pairs
from tests.passes.budgets import QUICK
from tests.passes.dense import (
    dense_distance,
    dense_state,
    gates_of,
    hamiltonian_of,
    problem_of,
    random_hamiltonian,
)

MOLECULE = hamiltonian_of(
    4,
    {"Z0": 0.17, "Z1": 0.17, "Z2": -0.22, "Z3": -0.22, "Z0 Z1": 0.17, "Z0 Z2": 0.12, "Z2 Z3": 0.17}
    | {"X0 X1 Y2 Y3": -0.05, "X0 Y1 Y2 X3": 0.05, "Y0 X1 X2 Y3": 0.05, "Y0 Y1 X2 X3": -0.05},
)


pair_plans = partial(pairs.pair_plans, budget=QUICK)


def check_front(problem, plans):
    for plan in plans:
        state = dense_state(plan)
        assert abs(np.vdot(state, plan.state)) == pytest.approx(1, abs=1e-9)
        assert dense_distance(problem, state) == pytest.approx(plan.error.value, abs=1e-6)
        assert (plan.error.basis, plan.settings["reflection"]) == ("simulated", "pairs")
    errors = [plan.error.value for plan in plans]
    assert errors == sorted(errors, reverse=True)
    assert plans[0].program.steps == ()
    assert all(error > 0.99 * problem.epsilon for error in errors[:-1])


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize(
    ("source", "beta"),
    [
        ("tfim:n=4", 0.5),
        ("xxz:n=3,Jz=0.4", 1.0),
        ("tfim:n=3,J=1e-4,h=1e-4", 6000),
        (MOLECULE, 1.0),
        (hamiltonian_of(4, {"X0 Y2": 1.0, "Y0": 0.6, "Z2 Z3": -0.7}), 1.0),
        *((random_hamiltonian(3, 5, seed), 0.6) for seed in range(2)),
    ],
)
def test_plans_meet_epsilon_in_a_dense_simulation(source, beta, goal):
    problem = problem_of(source, beta, 0.02, goal)
    plans = pair_plans(problem)
    check_front(problem, plans)
    assert plans[-1].error.value <= 0.02 - 1e-4 < plans[0].error.value


@pytest.mark.parametrize("seed", range(4))
def test_the_stated_count_is_that_of_the_circuit(seed):
    request = {"beta": 0.5, "epsilon": 0.02, "method": "pairs", "target": "all-to-all:6"}
    result = db.compile_tfd("tfim:n=3", seed=seed, **request)
    gates = sum(len(op.qubits) == 2 for op in result.circuit.all_operations())
    assert result.report["settings"]["estimated_cz"] == gates


@pytest.mark.parametrize(
    ("source", "beta"),
    [
        ("xxz:n=3", 0.0),
        (hamiltonian_of(1, {"Y0": 1.0}), 3.0),
        (hamiltonian_of(3, {"X0": 1.0, "Z0": 0.5, "Y2": -2.0}), 1.0),
        (hamiltonian_of(2, {}), 1.0),
    ],
)
def test_the_start_alone_is_exact_without_couplings_or_at_infinite_temperature(source, beta):
    problem = problem_of(source, beta, 1e-5)
    (plan,) = pair_plans(problem)
    check_front(problem, [plan])
    assert plan.error.value < 1e-5


def test_a_tiny_epsilon_is_met():
    problem = problem_of("tfim:n=2", 1.0, 1e-6)
    assert dense_distance(problem, dense_state(pair_plans(problem)[-1])) < 1e-6


def test_a_budget_that_cannot_reach_epsilon_still_gives_the_front():
    problem = problem_of(random_hamiltonian(4, 12, 0), 2.0, 1e-4)
    plans = pair_plans(problem, budget=db.SearchBudget(most_work=1))
    check_front(problem, plans)
    assert 1e-4 < plans[-1].error.value < plans[0].error.value


@pytest.mark.parametrize("source", ["syk:n=18", "tfim:rows=13,cols=13"])
def test_large_problems_get_no_plans(source):
    assert pair_plans(problem_of(source, 0.1, 0.01)) == []


def test_a_seed_repeats_the_search():
    problem = problem_of("tfim:n=3", 0.7, 0.02)
    first, second = (pair_plans(problem, seed=3) for _ in range(2))
    assert [plan.program.steps for plan in first] == [plan.program.steps for plan in second]


@pytest.mark.parametrize("source", ["heisenberg:n=4,lattice=ring", MOLECULE])
def test_gates_between_neighbours_reach_terms_that_are_far_apart(source):
    problem = problem_of(source, 0.3, 0.03)
    line = db.Pipeline().placement(problem, None)[-1:]
    *_, plan = db.Pipeline().fitting(problem, line, rank=lambda _: 0, budget=QUICK)
    assert dense_distance(problem, dense_state(plan)) <= 0.03
    used = {frozenset(q % 4 for q in qubits) for qubits, _ in gates_of(plan)}
    assert sum(len(sites) == 2 for sites in used) == 3
