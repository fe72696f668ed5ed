"""A Hermitian matrix as Pauli terms. Qubit 0 is the most significant bit.

The strings that flip the bits x fill the entries d[r] = H[r, r ^ x] and no others. The one with
Z or Y on the bits z has the coefficient i^|x & z| Σ_r (-1)^(z·r) d[r] / 2^n. That is a
Walsh-Hadamard transform of d, in n·2^n steps for each x that occurs in the matrix.
"""

from collections.abc import Iterator
from typing import Any

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.fermions import ROUNDING
from dbtfd_compile.hamiltonians.limits import check_letters, check_terms
from dbtfd_compile.hamiltonians.operators import IMAGINARY_NOISE, Paulis
from dbtfd_compile.hamiltonians.paulis import PauliString

MAX_DENSE_MATRIX_QUBITS = 12
MAX_SPARSE_MATRIX_QUBITS = 20
MAX_TRANSFORMED_ENTRIES = 2**26
_ENTRIES_AT_ONCE = 2**20


def matrix_qubits(shape: tuple[int, ...], *, is_sparse: bool) -> int:
    """The number of qubits of a matrix with this shape, if it is within the limits."""
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2 or int(shape[0]).bit_count() != 1:
        raise InputError(
            f"The array has the shape {shape}. A matrix on qubits has 2, 4, 8, … rows and as many "
            "columns; embed other systems in qubits first."
        )
    n = int(shape[0]).bit_length() - 1
    if n > (MAX_SPARSE_MATRIX_QUBITS if is_sparse else MAX_DENSE_MATRIX_QUBITS):
        raise LimitError(
            f"The matrix is on {n} qubits, and the limit is {MAX_DENSE_MATRIX_QUBITS} if dense and "
            f"{MAX_SPARSE_MATRIX_QUBITS} if sparse. Give the Pauli terms instead."
        )
    return n


def matrix_terms(matrix: Any, format_name: str) -> Paulis:
    """The Pauli terms of a NumPy array or a SciPy sparse matrix."""
    import numpy as np
    from scipy import sparse

    n = matrix_qubits(matrix.shape, is_sparse=sparse.issparse(matrix))
    if matrix.dtype.kind not in "biufc":
        raise InputError(f"The matrix holds {matrix.dtype} values. Give an array of numbers.")
    precision = float(np.finfo(matrix.dtype).eps) if matrix.dtype.kind in "fc" else 0.0
    entries = sparse.csr_array(matrix.astype(complex if matrix.dtype.kind == "c" else float))
    if not np.all(np.abs(entries.data) < 1e300):
        raise InputError("The matrix has an entry that is not finite. Give finite ones.")
    # A large constant blurs the diagonal, but is no excuse for dropping terms elsewhere.
    largest = abs(entries).max()
    scale = abs(entries - entries.diagonal().mean() * sparse.eye_array(2**n)).max()
    rounding = max(ROUNDING, precision)
    origin = {"format": format_name, "label_order": "qubit 0 is the most significant bit"}
    skew = _skew(entries, max(IMAGINARY_NOISE, 4 * precision) * scale + rounding * largest)
    if skew > rounding * scale:
        origin["imaginary_parts"] = f"taken as rounding noise; none is above {skew / 2:.1e}"
    terms: list[tuple[PauliString, complex]] = []
    letters, left_out, residue = 0, 0, 0.0
    for flips, values in _coefficients(entries.tocoo(), n):
        sizes = np.abs(values)
        kept = sizes > rounding * np.where(flips == 0, largest, scale)[:, None]
        left_out += int(np.count_nonzero(sizes[~kept]))
        residue += float(sizes[~kept].sum())
        rows, signs = np.nonzero(kept)
        check_terms(len(terms) + len(rows))
        check_letters(letters := letters + int(np.bitwise_count(flips[rows] | signs).sum()))
        terms += zip(_strings(flips[rows], signs, n), values[kept].tolist(), strict=True)
    if left_out:
        origin["rounding"] = (
            f"left out {left_out:,} terms at the level of floating-point rounding, "
            f"{residue:.1e} in all"
        )
    return Paulis(terms, n, origin)


def _skew(entries: Any, tolerance: float) -> float:
    """The largest entry of H - H†, which must be within `tolerance`."""
    difference = abs(entries - entries.conj().T).tocoo()
    if not difference.nnz:
        return 0.0
    worst = difference.data.argmax()
    if difference.data[worst] > tolerance:
        row, column = int(difference.row[worst]), int(difference.col[worst])
        raise InputError(
            f"The matrix is not Hermitian: H[{row}, {column}] is {entries[row, column]:.6g}, and "
            f"H[{column}, {row}] is {entries[column, row]:.6g}. Make each the other's conjugate."
        )
    return float(difference.data[worst])


def _coefficients(entries: Any, n: int) -> Iterator[tuple[Any, Any]]:
    """Batches of flips x, each with the real coefficients of its strings by z."""
    import numpy as np
    from scipy import sparse

    by_flip = sparse.csr_array(
        (entries.data, (entries.row ^ entries.col, entries.row)), shape=entries.shape
    )
    flips = np.flatnonzero(np.diff(by_flip.indptr))
    if len(flips) << n > MAX_TRANSFORMED_ENTRIES:
        raise LimitError(
            f"The matrix flips {len(flips):,} different sets of qubits, and the limit on {n} "
            f"qubits is {MAX_TRANSFORMED_ENTRIES >> n:,}. Give the Pauli terms instead."
        )
    step = max(1, _ENTRIES_AT_ONCE >> n)
    for start in range(0, len(flips), step):
        batch = flips[start : start + step]
        values = by_flip[batch].toarray() / 2**n
        for bit in range(n):
            pairs = values.reshape(len(batch), -1, 2, 2**bit)
            low, high = pairs[:, :, 0], pairs[:, :, 1]
            low[...], high[...] = low + high, low - high
        phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(batch[:, None] & np.arange(2**n)) % 4]
        yield batch, (phases * values).real


def _strings(flips: Any, signs: Any, n: int) -> list[PauliString]:
    import numpy as np

    shifts = np.arange(n - 1, -1, -1)
    codes = (flips[:, None] >> shifts & 1) + 2 * (signs[:, None] >> shifts & 1)
    factors = [(None, (q, "X"), (q, "Z"), (q, "Y")) for q in range(n)]
    return [tuple(filter(None, map(tuple.__getitem__, factors, row))) for row in codes.tolist()]
