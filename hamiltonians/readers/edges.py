"""Ising edge lists. A row `i j J` is the term J Z_i Z_j, and `i i h` is the field h Z_i."""

import re

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.cells import Row, counts_rows
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.names import CONSTANT, REMARKS, SITE, names_coupling, role
from dbtfd_compile.hamiltonians.readers.table_start import NETWORKX_WEIGHT, TableStart
from dbtfd_compile.hamiltonians.readers.tables import header_and_rows, with_values
from dbtfd_compile.hamiltonians.readers.terms import TermSum

_WHOLE = re.compile(r"([0-9]{1,30})(?:\.0*(?:e\+00)?)?")  # NumPy saves whole numbers as floats.
_ROW_FORM = "Write two site numbers and a coupling, as in 0 1 -0.5."
# Other things have the same three columns. Only a title, a header or a comment tells.
_OTHER_MEANINGS = {
    r"(?is)\A(?!.*?(?:Ising[^\n]* (?:of|from) [^\n]*QUBO|QUBO[^\n]*to Ising|vartype\W+SPIN))"
    r".*?(QUBO|binary var|\bx\W?T\W?Q)|vartype\W+BINARY|ObjectiveOffset": "multiply bits",
    r"\b[HE](?:\(\w+\))? *=(?:[^,;\n]*[\s)])? *-(?![\d.e ]+(?:[,;\n]|\([a-z]{4}))"
    r"|= *- *(?:sum|[Σ∑])": "have a minus before them",
    r"\b[HE] *= *\(?[\d./]+\)?[ *]*(?:sum|[Σ∑])": "have a factor before them",
    r"\b(?:[XY]{2}[XYZ]?|[JS]_?[xy]{1,2}|(?i:xx|yy|xxz|Heisenberg))\b": "be couplings of X or Y",
    r"(?<==\n)\W*N[A-Z]\w+ +\d": "be in HPhi's format, whose spins are no Pauli matrices",
    r"(?i)\brow\W+col(?:umn)?\b": "be entries of a matrix, which needs a %%MatrixMarket header",
    r"(?i)\boffset *[=:] *[-+]?[0.]*[1-9]": "leave out a constant",
    CONSTANT.pattern: "leave out a constant or a factor",
}


def check_meaning(text: str) -> None:
    """Refuse an edge list whose words, comments included, give its rows another meaning."""
    text = re.sub(r"(?m)^[-+\d.,;|e \t]+$", "", text)  # Most lines have no words.
    for pattern, meaning in _OTHER_MEANINGS.items():
        if said := re.search(pattern, text):
            line = text.count("\n", 0, said.end()) + 1
            raise InputError(
                f"line {line}: With {quoted(said[said.lastindex or 0])}, the rows may {meaning}. "
                "An edge list is +J Z_i Z_j and no more. Convert the rows to that and remove those "
                "words, or write terms such as -0.5 X0 X1 or 2*(1 - Z0)*(1 - Z1)/4."
            )


def read_edges(text: str, start: TableStart, total: TermSum) -> str:
    """Add the couplings to `total`, and return the name of the format."""
    header, rows = header_and_rows(NETWORKX_WEIGHT.sub(r"\1", text), start)
    sizes = rows.pop(0) if not header and len(_filled(rows[0])) == 2 else None
    places = _named_columns(header, start.line) if header else _bare_columns(rows, start.delimiter)
    columns = dict(zip(("first", "second", "coefficient"), places, strict=True))
    if header and 0 not in places and counts_rows([row.cells[0] for row in rows]):
        columns["count"] = 0
    edges = []
    for (line, cells), value in with_values(header, rows, columns, start.delimiter, total):
        sites = [int(match[1]) for p in places[:2] if (match := _WHOLE.fullmatch(cells[p]))]
        if len(sites) != 2:
            raise InputError(f"line {line}: Cannot read {quoted(' '.join(cells))}. {_ROW_FORM}")
        edges.append((sorted(set(sites)), value))
    lowest, highest = min(s[0] for s, _ in edges), max(s[-1] for s, _ in edges)
    add_note(total.notes, "assumed", "a row i j J is +J Z_i Z_j, and a row i i h is +h Z_i")
    first_site = 0 if sizes is None else _first_site(sizes, len(edges), lowest, highest, total)
    if lowest > first_site:
        add_note(total.notes, "assumed", f"sites count from {first_site}, so qubit 0 is idle")
    if len({tuple(sites) for sites, _ in edges}) < len(edges):
        add_note(total.notes, "assumed", "rows on the same sites, in either order, add up")
    for sites, value in edges:
        total.add(" ".join(f"Z{site - first_site}" for site in sites), value)
    return "Ising edge list"


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _bare_columns(rows: list[Row], delimiter: str) -> list[int]:
    """The three columns of rows without a header, unless they may be something else."""
    cells = list(map(_filled, rows))
    sites = [int(cell) for row in cells for cell in row[:2] if re.fullmatch("[0-9]{1,30}", cell)]
    is_square = [len(row) for row in cells] == [3, 3, 3]
    if len(cells[0]) != 3:
        raise InputError(f"line {rows[0].line}: This row has {len(cells[0])} cells. {_ROW_FORM}")
    if cells[0] == ["0", "1", "2"] and delimiter != " ":
        other = "the header that pandas gives to columns without names"
    elif is_square and (cells == [*map(list, zip(*cells, strict=True))] or {*cells[2]} == {"0"}):
        other = "a row of a 3 × 3 matrix of couplings"
    elif 0 not in sites and cells[0] == [str(max(sites, default=0))] * 2 + [str(len(rows) - 1)]:
        other = "the size of a matrix that lacks its %%MatrixMarket line"
    else:
        return [place for place, cell in enumerate(rows[0].cells) if cell]
    raise InputError(
        f"line {rows[0].line}: This may be an edge, or {other}. Give edges the header i,j,J."
    )


def _named_columns(header: list[str], line: int) -> list[int]:
    """The two sites and the coupling. Any other column must hold notes."""
    header = [name.lower() for name in header] if "I" in header else header  # Then J is a site.
    sites = [place for place, name in enumerate(header) if SITE.fullmatch(name)]
    others = [p for p, name in enumerate(header) if name and role(name) not in REMARKS]
    places = sites + [place for place in others if place not in sites]
    names = [header[place] for place in places]
    couplings = [*filter(names_coupling, names)]
    is_understood = len(sites) == 2 and len(names) == 3 and couplings == names[2:]
    if not is_understood and [name.lower() for name in names] != ["i", "j", "j"]:
        raise InputError(
            f"line {line}: The header does not name just two sites and the couplings of Z_i Z_j. "
            "Call the columns i, j and J, or write Pauli terms such as 0.5 X0 X1."
        )
    return places


def _first_site(sizes: Row, n_edges: int, lowest: int, highest: int, total: TermSum) -> int:
    """Max-cut files begin with their numbers of sites and edges, and most count sites from 1."""
    n_sites, stated_edges = (int(cell[:30]) if cell.isdecimal() else 0 for cell in _filled(sizes))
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
