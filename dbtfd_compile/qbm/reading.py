"""Training data from a file: bit strings, bit strings with counts, or a density matrix.

The file is text, JSON or NumPy's .npy, told apart by content. Nothing in it is evaluated.
"""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.readers.decimals import column_reader, looks_numeric
from dbtfd_compile.hamiltonians.readers.decoding import (
    decode,
    filled_lines,
    placed,
    quoted,
    without_comments,
)

MAX_BYTES = 16 * 2**20

_BITS = re.compile(r"[01]+")
# A title or header begins with a word or a name such as q0, and not with a damaged sample.
_HEADING = re.compile(r"""[\s"',;=*_-]*+(?!nan\b|inf\b|\w[01]{2,}\b)([^\W\d]|$)""", re.IGNORECASE)
_COUNT_NAME = re.compile(r"count|freq|prob|weight|shots|occur|^[np]$", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_data(path: Path) -> object:
    """The file's content as the Python value that `train_qbm` takes for it."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}. Give a readable file.") from None
    if len(content) > MAX_BYTES:
        raise LimitError(f"It is larger than {MAX_BYTES >> 20} MiB. Give each string's count.")
    if content.startswith(b"\x93NUMPY"):
        try:
            return np.load(io.BytesIO(content), allow_pickle=False)
        except (ValueError, EOFError, MemoryError):
            raise InputError("It is damaged, or holds objects. Save an array of numbers.") from None
    text = without_comments(decode(content)[0])
    return _read_json(text) if text.lstrip().startswith(("[", "{")) else _read_table(text)


def _read_json(text: str) -> object:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if repeated := [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]:
            raise InputError(f"{quoted(repeated[0])} is listed twice. Add its counts together.")
        return dict(pairs)

    try:
        # Python prints its lists and dictionaries with single quotes.
        return json.loads(text.replace("'", '"'), object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not valid JSON: {error}. Mend it, or save it as CSV.") from None


def _read_table(text: str) -> object:
    lines = [(number, line) for number, _, line in filled_lines(text)]
    first = next((i for i, (_, line) in enumerate(lines) if not _HEADING.match(line)), None)
    if first is None:
        raise InputError("It has no data. Write a bit string, such as 0110, on each line.")
    delimiter = next((mark for mark in "\t;:|," if mark in lines[first][1].strip(" \t,;")), " ")
    rows = [_Row(number, _cells(line, delimiter)) for number, line in lines[first:]]
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} values, and line {rows[0].line} has "
                f"{width}. Give every row the same columns, or put # before a remark."
            )
    head = [_Row(number, _cells(line, delimiter)) for number, line in lines[:first]]
    if (counted := _named_count_column(head, width)) is not None:
        return _counts(rows, counted, delimiter)
    if width == 1:
        return _counts(rows, None, delimiter)
    if all(cell in ("0", "1") for row in rows for cell in row.cells):
        return np.array([row.cells for row in rows]).astype(int)
    if width == 2 and (column := _count_column(rows)) is not None:
        return _counts(rows, column, delimiter)
    read = column_reader([cell for row in rows for cell in row.cells], delimiter)
    return np.array([_numbers(row, row.cells, read) for row in rows])


def _cells(line: str, delimiter: str) -> list[str]:
    """Less the empty cells and quotes that spreadsheets put around a table."""
    try:
        cells = next(csv.reader([line.strip(" \t,;")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    cells = [cell.strip().removeprefix("=").strip("\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _named_count_column(head: list[_Row], width: int) -> int | None:
    """The column that the header calls a count. No damaged row may pass for a title."""
    for row in head:
        if len(row.cells) == width and any(map(looks_numeric, row.cells)):
            raise InputError(
                f"line {row.line}: {quoted(row.cells[0])} is not a number or a bit string. "
                "Mend the row, or put # before a title."
            )
    header = head[-1].cells if head else []
    if width == 1:  # The delimiter is unknown, and commas or semicolons may join the names.
        names = re.split("[,;]", "".join(header)) if len(header) == 1 else []
        if len(names) == 2 and any(map(_COUNT_NAME.search, names)):
            raise InputError(f"line {head[-1].line}: The column of counts is empty. Fill it in.")
        return None
    counted = [index for index, name in enumerate(header) if _COUNT_NAME.search(name)]
    return counted[0] if len(header) == width and len(counted) == 1 else None


def _count_column(rows: list[_Row]) -> int | None:
    """Of two columns without a header, the one that is not bit strings; None for a matrix."""
    columns = [[row.cells[index] for row in rows] for index in range(2)]
    is_bits = [
        all(map(_BITS.fullmatch, cells)) and len(set(map(len, cells))) == 1 and set(cells) != {"1"}
        for cells in columns
    ]
    if all(is_bits):
        raise InputError("Either column could be the bit strings. Add the header bits,count.")
    if any(is_bits):
        return is_bits.index(False)
    # Only a two-by-two table can be a matrix. Otherwise, report the fault in the first column.
    return None if len(rows) == 2 else 1


def _counts(rows: list[_Row], column: int | None, delimiter: str) -> dict[str, float]:
    """Every other column that has bits is part of the string. Repeated strings add up."""
    others = [index for index in range(len(rows[0].cells)) if index != column]
    with_bits = [i for i in others if any(_BITS.fullmatch(row.cells[i]) for row in rows)] or others
    read = column_reader([] if column is None else [row.cells[column] for row in rows], delimiter)
    counts: dict[str, float] = {}
    for row in rows:
        bits = "".join(row.cells[index] for index in with_bits)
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


def _numbers(row: _Row, cells: Iterable[str], read: Callable[[str], complex]) -> list[complex]:
    try:
        return [read(re.sub(r"(?<=\d)i\b", "j", cell)) for cell in cells]  # MATLAB writes 2i.
    except InputError as error:
        raise placed(f"line {row.line}", error) from None
