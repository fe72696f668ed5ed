"""Choose the reader for a text by its content."""

import re
from dataclasses import replace

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.operators import Operator
from dbtfd_compile.hamiltonians.readers import fcidump, namelist
from dbtfd_compile.hamiltonians.readers.cirq_json import read_cirq_json
from dbtfd_compile.hamiltonians.readers.decoding import decode, quoted, without_comments
from dbtfd_compile.hamiltonians.readers.edges import check_meaning, read_edges
from dbtfd_compile.hamiltonians.readers.json_keys import read_nested
from dbtfd_compile.hamiltonians.readers.literals import LITERAL, parse_literal
from dbtfd_compile.hamiltonians.readers.matrix_files import MATRIX_MARKET, read_matrix_market
from dbtfd_compile.hamiltonians.readers.printouts import read_printout
from dbtfd_compile.hamiltonians.readers.tables import read_table
from dbtfd_compile.hamiltonians.readers.terms import TermSum
from dbtfd_compile.hamiltonians.readers.titles import split_title

_STATED_WIDTH = re.compile(
    r"^[ \t]*#[ \t]*(?:n_?|num_)?qubits[ \t]*[:=][ \t]*([0-9]{1,30})[ \t,;]*$",
    re.IGNORECASE | re.MULTILINE,
)


def read_text(data: bytes, key: str | None, label_order: str, width: int = 0) -> Operator:
    """The operator in any of the text formats. It is on at least `width` qubits."""
    text, encoding = decode(data)
    total = TermSum(label_order, width)
    if encoding != "utf-8":
        total.notes["encoding"] = encoding
    if stated := _STATED_WIDTH.search(text, 0, 10_000):
        total.state_width(int(stated[1]))
    plain = without_comments(text)
    body, table = split_title(plain, total.notes)
    if LITERAL.match(body):
        format_name = _read_literal(body if "title" in total.notes else text, body, key, total)
    elif key is not None:
        raise InputError(f"This kind of file has no keys. Leave out {quoted(':' + key)}.")
    elif MATRIX_MARKET.match(text):
        return read_matrix_market(text)
    elif namelist.START.match(body):
        molecule = fcidump.read_fcidump(body)
        return replace(molecule, origin={**molecule.origin, **total.notes})
    else:
        limits.check_terms(plain.count("\n") // 4)  # A term may take two lines and two blank ones.
        if table is None:
            format_name = read_printout(body, total)
        elif table.of_edges:
            check_meaning(text)
            format_name = read_edges(plain, table, total)
        else:
            format_name = read_table(plain, table, total)
    return total.operator(format_name)


def _read_literal(text: str, body: str, key: str | None, total: TermSum) -> str:
    data, format_name = parse_literal(text, body)
    first = data[0] if isinstance(data, list) and data else data
    if isinstance(first, dict) and "cirq_type" in first:
        read_cirq_json(data, total)
        return "Cirq JSON"
    read_nested(data, key, total, text=text)
    return format_name
