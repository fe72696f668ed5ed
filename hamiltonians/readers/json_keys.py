"""Find the operator among the keys of nested data, and account for every other key."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.decoding import listing, quoted
from dbtfd_compile.hamiltonians.readers.literals import Repeated, pairs_of
from dbtfd_compile.hamiltonians.readers.names import check_one_unit, is_unit, role
from dbtfd_compile.hamiltonians.readers.records import (
    TERM_FORMS,
    add_records,
    coefficient,
    has_columns,
    is_coefficient,
    looks_like_term,
)
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_label

Keys = tuple[str, ...]
"""The keys that lead to a value, from the outside in."""

MAX_DEPTH = 8
_WHOLE = re.compile(r"(qubit_?)?hamiltonian|qubit_?op(erator)?|ham|h", re.IGNORECASE)
_PART = re.compile(
    r"[hjvuwg](_\w*|[0-9xyz]{0,2})|.*(coupl|interact|perturb|field|penalt|hopping|linear|quadratic"
    r"|body|bonds|edges|extra|more|terms).*",
    re.IGNORECASE,
)
_SOMETHING_ELSE = re.compile(
    r"aux|obs|measur|number|spin|symm|parity|dipole|magneti|ansatz|pool|mixer|^(n|s2|sz|shape)(_op)?$",
    re.IGNORECASE,
)
_WRITTEN_TERM = re.compile(r"[-+(\s]*[0-9.][0-9.e+j)-]*[\s*]*[\[(]?[IXYZ]+(?![a-zA-Z])")
_LABEL_IN_ARITHMETIC = re.compile(r"\*\s*[IXYZ]+[0-9]*\b|\b[IXYZ]+(?:\s*\*|[0-9]+\s*[*+])")
_RESTATES = re.compile(r"formula|equation|latex|repr|summary", re.IGNORECASE)


def read_nested(data: Any, key: str | None, total: TermSum, *, text: str = "") -> None:
    """Add the terms of the one operator in `data`, or of the one that `key` names.

    Args:
        data: Lists, dictionaries, strings and numbers, as JSON gives them.
        key: One or more of the keys that lead to the operator, joined by slashes.
        total: Takes the terms, and the notes on all other keys.
        text: What the data was parsed from, to give errors a line number.
    """
    keys = _choose(list(_operators(data, ())), key)
    for step in keys:
        _check_once(data, [step])
        others = [(name, value) for name, value in pairs_of(data) if name != step]
        if key is None and _PART.fullmatch(step) and role(step) is None and step != "H":
            _check_no_other_part(step, others)
        _read_others(others, total, chosen=key is not None)
        data = data[step]
    if keys:
        total.notes["key"] = "/".join(keys)
    add_records(_entries(data, total), total, text=text)


def _operators(data: Any, keys: Keys) -> Iterator[Keys]:
    """The places of the values that look like sums of terms."""
    if isinstance(data, list):
        if not keys or any(map(looks_like_term, data[:20])):
            yield keys
    elif isinstance(data, dict) and len(keys) < MAX_DEPTH:
        inner = [
            found
            for name, value in data.items()
            if isinstance(value, dict | list)
            for found in _operators(value, (*keys, name))
        ]
        if has_columns(data) or (not inner and any(map(looks_like_term, data.items()))):
            yield keys
        else:
            yield from inner


def _choose(found: list[Keys], key: str | None) -> Keys:
    if not found:
        raise InputError(f"The data holds no Pauli terms. {TERM_FORMS}")
    if key is not None:
        chosen = [keys for keys in found if f"/{key.strip('/')}/" in f"/{'/'.join(keys)}/"]
    else:
        chosen = [keys for keys in found if any(map(_WHOLE.fullmatch, keys))]
        if len(chosen) != 1 or any(_may_add_to(chosen[0], keys) for keys in found):
            chosen = found
    if len(chosen) == 1:
        return chosen[0]
    cause = "holds several operators" if chosen else f"has no operator at {quoted(key)}"
    raise InputError(
        f"The data {cause}. Add :KEY to the path, with one of {listing(map('/'.join, found))}; "
        "or, if they are parts of one Hamiltonian, put their terms together."
    )


def _may_add_to(main: Keys, other: Keys) -> bool:
    """Whether another operator may be more of the Hamiltonian, as `J` is beside `h`."""
    if other == main or any(map(_SOMETHING_ELSE.search, other)):
        return False
    parting = next(name for name, own in zip(other, main, strict=False) if name != own)
    return _PART.fullmatch(parting) is not None or "h" in map(str.lower, main)


def _check_once(data: Any, names: Iterable[Any]) -> None:
    if isinstance(data, Repeated):
        counts = Counter(name for name, _ in data.pairs)
        if repeated := [name for name in names if counts[name] > 1]:
            raise InputError(f"The key {quoted(repeated[0])} comes twice. Keep one.")


def _check_no_other_part(part: str, others: list[tuple[str, Any]]) -> None:
    """Beside the fields `h`, a list or map called `J` is more of H, in whatever form it is."""
    for name, value in others:
        if value and isinstance(value, dict | list) and _PART.fullmatch(name):
            raise InputError(
                f"The key {quoted(name)} may hold more of the Hamiltonian than {quoted(part)} "
                f"does, but not as Pauli terms. Put all terms together, or add :{part} to the path."
            )


def _read_others(pairs: Iterable[tuple[str, Any]], total: TermSum, *, chosen: bool = False) -> None:
    """Take the size and the constant that stand beside the terms, and note or refuse the rest.

    If the user has `chosen` the terms by their key, there is no doubt about the rest.
    """
    for name, value in pairs:
        meaning, is_numeric = role(name), is_coefficient(value)
        if meaning in ("width", "qubits") and re.fullmatch("[0-9]{1,30}", str(value)):
            total.state_width(int(value))
        elif meaning == "constant" and value is not None:
            try:
                total.add("I", coefficient(value))
            except InputError as error:
                raise InputError(f"key {quoted(name)}: {error}") from None
            total.notes["constant"] = f"includes the key {quoted(name)}"
        elif meaning != "remark" and not chosen and _is_stray_term(name, value):
            raise InputError(
                f"The term at {quoted(name)} stands outside the others. Move it in, or call the "
                "key comment."
            )
        elif is_numeric and not chosen and (near := _near_constant(name)):
            raise InputError(
                f"The key {quoted(name)} may be a constant of the Hamiltonian. Call it {near} to "
                "add it, or remove it."
            )
        elif value not in (None, "", [], {}):
            shown = f"{quoted(name)} = {quoted(value)}" if is_numeric else quoted(name)
            add_note(total.notes, "not_applied", shown)


def _is_stray_term(name: str, value: Any) -> bool:
    # A lone Z is more likely a charge, and `xyz` with text a geometry.
    if is_label(name) and (len(name) > 1 or name in "IXY"):
        return is_coefficient(value) or (name.isupper() and value is not None)
    if _RESTATES.fullmatch(name):
        return False
    if _PART.fullmatch(name) and not _SOMETHING_ELSE.search(name):
        return _has_term(value)
    return isinstance(value, str) and _WRITTEN_TERM.match(value) is not None


def _has_term(value: Any) -> bool:
    """Whether a value holds a term in any form, even one with a symbol for its coefficient."""
    if isinstance(value, str):
        return bool(_WRITTEN_TERM.match(value) or _LABEL_IN_ARITHMETIC.search(value))
    if isinstance(value, dict):
        return any(name.isupper() and is_label(name) for name in value)
    return isinstance(value, list) and any(map(_is_listed_term, value))


def _is_listed_term(entry: Any) -> bool:
    if isinstance(entry, list) and len(entry) == 2:
        return sum(isinstance(e, str) and e.isupper() and is_label(e) for e in entry) == 1
    return isinstance(entry, str) and _has_term(entry)


def _near_constant(name: str) -> str | None:
    names = ("constant", "offset", "identity")
    return next(iter(difflib.get_close_matches(name[:100].lower(), names, 1, cutoff=0.8)), None)


def _entries(data: Any, total: TermSum) -> list[Any]:
    if isinstance(data, list):
        is_one = any(isinstance(item, str) for item in data[:2]) and looks_like_term(data)
        return [data] if is_one else data
    if has_columns(data):
        return _columns(data, total)
    about = [
        (k, v) for k, v in pairs_of(data) if not is_label(k) and role(k) in ("width", "remark")
    ]
    _read_others(about, total)
    skipped = {name for name, _ in about}
    return [{"label": k, "coeff": v} for k, v in pairs_of(data) if k not in skipped]


def _columns(data: dict[str, Any], total: TermSum) -> list[dict[str, Any]]:
    """The records of `{"labels": [...], "coeffs": [...]}`."""
    roles = ("label", "coefficient", "imaginary", "qubits")
    columns = {k: v for k, v in data.items() if role(k) in roles and isinstance(v, list | dict)}
    if not any(role(name) == "label" for name in columns):
        return [data]
    _check_once(data, columns)
    others = [(name, value) for name, value in pairs_of(data) if name not in columns]
    # A data frame keys each column by row.
    keyed = [dict(enumerate(v)) if isinstance(v, list) else v for v in columns.values()]
    for column in keyed:
        _check_once(column, column)
    if any(column.keys() != keyed[0].keys() for column in keyed):
        sizes = " and ".join(f"{len(v)} in {quoted(k)}" for k, v in columns.items())
        raise InputError(f"The lists do not match: {sizes}. Give each label one coefficient.")
    for name, value in others:
        if is_unit(name) and isinstance(value, list) and len(value) == len(keyed[0]):
            check_one_unit(value)
        if role(name) == "remark" or _SOMETHING_ELSE.search(name):
            continue
        if any(_operators(value, (name,))) or _is_column_of_factors(value, len(keyed[0])):
            raise InputError(
                f"The key {quoted(name)} may hold more of the terms. Call it imag or qubits if it "
                "holds those, or else put it in the lists or remove it."
            )
    _read_others(others, total)
    return [{k: v[row] for k, v in zip(columns, keyed, strict=True)} for row in keyed[0]]


def _is_column_of_factors(value: Any, length: int) -> bool:
    """Whether a value has a number or a list for each term, other than the term's own number."""
    if not isinstance(value, list | dict) or len(value) != length:
        return False
    cells = list(value.values()) if isinstance(value, dict) else value
    counts_terms = cells in (list(range(length)), list(range(1, length + 1)))
    return not counts_terms and all(isinstance(c, list) or is_coefficient(c) for c in cells)
