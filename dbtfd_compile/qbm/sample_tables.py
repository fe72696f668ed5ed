"""Training data as lines of text: a sample on each, with or without a count, or a matrix."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.cells import Row, counts_rows, read_rows, split_line
from dbtfd_compile.hamiltonians.readers.decimals import column_reader, looks_numeric
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, placed, quoted
from dbtfd_compile.qbm.outcomes import SPIN_NOTE

_BITS = re.compile(r"[01]+(?: [01]+)*")  # Qiskit puts a space between registers.
_SPIN = re.compile(r"[-+]?1(?:\.0*(?:e\+00)?)?")
# A title or header begins with a word or a name such as q0, and not with a damaged sample.
_HEADING = re.compile(r"""[\s"',;=*_-]*+(?!nan\b|inf\b|\w[01]{2,}\b)([^\W\d]|$)""", re.IGNORECASE)
_COUNT_NAME = re.compile(r"count|freq|prob|weight|shots|occur|^[np]$", re.IGNORECASE)
_STRING_NAME = re.compile(r"bits|bit_? ?strings?|states?|outcomes?|samples?", re.IGNORECASE)
_NO_DATA = "It has no data. Write a bit string, such as 0110, on each line."
_INDEX_NAME = re.compile(r"|index|id|row|shot|unnamed: 0", re.IGNORECASE)


def read_sample_table(text: str, notes: dict[str, str]) -> object:
    """A mapping from bit strings to counts, or an array. `notes` takes what was set aside."""
    lines = [(number, line) for number, _, line in filled_lines(text)]
    first = next((i for i, (_, line) in enumerate(lines) if not _HEADING.match(line)), None)
    if first is None:
        raise InputError(_NO_DATA)
    delimiter = _delimiter([line for _, line in lines[first : first + 2]])
    head = [Row(number, split_line(line, delimiter)) for number, line in lines[:first]]
    rows = read_rows(text, delimiter, lines[first][0])
    if not rows:
        raise InputError(_NO_DATA)
    rows = [Row(n, [cell.removeprefix("=").strip("\"',;") for cell in cells]) for n, cells in rows]
    header, rows = _columns(head, rows, notes)
    for row, (_, line) in zip(head[:-1] if any(header) else head, lines, strict=False):
        _check_no_sample(row, rows[0])
        add_note(notes, "title", quoted(line.strip(' \t,;"')))
    counted = [place for place, name in enumerate(header) if _COUNT_NAME.search(name)]
    if len(header) == 1 or len(counted) == 1:
        column = counted[0] if len(header) > 1 else None
        return _counts(header, rows, column, delimiter, notes)
    written = [cell for row in rows for cell in row.cells]
    if set(written) <= {"0", "1"}:
        return np.array([row.cells for row in rows]).astype(int)
    if 1 < len(counted) < len(header):
        names = " and ".join(quoted(header[place]) for place in counted)
        raise InputError(f"line {head[-1].line}: {names} may each be the counts. Keep one.")
    is_spins = all(map(_SPIN.fullmatch, written))
    if len(header) == 2 and not is_spins and (column := _count_column(rows)) is not None:
        return _counts(header, rows, column, delimiter, notes)
    read = column_reader(written, delimiter, notes)
    return np.array([_numbers(row, row.cells, read) for row in rows])


def _delimiter(lines: list[str]) -> str:
    """From the first rows. `01,` has lost its count, or comes from a sheet with empty columns."""
    inner = [line.strip(" \t,;") for line in lines]
    for line in (*inner, lines[0].strip()):
        if mark := next((mark for mark in "\t;:|," if mark in line), None):
            return mark
        if " " in line:
            break
    return " "


def _columns(
    head: list[Row], rows: list[Row], notes: dict[str, str]
) -> tuple[list[str], list[Row]]:
    """The columns' names, which may be empty, and the rows less blank columns and row numbers."""
    # Pandas calls columns 0, 1, ... and leaves the corner above its row numbers empty.
    corner, *numbers = rows[0].cells
    if not corner and rows[1:] and rows[1].cells[0] and counts_rows(numbers):
        head.append(rows.pop(0))
    names = head[-1].cells if head else []
    width = _width(rows, names)
    if any(map(_COUNT_NAME.search, names[width : len(rows[0].cells)])):
        raise InputError(f"line {head[-1].line}: The column of counts is empty. Fill it in.")
    filled = [place for place in range(width) if any(row.cells[place] for row in rows)]
    is_header = len(names) >= width and not any(names[width:]) and all(names[p] for p in filled[1:])
    header = names[:width] if is_header else [""] * width
    if is_header and header[filled[0]]:
        _check_no_sample(head[-1], rows[0])
    has_more = is_header and any(not _COUNT_NAME.search(header[place]) for place in filled[1:])
    if has_more and _is_index(header[filled[0]], [row.cells[filled[0]] for row in rows]):
        add_note(notes, "unused_columns", "the row numbers")
        filled = filled[1:]
    return [header[p] for p in filled], [Row(n, [cells[p] for p in filled]) for n, cells in rows]


