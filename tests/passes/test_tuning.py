from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from dbtfd_compile.errors import InputError, NotMetError
from dbtfd_compile.hamiltonians.density import density_from_spectrum
from dbtfd_compile.hamiltonians.density.quadrature import gauss_quadrature
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.program import Call, Evolve, Program, query_counts
from dbtfd_compile.passes.tuning import schedules
from dbtfd_compile.passes.tuning.reach import fewest_reflections
from dbtfd_compile.passes.tuning.schedule_fit import fit_target, states_and_derivatives
from dbtfd_compile.passes.tuning.schedules import retune, tuned_plans
from tests.passes.planning import dense_error, model_problem, random_problem


def first_within(problem, seed=0):
    return next(p for p in tuned_plans(problem, seed=seed) if p.error.value <= problem.epsilon)


def reflections(plan):
    return query_counts(plan.program)[1]


def test_the_jacobian_matches_finite_differences():
    problem = random_problem(0)
    target = fit_target(problem, problem.density.coarse)
    schedules = np.random.default_rng(0).normal(size=(3, 9))
    _, derivatives = states_and_derivatives(target, schedules)
    for index, nudge in enumerate(1e-6 * np.eye(9)):
        up, down = (states_and_derivatives(target, schedules + s * nudge)[0] for s in (1, -1))
        np.testing.assert_allclose(derivatives[:, index], (up - down) / 2e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("model", "beta", "most"),
    [
        ("tfim:n=4", 0.5, 5),
        ("tfim:n=4", 1, 8),
        ("heisenberg:n=4", 1, 5),
        ("xxz:n=4", 0.5, 6),
        ("tfim:n=6", 0.5, 7),
        ("xxz:n=6", 0.5, 9),
    ],
)
def test_the_papers_chains_take_few_reflections(model, beta, most):
    problem = model_problem(model, beta)
    plan = first_within(problem)
    assert reflections(plan) <= most
    assert dense_error(problem, plan.program) <= 0.01


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize("seed", range(4))
def test_each_plan_has_one_more_reflection_and_the_error_that_it_states(seed, goal):
    problem = random_problem(seed, beta=1.5, goal=goal)
    for count, plan in enumerate(tuned_plans(problem, seed=seed)):
        assert reflections(plan) == count
        assert plan.error.value == pytest.approx(dense_error(problem, plan.program), abs=1e-7)
        # The lower bound must allow what was just reached.
        assert fewest_reflections(replace(problem, epsilon=plan.error.value)) <= count
        if plan.error.value <= 0.01:
            break
    assert 0 < count <= 7
    assert goal == "tfd" or not isinstance(plan.program.steps[-1], Evolve)


@pytest.mark.parametrize(
    ("hamiltonian", "beta"), [("tfim:n=3", 0), (Hamiltonian(2, (), constant=3.0), 5)]
)
def test_bell_pairs_that_are_exact_are_the_only_plan(hamiltonian, beta):
    (plan,) = tuned_plans(model_problem(hamiltonian, beta))
    assert plan.program.steps == ()
    assert plan.error.value < 1e-12


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "most"),
    [
        (Hamiltonian(1, ((((0, "Y"),), 2.0),), constant=-740), 1, 1),
        ("heisenberg:n=2", 3, 1),
        ("tfim:n=3,J=1e-4,h=1e-4", 6000, 4),
        ("tfim:n=3", 1e6, 7),
        (Hamiltonian(2, ((((0, "Z"),), 1.0), (((1, "X"),), 1e-4))), 6000, 5),
    ],
    ids=["one qubit", "two levels", "weak couplings", "very cold", "two scales"],
)
@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
def test_awkward_problems(hamiltonian, beta, most, goal):
    problem = model_problem(hamiltonian, beta, goal=goal)
    plan = first_within(problem)
    assert reflections(plan) <= most
    assert dense_error(problem, plan.program) <= 0.01


def test_too_few_nodes_are_refined():
    problem = model_problem("tfim:n=5", 0.5)
    coarse = gauss_quadrature(problem.density.fine, 3)
    plan = first_within(
        replace(problem, find_density=lambda: replace(problem.density, coarse=coarse))
    )
    assert reflections(plan) <= 7
    assert dense_error(problem, plan.program) <= 0.01


def test_a_seed_fixes_the_schedule():
    problem = random_problem(1)
    first, again = (list(islice(tuned_plans(problem, seed=3), 3))[-1] for _ in range(2))
    assert first.program.steps == again.program.steps


def test_the_plans_end_with_the_work_budget(monkeypatch):
    monkeypatch.setattr(schedules, "WORK_BUDGET", 1e5)
    plans = list(tuned_plans(model_problem("xxz:n=6", 2)))
    assert 2 < len(plans) < 12
    assert plans[-1].error.value > 0.01


def test_a_hopeless_request_is_refused_before_any_fit():
    density = density_from_spectrum([-1, 1], [1e-8, 1])
    problem = replace(model_problem("tfim:n=1", 50), find_density=lambda: density)
    # Grover's search takes π/4·√N turns to find one item in N.
    assert fewest_reflections(problem) == pytest.approx(np.pi / 4 * 1e4, rel=0.01)
    with pytest.raises(NotMetError, match=r"at least 7,80\d reflections.*Lower β") as caught:
        next(tuned_plans(problem))
    assert caught.value.best_error == pytest.approx(2**0.5, abs=1e-3)


def test_retuning_follows_a_drifting_problem():
    program = first_within(model_problem("tfim:n=3", 0.5)).program
    moved = model_problem("tfim:n=3,h=1.1", 0.55)
    plan = retune(moved, program)
    assert reflections(plan) == query_counts(program)[1]
    assert dense_error(moved, plan.program) < 0.02 < dense_error(moved, program)
    with pytest.raises(InputError, match="flat"):
        retune(moved, Program((Call(program),)))
