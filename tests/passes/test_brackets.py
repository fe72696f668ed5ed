"""Stages 2 to 4, each by itself."""

import numpy as np
import pytest
from numpy.polynomial import Chebyshev
from scipy.linalg import expm

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.brackets import (
    BracketStep,
    after_exact_step,
    exact_amplitudes,
    poly_recursion,
    step_for_root,
    vanilla_recursion,
)
from dbtfd_compile.passes.expansion.commutator_formulas import ORIENTATIONS, product_formula
from dbtfd_compile.passes.expansion.queries import expand
from dbtfd_compile.passes.ir.program import query_counts
from dbtfd_compile.passes.ir.recursion import Polynomial, Recursion
from dbtfd_compile.passes.numerics.spectral import amplitudes
from dbtfd_compile.passes.polynomial import polynomial_for
from tests.passes.planning import model_problem, phase_distance, random_problem

ENERGIES = np.array([-1.0, -0.3, 0.2, 0.9])
QUADRATURE = Quadrature(ENERGIES, np.array([0.1, 0.4, 0.3, 0.2]))
START = np.sqrt(QUADRATURE.weights)


def values(roots, energies):
    return np.prod(energies[:, None] - np.array(roots), axis=1)


def test_the_chebyshev_roots_are_those_of_the_truncated_series():
    problem = random_problem(0, beta=2)
    window = [problem.density.e_min, problem.density.e_max]
    series = Chebyshev.interpolate(lambda x: np.exp(-x), 40, domain=window).truncate(6)
    roots = polynomial_for(problem, 5).roots
    np.testing.assert_allclose(np.sort_complex(roots), np.sort_complex(series.roots()), atol=1e-8)
    assert list(np.real(roots)) == sorted(np.real(roots), reverse=True)


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_least_squares_beats_chebyshev_under_the_density(degree):
    problem = model_problem("xxz:n=5", 0.5)
    energies, start = problem.density.fine.energies, np.sqrt(problem.density.fine.weights)
    best, chebyshev = (
        phase_distance(
            start * values(polynomial_for(problem, degree, kind=kind).roots, energies),
            start * np.exp(-energies / 4),
        )
        for kind in ("least-squares", "chebyshev")
    )
    powers = start[:, None] * np.vander(energies, degree + 1)
    target = start * np.exp(-energies / 4)
    projection = powers @ np.linalg.pinv(powers) @ target
    assert best == pytest.approx(phase_distance(projection, target))
    assert best < chebyshev


@pytest.mark.parametrize("kind", ["chebyshev", "least-squares"])
def test_infinite_temperature_has_no_roots(kind):
    assert polynomial_for(random_problem(0, beta=0), 4, kind=kind).roots == ()


def test_least_squares_on_two_levels_is_linear():
    assert len(polynomial_for(model_problem("tfim:n=1", 1), 5, kind="least-squares").roots) == 1


def test_the_closed_form_is_the_exponential_of_the_commutator():
    state = START * np.exp(1j * np.arange(4))
    projector, matrix = np.outer(state, state.conj()), np.diag(ENERGIES)
    turned = expm(0.7j * projector) @ expm(-1.3 * (projector @ matrix - matrix @ projector)) @ state
    np.testing.assert_allclose(after_exact_step(state, BracketStep(-1.3, 0.7), QUADRATURE), turned)


@pytest.mark.parametrize(
    "roots", [(2.0,), (-2.0,), (0.1,), (0.5 + 1j,), (1 + 2j, 1 - 2j, -0.5, 3.0, -1j)]
)
def test_steps_apply_the_polynomial(roots):
    state = exact_amplitudes(poly_recursion(Polynomial(roots), QUADRATURE), QUADRATURE)
    assert phase_distance(state, START * values(roots, ENERGIES)) < 1e-12


@pytest.mark.parametrize("root", [-2.0, 2.0])
def test_a_real_root_needs_no_reflection(root):
    assert step_for_root(root, 0.3, 0.5).angle == 0


def test_vanilla_converges_at_first_order():
    coarse, fine = (
        phase_distance(
            exact_amplitudes(vanilla_recursion(2, count), QUADRATURE), START * np.exp(-ENERGIES)
        )
        for count in (20, 40)
    )
    assert coarse / fine == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_the_expansion_follows_the_exact_steps(orientation):
    recursion = Recursion((BracketStep(0.1, 0.5), BracketStep(-0.08), BracketStep(-0.1, -2.0)))
    program = expand(recursion, product_formula(6, orientation=orientation), half_width=1.7)
    exact = exact_amplitudes(recursion, QUADRATURE)
    assert phase_distance(amplitudes(program, QUADRATURE), exact) < 1e-4
    assert phase_distance(START, exact) > 0.01


def test_the_group_commutator_triples_at_each_step():
    program = expand(vanilla_recursion(1, 30), product_formula(2), half_width=1)
    assert query_counts(program) == (3**30 - 1, (3**30 - 1) // 2)
