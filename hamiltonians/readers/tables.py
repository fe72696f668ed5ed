"""Terms in columns, as spreadsheets and data frames save them."""

import re
from collections.abc import Iterator

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.cells import DELIMITERS, Row, joined_words, read_rows
from dbtfd_compile.hamiltonians.readers.columns import column_roles
from dbtfd_compile.hamiltonians.readers.decimals import column_reader
from dbtfd_compile.hamiltonians.readers.decoding import at, quoted
from dbtfd_compile.hamiltonians.readers.table_start import TableStart
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_number


def read_table(text: str, start: TableStart, total: TermSum) -> str:
    """Add the rows to `total`, and return the name of the format."""
    header, rows = header_and_rows(text, start)
    with at(f"line {start.line}"):
        columns = column_roles(header, [row.cells for row in rows], start.delimiter, total.notes)
    if len(rows) > 1 and len(rows[0].cells) == 1 and is_number(rows[0].cells[0] + rows[1].cells[0]):
        raise InputError(f"line {rows[0].line}: This row has one cell. Join it to the next line.")
    for (line, cells), value in with_values(header, rows, columns, start.delimiter, total):
        with at(f"line {line}"):
            _add_row(cells, columns, value, total)
    if "count" in columns and total.kind == "dense" and total.width == 1:
        raise InputError(
            f"line {start.line}: The whole numbers are ambiguous: they may count the rows "
            "or name qubits. Call their column qubits, or remove it."
        )
    return f"table with {DELIMITERS[start.delimiter]}"


def header_and_rows(text: str, start: TableStart) -> tuple[list[str], list[Row]]:
    """The header, which is empty if there is none, and the rows below it."""
    rows = read_rows(text, start.delimiter, start.line)
    if start.delimiter == " " and not start.of_edges:
        rows = [Row(line, joined_words(cells)) for line, cells in rows]
    elif start.delimiter == "\t":  # An editor may have turned some tabs into spaces.
        rows = [r if r.cells[1:] else Row(r.line, joined_words(r.cells[0].split())) for r in rows]
    header = rows[0].cells if start.has_header else []
    rows = [row for row in rows if row.cells != header]  # Joined tables repeat their header.
    if not rows:
        raise InputError("The table has a header and no terms. Add a row for each term.")
    return header, rows


def with_values(
    header: list[str], rows: list[Row], columns: dict[str, int], delimiter: str, total: TermSum
) -> Iterator[tuple[Row, complex]]:
    """Each row, filled to the table's width, with its coefficient. No cell may be left over."""
    named = {place: name for place, name in enumerate(header) if name and not name.isdecimal()}
    for place in sorted(named.keys() - columns.values()):
        add_note(total.notes, "unused_columns", quoted(named[place]))
    used = {*columns.values(), *named}
    width = max(used) + 1
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    numbers = [columns[name] for name in ("coefficient", "imaginary") if name in columns]
    written = [cells[place] for _, cells in rows for place in numbers]
    value_of = column_reader(written, delimiter, total.notes)
    unused = [place for place in range(width) if place not in used]
    for row in rows:
        line, cells = row
        with at(f"line {line}"):
            if any(cells[width:]) or (unused and any(cells[place] for place in unused)):
                raise InputError(
                    "This row has more cells than the table has columns. Remove the extra ones, "
                    "and put quotes around a number with a decimal comma."
                )
            value = value_of(cells[columns["coefficient"]])
            if "imaginary" in columns:
                value += 1j * value_of(cells[columns["imaginary"]] or "0")
        yield row, value


def _add_row(cells: list[str], columns: dict[str, int], value: complex, total: TermSum) -> None:
    label = cells[columns["label"]]
    if not label:
        # OpenFermion's identity has an empty label and comes first. Later, it could be a total.
        if total.terms:
            raise InputError("This row has no label. Write I for a constant, or remove the row.")
        add_note(total.notes, "assumed", "the first row, which has no label, is a constant")
    if "qubits" not in columns:
        total.add(label, value)
        return
    qubits = re.findall(r"[^\s,;\[\]()]+", cells[columns["qubits"]])
    letters = label.replace(" ", "") if qubits else label.upper().strip("I")
    total.add_factors(total.sparse_factors(letters, qubits), value)
