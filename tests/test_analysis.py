import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import logm

from dbtfd_compile import analysis
from dbtfd_compile.passes.methods.paper.recipe import Recipe, recipe_plan, run_recipe
from dbtfd_compile.passes.methods.paper.shot_models import modelled_moments
from dbtfd_compile.passes.tuning.schedules import tuned_plans
from tests.passes.planning import dense_state, matrix_of, model_problem, random_problem


def intrinsic_error(problem, method, steps):
    parts = recipe_plan(problem, Recipe(method, steps, order=2)).parts
    return parts["polynomial" if method == "poly" else "discretisation"].value


def random_case(seed, methods=("poly", "vanilla")):
    rng = np.random.default_rng(seed)
    problem = random_problem(seed, beta=10 ** rng.uniform(-2, 0.5))
    recipe = Recipe(
        method=str(rng.choice(methods)),
        steps=int(rng.integers(1, 7)),
        order=int(rng.integers(2, 7)),
        orientation=int(rng.integers(4)),
        formulas=str(rng.choice(["short", "recursive"], p=[0.8, 0.2])),
    )
    return problem, recipe


@pytest.mark.parametrize("seed", range(10))
def test_lemma_1(seed):
    problem, recipe = random_case(seed)
    beta = analysis.scaled_beta(problem)
    bound = analysis.vanilla_error_bound(beta, recipe.steps)
    assert intrinsic_error(problem, "vanilla", recipe.steps) <= bound
    assert analysis.vanilla_steps(beta, bound) == pytest.approx(recipe.steps)


@pytest.mark.parametrize("epsilon", [0.1, 1e-3, 1e-7])
@pytest.mark.parametrize("seed", range(6))
def test_lemma_2(seed, epsilon):
    problem = replace(random_case(seed)[0], epsilon=epsilon)
    degree = math.ceil(analysis.polynomial_degree(problem))
    assert intrinsic_error(problem, "poly", degree) <= epsilon


def test_lemma_2_as_printed_fails_at_high_temperature():
    problem = model_problem("tfim:n=2", 0.005, epsilon=1e-6)
    degree = math.ceil(analysis.polynomial_degree(problem, as_printed=True))
    assert degree == 1
    assert intrinsic_error(problem, "poly", degree) > 5 * problem.epsilon


@pytest.mark.parametrize("seed", range(40))
def test_lemmas_3_and_4_and_theorem_1(seed):
    problem, recipe = random_case(seed)
    built, formula = analysis.accumulation(problem, recipe), recipe.formula
    bound = analysis.product_formula_bound(formula, built.longest_step, built.contraction)
    assert built.error <= bound + 1e-13
    assert 1 + built.contraction <= recipe.steps**2
    assert bound <= analysis.practical_formula_bound(
        formula, built.longest_step, recipe.steps, exponent=2
    )
    queries = run_recipe(problem, recipe).program.size
    assert math.log10(queries) <= analysis.log10_query_bound(recipe.steps, recipe.order)

    order = analysis.sufficient_order(formula, built.longest_step, built.contraction, 1e-3)
    higher = replace(formula, order=order)
    assert analysis.product_formula_bound(higher, built.longest_step, built.contraction) <= 1e-3


def test_lemma_3_as_printed_fails_at_one_step():
    built = analysis.accumulation(random_problem(0), Recipe("vanilla", steps=1, order=2))
    assert built.contraction == 0
    assert built.error > 0.01


def test_short_steps_neither_grow_nor_shrink_an_error():
    built = analysis.accumulation(random_problem(0, beta=1e-3), Recipe("vanilla", 6, order=2))
    assert built.contraction == pytest.approx(5, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_the_shot_noise_bound(seed):
    problem, recipe = random_case(seed, methods=["poly"])
    moments = modelled_moments(problem, shots=10.0 ** (3 + seed), seed=seed)
    noise = analysis.shot_noise(problem, recipe_plan(problem, recipe, moments=moments))
    bound = analysis.shot_noise_bound(
        recipe.formula, recipe.steps, eta=noise.eta, deviation=noise.deviation
    )
    assert 0 < noise.error <= bound


@pytest.mark.parametrize("seed", range(3))
def test_the_free_energy_gap_is_that_of_the_density_matrix(seed):
    problem = random_problem(seed, beta=1.3)
    program = recipe_plan(problem, Recipe("poly", 1, 3)).program
    state, matrix = dense_state(problem.hamiltonian, program), matrix_of(problem.hamiltonian)
    rho = state @ state.conj().T
    free_energy = np.trace(rho @ matrix + rho @ logm(rho) / 1.3).real
    least = -np.log(np.exp(-1.3 * np.linalg.eigvalsh(matrix)).sum()) / 1.3
    assert analysis.free_energy_gap(problem, program) == pytest.approx(free_energy - least)


@pytest.mark.parametrize("beta", [0, 0.5, 1e4])
def test_the_report_is_strict_json(beta):
    problem = model_problem("tfim:n=2", beta)
    rows = analysis.bounds_for_report(problem, next(tuned_plans(problem)))
    assert json.loads(json.dumps(rows, allow_nan=False)) == rows
    assert {tuple(row) for row in rows} == {("name", "bound", "measured", "note")}


def test_the_report_has_every_result_and_each_holds():
    problem = model_problem("tfim:n=3", 0.5)
    plan = recipe_plan(problem, Recipe("poly", 3, 5), moments=modelled_moments(problem, shots=1e6))
    rows = {row["name"].split(":")[0]: row for row in analysis.bounds_for_report(problem, plan)}
    for name in ("Lemma 1", "Lemma 2", "Lemma 3", "Lemma 4", "Theorem 1", "Proposition 1"):
        assert 0 < rows[name]["measured"] <= rows[name]["bound"]
