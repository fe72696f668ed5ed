from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.methods.pairs.free_fermions import free_fermion_plans
from tests.passes.dense import (
    dense_distance,
    dense_hamiltonian,
    dense_state,
    hamiltonian_of,
    problem_of,
)
from tests.passes.fits import shuffled, with_axes_turned


def random_fermions(n, seed):
    """Complex hopping and pairing between all sites, by Jordan and Wigner's mapping."""
    rng, terms = np.random.default_rng(seed), {}
    for (a, b), (p, q) in product(combinations(range(n), 2), product("XY", repeat=2)):
        terms[f"{p}{a}{''.join(f' Z{k}' for k in range(a + 1, b))} {q}{b}"] = rng.normal()
    return hamiltonian_of(n, terms | {f"Z{a}": rng.normal() for a in range(n)})


def relabelled(model):
    rng = np.random.default_rng(0)
    return with_axes_turned(shuffled(db.as_hamiltonian(model), rng), rng)


@pytest.mark.parametrize("beta", [0.7, 40])
@pytest.mark.parametrize(
    "source",
    [
        *(random_fermions(n, 0) for n in (2, 5)),
        *("hubbard:n=3,U=0,mu=0.3", "xy:n=5", "tfim:n=3"),
        relabelled("tfim:n=6,h=0.8"),
    ],
)
def test_both_circuits_are_exact_at_any_temperature(source, beta):
    problem = problem_of(source, beta, 1e-4)
    plans, n = list(free_fermion_plans(problem, is_rough=False)), problem.hamiltonian.n_qubits
    assert len(plans) == 2
    for plan in plans:
        state = dense_state(plan)
        assert dense_distance(problem, state) < 1e-6
        assert plan.energy == pytest.approx(
            np.vdot(state, dense_hamiltonian(problem.hamiltonian) @ state).real
        )
    counts = [decompose(plan, max_qubits=2 * n)[0].flattened().cz_gates for plan in plans]
    assert min(counts) <= 2 * n**2 - n
    assert max(counts) <= 2 * n**2


def test_what_is_not_quadratic_counts_as_error():
    def problem_for(n, epsilon):
        free = random_fermions(n, 1)
        return problem_of(
            replace(free, terms=(*free.terms, (((0, "Z"), (2, "Z")), 0.1))), 1.0, epsilon
        )

    plan = next(free_fermion_plans(problem_for(5, 0.1), is_rough=False))
    distance = dense_distance(problem_for(5, 0.1), dense_state(plan))
    assert plan.error.basis == "simulated"
    assert 0.005 < distance == pytest.approx(plan.error.value)
    assert free_fermion_plans(problem_for(5, distance / 2), is_rough=False) is None
    error = next(free_fermion_plans(problem_for(11, 0.1), is_rough=False)).error
    assert (error.value, error.basis) == (pytest.approx(0.05, abs=1e-5), "bound")


def test_a_chain_too_cold_to_fit_runs_on_willow_with_no_swaps():
    budget = db.SearchBudget(most_work=0.1)
    resources = db.estimate("tfim:n=12", beta=5, epsilon=0.01, budget=budget)[0]["resources"]
    assert resources["two_qubit_gates"] <= 2 * 12**2
    assert resources["by_stage"]["routing"] == 0
