"""The derivatives of a matrix product state, and their overlaps with the target and each other.

A fit minimises -2 ln|⟨target|ψ⟩|. That cost adds up along the chain, and is the squared distance
once that is small. Its gradient is exact. Its curvature is Re⟨∂ᵢψ|∂ⱼψ⟩, for the parts of the
derivatives that are orthogonal to ψ. That only steers the fit, so it is taken in a small
orthonormal basis on each side of each link.

Tensors have the indices (left, site, right). Matrices on a link have the circuit's index first.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dbtfd_compile.passes.fitting.objectives.columns import Column
from dbtfd_compile.passes.ir.gates import Matrix, Reals, adjoint

BASIS = 20
"""States kept on each side. With 16, fits of six steps stall; with 40 they gain nothing."""
REACH = 6
"""Angles further apart than this many sites are taken not to interact."""
_LEAST_WEIGHT = 0.05  # A gate near zero sends little, but its derivative sends in full.


class Side(NamedTuple):
    """The circuit's states on one side of a link, in an orthonormal basis.

    Attributes:
        states: A row for each value of the link's indices.
        step: Writes the basis in terms of the adjacent site, and of the basis beyond that.
    """

    states: Matrix
    step: Matrix


class Tangents(NamedTuple):
    """One site's derivatives by (angle, left basis and site, right basis), with both `step`s."""

    vectors: Matrix
    left_step: Matrix
    right_step: Matrix


def overlap_from_left(overlap: Matrix, column: Column, bra: Matrix) -> Matrix:
    """Add one site to the overlap with the target. `bra` is the target's conjugate tensor."""
    joined = column.rightward(overlap)[0]
    return np.tensordot(joined, bra, ((1, 2), (1, 0)))


def overlap_from_right(overlap: Matrix, column: Column, bra: Matrix) -> Matrix:
    """Likewise from the other end."""
    joined = column.leftward(overlap)
    return joined.reshape(len(joined), -1) @ bra.reshape(len(bra), -1).T


def side_from_left(states: Matrix, column: Column) -> Side:
    """Add one site to the states on the left."""
    return _side(column.rightward(states)[0].swapaxes(1, 2), 1.0)


def side_from_right(states: Matrix, column: Column) -> Side:
    """Add one site to the states on the right. Those that are hardly asked for go first."""
    return _side(column.leftward(states), np.sqrt(column.demand() + _LEAST_WEIGHT**2)[:, None])


def derivatives(
    column: Column, bra: Matrix, overlaps: tuple[Matrix, Matrix], states: tuple[Matrix, Matrix]
) -> tuple[Reals, Matrix]:
    """Half the cost's gradient by one site's angles, and the site's `Tangents.vectors`.

    Args:
        column: The site.
        bra: The target's conjugate tensor there.
        overlaps: With the target, on the left and on the right.
        states: The circuit's own, on the left and on the right.
    """
    both = column.rightward(np.hstack([overlaps[0], states[0]]), with_derivatives=True)
    count, split = len(both), overlaps[0].shape[1]
    surround = np.zeros(both.shape[1:], both.dtype)
    surround[:, :, :split] = np.tensordot(overlaps[1], bra, (1, 2)).swapaxes(1, 2)
    whole = both.reshape(count, -1) @ surround.ravel()
    own = both[..., split:].reshape(count, len(surround), -1)
    vectors = (states[1].T.astype(both.dtype) @ own).reshape(count, -1, 4, states[0].shape[1])
    vectors = vectors.transpose(0, 3, 2, 1).reshape(count, -1) / np.linalg.norm(vectors[0])
    state, slopes = vectors[0], vectors[1:]
    slopes -= np.outer(slopes @ state.conj(), state)  # Norm and phase do not count.
    shape = count - 1, 4 * states[0].shape[1], states[1].shape[1]
    return np.asarray(-(whole[1:] / (whole[0] or 1)).real, float), slopes.reshape(shape)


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


def _side(tensor: Matrix, weights: Reals | float) -> Side:
    rows = tensor.reshape(len(tensor), -1)
    basis = _row_space((weights * rows).astype(rows.dtype))
    return Side(rows @ basis, basis.conj())


def _row_space(rows: Matrix) -> Matrix:
    """At most `BASIS` orthonormal columns V, such that rows ≈ rows·V·V†."""
    if rows.shape[1] <= min(len(rows), BASIS):
        return np.eye(rows.shape[1], dtype=rows.dtype)
    if len(rows) > BASIS:  # One step of subspace iteration, from the largest rows.
        largest = np.argsort(-np.linalg.norm(rows, axis=1))[:BASIS]
        rows = rows[largest] @ adjoint(rows) @ rows
    return np.asarray(np.linalg.qr(adjoint(rows))[0])
