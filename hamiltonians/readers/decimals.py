"""Decimal commas and thousands separators in a table's numbers."""

import re
from collections.abc import Callable

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.terms import is_number, matched_number, number

_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_PLAIN = re.compile(r"-?[0-9]++(?:\.[0-9]++)?(?:e[-+]?[0-9]++)?")
_IN_BRACKETS = re.compile(r"\([0-9.,]+\)")


def looks_numeric(cell: str) -> bool:
    return is_number(cell.replace(",", ".")) or _GROUPED.fullmatch(cell) is not None


def column_reader(
    cells: list[str], delimiter: str, notes: dict[str, str], *, counts: bool = False
) -> Callable[[str], complex]:
    """A reader for these cells. Whether 1,234 is about one or a thousand depends on the others.

    Args:
        cells: All the cells of the column.
        delimiter: What parts the table's cells. Semicolons suggest decimal commas.
        notes: Takes the assumption, where no cell settles the decimal mark.
        counts: Whether the column may hold counts, among which 1.234 is likely a thousand.
    """
    # In most columns no cell needs a second look.
    if all(map(_PLAIN.fullmatch, cells)) and not (counts or delimiter == ";"):
        return matched_number
    plain = [_ungrouped(cell) for cell in cells if not _EITHER.fullmatch(cell)]
    marks = {mark for mark in ".," if any(mark in cell for cell in plain)}
    if not marks and not (counts and plain):
        comma = delimiter == ";" and any("," in cell for cell in cells)
        marks = {"," if comma else "."}
        if delimiter == ";" and (example := next(filter(_EITHER.fullmatch, cells), None)):
            add_note(notes, "assumed", f"{quoted(example)} has decimals, and not thousands")

    def read(cell: str) -> complex:
        if not cell:
            raise InputError("This row has no number. Fill it in, or remove the row.")
        if _IN_BRACKETS.fullmatch(cell):
            raise InputError(
                f"{quoted(cell)} is ambiguous: accounting formats put negative numbers in "
                "brackets. Write it without them, with its sign."
            )
        if not _EITHER.fullmatch(cell):
            cell = _ungrouped(cell)
        elif marks != {cell[-4]}:
            raise InputError(
                f"{quoted(cell)} is ambiguous: '{cell[-4]}' may mark decimals or thousands. "
                "Use one decimal mark throughout, and no thousands separator."
            )
        pointed = cell.replace(",", ".")
        return number(pointed if pointed is cell or is_number(pointed) else cell)

    return read


def _ungrouped(cell: str) -> str:
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else cell
