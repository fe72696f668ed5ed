"""What `cirq.to_json` writes for a Pauli sum or string, read without building any object."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.records import coefficient
from dbtfd_compile.hamiltonians.readers.terms import TermSum

Qubit = tuple[str, tuple[Any, ...]]
"""A Cirq qubit's class, and fields that sort as Cirq sorts qubits and end in a name to show."""
CirqTerm = tuple[Sequence[tuple[Qubit, str]], complex]

_LETTERS = {"_PauliX": "X", "_PauliY": "Y", "_PauliZ": "Z"}


def read_cirq_json(data: Any, total: TermSum) -> None:
    try:
        terms = [
            term for item in (data if isinstance(data, list) else [data]) for term in _terms(item)
        ]
        add_cirq_terms(terms, total)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"This is not a Pauli sum as Cirq writes it ({quoted(error)}). Use cirq.to_json."
        ) from None


def add_cirq_terms(terms: Sequence[CirqTerm], total: TermSum) -> None:
    """Add terms on Cirq's qubits, which `qubit_numbers` numbers."""
    index = qubit_numbers((qubit for factors, _ in terms for qubit, _ in factors), total)
    for factors, value in terms:
        total.add(" ".join(f"{letter}{index[qubit]}" for qubit, letter in factors), value)


def qubit_numbers(used: Iterable[Qubit], total: TermSum) -> dict[Qubit, int]:
    """`LineQubit(i)` is qubit i. Any other qubits are numbered in their sorted order."""
    qubits = sorted(set(used))
    if all(kind == "LineQubit" and place[0] >= 0 for kind, place in qubits):
        return {qubit: qubit[1][0] for qubit in qubits}
    total.note_qubit_order([place[-1] for _, place in qubits])
    return {qubit: count for count, qubit in enumerate(qubits)}


def cirq_qubit(cirq_type: str, **fields: Any) -> Qubit:
    """A qubit from its fields in Cirq's JSON."""
    if cirq_type == "LineQubit":
        return cirq_type, (int(str(fields["x"])),)
    if cirq_type == "GridQubit":
        row, col = int(str(fields["row"])), int(str(fields["col"]))
        return cirq_type, (row, col, f"q({row}, {col})")
    if cirq_type == "NamedQubit":  # Cirq sorts q2 before q10.
        padded = re.sub("[0-9]+", lambda n: f"{n[0].zfill(8)}:{len(n[0])}", fields["name"])
        return cirq_type, (padded, fields["name"])
    raise InputError(f"Cannot order a {quoted(cirq_type)}. Use line, grid or named qubits.")


def _terms(data: dict[str, Any]) -> list[CirqTerm]:
    kind = data["cirq_type"]
    if kind == "PauliSum":
        items = data["items"]
    elif kind == "PauliString":
        items = [(data["qubit_pauli_map"], data["coefficient"])]
    elif kind == "SingleQubitPauliStringGateOperation":
        items = [([(data["qubit"], data["pauli"])], 1.0)]
    else:
        raise InputError(f"This is Cirq's {quoted(kind)}. Save a PauliSum or a PauliString.")
    return [
        ([(cirq_qubit(**qubit), _letter(gate)) for qubit, gate in factors], coefficient(value))
        for factors, value in items
    ]


def _letter(gate: dict[str, Any]) -> str:
    if gate.get("exponent", 1) != 1 or gate.get("global_shift", 0) != 0:
        raise InputError(f"The gate {quoted(gate)} is not a plain Pauli. Use cirq.X, Y and Z.")
    return _LETTERS[gate["cirq_type"]]
