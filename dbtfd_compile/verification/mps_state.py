"""A matrix product state in mixed canonical form, which keeps count of what it discards."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

MAX_BOND = 128
"""The most Schmidt values that are kept. At this size one gate takes about a third of a second."""

# The rough cost of a singular value decomposition of side m, on one core.
_SECONDS_PER_SPLIT, _SECONDS_PER_SQUARE, _SECONDS_PER_CUBE = 2e-4, 2e-7, 2e-9


@dataclass(eq=False)
class MatrixProductState:
    """A normalised state of a row of sites.

    Attributes:
        tensors: For each site, an array by left bond, site and right bond. They are replaced and
            never changed, so copies of the state can share them.
        cutoff: The share of the weight that each split may discard.
        centre: The tensors to its left and right are isometries.
        discarded: The sum of the shares that were discarded.
        largest_bond: The largest bond dimension so far.
        seconds: Roughly what its splits have cost so far, by their sizes and not by a clock.
    """

    tensors: list[Array]
    cutoff: float
    centre: int = 0
    discarded: float = 0.0
    largest_bond: int = 1
    seconds: float = 0.0

    @classmethod
    def product(cls, vectors: Sequence[Array], *, cutoff: float) -> MatrixProductState:
        return cls([vector.reshape(1, -1, 1) for vector in vectors], cutoff)

    @property
    def truncation_error(self) -> float:
        """An estimate of the distance from the untruncated state: errors add in quadrature."""
        return math.sqrt(self.discarded)

    def copy(self) -> MatrixProductState:
        return replace(self, tensors=list(self.tensors))

    def seconds_per_split(self) -> float:
        """Roughly what a gate between two sites costs where the state is widest."""
        return _split_seconds(max(tensor.shape[0] * tensor.shape[1] for tensor in self.tensors))

    def apply(self, matrix: Array, sites: range, *, leftwards: bool = False) -> None:
        """Multiply by a matrix on neighbouring sites, and normalise."""
        self.store(matrix @ self.window(sites), sites, leftwards=leftwards)

    def apply_sum(self, factors: Mapping[int, Array]) -> float:
        """Multiply by Σₖ Aₖ ⊗ Bₖ ⊗ …, on sites however far apart, and normalise.

        The bonds between them carry k as well. They are cut back from the right, each with the
        Gram matrix of all that lies to its left, which makes that cut the best one.

        Args:
            factors: For each site, its matrices by k.

        Returns:
            The squared norm of the product.
        """
        first, last = min(factors), max(factors)
        self.move_centre(first)
        count, sites = len(factors[first]), range(first, last + 1)
        turned = [  # By k, left bond, site and right bond.
            factors[site][:, None] @ self.tensors[site]
            if site in factors
            else self.tensors[site][None]
            for site in sites
        ]
        root, roots = np.tile(np.eye(len(self.tensors[first])), (count, 1, 1)), []
        for tensor in turned[:-1]:
            rows = root @ tensor.reshape(*tensor.shape[:2], -1)
            rows = rows.reshape(count, -1, tensor.shape[3]).swapaxes(0, 1)
            root = _gram_root(rows.reshape(len(rows), -1))
            roots.append(root)
            root = root.reshape(len(root), count, -1).swapaxes(0, 1)
        rest = turned.pop()
        for site in sites[:0:-1]:
            rows = rest.reshape(count * rest.shape[1], -1)
            weighted = roots.pop() @ rows
            _, _, kept = self._split(weighted / (np.linalg.norm(weighted) or 1.0))
            self.tensors[site] = kept.reshape(len(kept), rest.shape[2], -1)
            tensor, carried = turned.pop(), (rows @ kept.conj().T).reshape(count, -1, len(kept))
            rest = tensor.reshape(len(tensor), -1, tensor.shape[3]) @ carried
            rest = rest.reshape(count, *tensor.shape[1:3], -1)
        norm = float(np.linalg.norm(centre := rest.sum(axis=0)))
        self.tensors[first] = centre / (norm or 1.0)
        return norm**2

    def density_matrix(self, *sites: int) -> Array:
        """That of one site or two, in rising order."""
        first, last = sites[0], sites[-1]
        if last - first <= 1:
            window = self.window(range(first, last + 1))
            return np.tensordot(window, window.conj(), ((0, 2), (0, 2)))
        self.move_centre(first)
        near, far = self.tensors[first], self.tensors[last]
        left = np.einsum("lar,lbq->abrq", near, near.conj(), optimize=True)
        for tensor in self.tensors[first + 1 : last]:
            moved = np.tensordot(left, tensor, (2, 0))
            left = np.tensordot(moved, tensor.conj(), ((2, 3), (0, 1)))
        joint = np.einsum("abrq,rcx,qdx->acbd", left, far, far.conj(), optimize=True)
        return np.asarray(joint.reshape(near.shape[1] * far.shape[1], -1))

    def window(self, sites: range) -> Array:
        """The amplitudes by left bond, these sites and right bond, in orthonormal bases."""
        self.move_centre(min(max(self.centre, sites[0]), sites[-1]))
        joined = self.tensors[sites[0]]
        for site in sites[1:]:
            bond, _, right = self.tensors[site].shape
            product = joined.reshape(-1, bond) @ self.tensors[site].reshape(bond, -1)
            joined = product.reshape(len(joined), -1, right)
        return joined

    def store(self, window: Array, sites: range, *, leftwards: bool = False) -> None:
        """Split a changed `window` into its sites. The centre ends on the last, or the first."""
        rest = window / (np.linalg.norm(window) or 1.0)
        for site in sites[:0:-1] if leftwards else sites[:-1]:
            left, size, right = len(rest), self.tensors[site].shape[1], rest.shape[2]
            if leftwards:
                u, s, vh = self._split(rest.reshape(-1, size * right))
                self.tensors[site] = vh.reshape(-1, size, right)
                rest = (u * s).reshape(left, -1, len(s))
            else:
                u, s, vh = self._split(rest.reshape(left * size, -1))
                self.tensors[site] = u.reshape(left, size, -1)
                rest = (s[:, None] * vh).reshape(len(s), -1, right)
        self.centre = sites[0] if leftwards else sites[-1]
        self.tensors[self.centre] = rest

    def compress(self) -> None:
        """Cut every bond back, and normalise."""
        self.move_centre(0)
        for site, after in enumerate(self.tensors[1:]):
            left, size, bond = self.tensors[site].shape
            rows = self.tensors[site].reshape(-1, bond)
            u, s, vh = self._split(rows / (np.linalg.norm(rows) or 1.0))
            self.tensors[site] = u.reshape(left, size, -1)
            self.tensors[site + 1] = np.tensordot(s[:, None] * vh, after, 1)
        self.centre = len(self.tensors) - 1
        self.tensors[-1] = self.tensors[-1] / (np.linalg.norm(self.tensors[-1]) or 1.0)

    def move_centre(self, site: int) -> None:
        tensors = self.tensors
        for here in range(self.centre, site):
            left, size, bond = tensors[here].shape
            q, r = np.linalg.qr(tensors[here].reshape(-1, bond))
            tensors[here] = q.reshape(left, size, -1)
            after = tensors[here + 1]
            tensors[here + 1] = (r @ after.reshape(bond, -1)).reshape(-1, *after.shape[1:])
        for here in range(self.centre, site, -1):
            bond, size, right = tensors[here].shape
            q, r = np.linalg.qr(tensors[here].reshape(bond, -1).T)
            tensors[here] = q.T.reshape(-1, size, right)
            before = tensors[here - 1]
            tensors[here - 1] = (before.reshape(-1, bond) @ r.T).reshape(*before.shape[:2], -1)
        self.centre = site

    def _split(self, matrix: Array) -> tuple[Array, Array, Array]:
        """The fewest singular values that leave out at most `cutoff` of the weight."""
        u, s, vh = _svd(matrix)
        tails = np.cumsum(s[::-1] ** 2)[::-1]  # The weight of each value and all smaller ones.
        keep = min(max(int(np.count_nonzero(tails > self.cutoff * tails[0])), 1), MAX_BOND)
        self.discarded += float(tails[keep]) if keep < len(s) else 0.0
        u, s, vh = u[:, :keep], s[:keep], vh[:keep]
        self.seconds += _split_seconds(math.sqrt(matrix.size))
        self.largest_bond = max(self.largest_bond, len(s))
        return np.ascontiguousarray(u), s / (np.linalg.norm(s) or 1.0), vh.copy()

    def projected(self, size: int) -> tuple[MatrixProductState, float]:
        """The state, and its chance, if all of each site beyond this dimension is found in |0⟩."""
        kept = [t.reshape(len(t), size, -1, t.shape[2])[:, :, 0] for t in self.tensors]
        state = replace(self, tensors=kept, centre=0)
        state.move_centre(len(kept) - 1)
        norm = float(np.linalg.norm(kept[-1]))
        kept[-1] = kept[-1] / (norm or 1.0)
        return state, norm**2

    def means(self, products: Sequence[dict[int, Array]]) -> Array:
        """⟨A ⊗ B ⊗ …⟩ for each product of Hermitian matrices, which are given by site."""
        self.move_centre(len(self.tensors) - 1)
        right_of = [np.ones((1, 1))]
        for tensor in self.tensors[:0:-1]:
            rows = tensor.reshape(len(tensor), -1)
            moved = (tensor.reshape(-1, tensor.shape[2]) @ right_of[-1]).reshape(rows.shape)
            right_of.append(moved @ rows.conj().T)
        right_of.reverse()
        means = np.zeros(len(products))
        for index, product in enumerate(products):
            left = None
            for site in range(min(product), max(product) + 1):
                left = transfer(left, self.tensors[site], self.tensors[site], product.get(site))
            assert left is not None
            means[index] = (left * right_of[max(product)].T).sum().real
        return means

    def overlaps(self, bra: MatrixProductState) -> Array:
        """⟨bra, a|self⟩, for each basis state a of the last qubits of sites that `bra` lacks."""
        left = np.ones((1, 1, 1))  # By a, the bond of `bra`, and this state's.
        for theirs, ours in zip(bra.tensors, self.tensors, strict=True):
            rows, right = theirs.shape[0] * theirs.shape[1], ours.shape[2]
            moved = (left @ ours.reshape(len(ours), -1)).reshape(len(left), rows, -1, right)
            left = theirs.reshape(rows, -1).conj().T @ moved.swapaxes(1, 2).reshape(-1, rows, right)
        return left.ravel()


def _svd(matrix: Array) -> tuple[Array, ...]:
    from scipy.linalg import svd

    try:
        return tuple(svd(matrix, full_matrices=False, check_finite=False))
    except np.linalg.LinAlgError:  # The quick driver now and then fails to converge.
        return tuple(svd(matrix, full_matrices=False, lapack_driver="gesvd"))


def _split_seconds(side: float) -> float:
    return _SECONDS_PER_SPLIT + _SECONDS_PER_SQUARE * side**2 + _SECONDS_PER_CUBE * side**3


def _gram_root(matrix: Array) -> Array:
    """R with R†R = M†M, and as few rows as its rank. It is several times quicker than a QR."""
    from scipy.linalg import get_lapack_funcs

    gram = matrix.conj().T @ matrix
    upper, pivots, rank, _ = get_lapack_funcs("pstrf", [gram])(gram)
    return np.asarray(np.triu(upper[:rank])[:, np.argsort(pivots)])


def transfer(left: Array | None, bra: Array, ket: Array, matrix: Array | None = None) -> Array:
    """Carry a contraction, by the bonds of bra and ket, over one site. None is the identity."""
    if matrix is not None:
        ket = matrix @ ket
    if left is not None:
        ket = left @ ket.reshape(len(ket), -1)
    rows = bra.reshape(-1, bra.shape[2])
    return np.asarray(rows.conj().T @ ket.reshape(len(rows), -1))
