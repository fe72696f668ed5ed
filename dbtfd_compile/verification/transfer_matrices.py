"""Gates and noise as Pauli transfer matrices, which are real. The order is I, X, Y, Z."""

from __future__ import annotations

import math
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.probes import PAULIS

_NEGLIGIBLE = 1e-10  # The weight below which a Kraus operator is rounding.


class Channel(NamedTuple):
    """A Pauli transfer matrix on one or two qubits, numbered in the order of the bits."""

    qubits: tuple[int, ...]
    transfer: Array

    def kraus(self) -> Array:
        """Orthogonal Kraus operators, the likeliest first."""
        basis, size = pauli_rows(len(self.qubits)), 2 ** len(self.qubits)
        action = (basis.T @ self.transfer @ basis.conj()).reshape((size,) * 4)
        weights, vectors = np.linalg.eigh(action.swapaxes(1, 2).reshape(size**2, -1))
        kept = np.flatnonzero(weights > _NEGLIGIBLE)[::-1]
        return np.asarray((vectors[:, kept] * np.sqrt(weights[kept])).T.reshape(-1, size, size))


def composed(first: Channel, second: Channel) -> Channel:
    """A channel on a pair, followed by one on the same pair or on one of its qubits."""
    transfer = second.transfer
    if len(second.qubits) == 1:
        transfer = side_by_side(
            *(transfer if q in second.qubits else np.eye(4) for q in first.qubits)
        )
    elif second.qubits != first.qubits:
        transfer = transfer.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
    return Channel(first.qubits, transfer @ first.transfer)


def side_by_side(first: Array, second: Array) -> Array:
    return np.asarray(first[:, None, :, None] * second[None, :, None, :]).reshape(16, 16)


@cache
def pauli_rows(width: int) -> Array:
    """The Pauli matrices on `width` qubits as orthonormal rows."""
    matrices = [np.eye(2), *PAULIS.values()]
    strings = [reduce(np.kron, factors) for factors in product(matrices, repeat=width)]
    return np.reshape(strings, (4**width, -1)) / math.sqrt(2**width)


def transfers(operators: Array) -> Array:
    """The transfer matrix of ρ → KρK†, for each K of a stack."""
    size = operators.shape[1]
    basis = pauli_rows(size.bit_length() - 1)
    actions = np.einsum("kab,kcd->kacbd", operators, operators.conj()).reshape(-1, size**2, size**2)
    return np.asarray((basis.conj() @ actions @ basis.T).real)
