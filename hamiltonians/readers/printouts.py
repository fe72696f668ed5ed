"""Sums as people and libraries print them: what surrounds the terms, and whose printout it is."""

import re
from itertools import islice, zip_longest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.cirq_json import cirq_qubit, qubit_numbers
from dbtfd_compile.hamiltonians.readers.decoding import at, filled_lines
from dbtfd_compile.hamiltonians.readers.sums import read_sum
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_label, is_number, number
from dbtfd_compile.hamiltonians.readers.titles import TYPE_LINE

_TRAILING_SEPARATORS = re.compile(r"(?<![,;])[,;]++[ \t]*+$", re.MULTILINE)
_OBSERVABLE = re.compile(
    r"(\s*)<SparseObservable with (\d{1,30}) terms? on (\d{1,30}) qubits?:(.*)>\s*", re.DOTALL
)
_CIRQ_QUBIT = re.compile(
    r"(?<=[XYZ]\()(?:q\((-?[0-9]{1,30})(?:, ?(-?[0-9]{1,30}))?\)|([^\W\d]\w*)(?=\)))"
)
_CIRQ_SUM = re.compile(r"\(q\(|\.[0-9]{3}(?:j\)?)?\*[XYZ]\([^\W\d]\w*\)")


def read_printout(body: str, total: TermSum) -> str:
    """Add the terms of a printed sum to `total`, and return the name of the format."""
    if "(" in body and _CIRQ_SUM.search(body):
        body = _with_numbered_qubits(body, total)
    if "," in body or ";" in body:
        body = _TRAILING_SEPARATORS.sub("", body)
    if kind := TYPE_LINE.match(body):
        if kind[1].lower() not in ("qubit", "fermion", "ising"):
            raise InputError(f"Cannot map a {kind[1]}Operator. Save a qubit or fermion operator.")
        total.hold_to("fermion" if kind[1].lower() == "fermion" else "indexed")
        body = "\n" * kind[0].count("\n") + body[kind.end() :]
    if observable := _OBSERVABLE.fullmatch(body):
        total.state_width(int(observable[3]))
        read_sum(observable[1] + observable[4], total)
        if len(total.terms) != int(observable[2]):
            raise InputError(
                f"The SparseObservable has {len(total.terms):,} of its {observable[2]} terms. "
                "Print it again."
            )
        return "Qiskit SparseObservable"
    if _read_alternating(body, total):
        return "Pauli terms on alternating lines"
    read_sum(body, total)
    start = body.lstrip()[:2000]
    if "(q(" in start:
        add_note(total.notes, "assumed", "the three decimals that Cirq prints are enough")
        return "printed Cirq sum, which Cirq rounds to three decimals"
    if re.search(r"[XYZI]\(|\) \[I0\]|^\+ \(.*\) \[", start, re.MULTILINE):
        return "PennyLane text"
    return "OpenFermion text" if "[" in start else "Pauli terms"


def _with_numbered_qubits(body: str, total: TermSum) -> str:
    """Cirq's grid and named qubits, numbered as they are when the object itself is given."""
    qubits = {}
    for match in _CIRQ_QUBIT.finditer(body):
        row, col, name = match.groups()
        kind = "NamedQubit" if name else "GridQubit" if col else "LineQubit"
        qubits[match[0]] = cirq_qubit(kind, x=row, row=row, col=col, name=name)
    numbers = qubit_numbers(qubits.values(), total)
    if "qubit_order" not in total.notes:
        return body
    if re.search(r"[XYZ][_({]*[0-9]", _CIRQ_QUBIT.sub("q", body), re.IGNORECASE):
        raise InputError("The sum has both Cirq's qubits and numbered ones. Use one kind.")
    return _CIRQ_QUBIT.sub(lambda match: f"q({numbers[qubits[match[0]]]})", body)


def _read_alternating(text: str, total: TermSum) -> bool:
    """Read labels and numbers on lines of their own, if that is how the text begins."""
    start = [line.strip() for _, _, line in islice(filled_lines(text), 2)]
    if not (any(map(is_label, start)) and any(map(is_number, start))):
        return False
    lines = filled_lines(text)
    for first, second in zip_longest(lines, lines):
        if second is None:
            raise InputError(f"line {first[0]}: This has no partner. Add its label or number.")
        label, value = (first, second) if is_label(start[0]) else (second, first)
        with at(f"line {label[0]}"):
            factors = total.factors(label[2])
        with at(f"line {value[0]}"):
            total.add_factors(factors, number(value[2].strip()))
    return True
