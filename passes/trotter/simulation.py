"""The target state, and the distance of a state from it."""

import math

import numpy as np

from dbtfd_compile.hamiltonians.matrices import eigensystem
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.problem import Problem


def target_state(problem: Problem) -> Matrix:
    """f(H)|start⟩, normalised, in the form of `Problem.start_state`."""
    energies, vectors = eigensystem(problem.hamiltonian)
    state = (vectors * problem.filter(energies)) @ (vectors.conj().T @ problem.start_state())
    return np.asarray(state / np.linalg.norm(state), complex)


def state_distance(problem: Problem, state: Matrix) -> float:
    """The distance of `state` from the target, in the sense of the goal."""
    target = target_state(problem)
    if problem.goal == "gibbs":
        overlap = np.linalg.norm(target.conj().T @ state, "nuc")
    else:
        overlap = abs(np.vdot(target, state))
    return math.sqrt(max(0.0, 2 - 2 * overlap))
