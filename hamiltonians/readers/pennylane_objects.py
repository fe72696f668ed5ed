"""PennyLane's operators. Wire i is qubit i; wires with other names are numbered in their order."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.operators import LOWER, RAISE, Fermions, Operator
from dbtfd_compile.hamiltonians.pauli_transform import matrix_qubits, matrix_terms
from dbtfd_compile.hamiltonians.readers.foreign import is_from, numeric
from dbtfd_compile.hamiltonians.readers.terms import TermSum

_WireTerm = tuple[Mapping[Any, str], complex]
"""The letter on each wire, and the coefficient."""


def read_pennylane(source: Any) -> Operator:
    """An operator, a Pauli word or sentence, or a fermion word or sentence."""
    format_name = f"PennyLane {type(source).__name__}"
    if is_from(source, "pennylane", "FermiWord", "FermiSentence"):
        return _fermions(source, format_name)
    if not hasattr(source, "pauli_rep"):
        raise _unfit(source)
    total = TermSum("right")
    wires = list(source.wires)
    if all(isinstance(wire, Integral) and int(wire) >= 0 for wire in wires):
        index = {wire: int(wire) for wire in wires}
    else:
        index = {wire: count for count, wire in enumerate(wires)}
        total.note_qubit_order(wires)
    total.add(f"I{max(index.values(), default=0)}", 0.0)  # Idle wires count too.
    for word, value in _terms(source, total):
        qubits = [index[wire] for wire in word]
        total.add_factors(total.sparse_factors(word.values(), qubits), value)
    return total.operator(format_name)


def _terms(source: Any, total: TermSum) -> Iterator[_WireTerm]:
    if source.pauli_rep is not None:
        yield from ((word, numeric(value)) for word, value in source.pauli_rep.items())
    elif is_from(source, "pennylane", "Sum"):
        for operand in source.operands:
            yield from _terms(operand, total)
    elif is_from(source, "pennylane", "SProd"):
        scale = numeric(source.scalar)
        yield from ((word, scale * value) for word, value in _terms(source.base, total))
    else:
        paulis = matrix_terms(_matrix(source), "")
        total.notes |= {
            k: v for k, v in paulis.origin.items() if k not in ("format", "label_order")
        }
        for string, value in paulis.terms:
            yield {source.wires[qubit]: letter for qubit, letter in string}, value


def _matrix(source: Any) -> Any:
    """For what has no Pauli form of its own, such as `Hermitian` and `Projector`."""
    import numpy as np

    is_sparse = is_from(source, "pennylane", "SparseHamiltonian")
    if not (is_sparse or source.has_matrix):
        raise _unfit(source)
    matrix_qubits((2 ** len(source.wires),) * 2, is_sparse=is_sparse)
    return source.sparse_matrix() if is_sparse else np.asarray(source.matrix())


def _fermions(source: Any, format_name: str) -> Fermions:
    is_word = is_from(source, "pennylane", "FermiWord")
    terms = [
        (
            tuple((int(m), RAISE if sign == "+" else LOWER) for (_, m), sign in sorted(w.items())),
            numeric(value),
        )
        for w, value in ([(source, 1.0)] if is_word else source.items())
    ]
    width = max((mode + 1 for string, _ in terms for mode, _ in string), default=0)
    return Fermions(terms, width, {"format": format_name})


def _unfit(source: object) -> InputError:
    return InputError(
        f"Cannot take PennyLane's {type(source).__name__} as a Hamiltonian. "
        "Give an operator on qubits or fermions, such as 0.5 * X(0) @ Z(1)."
    )
