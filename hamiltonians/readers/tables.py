"""Terms in columns, as spreadsheets and data frames save them."""

import re
from dataclasses import dataclass
from itertools import groupby, islice

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.cells import (
    DELIMITERS,
    MAX_HEAD_LINES,
    Row,
    numbers_columns,
    read_rows,
    split_line,
)
from dbtfd_compile.hamiltonians.readers.columns import column_roles
from dbtfd_compile.hamiltonians.readers.decimals import column_reader, looks_numeric
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, placed, quoted
from dbtfd_compile.hamiltonians.readers.names import role
from dbtfd_compile.hamiltonians.readers.prose import is_prose, is_remark
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_label, is_number


@dataclass(frozen=True)
class TableStart:
    """Where a table begins, what parts its cells, and whether its first row is a header."""

    delimiter: str
    line: int
    has_header: bool


def find_table(text: str) -> TableStart | None:
    """The start, if the first lines hold a header or a row of cells."""
    head = [(number, line) for number, _, line in islice(filled_lines(text), MAX_HEAD_LINES)]
    named = [_header_delimiter(line) for _, line in head]
    for index, (number, line) in enumerate(head):
        if delimiter := named[index]:
            return TableStart(delimiter, number, has_header=True)
        for delimiter in DELIMITERS:
            if _is_row(cells := _filled_cells(line, delimiter), delimiter):
                return _start_above(head[: index + 1], delimiter, len(cells))
        begins_sum = re.match(r"\s*(?:[-+(\[]*[.0-9]|\[)[^,;\t|]*$", line)
        if begins_sum and not is_prose(line) and not any(named[index:]):
            return None
    return None


def read_table(text: str, start: TableStart, total: TermSum) -> str:
    """Add the rows to `total`, and return the name of the format."""
    header, rows = _header_and_rows(text, start)
    try:
        columns = column_roles(header, [cells for _, cells in rows], start.delimiter)
    except InputError as error:
        raise placed(f"line {start.line}", error) from None
    _note_columns(header, columns, total)
    if len(rows) > 1 and len(rows[0].cells) == 1 and is_number(rows[0].cells[0] + rows[1].cells[0]):
        raise InputError(f"line {rows[0].line}: This row has one cell. Join it to the next line.")
    used = {*columns.values(), *(place for place, name in enumerate(header or []) if name)}
    width = max(used) + 1
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    numbers = [columns[name] for name in ("coefficient", "imaginary") if name in columns]
    written = [cells[place] for _, cells in rows for place in numbers]
    value_of = column_reader(written, start.delimiter, total.notes)
    unused = [place for place in range(width) if place not in used]
    for line, cells in rows:
        try:
            if any(cells[width:]) or (unused and any(cells[place] for place in unused)):
                raise InputError(
                    "This row has more cells than the table has columns. Remove the extra ones, "
                    "and put quotes around a number with a decimal comma."
                )
            value = value_of(cells[columns["coefficient"]])
            if "imaginary" in columns:
                value += 1j * value_of(cells[columns["imaginary"]] or "0")
            _add_row(cells, columns, value, total)
        except InputError as error:
            raise placed(f"line {line}", error) from None
    if "count" in columns and total.kind == "dense" and total.width == 1:
        raise InputError(
            f"line {start.line}: The whole numbers are ambiguous: they may count the rows "
            "or name qubits. Call their column qubits, or remove it."
        )
    return f"table with {DELIMITERS[start.delimiter]}"


def _header_and_rows(text: str, start: TableStart) -> tuple[list[str] | None, list[Row]]:
    rows = read_rows(text, start.delimiter, start.line)
    if start.delimiter == " ":
        rows = [Row(line, _joined_words(cells)) for line, cells in rows]
    elif start.delimiter == "\t":  # An editor may have turned some tabs into spaces.
        rows = [r if r.cells[1:] else Row(r.line, _joined_words(r.cells[0].split())) for r in rows]
    if not start.has_header:
        return None, rows
    header = rows[0].cells
    rows = [row for row in rows if row.cells != header]  # Joined tables repeat their header.
    if not rows:
        raise InputError("The table has a header and no terms. Add a row for each term.")
    return [""] * len(header) if numbers_columns(header) else header, rows


