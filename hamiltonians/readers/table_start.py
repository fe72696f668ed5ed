"""Where a table of terms or of edges begins, and what parts its cells."""

import re
from itertools import product
from typing import NamedTuple

from dbtfd_compile.hamiltonians.readers.cells import DELIMITERS, cells_of, numbers_columns
from dbtfd_compile.hamiltonians.readers.decimals import looks_numeric
from dbtfd_compile.hamiltonians.readers.names import SITE, names_coupling, role
from dbtfd_compile.hamiltonians.readers.terms import is_label

NETWORKX_WEIGHT = re.compile(r"\{'weight': ([^{}\n]*)\}")


class TableStart(NamedTuple):
    """The first line of a table, which may be its header."""

    line: int
    delimiter: str
    has_header: bool
    of_edges: bool


def find_table(head: list[tuple[int, str]]) -> TableStart | None:
    """The start, if one of these numbered lines is a header with known names, or a row."""
    lines = [(n, NETWORKX_WEIGHT.sub(r"\1", line[:100_000])) for n, line in head]
    lines = [(n, line) for n, line in lines if any(map(str.isalnum, line))]
    searches = product((False, True), enumerate(lines), DELIMITERS)  # Terms come before edges.
    for of_edges, (index, (number, line)), delimiter in searches:
        cells = cells_of(line, delimiter)
        numbers = sum(map(looks_numeric, cells))
        if of_edges:
            is_header = len(cells) > 2 and len([*filter(SITE.fullmatch, cells)]) > 1
            is_row = numbers == len(cells) > 2
        else:
            is_header = {"label", "coefficient"} <= set(map(role, cells[:50]))
            # With spaces, one plain number beside a label is left to the reader of sums.
            fits = delimiter != " " or (len(cells) == numbers + 1 and (numbers > 1 or "," in line))
            is_row = fits and numbers > 0 and any(map(is_label, cells))
        if is_header and not numbers:
            return TableStart(number, delimiter, True, of_edges)
        if is_row:
            return _start_above(lines[: index + 1], delimiter, of_edges=of_edges)
    return None


def _start_above(lines: list[tuple[int, str]], delimiter: str, *, of_edges: bool) -> TableStart:
    """The last of `lines` is a row. Above it may be a constant or the sizes, and a header."""
    above, (first, row) = [(0, ""), (0, ""), *lines[:-1]], lines[-1]
    cells = cells_of(above[-1][1], delimiter)
    is_numeric = all(map(looks_numeric, cells)) and delimiter in above[-1][1].strip(" ")
    if is_numeric and (of_edges or not numbers_columns(cells)):
        first, _ = above.pop()
    number, line = above[-1]
    is_header = _is_header(line, row, delimiter, of_edges) and not (of_edges and is_numeric)
    return TableStart(number if is_header else first, delimiter, is_header, of_edges)


def _is_header(line: str, row: str, delimiter: str, of_edges: bool) -> bool:
    """A name above each column is a header, unless the line is written as a sentence is."""
    names = line.split() if delimiter == " " and of_edges else cells_of(line, delimiter)
    width = len(cells_of(row, delimiter))
    if re.search(r"[=*]|\d\.\d|[,;] \d", line) or any(map(looks_numeric, names)):
        return numbers_columns(names) and delimiter != " "
    if not of_edges:
        return len(names) >= max(2, width - 1) and not any(map(is_label, names))
    if delimiter == " " and len(names) > width and all(map(SITE.fullmatch, names[:2])):
        return not names_coupling(names[2])  # Its last name has several words, or a unit.
    if delimiter == " ":
        return len(names) == width and bool(names[0].islower() or SITE.fullmatch(names[1]))
    is_sentence = ", " in line and ", " not in row and not all(map(str.isidentifier, names))
    return len(names) + line.startswith(delimiter) >= width and not is_sentence
