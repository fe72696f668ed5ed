"""Where the terms of a text begin. Titles above them are passed over, and reported."""

import math
import re
from itertools import islice

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers import fcidump
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, quoted
from dbtfd_compile.hamiltonians.readers.names import role
from dbtfd_compile.hamiltonians.readers.tables import MAX_HEAD_LINES
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_label, is_number

LITERAL = re.compile(
    r"""\s*(?:\{|\[\s*[\[({"']|[\[(][^\])\n]{0,60},\s*["']|\(["']|SparsePauliOp[.(])"""
)
NAMED = re.compile(
    r"[ \t]*(?:H\w{0,20}|op|operator|qubit_op)[ \t]*(?:=|:(?=[ \t]*\S))", re.IGNORECASE
)
TYPE_LINE = re.compile(r"\s*([a-z]+)Operator:", re.IGNORECASE)
_SIGN_OF_A_TERM = re.compile(r"^\W*\d|[\[{}]|\b(?:[XYZxyz][_(]?\d|nan\b|inf\b)")


def title_end(text: str) -> int:
    """The offset of the first line that is not a title."""
    head = list(islice(filled_lines(text), MAX_HEAD_LINES))
    # Above a header, any line that begins with a word is a title.
    below = 0
    for index, (_, offset, line) in enumerate(head):
        words = line[:200].split()
        if fcidump.START.match(line) or TYPE_LINE.match(line):
            return offset
        if sorted(role(word) or "" for word in words) == ["coefficient", "label"]:
            below = index + 1
            break
        if not _is_title(line) and (not words or not words[0][0].isalpha() or _has_term(line)):
            break
    for _, offset, line in head[below:]:
        if below and any(map(str.isalnum, line)):
            return offset
        named = NAMED.match(line)
        if named and (
            not _is_title(rest := line[named.end() :]) or not any(map(str.isalpha, rest))
        ):
            return offset
        if (
            LITERAL.match(text, offset)
            or line.lstrip().startswith(("(", "<"))
            or not _is_title(line)
        ):
            return offset
    return 0


def _has_term(line: str) -> bool:
    """Whether a line is nothing but numbers and labels."""
    cells = re.findall(r"""[^\s,;|"'*:=]+""", line[:1000])
    numeric = [is_number(cell) for cell in cells]
    plain = all(n or is_label(cell) for cell, n in zip(cells, numeric, strict=True))
    return plain and any(numeric)


def note_title(text: str, total: TermSum) -> None:
    lines = [quoted(line.strip(' \t,;"')) for _, _, line in filled_lines(text)]
    if lines:
        total.notes["title"] = ", ".join(lines)


def check_above_table(lines: list[str], *, has_header: bool) -> None:
    for number, _, line in filled_lines("\n".join(lines)):
        if _has_term(line) or not (has_header or _is_title(line)):
            raise InputError(
                f"line {number}: Cannot read {quoted(line)} as a row of the table below it. "
                "Give it the same columns, or put # before a title."
            )


def _is_title(line: str) -> bool:
    """Whether a line is prose, with nothing in it that could be a damaged term or a constant."""
    if not any(map(str.isalnum, line)):
        return True
    if len(line) > 1000 or _SIGN_OF_A_TERM.search(line):
        return False
    tokens = re.findall(r"[^\s,;\"'|*:=()]+", line)
    labels = [token for token in tokens if not token.upper().strip("IXYZ")]
    words = [token for token in tokens if re.match(r"[^\W\d]\w", token) and token not in labels]
    if re.search(r"\d[.,]\d|(?<!\w)\.\d", re.sub(r"\d+\.\d+\.\d+", "", line)):
        needed = math.inf if labels else 3
    else:
        needed = 2 if labels or re.search(r"(?<![\w-])-?\d", line) else 1
    if needed > 1 and re.search(r"(?i)const|offset|shift|nuc|core|identity|energy", line):
        return False
    return len(words) >= needed
