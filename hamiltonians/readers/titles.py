"""Where the terms of a text begin. The lines above them are its title."""

import re
from itertools import islice

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers import namelist
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, quoted
from dbtfd_compile.hamiltonians.readers.literals import LITERAL
from dbtfd_compile.hamiltonians.readers.names import role
from dbtfd_compile.hamiltonians.readers.prose import is_prose
from dbtfd_compile.hamiltonians.readers.table_start import TableStart, find_table

_MOST_TITLE_LINES = 30
TYPE_LINE = re.compile(r"\s*([a-z]+)Operator:", re.IGNORECASE)
_NAME = re.compile(
    r"[ \t]*(?:(?:[a-z]+[ _]){1,3}hamiltonian|H\w{0,20}|op|operator|qubit_op)[ \t]*"
    r"(?:=|:(?=[ \t]*\S))",
    re.IGNORECASE,
)
# `h = 0.5` and `H2: 0.74` may give a field and a length. Only a sign makes them begin a sum.
_PARAMETER = re.compile(r"[ \t]*(?:h_?[xyz]?|H\d\w*) *[=:] *-?[0-9.]+\s*\n\s*+(?!\+|- )")
_HEADER = re.compile(f"{namelist.START.pattern}|{TYPE_LINE.pattern}", re.IGNORECASE)
_SPIN_OPERATOR = re.compile(r"\s*(?:Spin Operator\s*$|.{0,30}number spins *=)")


def split_title(text: str, notes: dict[str, str]) -> tuple[str, TableStart | None]:
    """The text less its title and name, and the start of its table, if it is one.

    Lines keep their numbers. The first line that is not prose is left for a reader to refuse.
    """
    head = list(islice(filled_lines(text), _MOST_TITLE_LINES))
    table = find_table([(number, line) for number, _, line in head])
    starts = [number for number, _, line in head if _HEADER.match(line) or _names_columns(line)]
    marked = bool(starts or (table and table.has_header))
    starts += [table.line] if table else []
    for number, offset, line in head:
        if _SPIN_OPERATOR.match(line):
            raise InputError(
                f"line {number}: In a printed SpinOp, X, Y and Z are spin matrices, which are not "
                "Pauli matrices. Map it to a SparsePauliOp, and print that."
            )
        below = text[offset + len(line) : offset + len(line) + 5000]
        is_data = number in starts or LITERAL.match(text, offset)
        is_title = not is_data and is_prose(line, below, above_header=marked)
        name = None if is_title and (marked or table) else _NAME.match(line)
        if name and not (is_title and _describes(line[name.end() :], below)):
            offset += 0 if _PARAMETER.match(text, offset) else name.end()
        elif _names_columns(line) and not (table and table.line == number):
            offset += len(line) + len(re.findall(r"\A(?:\s*[-=_ ]{3,}(?=\n))*", below)[0])
        elif is_title:
            add_note(notes, "title", quoted(line.strip(' \t,;"')))
            continue
        body = "\n" * text.count("\n", 0, offset) + text[offset:]
        above = body.split("\n", table.line)[: table.line - 1] if table else []
        return body, None if "".join(above).strip(' \t,;"') else table
    return text, None


def _describes(rest: str, below: str) -> bool:
    """Whether what follows a name is no sum, as in `Hamiltonian: H2` or `H = J Σ ZZ`."""
    is_words = any(map(str.isalnum, rest)) and is_prose(rest, below) and not LITERAL.match(rest)
    return is_words or re.search("[Σ∑]|sum", rest) is not None


def _names_columns(line: str) -> bool:
    return sorted(role(word) or "" for word in line[:200].split()) == ["coefficient", "label"]
