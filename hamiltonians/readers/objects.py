"""Hamiltonians that are already in memory: other libraries' objects, and Python's containers."""

from collections.abc import ItemsView, Iterator
from dataclasses import replace
from itertools import chain, islice
from numbers import Complex, Integral, Real
from types import MappingProxyType
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.operators import Molecule, Operator, Paulis
from dbtfd_compile.hamiltonians.pauli_transform import matrix_terms
from dbtfd_compile.hamiltonians.readers.cirq_json import Qubit, add_cirq_terms
from dbtfd_compile.hamiltonians.readers.foreign import is_from, numeric
from dbtfd_compile.hamiltonians.readers.json_keys import MAX_DEPTH, read_nested
from dbtfd_compile.hamiltonians.readers.literals import openfermion_label
from dbtfd_compile.hamiltonians.readers.openfermion_objects import read_openfermion
from dbtfd_compile.hamiltonians.readers.pennylane_objects import read_pennylane
from dbtfd_compile.hamiltonians.readers.terms import TermSum
from dbtfd_compile.hamiltonians.readers.text_formats import read_text


def read_object(source: Any, label_order: str) -> Operator:
    """The operator that an object stands for."""
    kind = type(source).__name__
    if isinstance(source, Hamiltonian):
        return Paulis([((), source.constant), *source.terms], source.n_qubits, source.origin)
    if _has_offset(source):
        return _with_offset(*source, label_order=label_order)
    if is_from(source, "openfermion"):
        return read_openfermion(source)
    if is_from(source, "cirq", "PauliSum", "PauliString"):
        return _cirq(source if is_from(source, "cirq", "PauliSum") else [source], f"Cirq {kind}")
    if is_from(source, "qiskit", "SparsePauliOp", "SparseObservable", "Pauli"):
        return _qiskit(source, label_order)
    if (matrix := _matrix(source)) is not None:
        return matrix_terms(matrix, f"matrix ({kind})")
    if is_from(source, "pennylane"):
        return read_pennylane(source)
    if is_from(source, "pandas", "DataFrame"):
        return _data_frame(source, label_order)
    # Not any mapping: Qiskit Nature's SpinOp is one, and its X is half of a Pauli matrix.
    if isinstance(source, dict | MappingProxyType | list | tuple | ItemsView | Iterator):
        total = TermSum(label_order)
        read_nested(_plain(source), None, total)
        return total.operator(f"Python {kind}")
    raise InputError(
        f"Cannot take a {kind} as a Hamiltonian. Give an operator of OpenFermion, Cirq, Qiskit or "
        "PennyLane, a dictionary of labels, a matrix, a path, or a model such as 'tfim:n=4'."
    )


def each_source(sources: object) -> list[Any]:
    """The Hamiltonians in a list of them. Terms, rows and `(operator, offset)` make up one."""
    if not isinstance(sources, list | tuple) or _has_offset(sources):
        return [sources]
    return [sources] if sources and all(map(_is_term_or_row, sources)) else list(sources)


def _is_term_or_row(entry: object) -> bool:
    if not isinstance(entry, list | tuple) or not any(isinstance(e, Complex) for e in entry):
        return False
    # The label of a term may be a tuple of factors, which is no operator.
    return not _has_offset(entry) or isinstance(entry[0], tuple)


def _has_offset(source: object) -> bool:
    """Whether this is `(operator, offset)`, as Qiskit's `to_ising` returns it."""
    if not isinstance(source, tuple) or len(source) != 2:
        return False
    return isinstance(source[1], Complex) and not isinstance(source[0], str | Complex)


def _with_offset(source: object, offset: Complex, *, label_order: str) -> Operator:
    operator = read_object(source, label_order)
    wires = getattr(source, "wires", ()) if is_from(source, "pennylane") else ()
    if isinstance(offset, Integral) and offset == len(wires) > 0:
        raise InputError(
            f"In (operator, {offset}), the number may be an offset, or the count of qubits that "
            f"molecular_hamiltonian returns. Give the operator alone, or the offset as {offset}.0."
        )
    value = numeric(offset)
    origin = {**operator.origin, "offset": f"{offset} is added to the constant"}
    if isinstance(operator, Molecule):
        integrals = {**operator.integrals, (): operator.integrals.get((), 0.0) + value}
        return replace(operator, integrals=integrals, origin=origin)
    terms: Any = chain(operator.terms, [((), value)])
    return replace(operator, terms=terms, origin=origin)


