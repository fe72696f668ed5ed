import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.passes.methods.pairs import dense_search, pair_plans
from dbtfd_compile.passes.methods.pairs.ansatz import AnsatzFamily
from dbtfd_compile.passes.methods.pairs.circuit import random_start, untie
from dbtfd_compile.passes.methods.pairs.dense_objective import DenseObjective
from dbtfd_compile.passes.methods.pairs.objective import WorkMeter
from tests.passes.dense import (
    dense_distance,
    dense_state,
    dense_target,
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


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setattr(dense_search, "_SMALL_BUDGET", 4e5)


def moved(circuit, step):
    return circuit.with_free_angles(circuit.angles + step)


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


def test_tied_registers_give_true_plans(monkeypatch):
    monkeypatch.setattr(dense_search, "_AMPLE_ITERATIONS", 10**9)
    problem = problem_of("xxz:n=3", 0.5, 0.02, "gibbs")
    plans = pair_plans(problem)
    check_front(problem, plans)
    assert plans[-1].error.value <= 0.02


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
    plans = pair_plans(problem)
    check_front(problem, plans)
    assert 1e-4 < plans[-1].error.value < plans[0].error.value


@pytest.mark.parametrize("source", ["syk:n=18", "tfim:rows=13,cols=13"])
def test_large_problems_get_no_plans_and_no_simulation(source, monkeypatch):
    monkeypatch.setattr(dense_search, "target_state", lambda _: pytest.fail("diagonalised"))
    assert pair_plans(problem_of(source, 0.1, 0.01)) == []


def test_a_seed_repeats_the_search():
    problem = problem_of("tfim:n=3", 0.7, 0.02)
    first, second = (pair_plans(problem, seed=3) for _ in range(2))
    assert [plan.program.steps for plan in first] == [plan.program.steps for plan in second]


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize("tied", [False, True])
def test_gradient_and_curvature_match_finite_differences(goal, tied):
    problem = problem_of("xxz:n=3" if tied else random_hamiltonian(3, 6, 1), 0.8, 0.01, goal)
    family, rng = AnsatzFamily(problem.hamiltonian, tied=tied), np.random.default_rng(0)
    circuit = random_start(family.ansatz(1), rng)
    circuit = moved(circuit, rng.normal(scale=0.1, size=len(circuit.angles)))
    step = rng.normal(scale=1e-6, size=len(circuit.angles))

    objective = DenseObjective(
        family, lambda: dense_target(problem), goal, WorkMeter(1), precise=True
    )
    point = objective.evaluate(circuit)
    gradient, curvature = objective.linearise(point)
    up, down = (objective.evaluate(moved(circuit, move)).error for move in (step, -step))
    assert gradient @ step == pytest.approx((up**2 - down**2) / 4, rel=1e-5)

    itself = objective.simulator.to_matrix(point.state)
    nearby = DenseObjective(family, lambda: itself, goal, WorkMeter(1)).evaluate(
        moved(circuit, step)
    )
    assert step @ curvature @ step == pytest.approx(nearby.error**2, rel=1e-3, abs=0)


def test_untying_keeps_the_state():
    hamiltonian = as_hamiltonian(MOLECULE)
    tied, free = (
        DenseObjective(
            AnsatzFamily(hamiltonian, tied=tied), lambda: np.eye(16) / 4, "tfd", WorkMeter(1)
        )
        for tied in (True, False)
    )
    circuit = random_start(tied.family.ansatz(2), np.random.default_rng(0))
    before = tied.simulator.to_matrix(tied.evaluate(circuit).state)
    released = untie(circuit, free.family.ansatz(2))
    assert np.allclose(free.simulator.to_matrix(free.evaluate(released).state), before)
    assert released.price == circuit.price
    assert tied.simulator.size < free.simulator.size


@pytest.mark.parametrize("source", ["heisenberg:n=4,lattice=ring", MOLECULE])
def test_gates_between_neighbours_reach_terms_that_are_far_apart(source):
    problem = problem_of(source, 0.3, 0.03)
    rng = np.random.default_rng(0)
    found = dense_search._DenseSearch(problem, True, 3e5, rng, lambda task, share: None).run()
    plan = next(plan for _, error, plan in found if error <= 0.03)
    assert dense_distance(problem, dense_state(plan)) <= 0.03
    assert {qubits[-1] - qubits[0] for qubits, _ in gates_of(plan)} == {0, 1, 4}
