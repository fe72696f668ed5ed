"""Single terms as plain data: pairs, triples and records, from JSON or from Python."""

import cmath
from itertools import islice
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.decoding import placed, quoted
from dbtfd_compile.hamiltonians.readers.names import REMARKS, check_one_unit, role
from dbtfd_compile.hamiltonians.readers.terms import Factor, TermSum, is_label, is_number, number

FIELDS = {"label", "coefficient", "imaginary", "qubits"}
TERM_FORMS = 'Write ["XZ", 0.5] or {"label": "XZ", "coeff": 0.5}.'


def add_records(entries: list[Any], total: TermSum, *, text: str) -> None:
    """Add a term for each entry. `text`, which they were parsed from, gives errors a line."""
    for count, entry in enumerate(entries, start=1):
        try:
            _add_entry(_fields(entry), total)
        except InputError as error:
            raise placed(f"{_line_of(entry, text)}term {count}", error) from None
    named = [entry for entry in entries if isinstance(entry, dict)]
    for name in sorted(name for name in set().union(*named) if role(name) in REMARKS):
        check_one_unit(entry.get(name) for entry in named if role(name) == "unit")
        add_note(total.notes, "unused_columns", quoted(name))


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
    if type(value) in (float, complex) and cmath.isfinite(value):
        return complex(value)
    real, *imaginary = (number(str(part).strip()) for part in _parts(value))
    return real + 1j * sum(imaginary)


def is_coefficient(value: Any) -> bool:
    """Whether a value has one of the forms that `coefficient` reads."""
    return all(
        is_number(part.strip()) if isinstance(part, str) else type(part) in (int, float, complex)
        for part in _parts(value)
    )


def _parts(value: Any) -> list[Any]:
    """The real and imaginary parts, if they are given apart, or else the value alone."""
    if isinstance(value, dict) and len(value) < 5:
        names = [name for name in value if name not in ("cirq_type", "__complex__")]
        names.sort(key=lambda name: role(name) or "")
        if [*map(role, names)] in (["coefficient"], ["coefficient", "imaginary"]):
            return [value[name] for name in names]
    return value if isinstance(value, list) and len(value) == 2 else [value]


def looks_like_term(entry: Any, *, symbols: bool = False) -> bool:
    """Whether an entry has both a label and a coefficient, which may be one of the `symbols`."""
    if isinstance(entry, dict):
        return has_columns(entry)
    if not isinstance(entry, list | tuple) or not 2 <= len(entry) <= 3:
        return False
    if symbols and all(isinstance(part, str) for part in entry):
        is_symbol = len(entry[1]) < 6 and not is_label(entry[1])
        return len(entry[0]) > 1 and entry[0].isupper() and is_label(entry[0]) and is_symbol
    return any(map(_is_word, entry)) and any(map(is_coefficient, entry))


def has_columns(data: dict[str, Any]) -> bool:
    """Whether the keys name a label and a coefficient, or lists of them."""
    return {"label", "coefficient"} <= set(map(role, data)) if len(data) < 50 else False


def _is_word(value: Any) -> bool:
    if isinstance(value, str):
        return is_label(value) and role(value) != "constant"
    if isinstance(value, dict):
        return all(isinstance(letter, str) and is_label(letter) for letter in value.values())
    return isinstance(value, list) and all(isinstance(f, list) and len(f) == 2 for f in value)


def _add_entry(fields: dict[str | None, Any], total: TermSum) -> None:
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
        pairs = [(role(k), v) for k, v in entry.items() if role(k) not in REMARKS]
        fields = dict(pairs)
        if len(fields) == len(pairs) and {"label", "coefficient"} <= fields.keys() <= FIELDS:
            return fields
        if len(entry) == 1:
            return _fields(list(*entry.items()))
    elif isinstance(entry, list) and len(entry) == 2:
        number_first = type(entry[1]) is not float and is_coefficient(entry[0])
        word, value = entry[::-1] if number_first else entry
        return {"label": word, "coefficient": value}
    elif isinstance(entry, list) and len(entry) == 3 and not is_coefficient(entry[0]):
        if isinstance(entry[1], list):
            return dict(zip(("label", "qubits", "coefficient"), entry, strict=True))
        return dict(zip(("label", "coefficient", "imaginary"), entry, strict=True))
    raise InputError(f"Cannot read {quoted(entry)} as a term. {TERM_FORMS}")


def _factors(word: Any, total: TermSum) -> tuple[Factor, ...] | list[Factor]:
    if isinstance(word, str):
        return total.factors(word)
    if isinstance(word, dict) and next(iter(word), "0").isdigit():
        return total.sparse_factors(word.values(), word)
    pairs = [list(pair) for pair in word.items()] if isinstance(word, dict) else word
    if not isinstance(pairs, list) or not all(isinstance(p, list) and len(p) == 2 for p in pairs):
        raise InputError(f"{quoted(word)} is not a label. {TERM_FORMS}")
    if pairs and isinstance(word, list) and all(str(action) in ("0", "1") for _, action in pairs):
        raise InputError(
            f"{quoted(word)} is ambiguous: numbers may stand for Pauli letters or ladder "
            "operators. Write the label as text, such as X1 Z0 or [1^ 0]."
        )
    ordered = [pair if str(pair[0]).isdigit() else pair[::-1] for pair in pairs]
    return total.sparse_factors([pair[1] for pair in ordered], [pair[0] for pair in ordered])