def _data_frame(frame: Any, label_order: str) -> Operator:
    """Whole numbers only count the rows or columns. Other names hold labels or head a column."""
    rows_named, columns_named = (axis.dtype.kind not in "iu" for axis in frame.axes)
    name = frame.index.name or "label"
    text = frame.to_csv(index=rows_named, header=columns_named, index_label=name)
    table = read_text(text.encode(), None, label_order)
    return replace(table, origin={**table.origin, "format": "pandas DataFrame"})


def _matrix(source: Any) -> Any:
    """The array or sparse matrix that an object holds, with qubit 0 most significant; or None."""
    if is_from(source, "scipy") and hasattr(source, "tocsr"):
        return source
    if is_from(source, "qutip", "Qobj"):
        if not source.isoper:
            raise InputError(f"This Qobj is of the type {source.type}. Give an operator.")
        return source.data_as() if hasattr(source, "data_as") else source.data
    if is_from(source, "qiskit", "Operator"):
        return source.reverse_qargs().data  # Qiskit's qubit 0 is the least significant.
    is_rows = isinstance(source, list | tuple) and source and all(map(_is_row, source))
    if not (is_rows or is_from(source, "numpy", "ndarray")):
        return None
    import numpy as np

    try:
        return np.asarray(source)
    except ValueError:
        raise InputError("The rows of the matrix differ in length. Give a square one.") from None


def _is_row(row: Any) -> bool:
    return isinstance(row, list | tuple) and all(isinstance(entry, Complex) for entry in row)


def _plain(value: Any, depth: int = 0) -> Any:
    """The value as JSON would give it, except that a number may be complex."""
    if value is None or type(value) in (str, float, int, complex, bool):
        return value
    if depth > 2 * MAX_DEPTH:
        raise InputError("The data is nested too deep. Give a dictionary or a list of terms.")
    if isinstance(value, dict | MappingProxyType) and not is_from(value, "pennylane"):
        return {_key(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | ItemsView | Iterator):
        items = list(islice(value, limits.MAX_TERMS + 1))
        limits.check_terms(len(items))
        return [_plain(item, depth + 1) for item in items]
    if isinstance(value, Complex) and not isinstance(value, Integral):
        return float(value) if isinstance(value, Real) else complex(value)
    if is_from(value, "numpy"):
        return _plain(value.tolist(), depth + 1)
    # A symbol, say, then fails with its place if it is a coefficient.
    return str(value)


def _key(key: Any) -> str:
    """A tuple is a key of OpenFermion's `terms`, as `((0, 'X'),)` and `((1, 1), (0, 0))` are."""
    if isinstance(key, tuple) and all(isinstance(f, tuple) and len(f) == 2 for f in key):
        return openfermion_label((str(index), str(action)) for index, action in key)
    return str(key)


def _qiskit(source: Any, label_order: str) -> Operator:
    total = TermSum(label_order)
    if is_from(source, "qiskit", "SparsePauliOp"):
        for label, value in source.to_list():
            total.add(label, numeric(value))
    elif is_from(source, "qiskit", "Pauli"):
        total.add(source.to_label().lstrip("-i"), (-1j) ** int(source.phase))
    else:
        total.state_width(source.num_qubits)
        total.add("I", 0.0)
        # Each projector becomes two Pauli terms.
        projectors = (sum(p not in "XYZ" for p in term[0]) for term in source.to_sparse_list())
        limits.check_terms(sum(2**count for count in projectors))
        for letters, qubits, value in source.as_paulis().to_sparse_list():
            total.add_factors(total.sparse_factors(letters, qubits), numeric(value))
    return total.operator(f"Qiskit {type(source).__name__}")


def _cirq(strings: Any, format_name: str) -> Operator:
    import cirq

    strings = list(strings)
    qubits = sorted({qubit for string in strings for qubit in string.qubits})
    if all(isinstance(qubit, cirq.LineQubit) for qubit in qubits):
        keys: dict[Any, Qubit] = {qubit: ("LineQubit", (qubit.x,)) for qubit in qubits}
    else:
        keys = {qubit: ("", (count, str(qubit))) for count, qubit in enumerate(qubits)}
    total = TermSum("right")
    total.add("I", 0.0)
    terms = [
        ([(keys[q], str(gate)) for q, gate in s.items()], numeric(s.coefficient)) for s in strings
    ]
    add_cirq_terms(terms, total)
    return total.operator(format_name)
