"""Excel workbooks. A sheet is read as the CSV file that it would be saved as."""

import csv
import io
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_unpacked
from dbtfd_compile.hamiltonians.operators import Operator, with_note
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, listing, placed, quoted
from dbtfd_compile.hamiltonians.readers.prose import is_prose

WORKBOOK_PART = "xl/workbook.xml"


def read_workbook(
    stream: IO[bytes], key: str | None, read_text: Callable[[bytes], Operator]
) -> Operator:
    """The operator on the sheet that `key` names, or on the only sheet that is not all prose."""
    sheets = {name: text for name, text in _sheets(stream).items() if text.strip(",\n")}
    if not sheets:
        raise InputError("The workbook is empty. Add a row for each term.")
    if key is None:
        chosen = [name for name, text in sheets.items() if not _is_all_prose(text)] or list(sheets)
    else:
        chosen = [name for name in sheets if name.casefold() == key.casefold()]
    if len(chosen) != 1:
        cause = (
            "has several sheets that may hold terms" if chosen else f"has no sheet {quoted(key)}"
        )
        raise InputError(
            f"The workbook {cause}. Add :SHEET to the path, with one of {listing(sheets)}."
        )
    (name,) = chosen
    try:
        operator = read_text(sheets[name].encode())
    except InputError as error:
        raise placed(f"sheet {quoted(name)}", error) from None
    operator = replace(operator, origin={**operator.origin, "format": "Excel sheet", "key": name})
    others = (f"the sheet {quoted(other)}" for other in sheets if other != name)
    return with_note(operator, "not_applied", *others)


def _is_all_prose(text: str) -> bool:
    return all(is_prose(line, above_header=True) for _, _, line in filled_lines(text))


def _sheets(stream: IO[bytes]) -> dict[str, str]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and other looks.
            values, formulas = (
                openpyxl.load_workbook(stream, read_only=True, data_only=data_only).worksheets
                for data_only in (True, False)
            )
            return {a.title: _as_csv(a, b) for a, b in zip(values, formulas, strict=True)}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"The workbook is damaged ({quoted(error)}). Save it again, as .xlsx or CSV."
        ) from None


def _as_csv(values: Any, formulas: Any) -> str:
    """One line for each row, so that an error's line number is the row's."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs state too small a range, which would hide rows.
    for number, (row, written) in enumerate(zip(values.iter_rows(), formulas.values, strict=True)):
        for cell, formula in zip(row, written, strict=True):
            # A formula whose stored result is empty text has the type "str".
            if cell.value is None and formula is not None and cell.data_type != "str":
                raise InputError(
                    f"sheet {quoted(values.title)}: line {number + 1}: The formula "
                    f"{quoted(formula)} has no stored value. Open the workbook and save it again."
                )
        writer.writerow("" if c.value is None else " ".join(str(c.value).split()) for c in row)
        check_unpacked(text.tell())
    return text.getvalue()
