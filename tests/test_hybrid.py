import cirq
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.methods.paper.recipe import run_recipe
from tests.passes.planning import dense_error, random_hamiltonian


def plan_and_problem(**options):
    request = {"beta": 0.7, "epsilon": 0.03, "target": "grid:2x3", "method": "poly"}
    result = db.compile_tfd(random_hamiltonian(0, n_qubits=2, n_terms=4), **request | options)
    return result.stages["expansion"], result.stages["preparation"]


def shot_error(**options):
    return plan_and_problem(order=3, orientation=0, **options)[0].parts["shots"].value


def test_measurements_on_qsim_give_each_steps_energy_and_variance():
    plan, problem = plan_and_problem(steps=2, order=3, orientation=0, shots=10**7)
    exact = np.array(run_recipe(problem, plan.recipe).moments)
    assert abs(exact[1, 0]) > 0.1
    np.testing.assert_allclose(plan.settings["measured_moments"], exact, atol=0.015)
    assert 0 < plan.parts["shots"].value < 0.005
    assert plan.error.value == pytest.approx(dense_error(problem, plan.program))


def test_a_users_sampler_sets_the_steps():
    honest, broken = (
        shot_error(steps=1, shots=3000, sampler=sampler)
        for sampler in (cirq.Simulator(seed=0), cirq.ZerosSampler())
    )
    assert honest < 0.01 < broken


def test_the_gaussian_model_repeats_and_improves_with_shots():
    few, again, other, many = (
        shot_error(steps=2, shots=shots, seed=seed, shot_model="gaussian")
        for shots, seed in ((10**4, 0), (10**4, 0), (10**4, 1), (10**8, 0))
    )
    assert few == again != other
    assert few / many == pytest.approx(100, rel=0.1)


def test_too_few_shots_miss_epsilon_and_enough_meet_it():
    with pytest.raises(db.NotMetError, match="shots to about"):
        plan_and_problem(shots=2, shot_model="gaussian")
    assert plan_and_problem(shots=10**6, shot_model="gaussian")[0].error.value <= 0.03


def test_vanilla_takes_no_shots():
    with pytest.raises(db.InputError, match="takes no shots"):
        plan_and_problem(method="vanilla", shots=100)
