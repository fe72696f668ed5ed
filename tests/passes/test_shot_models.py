import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.paulis import from_masks
from dbtfd_compile.passes.ir.program import Evolve, Program, Reflect
from dbtfd_compile.passes.methods.paper.recipe import Recipe, recipe_plan
from dbtfd_compile.passes.methods.paper.shot_models import (
    depolarised,
    modelled_moments,
    moment_strings,
    shots_needed,
)
from dbtfd_compile.passes.tuning.schedules import tuned_plans
from tests.passes.planning import (
    dense_state,
    matrix_of,
    pauli_matrix,
    random_hamiltonian,
    random_problem,
)

PROGRAM = Program((Evolve(1.0), Reflect(2.0), Evolve(-0.5)))


def system_state(problem, program):
    state = dense_state(problem.hamiltonian, program)
    return state @ state.conj().T


def test_the_strings_add_up_to_h_and_its_square():
    hamiltonian = random_hamiltonian(0, n_terms=12)
    measured, matrix = moment_strings(hamiltonian), matrix_of(hamiltonian)
    paulis = [pauli_matrix(from_masks(masks), 3) for masks in measured.strings]
    first, second = np.tensordot(measured.coefficients, paulis, 1)
    np.testing.assert_allclose(first, matrix, atol=1e-12)
    np.testing.assert_allclose(second + np.eye(8), matrix @ matrix, atol=1e-12)


def test_gaussian_estimates_have_the_papers_mean_and_spread():
    problem = random_problem(2, beta=30, epsilon=0.1)
    program = next(plan for plan in tuned_plans(problem) if plan.error.value < 0.1).program
    state, hamiltonian = system_state(problem, program), problem.hamiltonian
    values = np.array([np.trace(pauli_matrix(s, 3) @ state).real for s, _ in hamiltonian.terms])
    coefficients = np.array([c for _, c in hamiltonian.terms])
    each = 1000 / len(moment_strings(hamiltonian).strings)
    variance = coefficients**2 @ (1 - values**2) / each
    assert variance < 0.7 / each  # Far from the variance that ⟨P⟩ = 0 would give.
    moments = modelled_moments(problem, shots=1000, seed=0)
    energies = np.array([moments(program)[0] for _ in range(2000)])
    assert energies.mean() == pytest.approx(coefficients @ values, abs=4 * (variance / 2000) ** 0.5)
    assert energies.var() == pytest.approx(variance, rel=0.1)


def test_depolarised_moments_are_those_of_the_mixed_state():
    problem = random_problem(1)
    state, matrix = system_state(problem, PROGRAM), matrix_of(problem.hamiltonian)
    mixed = 0.9**3 * state + (1 - 0.9**3) * np.eye(8) / 8
    np.testing.assert_allclose(depolarised(state, queries=3, error_rate=0.1), mixed)
    energy, square = np.trace(mixed @ matrix).real, np.trace(mixed @ matrix @ matrix).real
    found = modelled_moments(problem, error_rate=0.1)(PROGRAM)
    assert found == pytest.approx((energy, square - energy**2))


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
def test_the_estimated_shots_give_the_noise_that_was_asked_for(goal):
    problem, recipe = random_problem(0, beta=1, goal=goal), Recipe("poly", 3, 4)
    total = shots_needed(problem, recipe_plan(problem, recipe), tolerance=0.002)
    moments = modelled_moments(problem, shots=total / 3, seed=0)
    noise = [recipe_plan(problem, recipe, moments=moments).parts["shots"].value for _ in range(80)]
    assert np.sqrt(np.mean(np.square(noise))) == pytest.approx(0.002, rel=0.25)


@pytest.mark.parametrize("bad", [{"shots": 0}, {"error_rate": 1.5}, {"shots": float("nan")}])
def test_bad_noise_is_refused(bad):
    with pytest.raises(InputError, match="must"):
        modelled_moments(random_problem(0), **bad)(PROGRAM)
