"""The density of states by stochastic Lanczos quadrature.

A vector of random signs has, on average, the energy distribution of the infinite-temperature
state, and m Lanczos steps give the m-node Gauss rule of its distribution. With R vectors of size
D the relative noise is about 1/√(R·D), so large systems need few vectors.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.density.quadrature import (
    density_from_estimates,
    jacobi_quadrature,
    merged_levels,
)
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array, sparse_matrix
from dbtfd_compile.hamiltonians.paulis import to_masks
from dbtfd_compile.hamiltonians.spectrum import DensityOfStates, Quadrature

_STEPS = 40
_BATCHES = 4
_WORK = 1.2e10  # multiplications
_MOST_ENTRIES = 4.5e7  # real numbers in the matrix
_ENOUGH_SAMPLES = 2**23
_FEWEST_THERMAL_SAMPLES = 400


def lanczos_vectors(hamiltonian: Hamiltonian) -> int:
    """How many random vectors the work allows: 0 if the method is out of reach."""
    n = hamiltonian.n_qubits
    masks = [to_masks(string) for string, _ in hamiltonian.terms]
    is_complex = any((x & z).bit_count() % 2 for x, z in masks)
    entries = len({x for x, _ in masks}) * (1 + is_complex) << n
    if entries > _MOST_ENTRIES or len(masks) << n > _WORK / 8:
        return 0
    per_vector = _STEPS * (entries + (12 << n)) * (1 + is_complex)
    affordable = min(int(_WORK / per_vector), max(_ENOUGH_SAMPLES >> n, _BATCHES), 1024)
    return affordable // _BATCHES * _BATCHES


def lanczos_density(
    hamiltonian: Hamiltonian, *, beta: float, seed: int, progress: Callable[[float], None]
) -> DensityOfStates:
    """The mean over all vectors. Each alternative has a quarter of them, so twice the noise."""
    matrix, rng = sparse_matrix(hamiltonian), np.random.default_rng(seed)
    vectors, size = lanczos_vectors(hamiltonian), matrix.shape[0]
    at_once = max(1, min(16, 2**23 // size))
    rules: list[Quadrature] = []
    while len(rules) < vectors:
        # One vector goes ahead, so that a request that is too cold is refused early.
        count = min(at_once, vectors - len(rules)) if rules else 1
        signs = rng.choice([-1.0, 1.0], (size, count))
        rules += _gauss_rules(matrix, (signs / np.sqrt(size)).astype(matrix.dtype))
        if vectors * size * _thermal_share(_mean(rules), beta) < _FEWEST_THERMAL_SAMPLES:
            raise LimitError(
                f"At β = {beta:g} too few states of {hamiltonian.name} matter for random vectors "
                "to find its density of states. Lower β, or use at most 12 qubits."
            )
        progress(len(rules) / vectors)
    fine = _mean(rules)
    return density_from_estimates(
        fine,
        [_mean(rules[batch::_BATCHES]) for batch in range(_BATCHES)],
        extremes=(float(fine.energies[0]), float(fine.energies[-1])),
        method=f"stochastic Lanczos, {vectors} vectors",
    )


def _gauss_rules(matrix: sparse.csr_array, vectors: Array) -> list[Quadrature]:
    """The Gauss rule of each unit column. Lost orthogonality only splits settled nodes."""
    previous, norms = np.zeros_like(vectors), np.zeros(vectors.shape[1])
    diagonal, beside = [], []
    for _ in range(_STEPS):
        following = matrix @ vectors
        following -= norms * previous
        diagonal.append(np.einsum("ij,ij->j", vectors.conj(), following).real)
        following -= diagonal[-1] * vectors
        norms = np.sqrt(np.einsum("ij,ij->j", following.conj(), following).real)
        beside.append(norms)
        following /= np.where(norms > 0, norms, 1.0)
        previous, vectors = vectors, following
    rules = []
    for alphas, betas in zip(np.transpose(diagonal), np.transpose(beside), strict=True):
        # A spectrum of few distinct levels is exhausted early, and what follows is rounding.
        steps = 1 + int(np.argmax(np.append(betas[:-1] <= 1e-9 * betas[0], True)))
        rules.append(jacobi_quadrature(alphas[:steps], betas[: steps - 1]))
    return rules


def _mean(rules: list[Quadrature]) -> Quadrature:
    energies = np.concatenate([rule.energies for rule in rules])
    return merged_levels(energies, np.concatenate([rule.weights for rule in rules]))


def _thermal_share(density: Quadrature, beta: float) -> float:
    """Z(β)² / (Z(2β)·Z(0)): the share of all states that the Gibbs state is spread over."""
    factors = np.exp(-beta * (density.energies - density.energies[0]))
    return float((density.weights @ factors) ** 2 / (density.weights @ factors**2))
