"""The derivatives of a matrix product state, and their overlaps with the target and each other.

A fit minimises -2 ln|⟨target|ψ⟩|. That cost adds up along the chain, and is the squared distance
once that is small. Its gradient is exact. Its curvature is Re⟨∂ᵢψ|∂ⱼψ⟩, for the parts of the
derivatives that are orthogonal to ψ. That only steers the fit, so it is taken in a small
orthonormal basis on each side of each link.

Tensors have the indices (left, site, right). Matrices on a link have the circuit's index first.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dbtfd_compile.passes.fitting.objectives.site_columns import Column
from dbtfd_compile.passes.ir.gates import Matrix, Reals, adjoint

BASIS = 20
"""States kept on each side. With 16, fits of six steps stall; with 40 they gain nothing."""
REACH = 6
"""Angles further apart than this many sites are taken not to interact."""
TINY = 1e-300
_ONE: Matrix = np.ones((1, 1), np.float32)
_LEAST_WEIGHT = 0.05  # A gate near zero sends little, but its derivative sends in full.


class Tangents(NamedTuple):
    """One site's derivatives by (angle, left basis and site, right basis), with both `step`s."""

    vectors: Matrix
    left_step: Matrix
    right_step: Matrix


class Boundary(NamedTuple):
    """All the sites on one side of a cut.

    Attributes:
        overlap: With the target's states on that side, scaled to unit norm.
        log_scale: The logarithm of what that scaling took out.
        states: The circuit's own states there in an orthonormal basis, with a row for each value
            of the cut's indices. A boundary that has none skips the work on them.
        step: Writes that basis in terms of the adjacent site, and of the basis beyond that.
    """

    overlap: Matrix = _ONE
    log_scale: float = 0.0
    states: Matrix = _ONE
    step: Matrix = _ONE

    def without_states(self) -> "Boundary":
        return self._replace(states=self.states[:, :0])


def from_left(left: Boundary, column: Column, bra: Matrix) -> Boundary:
    """The boundary one site further on. `bra` is the target's conjugate tensor there."""
    return _past(left, column.rightward(np.hstack([left.overlap, left.states]))[0], bra)


def from_right(right: Boundary, column: Column, bra: Matrix) -> Boundary:
    """Likewise from the other end. States that are hardly asked for go first."""
    joined, split = column.leftward(np.hstack([right.overlap, right.states])), bra.shape[2]
    overlap = joined[:, :, :split].reshape(len(joined), -1) @ bra.reshape(len(bra), -1).T
    weights = np.sqrt(column.demand() + _LEAST_WEIGHT**2)[:, None] if len(joined) > BASIS else 1.0
    return _boundary(right, overlap, joined[:, :, split:], weights)


def derivatives(
    left: Boundary, column: Column, bra: Matrix, right: Boundary
) -> tuple[Reals, Matrix, Boundary]:
    """Half the cost's gradient by one site's angles, its `Tangents.vectors`, and `from_left`."""
    both = column.rightward(np.hstack([left.overlap, left.states]), with_derivatives=True)
    count, split = len(both), len(bra)
    surround = np.zeros(both.shape[1:], both.dtype)
    surround[:, :, :split] = (right.overlap @ bra.T.reshape(bra.shape[2], -1)).reshape(-1, 4, split)
    whole = both.reshape(count, -1) @ surround.ravel()
    own = both[..., split:].reshape(count, len(surround), -1)
    vectors = (right.states.T.astype(both.dtype) @ own).reshape(count, -1, 4, left.states.shape[1])
    vectors = vectors.transpose(0, 3, 2, 1).reshape(count, -1) / np.linalg.norm(vectors[0])
    state, slopes = vectors[0], vectors[1:]
    slopes -= np.outer(slopes @ state.conj(), state)  # Norm and phase do not count.
    slopes = slopes.reshape(count - 1, 4 * left.states.shape[1], right.states.shape[1])
    gradient = np.asarray(-(whole[1:] / (whole[0] or 1)).real, float)
    return gradient, slopes, _past(left, both[0], bra)


def curvature_of(sites: Sequence[Tangents], *, sources: int | None = None) -> Reals:
    """Re⟨∂ᵢψ|∂ⱼψ⟩ for all angles of these sites, or only for i among the first `sources` sites."""
    ends = np.cumsum([0, *(len(site.vectors) for site in sites)])
    curvature = np.zeros((ends[-1], ends[-1]))
    # The overlap of all that lies to the left: bras by (angle, left basis, right basis).
    bras, first = sites[0].vectors[:0], 0
    for at, (vectors, left_step, right_step) in enumerate(sites):
        own, (count, height, width) = slice(ends[at], ends[at + 1]), vectors.shape
        kets = vectors.reshape(count, height * width)
        if at:
            dropped = max(ends[max(at - REACH, 0)] - first, 0)
            bras, first = bras[dropped:], first + dropped
            bras = (bras.reshape(-1, bras.shape[2]) @ adjoint(right_step)).reshape(
                len(bras), height, width
            )
        if sources is None or at < sources:
            bras = np.concatenate([bras, vectors.conj()])
        rows = slice(first, first + len(bras))
        curvature[rows, own] = (bras.reshape(len(bras), height * width) @ kets.T).real
        curvature[own, rows] = curvature[rows, own].T
        bras = left_step.T @ bras
    return curvature


def _past(left: Boundary, joined: Matrix, bra: Matrix) -> Boundary:
    """`joined` is by (sent, site, column of the overlap or of the states)."""
    joined = joined.swapaxes(1, 2)
    overlap = joined[:, : len(bra)].reshape(len(joined), -1) @ bra.reshape(-1, bra.shape[2])
    return _boundary(left, overlap, joined[:, len(bra) :], 1.0)


def _boundary(last: Boundary, overlap: Matrix, states: Matrix, weights: Reals | float) -> Boundary:
    scale, rows = float(np.linalg.norm(overlap)) + TINY, states.reshape(len(states), -1)
    basis = _row_space((weights * rows).astype(rows.dtype))
    states = rows @ basis / (np.linalg.norm(rows) or 1)
    return Boundary(overlap / scale, last.log_scale + math.log(scale), states, basis.conj())


def _row_space(rows: Matrix) -> Matrix:
    """At most `BASIS` orthonormal columns V, such that rows ≈ rows·V·V†."""
    if rows.shape[1] <= min(len(rows), BASIS):
        return np.eye(rows.shape[1], dtype=rows.dtype)
    if len(rows) > BASIS:  # One step of subspace iteration, from the largest rows.
        largest = np.argsort(-np.linalg.norm(rows, axis=1))[:BASIS]
        rows = rows[largest] @ adjoint(rows) @ rows
    return np.asarray(np.linalg.qr(adjoint(rows))[0])
