"""Terms in JSON or a printed list: maps, lists of pairs or of records, and parallel lists."""

import cmath
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.decoding import placed, quoted
from dbtfd_compile.hamiltonians.readers.literals import Repeated, pairs_of
from dbtfd_compile.hamiltonians.readers.names import role
from dbtfd_compile.hamiltonians.readers.terms import Factor, TermSum, is_label, is_number, number

MAX_DEPTH = 8
_MAIN_KEY = re.compile(r"(qubit_?)?hamiltonian|qubit_?op(erator)?|ham|h", re.IGNORECASE)
_TERM_FORMS = 'Write ["XZ", 0.5] or {"label": "XZ", "coeff": 0.5}.'


def read_records(data: Any, key: str | None, total: TermSum, *, text: str) -> None:
    """Find the one operator in `data`, or the one that `key` names, and add its terms."""
    path = _choose(list(_operators(data, ())), key)
    for step in path:
        if isinstance(data, Repeated) and [name for name, _ in data.pairs].count(step) > 1:
            raise InputError(f"The key {quoted(step)} comes twice. Keep one.")
        _read_siblings(((k, v) for k, v in pairs_of(data) if k != step), total)
        data = data[step]
    if path:
        total.notes["key"] = "/".join(path)
    for count, entry in enumerate(_entries(data, total), start=1):
        try:
            _add_entry(entry, total)
        except InputError as error:
            raise placed(f"{_line_of(entry, text)}term {count}", error) from None


def _line_of(entry: Any, text: str) -> str:
    """Parsed data has no line numbers, but a label that comes once in the text gives one."""
    parts = entry.values() if isinstance(entry, dict) else entry if isinstance(entry, list) else []
    for part in islice(parts, 5):
        for spelled in (f'"{part}"', f"'{part}'") if isinstance(part, str) else ():
            if text.count(spelled) == 1:
                return f"line {text.count(chr(10), 0, text.index(spelled)) + 1}, "
    return ""


def coefficient(value: Any) -> complex:
    """A number, its text, [real, imaginary], or {"real": ..., "imag": ...}."""
    if type(value) is float and cmath.isfinite(value):
        return value
    if isinstance(value, str):
        return number(value.strip())
    if isinstance(value, list) and len(value) == 2:
        parts = value
    elif isinstance(value, dict) and (names := _complex_keys(value)):
        parts = [value[name] for name in names]
    else:
        parts = [value]
    if all(type(part) in (int, float, str) for part in parts):
        real, *rest = (part if type(part) is float else number(str(part)) for part in parts)
        result = complex(real + 1j * sum(rest))
        if cmath.isfinite(result):
            return result
    raise InputError(f"{quoted(value)} is not a finite number. Write one such as -0.5 or 1e-3.")


def _complex_keys(value: dict[str, Any]) -> list[str]:
    names = [name for name in value if name not in ("cirq_type", "__complex__")]
    names.sort(key=lambda name: role(name) or "")
    roles = [role(name) for name in names]
    return names if roles in (["coefficient"], ["coefficient", "imaginary"]) else []


