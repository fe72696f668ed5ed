"""Find the operator among the keys of nested data, and account for every other key."""

import difflib
import re
from collections.abc import Iterator
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers import records
from dbtfd_compile.hamiltonians.readers.decoding import at, only_one, quoted
from dbtfd_compile.hamiltonians.readers.names import REMARKS, role
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_label

Keys = tuple[str, ...]
"""The keys that lead to a value, from the outside in."""

MAX_DEPTH = 8
_WHOLE = re.compile(r"H|(?i:(qubit_?)?hamiltonian|qubit_?op(erator)?|ham)")
_WRITTEN_TERM = re.compile(
    r"[-+(\s]*[0-9.][0-9.e+j)-]*[\s*]*[\[(]?[IXYZ]+(?![a-zA-Z])|\w+ ?\* ?[IXYZ][IXYZ0-9 ]*$"
)


def read_nested(data: Any, key: str | None, total: TermSum, *, text: str = "") -> None:
    """Add the terms of the one operator in `data`, or of the one that `key` names.

    Args:
        data: Lists, dictionaries, strings and numbers, as JSON gives them.
        key: One or more of the keys that lead to the operator, joined by slashes.
        total: Takes the terms, and the notes on all other keys.
        text: What the data was parsed from, to give errors a line number.
    """
    keys = _choose(list(_operators(data, ())), key)
    for depth, step in enumerate(keys):
        # What lies beside the whole Hamiltonian is no part of it.
        beside = None if any(map(_WHOLE.fullmatch, keys[depth:])) else step
        for name, value in data.items():
            if name is not step:
                _read_other(name, value, total, beside, key)
        data = data[step]
    if keys:
        total.notes["key"] = "/".join(keys)
    records.add_records(_entries(data, total), total, text=text)


def _operators(data: Any, keys: Keys) -> Iterator[Keys]:
    """The places of the values that look like sums of terms."""
    if isinstance(data, list):
        if not keys or any(map(records.looks_like_term, data[:20])):
            yield keys
    elif isinstance(data, dict) and len(keys) < MAX_DEPTH:
        nested = ((name, value) for name, value in data.items() if isinstance(value, dict | list))
        inner = [found for name, value in nested for found in _operators(value, (*keys, name))]
        is_map = not inner and any(map(records.looks_like_term, data.items()))
        yield from [keys] if is_map or records.has_columns(data) else inner


def _choose(found: list[Keys], key: str | None) -> Keys:
    if not found:
        raise InputError(f"The data holds no Pauli terms. {records.TERM_FORMS}")
    chosen = [keys for keys in found if any(map(_WHOLE.fullmatch, keys))]
    parts = [keys for keys in found if "observable" not in map(role, keys)]
    if key is not None:
        chosen = [keys for keys in found if f"/{key.strip('/')}/" in f"/{'/'.join(keys)}/"]
    elif not chosen:  # The key h may hold the fields, beside the couplings.
        chosen = parts if any("h" in keys for keys in parts) else found
    elif chosen == [("H",)]:  # As may H beside V or H1.
        chosen = [keys for keys in parts if keys[0].startswith(("H", "V"))]
    return only_one(chosen, "operator", key, map("/".join, found))


def _read_other(name: str, value: Any, total: TermSum, beside: str | None, key: str | None) -> None:
    """Take the size or the constant, or note the key. It may add to the key it is `beside`."""
    meaning, is_numeric = role(name), records.is_coefficient(value)
    is_part = meaning == role(beside or "") == "part" and value and isinstance(value, dict | list)
    is_term = is_part or (meaning not in ("remark", "observable") and _holds_term(value))
    if meaning in ("width", "qubits") and re.fullmatch("[0-9]{1,30}", str(value)):
        total.state_width(int(value))
    elif meaning == "constant" and value is not None:
        with at(f"key {quoted(name)}"):
            total.add("I", records.coefficient(value))
        total.notes["constant"] = f"includes the key {quoted(name)}"
    elif key is None and ((is_term and beside is not None) or (is_numeric and _may_be_term(name))):
        raise InputError(
            f"The key {quoted(name)} may hold more of the Hamiltonian. Move it in among the terms, "
            "call it constant or comment, or name the terms by adding :KEY to the path."
        )
    elif value not in (None, "", [], {}):
        shown = f"{quoted(name)} = {quoted(value)}" if is_numeric else quoted(name)
        add_note(total.notes, "not_applied", shown)


def _may_be_term(name: str) -> bool:
    """Whether a number's key is a label, or a misspelt constant. A lone Z is likely a charge."""
    near = difflib.get_close_matches(name[:100].lower(), ("constant", "offset", "identity"), 1, 0.8)
    return bool(near) or (is_label(name) and (len(name) > 1 or name in "IXY"))


def _holds_term(value: Any) -> bool:
    """Whether a value holds a term, as text or as a label with a symbol for its coefficient."""
    entries = [*value.items()] if isinstance(value, dict) else value
    return any(
        _WRITTEN_TERM.match(e) if isinstance(e, str) else records.looks_like_term(e, symbols=True)
        for e in (entries[:20] if isinstance(entries, list) else [value])
    )


def _entries(data: Any, total: TermSum) -> list[Any]:
    if isinstance(data, list):
        is_one = any(isinstance(item, str) for item in data[:2]) and records.looks_like_term(data)
        return [data] if is_one else data
    if records.has_columns(data):
        return _columns(data, total)
    terms = []
    for name, value in data.items():
        if not is_label(name) and role(name) in ("width", *REMARKS):
            _read_other(name, value, total, beside=None, key=None)
        else:
            terms.append({"label": name, "coeff": value})
    return terms


def _columns(data: dict[str, Any], total: TermSum) -> list[dict[str, Any]]:
    """The records of `{"labels": [...], "coeffs": [...]}`. A data frame keys each column by row."""
    lists = {k: dict(enumerate(v)) if isinstance(v, list) else v for k, v in data.items()}
    rows = next((v for k, v in lists.items() if role(k) == "label" and isinstance(v, dict)), None)
    if rows is None:
        return [data]
    columns = {k: v for k, v in lists.items() if isinstance(v, dict) and _is_column(k, v, rows)}
    for name, column in columns.items():
        if column.keys() != rows.keys() or [*map(role, columns)].count(role(name)) > 1:
            raise InputError(
                f"The lists do not match: {quoted(name)} comes twice, or has not one entry for "
                "each label. Give each label one coefficient."
            )
    for name, value in data.items():
        if name not in columns:
            _read_other(name, value, total, beside="labels", key=None)
    return [{name: column[row] for name, column in columns.items()} for row in rows]


def _is_column(name: str, cells: dict[Any, Any], labels: dict[Any, Any]) -> bool:
    """Whether a list bears on the terms: by its name, or by giving whole numbers to each label."""
    are_qubits = all(isinstance(c, list) and {*map(type, c)} <= {int} for c in cells.values())
    return role(name) in records.FIELDS or (
        cells.keys() == labels.keys() and (role(name) in ("factor", "unit") or are_qubits)
    )