def _note_columns(header: list[str] | None, columns: dict[str, int], total: TermSum) -> None:
    meanings = {place: meaning for meaning, place in columns.items()}
    for place, name in enumerate(header or []):
        if name and place not in meanings:
            add_note(total.notes, "unused_columns", quoted(name))
        elif name and role(name) != meanings[place]:
            what = {"count": "row number", "imaginary": "imaginary part"}.get(meanings[place])
            note = f"the column {quoted(name)} holds the {what or meanings[place]}s"
            add_note(total.notes, "assumed", note)


def _add_row(cells: list[str], columns: dict[str, int], value: complex, total: TermSum) -> None:
    label = cells[columns["label"]]
    if not label:
        # OpenFermion's identity has an empty label and comes first. Later, it could be a total.
        if total.terms:
            raise InputError("This row has no label. Write I for a constant, or remove the row.")
        add_note(total.notes, "assumed", "the first row, which has no label, is a constant")
    if "qubits" not in columns:
        total.add(label, value)
    elif qubits := re.findall(r"[^\s,;\[\]()]+", cells[columns["qubits"]]):
        total.add_factors(total.sparse_factors(label.replace(" ", ""), qubits), value)
    elif label.upper().strip("I"):
        raise InputError(f"The label {quoted(label)} has no qubits. Fill in that column.")
    else:
        total.add("I", value)


def _joined_words(words: list[str]) -> list[str]:
    """Where spaces part the cells, the words between two numbers are one label."""
    cells: list[str] = []
    for numeric, group in groupby(words, looks_numeric):
        run = list(group)
        cells += run if numeric else [" ".join(run)]
    return cells


def _filled_cells(line: str, delimiter: str) -> list[str]:
    cells = [cell for cell in split_line(line[:100_000], delimiter) if cell]
    return _joined_words(cells) if delimiter == " " else cells


def _header_delimiter(line: str) -> str | None:
    """The delimiter with which a line names a column of labels and one of coefficients."""
    for delimiter in filter(line.__contains__, ";\t|,"):
        cells = _filled_cells(line, delimiter)[:50]
        if {"label", "coefficient"} <= set(map(role, cells)) and not any(map(looks_numeric, cells)):
            return delimiter
    return None


def _is_row(filled: list[str], delimiter: str) -> bool:
    numbers, labels = [*filter(looks_numeric, filled)], [*filter(is_label, filled)]
    if delimiter == " ":  # One plain number beside a label is left to the reader of sums.
        special = len(numbers) > 1 or any("," in number for number in numbers)
        return special and len(labels) == 1 and len(numbers) + 1 == len(filled)
    return bool(numbers and labels)


def _start_above(lines: list[tuple[int, str]], delimiter: str, width: int) -> TableStart:
    """The last of `lines` is a row. Above it may be a constant without a label, and a header."""
    *above, (first_row, _) = (entry for entry in lines if any(map(str.isalnum, entry[1])))
    if above and _is_constant(above[-1][1], delimiter):
        first_row, _ = above.pop()
    cells = _filled_cells(above[-1][1], delimiter) if above else []
    is_wordy = all(is_remark(cell) or (cell.isalpha() and not is_label(cell)) for cell in cells)
    has_value = any(looks_numeric(cell) or re.search(r"=|[0-9]\.[0-9]", cell) for cell in cells)
    if ((is_wordy and not has_value) or numbers_columns(cells)) and len(cells) >= max(2, width - 1):
        return TableStart(delimiter, above[-1][0], has_header=True)
    return TableStart(delimiter, first_row, has_header=False)


def _is_constant(line: str, delimiter: str) -> bool:
    cells = _filled_cells(line, delimiter)
    is_numeric = all(map(looks_numeric, cells)) and not numbers_columns(cells)
    return is_numeric and len(split_line(line, delimiter)) > 1
