"""The prepared and the exact Boltzmann weights, binned for the report."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp, softmax

from dbtfd_compile.hamiltonians.matrices import eigensystem
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.numerics import spectral
from dbtfd_compile.passes.numerics.distances import normalised
from dbtfd_compile.reporting.report import Weights

_BINS = 32
_COLDEST = 1e3  # β times the spectrum's width.


def boltzmann_weights(problem: Problem, plan: LayeredPlan) -> Weights | None:
    """From the simulated state, or the schedule with exact evolutions, or else the energy alone."""
    if plan.state is not None:
        energies, vectors = eigensystem(problem.hamiltonian)
        at_start = np.linalg.norm(vectors.conj().T @ problem.start_state(), axis=1)
        exact = np.abs(normalised(at_start * problem.filter(energies))) ** 2
        prepared = np.linalg.norm(vectors.conj().T @ plan.state, axis=1) ** 2
    elif plan.queries is not None:
        quadrature = problem.density.fine
        energies = quadrature.energies
        exact = np.abs(spectral.target_amplitudes(problem, quadrature)) ** 2
        prepared = np.abs(spectral.amplitudes(plan.queries, quadrature)) ** 2
    elif plan.energy is not None:
        quadrature = problem.density.fine
        energies = quadrature.energies
        exact = np.abs(spectral.target_amplitudes(problem, quadrature)) ** 2
        prepared = _at_energy(quadrature, plan.energy)
    else:
        return None

    # The far tails of a large system hold no weight, and would squeeze the rest into a few bins.
    kept = (exact + prepared > 1e-9) | (len(energies) <= _BINS)
    energies, exact, prepared = energies[kept], exact[kept], prepared[kept]
    centres, (exact, prepared) = _binned(energies, [exact, prepared], problem.density.exact)
    return Weights(
        energies=(centres + problem.hamiltonian.constant).tolist(),
        exact=exact.tolist(),
        prepared=prepared.tolist(),
        basis="estimate" if plan.state is None else "simulated",
    )


def _at_energy(quadrature: Quadrature, energy: float) -> Reals:
    """The Boltzmann weights at the temperature that gives this mean energy."""
    scaled = (quadrature.energies - energy) / (np.ptp(quadrature.energies) or 1)
    logarithms = np.log(quadrature.weights + 1e-300)
    # The derivative of this convex function of β is the mean energy's shortfall.
    found = minimize_scalar(
        lambda beta: logsumexp(logarithms - beta * scaled), bounds=(-_COLDEST, _COLDEST)
    )
    return np.asarray(softmax(logarithms - found.x * scaled))


def _binned(energies: Reals, series: list[Reals], are_levels: bool) -> tuple[Reals, list[Reals]]:
    """A bin for each level if they are few, and otherwise bins of equal width."""
    levels = np.unique(
        ((energies - energies[0]) / (np.ptp(energies) or 1)).round(9), return_inverse=True
    )[1]
    if levels.max() < _BINS:
        centres = np.bincount(levels, energies) / np.bincount(levels)
        return centres, [np.bincount(levels, weights).astype(float) for weights in series]
    edges = np.linspace(energies[0], energies[-1], _BINS + 1)
    centres = (edges[1:] + edges[:-1]) / 2
    if are_levels:
        return centres, [np.histogram(energies, edges, weights=weights)[0] for weights in series]
    # A quadrature's node stands for the energies around it, so its weight is spread over them.
    cells = np.concatenate([edges[:1], (energies[1:] + energies[:-1]) / 2, edges[-1:]])
    return centres, [np.diff(np.interp(edges, cells, [0, *np.cumsum(w)])) for w in series]
