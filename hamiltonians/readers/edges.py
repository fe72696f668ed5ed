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

_SITE = re.compile(
    r"(?i:[abiuv]|source|target|src|dst|from|to|(?:site|node|vertex|spin|qubit|q)[ _]?[0-2ijab])|j"
)
_COUPLING = re.compile(r"J|(?i:w|j_?(?:ij|zz?)|couplings?|bias)")
_NETWORKX_WEIGHT = re.compile(r"\{'weight': ([^{}\n]*)\}")
_WHOLE = re.compile(r"([0-9]{1,30})(?:\.0*(?:e\+00)?)?")  # NumPy saves whole numbers as floats.
_ON_BITS = re.compile(r"\bQUBO\b|vartype\W+BINARY", re.IGNORECASE)
_ON_SPINS = re.compile(r"\bIsing\b|vartype\W+SPIN", re.IGNORECASE)
_ROW_FORM = "Write two site numbers and a coupling, as in 0 1 -0.5."


def find_edges(text: str) -> TableStart | None:
    """The start, if the first lines hold a header of edges, or two sites and a coupling."""
    head = [(number, line) for number, _, line in islice(filled_lines(text), MAX_HEAD_LINES)]
    for index, (number, line) in enumerate(head):
        line = _NETWORKX_WEIGHT.sub(r"\1", line[:1000])
        for delimiter in DELIMITERS:
            cells = list(filter(None, split_line(line, delimiter)))
            if _is_header(cells, delimiter):
                return TableStart(delimiter, number, has_header=True)
            if (
                len(cells) == 3
                and all(map(_WHOLE.fullmatch, cells[:2]))
                and looks_numeric(cells[2])
            ):
                return _start_above(head[: index + 1], delimiter)
        if re.match(r"\s*(?:[-+(\[]|[0-9.]+[ *]*[IXYZ\[])", line) and any(map(str.isalnum, line)):
            return None
    return None


def check_on_spins(text: str) -> None:
    """A QUBO has the same rows, but multiplies bits. Only its title or a comment tells."""
    head = text[:10_000]
    if (said := _ON_BITS.search(head)) and not _ON_SPINS.search(head):
        line = head.count("\n", 0, said.start()) + 1
        raise InputError(
            f"line {line}: With {quoted(said[0])}, the rows multiply bits, and an edge list "
            "multiplies spins. Convert it to Ising form, or write terms as 2*(1 - Z0)*(1 - Z1)/4."
        )


def read_edges(text: str, start: TableStart, total: TermSum) -> str:
    """Add the couplings to `total`, and return the name of the format."""
    rows = read_rows(_NETWORKX_WEIGHT.sub(r"\1", text), start.delimiter, start.line)
    rows = _in_order(rows, total) if start.has_header else [_trimmed(row) for row in rows]
    if not start.has_header and start.delimiter != " " and rows[0].cells == ["0", "1", "2"]:
        raise InputError(
            f"line {rows[0].line}: This may be an edge, or the header that pandas gives to columns "
            "without names. Begin with the header i,j,J."
        )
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


def _start_above(lines: list[tuple[int, str]], delimiter: str) -> TableStart:
    """The last of `lines` is a row. Above it may be the sizes, or a header of something else."""
    if len(lines) > 1:
        number, line = lines[-2]
        cells = split_line(line, delimiter)
        filled = [*filter(None, cells)]
        if len(filled) == 2 and all(map(str.isdecimal, filled)):
            return TableStart(delimiter, number, has_header=False)
        # Three words may be a title, unless the last names the values.
        are_names = len(cells) == 3 and all(map(str.isidentifier, filled))
        if are_names and (delimiter != " " or cells[2].lower() == "value"):
            return TableStart(delimiter, number, has_header=True)
    return TableStart(delimiter, lines[-1][0], has_header=False)


def _is_coupling(name: str) -> bool:
    return _COUPLING.fullmatch(name) is not None or role(name) == "coefficient"


def _is_header(names: list[str], delimiter: str) -> bool:
    if len(names) < 3 or any(map(looks_numeric, names)):
        return False
    sites, couplings = sum(map(bool, map(_SITE.fullmatch, names))), sum(map(_is_coupling, names))
    if delimiter == " ":  # A sentence may hold the words from and to.
        return len(names) == 3 and (sites + couplings == 3 or names[:2] == ["i", "j"])
    return sites >= 2 or (len(names) == 3 and couplings == 1)


def _trimmed(row: Row) -> Row:
    """Less the empty cells that a spreadsheet puts around a table."""
    filled = [place for place, cell in enumerate(row.cells) if cell] or [0]
    return Row(row.line, row.cells[filled[0] : filled[-1] + 1])


def _in_order(rows: list[Row], total: TermSum) -> list[Row]:
    """The rows below the header as two sites and a coupling, less notes and row numbers."""
    (line, header), *rows = rows
    if not rows:
        raise InputError("The edge list has a header and no edges. Add a row for each.")
    notes = [
        p for p, name in enumerate(header) if role(name) == "remark" and not _SITE.fullmatch(name)
    ]
    named = [place for place, name in enumerate(header) if name and place not in notes]
    is_ijj = [header[place].lower() for place in named] == ["i", "j", "j"]
    couplings = named[2:] if is_ijj else [place for place in named if _is_coupling(header[place])]
    sites = [place for place in named if place not in couplings]
    are_sites = is_ijj or all(_SITE.fullmatch(header[place]) for place in sites)
    if len(named) != 3 or len(couplings) != 1 or not are_sites:
        raise InputError(
            f"line {line}: The header does not name just two sites and the couplings of Z_i Z_j. "
            "Call the columns i, j and J, or write Pauli terms such as 0.5 X0 X1."
        )
    for place in notes:
        add_note(total.notes, "unused_columns", quoted(header[place]))
    order = sites + couplings
    numbering = [0] if counts_rows([row.cells[0] for row in rows]) else []
    known = {*order, *notes, *numbering}
    ordered = []
    for number, cells in rows:
        cells += [""] * (len(header) - len(cells))
        extra = [cell for place, cell in enumerate(cells) if cell and place not in known]
        ordered.append(Row(number, [cells[place] for place in order] + extra))
    return ordered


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
