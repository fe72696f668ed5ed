from functools import partial

import cirq
import numpy as np
import pytest

from dbtfd_compile.errors import InputError, NotMetError
from dbtfd_compile.hybrid import compile_program, hybrid_plan, plan_with_shots
from dbtfd_compile.options import Options
from dbtfd_compile.passes.paper import paper_plans
from dbtfd_compile.passes.recipe import Recipe, run_recipe
from dbtfd_compile.targets.catalog import as_target
from tests.passes.planning import dense_error, model_problem, random_hamiltonian

RECIPE = Recipe("poly", steps=2, order=3)


@pytest.fixture(scope="module")
def problem():
    return model_problem(random_hamiltonian(0, n_qubits=2, n_terms=4), 0.7, epsilon=0.03)


@pytest.fixture(scope="module")
def compiler(problem):
    return partial(compile_program, problem, Options(), as_target("grid:2x3"))


def test_measurements_on_qsim_give_each_steps_energy_and_variance(problem, compiler):
    plan = hybrid_plan(problem, RECIPE, shots=10**7, measure=compiler)
    exact = np.array(run_recipe(problem, RECIPE).moments)
    assert abs(exact[1, 0]) > 0.1
    np.testing.assert_allclose(plan.settings["measured_moments"], exact, atol=0.015)
    assert 0 < plan.parts["shots"].value < 0.005
    assert plan.error.value == pytest.approx(dense_error(problem, plan.program))


def test_a_users_sampler_sets_the_steps(problem, compiler):
    recipe = Recipe("poly", steps=1, order=3)
    honest, broken = (
        hybrid_plan(problem, recipe, shots=3000, measure=compiler, sampler=sampler)
        for sampler in (cirq.Simulator(seed=0), cirq.ZerosSampler())
    )
    assert honest.parts["shots"].value < 0.01 < broken.parts["shots"].value


def test_the_gaussian_model_repeats_and_improves_with_shots(problem):
    few, again, other, many = (
        hybrid_plan(problem, RECIPE, shots=shots, seed=seed).parts["shots"].value
        for shots, seed in ((10**4, 0), (10**4, 0), (10**4, 1), (10**8, 0))
    )
    assert few == again != other
    assert few / many == pytest.approx(100, rel=0.1)


def test_too_few_shots_miss_epsilon_and_enough_meet_it(problem):
    run = partial(plan_with_shots, problem, paper_plans(problem, tolerance=0.03))
    target = as_target("line:4")
    with pytest.raises(NotMetError, match="shots to about"):
        run(Options(shots=2, shot_model="gaussian"), target)
    assert run(Options(shots=10**6, shot_model="gaussian"), target).error.value <= 0.03


def test_vanilla_takes_no_shots(problem):
    with pytest.raises(InputError, match="measures nothing"):
        hybrid_plan(problem, Recipe("vanilla", 2, 2), shots=100)
