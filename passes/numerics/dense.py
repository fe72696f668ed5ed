"""The target state of a system that is small enough to diagonalise."""

from functools import lru_cache

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigensystem, sparse_matrix
from dbtfd_compile.passes.ir.gates import Matrix, adjoint
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.numerics.distances import normalised

cached_eigensystem = lru_cache(maxsize=1)(eigensystem)


def target_state(problem: Problem) -> Matrix:
    """f(H)|start⟩, normalised, in the form of `Problem.start_state`."""
    energies, vectors = cached_eigensystem(problem.hamiltonian)
    start = adjoint(vectors) @ problem.start_state()
    return normalised((vectors * problem.filter(energies)) @ start)


def mean_energy(hamiltonian: Hamiltonian, state: Matrix) -> float:
    """⟨H⟩ less its constant, in a state of that form."""
    return float(np.vdot(state, sparse_matrix(hamiltonian) @ state).real)
