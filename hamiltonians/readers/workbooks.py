"""Excel workbooks. A sheet is read as the CSV file that it would be saved as."""

import csv
import io
import warnings
from dataclasses import replace
from typing import IO, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_unpacked
from dbtfd_compile.hamiltonians.operators import Operator, with_note
from dbtfd_compile.hamiltonians.readers.decoding import at, only_one, quoted
from dbtfd_compile.hamiltonians.readers.prose import is_prose
from dbtfd_compile.hamiltonians.readers.text_formats import read_text

WORKBOOK_PART = "xl/workbook.xml"


def read_workbook(stream: IO[bytes], key: str | None, label_order: str) -> Operator:
    """The operator on the sheet that `key` names, or on the only sheet that is not all prose."""
    sheets = {name: text for name, text in _sheets(stream).items() if text.strip(",\n")}
    if not sheets:
        raise InputError("The workbook is empty. Add a row for each term.")
    if key is None:
        chosen = [name for name, text in sheets.items() if _has_terms(text)] or list(sheets)
    else:
        chosen = [name for name in sheets if name.casefold() == key.casefold()]
    name = only_one(chosen, "sheet", key, sheets)
    with at(f"sheet {quoted(name)}"):
        operator = read_text(sheets[name].encode(), None, label_order)
    operator = replace(operator, origin={**operator.origin, "format": "Excel sheet", "key": name})
    others = (f"the sheet {quoted(other)}" for other in sheets if other != name)
    return with_note(operator, "not_applied", *others)


def _has_terms(text: str) -> bool:
    return not all(is_prose(line, text[:5000], above_header=True) for line in text.split("\n"))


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
