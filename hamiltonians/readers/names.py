"""What the name of a table's column, or of a JSON key, says about its content."""

import re
from collections.abc import Iterable
from functools import lru_cache

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.readers.decoding import listing

_ROLES = {
    "label": r"(pauli|qubit)?(label|string|str|term|word|op|operator|product)s?|paulis?",
    "imaginary": r"(coef[a-z]*)?(im|imag|imaginary)(part)?(coef[a-z]*)?",
    "coefficient": r"(re|real)?([ck]oef[a-z]*|weights?|values?|amplitudes?|strengths?|c)?"
    r"(re|real)?(part)?",
    "qubits": r"(qubit|site|wire|target)s?(indices)?|indices",
    "width": r"(n|num|numberof)qubits",
    "constant": r"(const|constant|offset|identity)(term|offset|energy)?",
    "remark": r"(note|comment|remark|description|name|title|unit|source)s?|id",
}


@lru_cache(maxsize=256)
def role(name: str) -> str | None:
    """A key of `_ROLES`, or None. Case, punctuation and a unit in brackets are ignored."""
    if len(name) > 100:
        return None
    plain = re.sub(r"[\W_]", "", name.lower())
    unitless = re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name.lower())
    for spelling in filter(None, (plain, unitless)):
        for meaning, pattern in _ROLES.items():
            if re.fullmatch(pattern, spelling):
                return meaning
    return None


def is_unit(name: str) -> bool:
    return name.lower() in ("unit", "units")


def check_one_unit(units: Iterable[object]) -> None:
    """Units are only remarks as long as all terms have the same one."""
    distinct = {str(unit).lower(): str(unit) for unit in units if unit}
    if len(distinct) > 1:
        raise InputError(
            f"The terms have different units: {listing(distinct.values())}. Convert them to one."
        )
