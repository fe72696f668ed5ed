"""Sums of Pauli strings as arrays, for nested commutators with millions of products."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.paulis import PauliString, to_masks

_PAIRS_AT_ONCE = 2**21
_CANCELLED = 1e-13  # of the sizes of the numbers that were added


@dataclass(frozen=True, eq=False)
class PauliSum:
    """The anti-Hermitian operator i·Σ cₖPₖ, so that commutators have real coefficients too.

    Attributes:
        masks: For each string, its X part and its Z part, as rows of 64-bit words.
    """

    masks: NDArray[np.uint64]
    coefficients: NDArray[np.float64]

    @staticmethod
    def of(terms: Sequence[tuple[PauliString, float]], n_qubits: int) -> PauliSum:
        words = n_qubits // 64 + 1
        packed = b"".join(m.to_bytes(8 * words, "little") for s, _ in terms for m in to_masks(s))
        masks = np.frombuffer(packed, "<u8").reshape(len(terms), 2, words)
        return PauliSum(masks, np.array([coefficient for _, coefficient in terms], float))

    def __len__(self) -> int:
        return len(self.coefficients)

    def __rmul__(self, factor: float) -> PauliSum:
        return PauliSum(self.masks, factor * self.coefficients)

    def norm(self, order: int = 2) -> float:
        """The root mean square eigenvalue, or with order 1 a bound on the largest."""
        return float(np.sum(np.abs(self.coefficients) ** order) ** (1 / order))

    def anticommutes(self, other: PauliSum) -> NDArray[np.bool_]:
        """For each string here and each of `other`, whether they anticommute."""
        parity = np.zeros((len(self), len(other)), np.uint64)
        for part, word in np.ndindex(self.masks.shape[1:]):
            parity ^= self.masks[:, part, word, None] & other.masks[:, 1 - part, word]
        return np.asarray(np.bitwise_count(parity) & 1, bool)

    def commutator(self, other: PauliSum) -> PauliSum:
        """[self, other]."""
        rows = _PAIRS_AT_ONCE // max(len(other), 1) + 1
        parts = [
            PauliSum(self.masks[at : at + rows], self.coefficients[at : at + rows])._products(other)
            for at in range(0, max(len(self), 1), rows)
        ]
        return parts[0] if len(parts) == 1 else total(*parts)

    def _products(self, other: PauliSum) -> PauliSum:
        left, right = np.nonzero(self.anticommutes(other))
        a, b = self.masks[left], other.masks[right]
        product = a ^ b
        # PQ = i^power·R as in `paulis.multiply`, and [iP, iQ] = -2PQ = 2·i^(power + 1)·(iR).
        power = _ys(a) + _ys(b) - _ys(product) + 2 * _ones(a[:, 1] & b[:, 0])
        sizes = 2 * self.coefficients[left] * other.coefficients[right]
        return total(PauliSum(product, np.where(power % 4 == 3, sizes, -sizes)))


def total(*sums: PauliSum) -> PauliSum:
    """The sum, with equal strings combined, and without those that cancel."""
    masks = np.concatenate([part.masks for part in sums])
    coefficients = np.concatenate([part.coefficients for part in sums])
    if not len(masks):
        return PauliSum(masks, coefficients)
    rows = masks.reshape(len(masks), -1)
    order = np.lexsort(rows.T)
    rows, coefficients = rows[order], coefficients[order]
    firsts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))
    combined = np.add.reduceat(coefficients, firsts)
    kept = np.abs(combined) > _CANCELLED * np.add.reduceat(np.abs(coefficients), firsts)
    return PauliSum(masks[order[firsts[kept]]], combined[kept])


def _ones(words: NDArray[np.uint64]) -> NDArray[np.int64]:
    return np.asarray(np.bitwise_count(words).sum(axis=1, dtype=np.int64))


def _ys(masks: NDArray[np.uint64]) -> NDArray[np.int64]:
    return _ones(masks[:, 0] & masks[:, 1])
