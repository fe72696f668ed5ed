"""Where the terms of a text begin. The lines above are a title if they are prose, or an error."""

import re
from itertools import islice
from typing import NamedTuple

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers import namelist
from dbtfd_compile.hamiltonians.readers.cells import MAX_HEAD_LINES
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, quoted
from dbtfd_compile.hamiltonians.readers.literals import LITERAL
from dbtfd_compile.hamiltonians.readers.names import role
from dbtfd_compile.hamiltonians.readers.prose import is_prose
from dbtfd_compile.hamiltonians.readers.terms import TermSum

TYPE_LINE = re.compile(r"\s*([a-z]+)Operator:", re.IGNORECASE)
_NAME = re.compile(
    r"[ \t]*(?:(?:[a-z]+[ _]){1,3}hamiltonian|H\w{0,20}|op|operator|qubit_op)[ \t]*"
    r"(?:=|:(?=[ \t]*\S))",
    re.IGNORECASE,
)
_SPIN_OPERATOR = re.compile(r"\s*(?:Spin Operator\s*$|.{0,30}number spins *=)")


class Parts(NamedTuple):
    """A text, cut where its terms begin.

    Attributes:
        title: The lines above the terms and their header.
        body: The terms. Blank lines stand in for the rest, so that lines keep their numbers.
        has_header: Whether a header marks the beginning.
        named: Whether the terms follow a name, as in `H = ...`.
    """

    title: str
    body: str
    has_header: bool = False
    named: bool = False


def split_title(text: str) -> Parts:
    """Cut a text at its header, or else at the first line that is not prose."""
    head = list(islice(filled_lines(text), MAX_HEAD_LINES))
    for number, _, line in head:
        if _SPIN_OPERATOR.match(line):
            raise InputError(
                f"line {number}: In a printed SpinOp, X, Y and Z are spin matrices, which are not "
                "Pauli matrices. Map it to a SparsePauliOp, and print that."
            )
    for index, (_, offset, line) in enumerate(head):
        if namelist.START.match(line) or TYPE_LINE.match(line):
            return Parts(text[:offset], _from(text, offset), has_header=True)
        if sorted(role(word) or "" for word in line[:200].split()) == ["coefficient", "label"]:
            below = (
                at for _, at, rest in head[index + 1 :] if not re.fullmatch(r"[-=_ ]{3,}", rest)
            )
            return Parts(text[:offset], _from(text, next(below, len(text))), has_header=True)
        if not is_prose(line, above_header=True):
            break
    for _, offset, line in head:
        if (name := _NAME.match(line)) and _begins_terms(line, line[name.end() :]):
            return Parts(text[:offset], _from(text, offset + name.end()), named=True)
        if LITERAL.match(text, offset) or not is_prose(line):
            return Parts(text[:offset], _from(text, offset))
    return Parts("", text)


def set_title_aside(title: str, total: TermSum, *, has_header: bool) -> None:
    """Note each line of a title, or refuse it. Call this once `total` has the file's terms."""
    length = total.width if total.kind == "dense" else 0
    for number, _, line in filled_lines(title):
        if not is_prose(line, above_header=has_header, label_length=length):
            raise InputError(
                f"line {number}: {quoted(line)} could be part of the operator, and cannot be read "
                "as a term. Write it like the terms below it, or put # before a title."
            )
        add_note(total.notes, "title", quoted(line.strip(' \t,;"')))


def _begins_terms(line: str, rest: str) -> bool:
    """Whether what follows a name is the sum, and not a description as in `Hamiltonian: H2`."""
    if LITERAL.match(rest) or not any(map(str.isalnum, rest)):
        return True
    return not (is_prose(line) and is_prose(rest, above_header=True))


def _from(text: str, offset: int) -> str:
    return "\n" * text.count("\n", 0, offset) + text[offset:]
