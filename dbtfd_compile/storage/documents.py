"""Strict, versioned JSON and spreadsheet-safe CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from dbtfd_compile.errors import InputError


def plain(value: object) -> Any:
    """`value` in JSON's own types. NumPy's become Python's, and NaN and infinities null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def json_text(value: object) -> str:
    """Strict JSON in ASCII, with short lists and objects on one line."""
    return _indented(plain(value), "") + "\n"


def _indented(value: Any, margin: str) -> str:
    line = json.dumps(value)
    if len(line) <= 72 or not isinstance(value, dict | list):
        return line
    inner = margin + "  "
    if isinstance(value, dict):
        items = [f"{json.dumps(key)}: {_indented(item, inner)}" for key, item in value.items()]
    else:
        items = [_indented(item, inner) for item in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{margin}{line[-1]}"


def read_bytes(path: Path, *, remedy: str) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path} is missing, or is not a file. {remedy}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from error


def read_text(path: Path, *, remedy: str) -> str:
    try:
        return read_bytes(path, remedy=remedy).decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is damaged: it is not UTF-8 text. {remedy}") from error


def read_document(path: Path, version: int, *, remedy: str) -> dict[str, Any]:
    """A JSON object whose `format_version` is at most `version`."""
    text = read_text(path, remedy=remedy)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. {remedy}") from error
    found = document.get("format_version") if isinstance(document, dict) else None
    if type(found) is not int or found < 1:
        raise InputError(f"{path} has no format_version, so dbtfd did not write it. {remedy}")
    if found > version:
        raise InputError(
            f"{path} has format version {found}, and this dbtfd reads up to {version}. "
            "Upgrade dbtfd-compile."
        )
    return dict(document)


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """A table in which no text is run as a formula. Its byte-order mark tells Excel it is UTF-8."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(columns)
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    return "\ufeff" + buffer.getvalue()


def _inert(cell: object) -> object:
    """Spreadsheets take a cell that starts with an apostrophe for text."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
