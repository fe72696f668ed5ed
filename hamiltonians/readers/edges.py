"""Ising edge lists. A row `i j J` is the term J Z_i Z_j, and `i i h` is the field h Z_i."""

import re
from itertools import islice

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.cells import (
    DELIMITERS,
    MAX_HEAD_LINES,
    Row,
    counts_rows,
    read_rows,
    split_line,
)
from dbtfd_compile.hamiltonians.readers.decimals import column_reader, looks_numeric
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, placed, quoted
from dbtfd_compile.hamiltonians.readers.names import role
from dbtfd_compile.hamiltonians.readers.tables import TableStart
from dbtfd_compile.hamiltonians.readers.terms import TermSum

_SITE = re.compile(r"(?i:[iuv]|source|target|from|to|(?:site|node|spin|qubit|q)[ _]?[0-2ijab])|j")
_COUPLING = re.compile(r"J|(?i:w|j_?(?:ij|zz?)|couplings?|bias)")
_NETWORKX_WEIGHT = re.compile(r"\{'weight': ([^{}\n]*)\}")
_WHOLE = re.compile(r"([0-9]{1,30})(?:\.0*(?:e\+00)?)?")  # NumPy saves whole numbers as floats.
_ROW_FORM = "Write two site numbers and a coupling, as in 0 1 -0.5."


def find_edges(text: str) -> TableStart | None:
    """The start, if the first line that begins with a number holds two sites and a coupling."""
    head = [(number, line) for number, _, line in islice(filled_lines(text), MAX_HEAD_LINES)]
    for index, (number, line) in enumerate(head):
        line = _NETWORKX_WEIGHT.sub(r"\1", line[:1000])
        for delimiter in DELIMITERS:
            cells = list(filter(None, split_line(line, delimiter)))
            if len(cells) not in (3, 4) or not all(map(looks_numeric, cells)):
                continue
            above = list(filter(None, split_line(head[index - 1][1], delimiter))) if index else []
            if len(above) == 3 and not any(map(looks_numeric, above)):
                names = [_SITE.fullmatch(name) or _is_coupling(name) for name in above]
                if sum(map(bool, names)) > (delimiter == " "):
                    return TableStart(delimiter, head[index - 1][0], has_header=True)
            if len(cells) == 3 and all(map(_WHOLE.fullmatch, cells[:2])):
                has_sizes = len(above) == 2 and all(map(str.isdecimal, above))
                return TableStart(delimiter, head[index - 1][0] if has_sizes else number, False)
        if re.match(r"\s*(?:[-+(\[]|[0-9.]+[ *]*[IXYZ\[])", line) and any(map(str.isalnum, line)):
            return None
    return None


def read_edges(text: str, start: TableStart, total: TermSum) -> str:
    """Add the couplings to `total`, and return the name of the format."""
    rows = read_rows(_NETWORKX_WEIGHT.sub(r"\1", text), start.delimiter, start.line)
    rows = _in_order(rows) if start.has_header else [_trimmed(row) for row in rows]
    sizes = rows.pop(0) if not start.has_header and len(rows[0].cells) == 2 else None
    value_of = column_reader([row.cells[-1] for row in rows], start.delimiter, total.notes)
    edges = []
    for line, cells in rows:
        sites = [int(match[1]) for match in map(_WHOLE.fullmatch, cells[:2]) if match]
        try:
            if len(cells) != 3 or len(sites) != 2:
                raise InputError(f"Cannot read {quoted(' '.join(cells))}. {_ROW_FORM}")
            edges.append((sorted(set(sites)), value_of(cells[2])))
        except InputError as error:
            raise placed(f"line {line}", error) from None
    lowest, highest = min(s[0] for s, _ in edges), max(s[-1] for s, _ in edges)
    if rows[0].cells == [str(highest), str(highest), str(len(rows) - 1)] and lowest > 0:
        raise InputError(
            f"line {rows[0].line}: This may be a field, or the size of a matrix. Begin a matrix "
            "with its %%MatrixMarket line, or an edge list with the header i j J."
        )
    add_note(total.notes, "assumed", "a row i j J is +J Z_i Z_j, and a row i i h is +h Z_i")
    first_site = 0 if sizes is None else _first_site(sizes, len(edges), lowest, highest, total)
    if lowest > first_site:
        add_note(total.notes, "assumed", f"sites count from {first_site}, so qubit 0 is idle")
    if len({tuple(sites) for sites, _ in edges}) < len(edges):
        add_note(total.notes, "assumed", "rows on the same sites, in either order, add up")
    for sites, value in edges:
        total.add(" ".join(f"Z{site - first_site}" for site in sites), value)
    return "Ising edge list"


def _is_coupling(name: str) -> bool:
    return _COUPLING.fullmatch(name) is not None or role(name) == "coefficient"


def _trimmed(row: Row) -> Row:
    """Less the empty cells that a spreadsheet puts around a table."""
    filled = [place for place, cell in enumerate(row.cells) if cell] or [0]
    return Row(row.line, row.cells[filled[0] : filled[-1] + 1])


def _in_order(rows: list[Row]) -> list[Row]:
    """The rows below the header, less a data frame's row numbers and with the coupling last."""
    (line, header), *rows = map(_trimmed, rows)
    if all(len(row.cells) == 4 for row in rows) and counts_rows([row.cells[0] for row in rows]):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    places = [place for place, name in enumerate(header) if _is_coupling(name)]
    if [name.lower() for name in header] == ["i", "j", "j"]:
        places = [2]
    if len(places) != 1:
        raise InputError(
            f"line {line}: The header does not say which column holds the couplings of Z_i Z_j. "
            "Call the columns i, j and J, or write Pauli terms such as 0.5 X0 X1."
        )
    at = places[0]
    return [Row(n, [*cells[:at], *cells[at + 1 :], *cells[at : at + 1]]) for n, cells in rows]


def _first_site(sizes: Row, n_edges: int, lowest: int, highest: int, total: TermSum) -> int:
    """Max-cut files begin with their numbers of sites and edges, and most count sites from 1."""
    n_sites, stated_edges = (int(cell[:30]) for cell in sizes.cells)
    first_site = min(lowest, 1)
    if stated_edges != n_edges or highest - first_site >= n_sites:
        raise InputError(
            f"line {sizes.line}: These two numbers are neither an edge with its coupling nor the "
            f"counts of the sites and the {n_edges:,} edges below. {_ROW_FORM}"
        )
    total.state_width(n_sites)
    note = f"line {sizes.line} counts the sites and edges, and site {first_site} is qubit 0"
    add_note(total.notes, "assumed", note)
    return first_site
