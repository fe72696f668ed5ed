"""Quadratures from lists of levels, and their compression to a few Gauss nodes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh_tridiagonal

from dbtfd_compile.hamiltonians.spectrum import DensityOfStates, Quadrature

COARSE_NODES = 64
_FINE_NODES = 160
_SAME_LEVEL = 1e-12  # of the largest energy: what diagonalisation cannot tell apart
_NO_WEIGHT = 1e-28  # the square of an amplitude that is only rounding


def density_from_spectrum(energies: ArrayLike, weights: ArrayLike | None = None) -> DensityOfStates:
    """The exact density of these energies of H less its constant, by default equally weighted."""
    levels = np.asarray(energies, float)
    shares = np.ones(len(levels)) if weights is None else np.asarray(weights, float)
    present = shares > _NO_WEIGHT * shares.sum()
    fine = merged_levels(levels[present], shares[present])
    return DensityOfStates(
        coarse=gauss_quadrature(fine, COARSE_NODES),
        fine=fine,
        alternatives=(),
        e_min=float(levels.min()),
        e_max=float(levels.max()),
        method="exact diagonalisation",
    )


def density_from_estimates(
    best: Quadrature, others: list[Quadrature], *, extremes: tuple[float, float], method: str
) -> DensityOfStates:
    """The density that is probably `best`, and may be any of the `others`."""
    fine = gauss_quadrature(best, _FINE_NODES)
    return DensityOfStates(
        coarse=gauss_quadrature(fine, COARSE_NODES),
        fine=fine,
        alternatives=tuple(gauss_quadrature(other, _FINE_NODES) for other in others),
        e_min=extremes[0],
        e_max=extremes[1],
        method=method,
    )


def merged_levels(energies: NDArray[np.float64], weights: NDArray[np.float64]) -> Quadrature:
    """The levels sorted and normalised, with one node for each degenerate set."""
    rising = np.argsort(energies)
    rising = rising[weights[rising] > 0]
    energies, weights = energies[rising], weights[rising]
    gaps = np.diff(energies, prepend=-np.inf)
    firsts = np.flatnonzero(gaps > _SAME_LEVEL * np.abs(energies).max())
    return Quadrature(energies[firsts], np.add.reduceat(weights, firsts) / weights.sum())


def gauss_quadrature(measure: Quadrature, nodes: int) -> Quadrature:
    """At most `nodes` nodes that agree with `measure` on all polynomials of degree 2·nodes - 1."""
    if len(measure.energies) <= nodes:
        return measure
    basis = np.zeros((nodes, len(measure.energies)))
    basis[0] = np.sqrt(measure.weights)
    diagonal, beside = [], []
    for step in range(nodes):
        vector = measure.energies * basis[step]
        diagonal.append(basis[step] @ vector)
        for _ in range(2):  # Once is not enough when nodes have settled on single levels.
            vector -= (basis @ vector) @ basis
        norm = float(np.linalg.norm(vector))
        if step == nodes - 1 or norm <= _SAME_LEVEL * np.abs(measure.energies).max():
            break
        beside.append(norm)
        basis[step + 1] = vector / norm
    return jacobi_quadrature(diagonal, beside)


def jacobi_quadrature(diagonal: ArrayLike, beside: ArrayLike) -> Quadrature:
    """The Gauss rule of a Lanczos tridiagonal matrix, by the method of Golub and Welsch."""
    energies, vectors = eigh_tridiagonal(diagonal, beside, lapack_driver="stev")
    return merged_levels(energies, vectors[0] ** 2)
