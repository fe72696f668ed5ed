"""Terms in columns, as spreadsheets and data frames save them."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.columns import column_roles
from dbtfd_compile.hamiltonians.readers.decimals import column_reader, looks_numeric
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, placed, quoted
from dbtfd_compile.hamiltonians.readers.names import role
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_label

MAX_HEAD_LINES = 30
_DELIMITERS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    """Where a table begins, and what parts its cells."""

    delimiter: str
    first_line: int
    header: list[str] | None


def find_table(text: str) -> Layout | None:
    """The layout, if the first lines hold a header or a row of cells."""
    head = [(number, line) for number, _, line in islice(filled_lines(text), MAX_HEAD_LINES)]
    for index, (number, line) in enumerate(head):
        for delimiter in _DELIMITERS:
            cells = _cells(line[:100_000], delimiter)
            filled = [cell for cell in cells if cell]
            roles = set(map(role, filled[:50]))
            if (
                delimiter != " "
                and {"label", "coefficient"} <= roles
                and not any(map(looks_numeric, filled))
            ):
                return Layout(delimiter, number, cells)
            if not _is_row(filled, delimiter):
                continue
            # A first row may be a constant with an empty label.
            top = index - 1 if index and _is_constant(head[index - 1][1], delimiter) else index
            if top and _is_header(above := _cells(head[top - 1][1], delimiter), len(filled)):
                return Layout(delimiter, head[top - 1][0], above)
            return Layout(delimiter, head[top][0], None)
        if (
            re.match(r"\s*(?:[-+(\[]*[.0-9]|\[)", line)
            and not _header_follows(head, index)
            and not re.search("[,;\t|]", line)
        ):
            return None  # A sum has begun.
    return None


def read_table(text: str, layout: Layout, total: TermSum) -> str:
    """Add the rows to `total`, and return the name of the format."""
    rows = list(_rows(text, layout))
    if not rows:
        raise InputError("The table has a header and no terms. Add a row for each term.")
    try:
        columns = column_roles(layout.header, [cells for _, cells in rows], layout.delimiter)
    except InputError as error:
        raise placed(f"line {layout.first_line}", error) from None
    used = {*columns.values()}
    if layout.header:
        used |= {place for place, name in enumerate(layout.header) if name}
    width = max(used) + 1
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    numbers = [columns[name] for name in ("coefficient", "imaginary") if name in columns]
    value_of = column_reader([cells[c] for _, cells in rows for c in numbers], layout.delimiter)
    unused = [place for place in range(width) if place not in used]
    for line, cells in rows:
        try:
            if any(cells[width:]) or any(cells[place] for place in unused):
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
            f"line {layout.first_line}: The whole numbers are ambiguous: they may count the rows "
            "or name qubits. Call their column qubits, or remove it."
        )
    if layout.header and (
        skipped := [n for p, n in enumerate(layout.header) if n and p not in columns.values()]
    ):
        total.notes["unused_columns"] = ", ".join(map(quoted, skipped))
    return f"table with {_DELIMITERS[layout.delimiter]}"


def _add_row(cells: list[str], columns: dict[str, int], value: complex, total: TermSum) -> None:
    label = cells[columns["label"]]
    # OpenFermion's identity has an empty label and comes first. Later, it could be a total.
    if not label and total.terms:
        raise InputError("This row has no label. Write I for a constant, or remove the row.")
    if "qubits" not in columns:
        total.add(label, value)
    elif qubits := re.findall(r"[^\s,;\[\]()]+", cells[columns["qubits"]]):
        total.add_factors(total.sparse_factors(label.replace(" ", ""), qubits), value)
    elif label.upper().strip("I"):
        raise InputError(f"The label {quoted(label)} has no qubits. Fill in that column.")
    else:
        total.add("I", value)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells: list[str] = []
        for numeric, group in groupby(line.split(), looks_numeric):
            words = list(group)
            cells += words if numeric else [" ".join(words)]
        return cells
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("'") for cell in cells]


def _is_row(filled: list[str], delimiter: str) -> bool:
    numbers, labels = [*filter(looks_numeric, filled)], [*filter(is_label, filled)]
    if delimiter == " ":  # One plain number beside a label is left to the reader of sums.
        special = len(numbers) > 1 or any("," in number for number in numbers)
        return special and len(labels) == 1 and len(numbers) + 1 == len(filled)
    return bool(numbers and labels)


def _is_constant(line: str, delimiter: str) -> bool:
    cells = _cells(line, delimiter)
    return len(cells) > 1 and all(looks_numeric(cell) for cell in cells if cell)


def _is_header(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    wordy = not any(looks_numeric(cell) or is_label(cell) for cell in filled)
    return wordy and len(filled) >= max(2, width - 1)


def _header_follows(head: list[tuple[int, str]], index: int) -> bool:
    """Above a header, a title may hold numbers and labels, as in `XXZ chain, J = 1.0`."""
    return any(
        {"label", "coefficient"} <= set(map(role, re.split("[,;\t|]", line[:1000])))
        for _, line in head[index + 1 :]
    )


def _rows(text: str, layout: Layout) -> Iterator[Row]:
    start = layout.first_line + (layout.header is not None)
    for number, _, line in filled_lines(text):
        if number < start or (layout.delimiter == "|" and not line.strip("|-: ")):
            continue
        spaced = layout.delimiter == "\t" and "\t" not in line
        cells = _cells(line, " " if spaced else layout.delimiter)
        if cells != layout.header:  # Tables that were joined repeat their header.
            yield number, cells
