from dataclasses import replace

import numpy as np
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.passes.methods import varqite
from dbtfd_compile.passes.methods.varqite import varqite_plan
from tests.passes.dense import (
    dense_distance,
    dense_hamiltonian,
    dense_state,
    hamiltonian_of,
    problem_of,
    random_hamiltonian,
)


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize("source", ["tfim:n=2", "xxz:n=3", random_hamiltonian(2, 5, 0)])
def test_the_circuit_cools_and_its_error_is_true(source, goal):
    problem = problem_of(source, 0.4, 0.05, goal)
    plan = varqite_plan(problem)
    state = dense_state(plan)
    assert abs(np.vdot(state, plan.state)) == pytest.approx(1)
    assert dense_distance(problem, state) == pytest.approx(plan.error.value, abs=1e-6)
    assert plan.error.value < dense_distance(problem, problem.start_state()) / 4


def test_a_step_solves_mclachlans_equations_for_the_emitted_circuit():
    problem = problem_of(random_hamiltonian(2, 6, 3), 0.2, 0.01)
    plan = varqite_plan(problem, layers=1, steps=1, regularisation=0.01, rung_angle=0.3)
    ansatz = varqite._ansatz(2, 1)

    def state(angles):
        start, program = varqite._circuit(ansatz, angles)
        return dense_state(replace(plan, start=start, program=program))

    first = 0.3 * ansatz.rung_signs
    assert abs(np.trace(state(first))) == pytest.approx(2)  # Still the Bell pairs.
    nudges = 1e-5 * np.eye(len(first))
    slopes = np.array([(state(first + d) - state(first - d)).ravel() / 2e-5 for d in nudges])
    metric = (slopes.conj() @ slopes.T).real
    force = -(slopes.conj() @ (dense_hamiltonian(problem.hamiltonian) @ state(first)).ravel()).real
    angles = first + 0.1 * np.linalg.solve(metric + 0.01 * np.eye(len(first)), force)
    assert np.abs(angles - first).max() > 0.05
    assert np.allclose(dense_state(plan), state(angles), atol=1e-7)


def test_the_papers_start_never_entangles_the_sites_of_a_real_hamiltonian():
    problem = problem_of("heisenberg:n=2", 0.5, 0.01)
    unmoved = dense_distance(problem, problem.start_state())
    assert varqite_plan(problem, rung_angle=0).error.value == pytest.approx(unmoved)
    assert varqite_plan(problem).error.value < unmoved / 4


def test_shot_noise_has_the_papers_variance():
    metric, forces = np.array([[0.25, 0.15], [0.15, 0.25]]), np.array([[0.3, 0.0]])
    rng = np.random.default_rng(0)
    draws = [varqite._add_shot_noise(metric, forces, 300, rng) for _ in range(3000)]
    metrics, all_forces = (np.array(part) for part in zip(*draws, strict=True))
    entry = (1 / 16 - 0.15**2) / 100
    assert metrics.var(axis=0) == pytest.approx(np.array([[0, entry], [entry, 0]]), rel=0.1)
    assert all_forces.var(axis=0) == pytest.approx((1 / 4 - forces**2) / 100, rel=0.1)


def test_shot_noise_is_seeded_and_fades():
    problem = problem_of("tfim:n=2", 0.5, 0.01)

    def state(shots, seed=0):
        options = {"steps": 10, "regularisation": 0.01, "rung_angle": 0.2}
        return varqite_plan(problem, shots=shots, seed=seed, **options).state

    assert np.array_equal(state(1e6), state(1e6))
    assert not np.allclose(state(1e6), state(1e6, seed=1), atol=1e-3)
    assert np.allclose(state(1e16), state(None), atol=1e-4)


@pytest.mark.parametrize(("source", "beta"), [("tfim:n=2", 0.0), (hamiltonian_of(1, {}), 1.0)])
def test_bell_pairs_stay_when_they_are_the_target(source, beta):
    assert varqite_plan(problem_of(source, beta, 0.01)).error.value < 1e-6


@pytest.mark.parametrize(
    "options", [{"steps": 0}, {"steps": 10**9}, {"layers": 0}, {"shots": 0}, {"regularisation": 0}]
)
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        varqite_plan(problem_of("tfim:n=2", 1.0, 0.01), **options)


def test_a_large_problem_is_refused():
    with pytest.raises(LimitError, match="limited to 6 qubits"):
        varqite_plan(problem_of("tfim:n=7", 1.0, 0.01))