def _operators(data: Any, path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """The paths of the values that look like sums of terms."""
    if isinstance(data, list):
        if not path or any(map(_looks_like_term, data[:20])):
            yield path
    elif isinstance(data, dict) and len(path) < MAX_DEPTH:
        inner = [
            found
            for name, value in data.items()
            if isinstance(value, dict | list)
            for found in _operators(value, (*path, name))
        ]
        if _has_columns(data) or (not inner and any(map(_looks_like_term, data.items()))):
            yield path
        else:
            yield from inner


def _looks_like_term(entry: Any) -> bool:
    if isinstance(entry, dict):
        return _has_columns(entry)
    if not isinstance(entry, list | tuple) or not 2 <= len(entry) <= 3:
        return False
    return any(map(_is_word, entry)) and any(map(_is_coefficient, entry))


def _has_columns(data: dict[str, Any]) -> bool:
    return {"label", "coefficient"} <= set(map(role, data)) if len(data) < 50 else False


def _is_coefficient(value: Any) -> bool:
    if isinstance(value, list):
        return len(value) == 2 and all(
            type(part) is not list and _is_coefficient(part) for part in value
        )
    if isinstance(value, dict):
        return bool(_complex_keys(value))
    return is_number(value.strip()) if isinstance(value, str) else type(value) in (int, float)


def _is_word(value: Any) -> bool:
    if isinstance(value, str):
        return is_label(value) and role(value) != "constant"
    if isinstance(value, dict):
        return all(isinstance(letter, str) and is_label(letter) for letter in value.values())
    return isinstance(value, list) and all(isinstance(f, list) and len(f) == 2 for f in value)


def _choose(paths: list[tuple[str, ...]], key: str | None) -> tuple[str, ...]:
    listing = ", ".join(quoted("/".join(path)) for path in paths[:40])
    if not paths:
        raise InputError(f"The data holds no Pauli terms. {_TERM_FORMS}")
    if key is not None:
        chosen = [path for path in paths if f"/{key.strip('/')}/" in f"/{'/'.join(path)}/"]
    else:
        chosen = [path for path in paths if any(map(_MAIN_KEY.fullmatch, path))] or paths
    if len(chosen) == 1:
        return chosen[0]
    cause = "holds several operators" if chosen else f"has no operator at {quoted(key)}"
    raise InputError(f"The data {cause}. Add :KEY to the path, with one of {listing}.")


def _read_siblings(pairs: Iterable[tuple[str, Any]], total: TermSum) -> None:
    """Take the size and the constant that stand beside the terms, and say what is left."""
    for name, value in pairs:
        if role(name) in ("width", "qubits") and re.fullmatch("[0-9]{1,30}", str(value)):
            total.state_width(int(value))
        elif role(name) == "constant" and value is not None:
            total.add("I", coefficient(value))
            total.notes["constant"] = f"includes the key {quoted(name)}"
        elif _is_coefficient(value) and not (len(name) > 1 and is_label(name)):
            earlier = total.notes.get("not_applied")
            note = f"{quoted(name)} = {quoted(value)}"
            total.notes["not_applied"] = f"{earlier}, {note}" if earlier else note
        elif _is_coefficient(value):
            raise InputError(f"The term {quoted(name)} stands outside the others. Move it in.")


def _entries(data: Any, total: TermSum) -> Iterable[Any]:
    if isinstance(data, list):
        return (
            [data]
            if any(isinstance(item, str) for item in data[:2]) and _looks_like_term(data)
            else data
        )
    if _has_columns(data):
        return _columns(data, total)
    about = [
        (k, v) for k, v in pairs_of(data) if not is_label(k) and role(k) in ("width", "remark")
    ]
    _read_siblings(about, total)
    skipped = {name for name, _ in about}
    return [{"label": k, "coeff": v} for k, v in pairs_of(data) if k not in skipped]


def _columns(data: dict[str, Any], total: TermSum) -> list[dict[str, Any]]:
    """The records of `{"labels": [...], "coeffs": [...]}`."""
    roles = ("label", "coefficient", "imaginary", "qubits")
    columns = {k: v for k, v in data.items() if role(k) in roles and isinstance(v, list | dict)}
    if not any(role(name) == "label" for name in columns):
        return [data]
    _read_siblings(((k, v) for k, v in pairs_of(data) if k not in columns), total)
    # A data frame keys each column by row.
    keyed = [dict(enumerate(v)) if isinstance(v, list) else v for v in columns.values()]
    if any(column.keys() != keyed[0].keys() for column in keyed):
        sizes = " and ".join(f"{len(v)} in {quoted(k)}" for k, v in columns.items())
        raise InputError(f"The lists do not match: {sizes}. Give each label one coefficient.")
    return [{k: v[row] for k, v in zip(columns, keyed, strict=True)} for row in keyed[0]]


def _add_entry(entry: Any, total: TermSum) -> None:
    fields = _fields(entry)
    value = coefficient(fields["coefficient"])
    if "imaginary" in fields:
        value += 1j * coefficient(fields["imaginary"])
    word, qubits = fields["label"], fields.get("qubits")
    if qubits is None:
        total.add_factors(_factors(word, total), value)
    elif isinstance(qubits, list) and isinstance(word, str | list):
        identity = not qubits and word in ("I", "")
        total.add_factors([] if identity else total.sparse_factors(word, qubits), value)
    else:
        raise InputError(f"The qubits {quoted(qubits)} must be a list, one for each letter.")


def _fields(entry: Any) -> dict[str | None, Any]:
    if isinstance(entry, dict):
        pairs = [(role(k), v) for k, v in pairs_of(entry) if role(k) != "remark"]
        fields = dict(pairs)
        known = fields.keys() <= {"label", "coefficient", "imaginary", "qubits"}
        if known and len(fields) == len(pairs) and {"label", "coefficient"} <= fields.keys():
            return fields
        if len(entry) == 1 and not isinstance(entry, Repeated):
            return _fields(list(*entry.items()))
    elif isinstance(entry, list) and len(entry) == 2:
        number_first = type(entry[1]) is not float and _is_coefficient(entry[0])
        word, value = entry[::-1] if number_first else entry
        return {"label": word, "coefficient": value}
    elif isinstance(entry, list) and len(entry) == 3 and not _is_coefficient(entry[0]):
        if isinstance(entry[1], list):
            return dict(zip(("label", "qubits", "coefficient"), entry, strict=True))
        return dict(zip(("label", "coefficient", "imaginary"), entry, strict=True))
    raise InputError(f"Cannot read {quoted(entry)} as a term. {_TERM_FORMS}")


def _factors(word: Any, total: TermSum) -> tuple[Factor, ...] | list[Factor]:
    if isinstance(word, str):
        return total.factors(word)
    if type(word) is dict and next(iter(word), "0").isdigit():
        return total.sparse_factors(word.values(), word)
    pairs = [list(pair) for pair in pairs_of(word)] if isinstance(word, dict) else word
    if not isinstance(pairs, list) or not all(isinstance(p, list) and len(p) == 2 for p in pairs):
        raise InputError(f"{quoted(word)} is not a label. {_TERM_FORMS}")
    if pairs and isinstance(word, list) and all(str(action) in ("0", "1") for _, action in pairs):
        raise InputError(
            f"{quoted(word)} is ambiguous: numbers may stand for Pauli letters or ladder "
            "operators. Write the label as text, such as X1 Z0 or [1^ 0]."
        )
    ordered = [pair if str(pair[0]).isdigit() else pair[::-1] for pair in pairs]
    return total.sparse_factors([pair[1] for pair in ordered], [pair[0] for pair in ordered])
