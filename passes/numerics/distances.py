"""The distance between two states, in the sense of a goal. Every planning stage uses this one.

Under `tfd` only a global phase is free. Under `gibbs` any unitary on the copy is. A state is a
vector of amplitudes on energy levels, a matrix with a row per basis state of the system, or a
stack of the diagonal blocks of such a matrix.
"""

import math

import numpy as np

from dbtfd_compile.passes.ir.gates import Matrix, adjoint
from dbtfd_compile.passes.ir.problem import Goal


def nearest(state: Matrix, other: Matrix, goal: Goal = "tfd") -> Matrix:
    """Of the states that the goal does not tell from `other`, the nearest to `state`.

    Args:
        state: A state, or several along a first axis that `other` lacks.
        other: A state in the same form.
        goal: What is free.
    """
    if goal == "tfd":
        batch = state.shape[: state.ndim - other.ndim]
        overlaps = state.reshape(*batch, -1) @ other.conj().ravel()
        return np.asarray(np.multiply.outer(np.exp(1j * np.angle(overlaps)), other))
    if other.ndim == 1:
        return np.asarray(np.abs(other) * np.exp(1j * np.angle(state)))
    left, _, right = np.linalg.svd(adjoint(other) @ state)
    return np.asarray(other @ (left @ right))


def distance(state: Matrix, other: Matrix, goal: Goal = "tfd") -> float:
    """The 2-norm distance from `state` to the `nearest` form of `other`."""
    return float(np.linalg.norm(state - nearest(state, other, goal)))


def normalised(state: Matrix) -> Matrix:
    """`state` with unit norm, even if its entries are too small or too large to square."""
    scaled = state / np.abs(state).max()
    return np.asarray(scaled / np.linalg.norm(scaled), complex)


def distance_at_cost(cost: float) -> float:
    """The distance between two states for which -2 ln|⟨a|b⟩| is `cost`."""
    return math.sqrt(max(-2 * math.expm1(-cost / 2), 0.0))
