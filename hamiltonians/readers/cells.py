"""The rows and cells of any table, by the standard `csv` module."""

import csv
from itertools import groupby
from typing import NamedTuple

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.decimals import looks_numeric
from dbtfd_compile.hamiltonians.readers.decoding import quoted

DELIMITERS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}


class Row(NamedTuple):
    """The cells of a row, and the number of the line on which it begins."""

    line: int
    cells: list[str]


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line by itself, for telling what kind of table it belongs to."""
    if delimiter == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip().strip("'") for cell in cells]


def read_rows(text: str, delimiter: str, first_line: int) -> list[Row]:
    """The rows from `first_line` on, less empty ones. A cell in quotes may span lines."""
    lines = text.split("\n")[first_line - 1 :]
    if delimiter == " ":
        numbered = enumerate(lines, first_line)
        return [Row(number, line.split()) for number, line in numbered if line.strip(' \t,;"')]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, done = [], 0
    blank = "-: " if delimiter == "|" else " \t\n,;"  # Markdown rules off its header.
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                _check_no_row_inside(
                    lines[done + 1 : reader.line_num], delimiter, first_line + done
                )
            if "".join(cells).strip(blank):
                rows.append(Row(first_line + done, [cell.strip().strip("'") for cell in cells]))
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"line {first_line + done}: A cell is too long. Close its quotation mark."
        ) from None
    return rows


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of one line that are not empty."""
    cells = [cell for cell in split_line(line, delimiter) if cell]
    return joined_words(cells) if delimiter == " " else cells


def joined_words(words: list[str]) -> list[str]:
    """Where spaces part the cells, the words between two numbers are one label."""
    runs = ((numeric, list(run)) for numeric, run in groupby(words, looks_numeric))
    return [cell for numeric, run in runs for cell in (run if numeric else [" ".join(run)])]


def counts_rows(cells: list[str]) -> bool:
    """Whether a column numbers its rows, from 0 or from 1."""
    start = 1 if cells[:1] == ["1"] else 0
    return all(cell == str(count) for count, cell in enumerate(cells, start))


def numbers_columns(cells: list[str]) -> bool:
    """Whether a row is the header 0, 1, ... that pandas gives to columns without names."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and filled[0] == "0" and counts_rows(filled)


def _check_no_row_inside(lines: list[str], delimiter: str, opening: int) -> None:
    """A stray quotation mark must not swallow the rows below it."""
    for line in lines:
        # What follows the closing mark is the rest of the row that the cell belongs to.
        inside = line if line.count('"') % 2 == 0 else line.partition('"')[0]
        cells = split_line(inside.replace('"', ""), delimiter)
        if len(cells) > 1 and any(map(looks_numeric, cells)):
            raise InputError(
                f"line {opening}: A quotation mark opens a cell that takes in {quoted(line)}, "
                "which looks like a row. Close the quotation, or put the cell on one line."
            )
