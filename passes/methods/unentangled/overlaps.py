"""How far mean field's state is from a target that is too large to hold.

With ρ the product of the spins' states, the overlap is Tr(√ρ·e^(-βH/2)) / √Z. It is that of the
thermofield doubles, so under the goal `gibbs` the error is overstated.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import expm_multiply
from scipy.special import logsumexp

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.density.choice import quick_density
from dbtfd_compile.hamiltonians.matrices import sparse_matrix
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, Reals
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.unentangled.mean_field import MeanField

_MOST_ENTRIES = 2**22  # Terms times basis states, up to which vectors are evolved within a second.
_SAMPLES = 2**17  # Random amplitudes in all, which leave noise of about 1% or less.
_MOST_EXPONENT = 600  # Past e to this power, evolved vectors would overflow.
_SATURATED = 1 - 1e-12  # A spin this long is in a pure state.


def estimated_error(problem: Problem, field: MeanField, spins: Reals) -> ErrorFigure | None:
    """The distance from the target, or None if its partition function is out of reach.

    Args:
        problem: A thermofield double.
        field: The mean-field theory of its Hamiltonian.
        spins: One of its solutions.
    """
    hamiltonian, beta = problem.hamiltonian, problem.beta
    lengths = np.minimum(np.linalg.norm(spins, axis=1), 1)
    log_trace = float(np.log(np.sqrt((1 + lengths) / 2) + np.sqrt((1 - lengths) / 2)).sum())
    is_small = len(hamiltonian.terms) << len(spins) <= _MOST_ENTRIES
    try:
        log_z = _log_partition(problem.density.fine, beta, len(spins))
        if is_small and beta * hamiltonian.one_norm / 2 < _MOST_EXPONENT:
            log_overlap = log_trace + _log_mean_by_sampling(problem, spins)
        elif lengths.max() < _SATURATED:
            log_overlap = _log_golden_thompson(problem, spins)
        else:  # Jensen's inequality, in the state √ρ/Tr √ρ.
            log_overlap = log_trace - beta / 2 * field.energy(_root_spins(spins))
    except LimitError:
        return None
    overlap = math.exp(min(log_overlap - log_z / 2, 0))
    return ErrorFigure(math.sqrt(2 - 2 * overlap), "estimate")


def _log_partition(density: Quadrature, beta: float, n_qubits: int) -> float:
    return n_qubits * math.log(2) + float(logsumexp(-beta * density.energies, b=density.weights))


def _root_spins(spins: Reals) -> Reals:
    """The spins of the state that is proportional to √ρ."""
    return np.asarray(spins / (1 + np.sqrt((1 - (spins**2).sum(axis=1, keepdims=True)).clip(0))))


def _log_mean_by_sampling(problem: Problem, spins: Reals) -> float:
    """log⟨e^(-βH/2)⟩ in the state √ρ/Tr √ρ, from random vectors that have it as their mean."""
    size = 2 ** len(spins)
    phases = np.random.default_rng(0).random((size, max(_SAMPLES // size, 1)))
    vectors = np.exp(2j * np.pi * phases)
    for site, spin in enumerate(_root_spins(spins)):
        state = (IDENTITY + sum(m * PAULI[axis] for m, axis in zip(spin, "XYZ", strict=True))) / 2
        weights, basis = np.linalg.eigh(state)
        vectors = (basis * np.sqrt(weights.clip(0))) @ vectors.reshape(2**site, 2, -1)
    vectors = vectors.reshape(size, -1)
    cooled = expm_multiply(-problem.beta / 4 * sparse_matrix(problem.hamiltonian), vectors)
    return 2 * math.log(np.linalg.norm(cooled) / np.linalg.norm(vectors))


def _log_golden_thompson(problem: Problem, spins: Reals) -> float:
    """With ρ = e^(-βh)/Z(h), Tr(√ρ·e^(-βH/2)) ≥ Z((H + h)/2) / √Z(h). It is close when warm."""
    hamiltonian, beta = problem.hamiltonian, problem.beta
    terms = defaultdict(float, {string: weight / 2 for string, weight in hamiltonian.terms})
    log_own = 0.0
    for site, spin in enumerate(spins):
        length = math.hypot(*spin)
        log_own += math.log(2 * math.cosh(math.atanh(length)))
        for axis, mean in zip("XYZ", spin, strict=True):
            if mean:
                terms[((site, axis),)] -= math.atanh(length) / (2 * beta) * mean / length
    halfway = replace(hamiltonian, terms=tuple(term for term in terms.items() if term[1]))
    density = quick_density(halfway, beta=beta)
    return _log_partition(density.fine, beta, len(spins)) - log_own / 2
