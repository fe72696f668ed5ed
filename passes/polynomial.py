"""Stage 2: a polynomial that stands for e^(-βH/2), and its roots in the order they are applied."""

from collections.abc import Iterable

import numpy as np
from numpy.polynomial import chebyshev

from dbtfd_compile.errors import unknown_name
from dbtfd_compile.hamiltonians.spectrum import DensityOfStates
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.recursion import Polynomial
from dbtfd_compile.passes.numerics.spectral import target_amplitudes

POLYNOMIALS = ("chebyshev", "least-squares")


def spectral_window(density: DensityOfStates) -> tuple[float, float]:
    """The centre and half-width that map the spectrum to [-1, 1]."""
    return (density.e_max + density.e_min) / 2, (density.e_max - density.e_min) / 2 or 1.0


def polynomial_for(problem: Problem, degree: int, *, kind: str = "chebyshev") -> Polynomial:
    """Stage 2: find the roots of a polynomial that stands for e^(-βH/2).

        e^(-τx) = I₀(τ) + 2 Σ (-1)ʲ Iⱼ(τ) Tⱼ(x)

    Here x is H mapped to [-1, 1], τ = βΔE/4, Iⱼ are Bessel functions and Tⱼ Chebyshev polynomials.

    Args:
        problem: If it has a polynomial of its own, that one is taken.
        degree: The highest degree allowed.
        kind: `chebyshev` cuts the series above short. `least-squares` has the least error under
            the density of states.

    Returns:
        The roots, in the order in which they are applied.
    """
    if kind not in POLYNOMIALS:
        raise unknown_name("polynomial", kind, POLYNOMIALS)
    if problem.roots is not None:
        return Polynomial(ordered_roots(problem.roots))
    centre, half_width = spectral_window(problem.density)
    if kind == "chebyshev":
        series = _chebyshev_series(problem.beta * half_width / 2, degree)
    else:
        series = _least_squares_series(problem, degree)
    roots = chebyshev.chebroots(series)
    return Polynomial(ordered_roots(centre + half_width * roots))


def ordered_roots(roots: Iterable[complex]) -> tuple[complex, ...]:
    """Roots by falling real part, each complex one beside its conjugate.

    The order does not change the polynomial, but it does change the product formula's error: on
    the paper's chains, rising order can be over ten times worse.
    """
    return tuple(sorted(map(complex, roots), key=lambda root: (-root.real, root.imag)))


def _chebyshev_series(tau: float, degree: int) -> list[float]:
    from scipy.special import ive

    orders = np.arange(degree + 1)
    # Past this τ the terms that we keep no longer change, and SciPy would return NaN.
    series = ive(orders, min(tau, 1e8)) * (-1.0) ** orders * np.where(orders, 2, 1)
    return list(chebyshev.chebtrim(series, tol=1e-100))


def _least_squares_series(problem: Problem, degree: int) -> list[float]:
    quadrature = problem.density.coarse
    centre, half_width = spectral_window(problem.density)
    nodes = (quadrature.energies - centre) / half_width
    basis = chebyshev.chebvander(nodes, min(degree, len(nodes) - 1))
    target = target_amplitudes(problem, quadrature).real
    series = np.linalg.lstsq(np.sqrt(quadrature.weights)[:, None] * basis, target)[0]
    # Terms at the level of rounding would only add roots in arbitrary places.
    return list(chebyshev.chebtrim(series, tol=1e-13 * np.abs(series).max()))
