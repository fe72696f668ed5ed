from dataclasses import replace

import numpy as np
import pytest

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.program import Call, Evolve, Program, Reflect, query_counts
from dbtfd_compile.passes.numerics.spectral import checked_error
from tests.passes.planning import dense_error, random_problem


def random_graph(seed):
    """Calls in every direction, some of which are conjugated reflections and some nearly so."""
    rng = np.random.default_rng(seed)
    program = Program((Evolve(rng.normal()), Reflect(rng.normal()), Evolve(rng.normal())))
    for _ in range(2):
        first, second, third = (Call(program, bool(rng.integers(2))) for _ in range(3))
        turn = [Call(program, True), Reflect(rng.normal()), Call(program)]
        program = Program((first, Evolve(rng.normal()), *turn, second, Reflect(0.7), third))
    return program


@pytest.mark.parametrize("goal", ["tfd", "gibbs"])
@pytest.mark.parametrize("seed", range(8))
def test_the_error_of_any_graph_is_that_of_the_dense_state(seed, goal):
    problem, program = random_problem(seed, goal=goal), random_graph(seed)
    error, parts = checked_error(problem, program)
    assert error.value == pytest.approx(dense_error(problem, program), abs=1e-9)
    assert (error.basis, parts) == ("simulated", {})


def test_an_uncertain_density_adds_its_spread_and_makes_an_estimate():
    problem, program = random_problem(0), Program((Evolve(0.4), Reflect(1.0)))
    fine = problem.density.fine
    wider = Quadrature(1.1 * fine.energies, fine.weights)
    plain, _ = checked_error(problem, program)
    on_wider, _ = checked_error(
        replace(problem, find_density=lambda: replace(problem.density, fine=wider)), program
    )
    unsure = replace(
        problem, find_density=lambda: replace(problem.density, alternatives=(fine, wider))
    )
    error, parts = checked_error(unsure, program)
    assert on_wider.value > plain.value + 0.01
    assert (error.value, error.basis) == (pytest.approx(on_wider.value), "estimate")
    assert parts["density"].value == pytest.approx(on_wider.value - plain.value)


def test_queries_are_counted_without_unrolling():
    program = random_graph(0)
    evolutions = [isinstance(leaf, Evolve) for leaf, _ in program.unroll()]
    assert query_counts(program) == (evolutions.count(True), evolutions.count(False))
