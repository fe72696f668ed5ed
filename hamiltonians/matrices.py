"""H less its constant as a matrix, and its spectrum. Qubit 0 is the most significant bit."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import to_masks

Array: TypeAlias = NDArray[Any]
"""Real where the Hamiltonian's matrix is real, and complex otherwise."""

MAX_DENSE_QUBITS = 14
MAX_SPARSE_ENTRIES = 2**27


def flip_diagonals(hamiltonian: Hamiltonian) -> dict[int, Array]:
    """For each set of bits that terms flip, the entries d with H[r, r ^ flip] = d[r]."""
    n = hamiltonian.n_qubits
    by_flip = defaultdict(list)
    for string, coefficient in hamiltonian.terms:
        x, z = to_masks(tuple((n - 1 - qubit, letter) for qubit, letter in string))
        by_flip[x].append((z, coefficient * (1, -1j, -1, 1j)[(x & z).bit_count() % 4]))
    if max(len(by_flip), 1) << n > MAX_SPARSE_ENTRIES:
        raise LimitError(
            f"The matrix of {hamiltonian.name} on {n} qubits would have more than "
            f"{MAX_SPARSE_ENTRIES:,} entries. Use fewer qubits or terms."
        )
    rows = np.arange(2**n, dtype=np.int32)
    return {
        flip: np.asarray(
            sum(factor * (1.0 - 2.0 * (np.bitwise_count(rows & z) & 1)) for z, factor in terms)
        )
        for flip, terms in by_flip.items()
    }


def sparse_matrix(hamiltonian: Hamiltonian) -> sparse.csr_array:
    """H less its constant, real if it can be, and without the entries that cancel."""
    diagonals = flip_diagonals(hamiltonian)
    size = 2**hamiltonian.n_qubits
    if not diagonals:
        return sparse.csr_array((size, size))
    columns = np.arange(size, dtype=np.int32)[:, None] ^ np.array(list(diagonals), np.int32)
    entries = np.stack(list(diagonals.values()), axis=1)
    starts = np.arange(size + 1, dtype=np.int32) * len(diagonals)
    matrix = sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix


def dense_matrix(hamiltonian: Hamiltonian) -> Array:
    """H less its constant, real if it can be."""
    _require_dense_size(hamiltonian)
    return np.asarray(sparse_matrix(hamiltonian).toarray())


def eigenvalues(hamiltonian: Hamiltonian) -> NDArray[np.float64]:
    """All 2^n energies of H less its constant, rising."""
    _require_dense_size(hamiltonian)
    stacks = diagonal_blocks(sparse_matrix(hamiltonian))
    return np.sort(np.concatenate([np.linalg.eigvalsh(blocks).ravel() for _, blocks in stacks]))


def eigensystem(hamiltonian: Hamiltonian) -> tuple[NDArray[np.float64], Array]:
    """The energies of H less its constant, rising, and their eigenvectors as columns."""
    _require_dense_size(hamiltonian)
    matrix = sparse_matrix(hamiltonian)
    energies, vectors = np.zeros(matrix.shape[0]), np.zeros(matrix.shape, matrix.dtype)
    for states, blocks in diagonal_blocks(matrix):
        energies[states], vectors[states[:, :, None], states[:, None, :]] = np.linalg.eigh(blocks)
    rising = np.argsort(energies, kind="stable")
    return energies[rising], vectors[:, rising]


def connected_states(matrix: sparse.csr_array) -> list[NDArray[np.intp]]:
    """The sets of basis states that `matrix` never leaves: an array per size, a row per set."""
    _, labels = connected_components(abs(matrix), directed=False)
    sizes = np.bincount(labels)[labels]
    states = np.argsort(labels, kind="stable")
    return [states[sizes[states] == size].reshape(-1, size) for size in np.unique(sizes)]


def diagonal_blocks(matrix: sparse.csr_array) -> Iterator[tuple[NDArray[np.intp], Array]]:
    """Each array of `connected_states`, and the stack of dense blocks on its rows."""
    for states in connected_states(matrix):
        count, size = states.shape
        part = matrix[states.ravel()][:, states.ravel()].tocoo()
        blocks = np.zeros((count, size, size), matrix.dtype)
        blocks[part.row // size, part.row % size, part.col % size] = part.data
        yield states, blocks


def _require_dense_size(hamiltonian: Hamiltonian) -> None:
    if hamiltonian.n_qubits > MAX_DENSE_QUBITS:
        raise LimitError(
            f"{hamiltonian.name} has {hamiltonian.n_qubits} qubits, and this needs its dense "
            f"matrix. Use at most {MAX_DENSE_QUBITS}."
        )
