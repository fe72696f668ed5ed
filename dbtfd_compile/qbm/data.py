"""The state η that a machine learns: one of the paper's tasks, or a user's own data."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.errors import InputError, LimitError, unknown_name
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.convert import LABEL_ORDERS, as_hamiltonian
from dbtfd_compile.hamiltonians.readers.decoding import placed
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.qbm.model import gibbs_state
from dbtfd_compile.qbm.outcomes import as_histogram, bit_counts, is_qiskit_order, rows_as_bits
from dbtfd_compile.qbm.reading import read_data

MAX_QUBITS = 8

TASKS = {
    "xxz": lambda: gibbs_state(as_hamiltonian("xxz:n=4,J=-0.5,Jz=-0.7,h=-0.8")),
    "bernoulli": lambda: _superposition({f"{value:04b}": 1 for value in range(16)}),
    "bars-and-stripes": lambda: _superposition(
        Counter(["0000", "0011", "1100", "0101", "1010", "1111"])
    ),
}

_ROUNDING = 2e-3
"""How far a matrix that was printed with few digits may be from a density matrix."""
_KINDS = "Give bit strings, a mapping from bit strings to counts, or a density matrix."


def as_target_state(
    source: object,
    *,
    n_qubits: int | None = None,
    label_order: str | None = None,
    notes: dict[str, str] | None = None,
) -> tuple[str, Matrix]:
    """A name for the data, and its density matrix.

    Args:
        source: A task, a path, samples, a histogram or a density matrix.
        n_qubits: The number of qubits, for a histogram of whole numbers. Other data must agree.
        label_order: The end of a sample that holds qubit 0: `left`, or `right` as in Qiskit.
        notes: Takes what was set aside or assumed, in the form that `caveats` reads.
    """
    if label_order not in (None, *LABEL_ORDERS):
        raise unknown_name("label order", label_order, LABEL_ORDERS)
    if n_qubits is not None:
        if not isinstance(n_qubits, Integral) or n_qubits < 1:
            raise InputError(f"The number of qubits must be a whole number from 1, not {n_qubits}.")
        _check_qubits(n_qubits)
    name, state = _named_state(source, n_qubits, label_order, {} if notes is None else notes)
    if n_qubits is not None and len(state) != 2**n_qubits:
        raise InputError(
            f"The data has {len(state).bit_length() - 1} qubits, and not the {n_qubits} stated. "
            "Correct the number, or leave it out."
        )
    return name, state


def _named_state(
    source: object, n_qubits: int | None, label_order: str | None, notes: dict[str, str]
) -> tuple[str, Matrix]:
    if not isinstance(source, str | os.PathLike):
        return "own data", _state_of(source, n_qubits, label_order, notes)
    text = os.fsdecode(source)
    if isinstance(source, str):
        if text in TASKS:
            return text, TASKS[text]()
        if not os.path.exists(text) and not {".", "/", os.sep} & set(text):
            raise unknown_name("task", text, TASKS)
    try:
        data = read_data(Path(os.path.expanduser(text)), notes)
        return text, _state_of(data, n_qubits, label_order, notes)
    except InputError as error:
        raise placed(text if text.isprintable() else repr(text), error) from None


def _state_of(
    data: object, n_qubits: int | None, label_order: str | None, notes: dict[str, str]
) -> Matrix:
    if label_order is None and is_qiskit_order(data):
        label_order = "right"
        add_note(notes, "assumed", "qubit 0 is the rightmost bit, as in Qiskit")
    histogram = as_histogram(data)
    found = _samples_or_matrix(data, notes) if histogram is None else histogram
    state = (
        _superposition(bit_counts(found, n_qubits, notes)) if isinstance(found, Mapping) else found
    )
    if label_order != "right":
        return state
    n = len(state).bit_length() - 1
    mirrored = [int(f"{index:0{n}b}"[::-1], 2) for index in range(2**n)]
    return state[np.ix_(mirrored, mirrored)]


def _samples_or_matrix(data: object, notes: dict[str, str]) -> Mapping[str, int] | Matrix:
    if not isinstance(data, Iterable) or getattr(data, "ndim", 1) == 0:
        raise InputError(f"Cannot learn from a value of type {type(data).__name__}. {_KINDS}")
    rows = np.asarray(data) if hasattr(data, "__array__") else list(data)
    if all(isinstance(row, str) for row in rows):
        return Counter(map(str, rows))
    try:
        table = np.asarray(rows)
    except ValueError:
        raise InputError(f"The rows of the data differ in length. {_KINDS}") from None
    if table.ndim != 2 or table.dtype.kind not in "biufc":
        raise InputError(f"The data is not a table of numbers, with rows and columns. {_KINDS}")
    samples = rows_as_bits(table, notes)
    if samples is None:
        return _density_matrix(table)
    if _is_register(table) and np.count_nonzero(table) == table.trace() == 1:
        if table.dtype.kind in "fc":
            return _density_matrix(table)
        raise InputError(
            "This table could be samples or a density matrix. Write samples as strings such as "
            "01, and a matrix with decimal points."
        )
    return Counter(samples)


def _superposition(counts: Mapping[str, float]) -> Matrix:
    """Σ √q(s)|s⟩ for the frequencies q, as the paper encodes data. Qubit 0 is on the left."""
    if not (total := math.fsum(counts.values())):
        raise InputError(f"The data has no samples. {_KINDS}")
    n = len(next(iter(counts)))
    _check_qubits(n)
    amplitudes = np.zeros(2**n, complex)
    for bits, count in counts.items():
        amplitudes[int(bits, 2)] = math.sqrt(count / total)
    return np.outer(amplitudes, amplitudes)


def _density_matrix(table: NDArray[Any]) -> Matrix:
    """The matrix, checked, and cleared of rounding errors."""
    if not _is_register(table):
        raise InputError(
            f"The data is {table.shape[0]} by {table.shape[1]}, and not all 0 or 1. Samples have "
            "only bits or only spins ±1, and a density matrix has 2, 4, 8, … rows and columns."
        )
    _check_qubits(len(table).bit_length() - 1)
    matrix = table.astype(complex)
    if not np.all(np.abs(matrix) < 1e100):
        raise InputError("The density matrix has an entry that is not finite. Check its source.")
    skew = np.abs(matrix - matrix.conj().T)
    if skew.max() > _ROUNDING:
        row, column = np.argwhere(skew == skew.max())[0] + 1
        raise InputError(
            f"The density matrix is not Hermitian at row {row}, column {column}. "
            "Make each entry the conjugate of its mirror image."
        )
    values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    if abs(values.sum() - 1) > _ROUNDING:
        raise InputError(f"The density matrix has trace {values.sum():.6g}. Divide it by that.")
    if values[0] < -_ROUNDING:
        raise InputError(
            f"The density matrix has the eigenvalue {values[0]:.3g}. It must have none below 0."
        )
    values = values.clip(0) / values.clip(0).sum()
    return np.asarray((vectors * values) @ vectors.conj().T, complex)


def _is_register(table: NDArray[Any]) -> bool:
    rows, columns = table.shape
    return bool(rows == columns >= 2 and rows.bit_count() == 1)


def _check_qubits(count: int) -> None:
    if count > MAX_QUBITS:
        raise LimitError(
            f"The data has {count} qubits, and training is simulated for at most {MAX_QUBITS}. "
            "Use fewer bits."
        )