def _width(rows: list[Row], names: list[str]) -> int:
    """The cells of each row up to its last filled one. The header, or most rows, say how many."""
    lengths = [max((p + 1 for p, cell in enumerate(row.cells) if cell), default=0) for row in rows]
    named = len(names) in lengths and names[-1:] != [""]
    width = len(names) if named else Counter(lengths).most_common(1)[0][0]
    if width == 0:
        raise InputError(f"line {rows[0].line} has no value. Write a bit string, such as 0110.")
    for row, length in zip(rows, lengths, strict=True):
        if length != width:
            raise InputError(
                f"line {row.line} has {length} values, where {width} are expected. "
                "Give every row the same columns, or put # before a remark."
            )
    return width


def _is_index(name: str, cells: list[str]) -> bool:
    """A saved Series has its strings under an empty name, and a filtered frame its row numbers."""
    if not name and not _is_bit_column(cells):
        return all(map(str.isdecimal, cells)) and any(cell.strip("01") for cell in cells)
    return _INDEX_NAME.fullmatch(name) is not None and counts_rows(cells)


def _check_no_sample(heading: Row, sample: Row) -> None:
    """No damaged row may pass for a title or a header."""
    cells, model = [*filter(None, heading.cells)], [*filter(None, sample.cells)]
    if len(cells) != len(model):
        return
    one_bit_off = len(cells[0]) == len(model[0]) and len(cells[0].strip("01")) == 1
    one_bit_off &= not (len(cells[0]) == 1 and cells[0].islower())  # A name such as x.
    if any(map(looks_numeric, cells)) or (len(cells) == 1 and one_bit_off):
        raise InputError(
            f"line {heading.line}: {quoted(cells[0])} is not a number or a bit string. "
            "Mend the row, or put # before a title."
        )


def _is_bit_column(cells: list[str]) -> bool:
    return all(map(_BITS.fullmatch, cells)) and len(set(map(len, cells))) == 1


def _count_column(rows: list[Row]) -> int | None:
    """Of two columns without a header, the one that is not bit strings; None for a matrix."""
    columns = [[row.cells[index] for row in rows] for index in range(2)]
    is_bits = [_is_bit_column(cells) and set(cells) != {"1"} for cells in columns]
    if all(is_bits):
        raise InputError("Either column could be the bit strings. Add the header bits,count.")
    if any(is_bits):
        return is_bits.index(False)
    # Only a two-by-two table can be a matrix. Otherwise, report the fault in the first column.
    return None if len(rows) == 2 else 1


def _counts(
    header: list[str], rows: list[Row], column: int | None, delimiter: str, notes: dict[str, str]
) -> dict[str, float]:
    """The count of each string. Repeated strings add up."""
    with_bits = _bit_columns(header, rows, column, notes)
    written = [row.cells[place] for row in rows for place in with_bits]
    is_spins = any(cell.startswith("-") for cell in written) and all(map(_SPIN.fullmatch, written))
    if is_spins:
        add_note(notes, "assumed", SPIN_NOTE)
    numbers = [] if column is None else [row.cells[column] for row in rows]
    read = column_reader(numbers, delimiter, notes, counts=True)
    counts: dict[str, float] = {}
    for row in rows:
        cells = [row.cells[place] for place in with_bits]
        bits = "".join("01"[cell[0] == "-"] for cell in cells) if is_spins else "".join(cells)
        if not _BITS.fullmatch(bits):
            raise InputError(f"line {row.line}: {quoted(bits)} is not a bit string, such as 0110.")
        if len(bits) != len(first := next(iter(counts), bits)):
            raise InputError(
                f"line {row.line}: {quoted(bits)} and {quoted(first)} differ in length. If a "
                "spreadsheet dropped leading zeros, format the column as text."
            )
        (count,) = [1.0] if column is None else _numbers(row, [row.cells[column]], read)
        if count.imag or count.real < 0:
            raise InputError(f"line {row.line}: A count must be a real number, 0 or more.")
        counts[bits] = counts.get(bits, 0.0) + count.real
    return counts


def _bit_columns(
    header: list[str], rows: list[Row], counted: int | None, notes: dict[str, str]
) -> list[int]:
    """The column that the header calls the strings, or else every one that has bits or spins."""
    others = [place for place in range(len(header)) if place != counted]
    with_bits = [
        place
        for place in others
        if any(_BITS.fullmatch(row.cells[place]) or row.cells[place] == "-1" for row in rows)
    ]
    named = [place for place in with_bits if _STRING_NAME.fullmatch(header[place])]
    chosen = named if len(named) == 1 else with_bits or others
    for place in others:
        if place not in chosen:
            add_note(notes, "unused_columns", quoted(header[place] or f"column {place + 1}"))
    return chosen


def _numbers(row: Row, cells: Iterable[str], read: Callable[[str], complex]) -> list[complex]:
    try:
        return [read(re.sub(r"(?<=\d)i\b", "j", cell)) for cell in cells]  # MATLAB writes 2i.
    except InputError as error:
        raise placed(f"line {row.line}", error) from None
