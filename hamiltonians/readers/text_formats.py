"""Choose the reader for a text by its content."""

import re
from dataclasses import replace

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.operators import Operator
from dbtfd_compile.hamiltonians.readers import fcidump, namelist
from dbtfd_compile.hamiltonians.readers.cirq_json import read_cirq_json
from dbtfd_compile.hamiltonians.readers.decoding import decode, quoted, without_comments
from dbtfd_compile.hamiltonians.readers.edges import check_on_spins, find_edges, read_edges
from dbtfd_compile.hamiltonians.readers.json_keys import read_nested
from dbtfd_compile.hamiltonians.readers.literals import LITERAL, parse_literal
from dbtfd_compile.hamiltonians.readers.matrix_files import MATRIX_MARKET, read_matrix_market
from dbtfd_compile.hamiltonians.readers.printouts import read_printout
from dbtfd_compile.hamiltonians.readers.tables import find_table, read_table
from dbtfd_compile.hamiltonians.readers.terms import TermSum
from dbtfd_compile.hamiltonians.readers.titles import set_title_aside, split_title

_STATED_WIDTH = re.compile(
    r"^[ \t]*#[ \t]*(?:n_?|num_)?qubits[ \t]*[:=][ \t]*([0-9]{1,30})[ \t,;]*$",
    re.IGNORECASE | re.MULTILINE,
)


def read_text(data: bytes, key: str | None, label_order: str) -> Operator:
    """The operator in any of the text formats. `key` picks one of several in JSON."""
    text, encoding = decode(data)
    total = TermSum(label_order)
    if encoding != "utf-8":
        total.notes["encoding"] = encoding
    if stated := _STATED_WIDTH.search(text, 0, 10_000):
        total.state_width(int(stated[1]))
    plain = without_comments(text)
    title, body, has_header, named = split_title(plain)
    if LITERAL.match(body):
        format_name = _read_literal(body if title.strip() else text, body, key, total)
    elif key is not None:
        raise InputError(f"This kind of file has no keys. Leave out {quoted(':' + key)}.")
    elif MATRIX_MARKET.match(text):
        return read_matrix_market(text)
    elif namelist.START.match(body):
        set_title_aside(title, total, has_header=True)
        molecule = fcidump.read_fcidump(body)
        return replace(molecule, origin={**molecule.origin, **total.notes})
    else:
        limits.check_terms(plain.count("\n") // 4)  # A term may take two lines and two blank ones.
        table = find_table(plain)
        if start := table or find_edges(plain):
            title = "\n".join(plain.split("\n", start.line)[: start.line - 1])
            has_header = start.has_header
            set_title_aside(title, TermSum(label_order), has_header=has_header)
            if not table:
                check_on_spins(text)
            format_name = (read_table if table else read_edges)(plain, start, total)
        else:
            format_name = read_printout(body, total, named=named)
    set_title_aside(title, total, has_header=has_header)
    return total.operator(format_name)


def _read_literal(text: str, body: str, key: str | None, total: TermSum) -> str:
    data, format_name = parse_literal(text, body)
    first = data[0] if isinstance(data, list) and data else data
    if isinstance(first, dict) and "cirq_type" in first:
        read_cirq_json(data, total)
        return "Cirq JSON"
    read_nested(data, key, total, text=text)
    return format_name
