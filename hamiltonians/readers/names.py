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
    "remark": r"(note|comment|remark|description|name|title|source|formula|equation)s?|id"
    r"|latex|repr|summary",
    "unit": r"units?",
    "factor": r"(sign|phase|scale|(pre)?factor|multiplier)s?",
    "part": r"[hjvuwg](ij|i|[0-9xyz]{0,2})|.*(coupl|interact|field|hopping|linear|quadratic).*",
    "observable": r".*(aux|obs|measur|number|symm|parity|dipole|magneti|ansatz|pool|mixer).*"
    r"|(n|s[xyz2]|(total)?spin[xyz2]?)(op|operator|squared)?",
}
REMARKS = ("remark", "unit")
SITE = re.compile(
    r"(?i:[abiuv]|source|target|src|dst|from|to|(?:site|node|vertex|spin|qubit|q)[ _]?[0-2ijab])|j"
)
# Only its name tells `Nuclear repulsion,0.75` from `Bond length,0.74`.
CONSTANT = re.compile(
    r"(?m)(?i:(?<!lattice )(?<!coupling )const|offset|shift|identity|nuc|\bscale|prefactor|e_?core"
    r"|core(?=.*energy|\W+\d+[.,]))(?!.*\b[A-DF-Za-z] *= *[-0-9.]+$)"
    r"(?:\w*(?: term)?|[^,;\n]*?(?=\W+\d*[.,]\d))[ \t,;:=|]+[-+]?(?=[0-9.,]*[1-9])[0-9.,]+"
    r"(?:e-?\d+)?(?: ?(?i:ha\w*|eh|m?ev|a\.u\.))?[ ,;]*$"
)
"""A line that gives a number other than zero as a constant or a factor of the Hamiltonian."""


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


def names_coupling(name: str) -> bool:
    """Whether a column of an edge list holds the couplings of Z_i Z_j."""
    is_usual = re.fullmatch(r"J|(?i:w|j_?(?:ij|zz?)|couplings?|bias)", name) is not None
    return is_usual or role(name) == "coefficient"


def check_one_unit(units: Iterable[object]) -> None:
    """Units are only remarks as long as all terms have the same one."""
    distinct = {str(unit).lower(): str(unit) for unit in units if unit}
    if len(distinct) > 1:
        raise InputError(
            f"The terms have different units: {listing(distinct.values())}. Convert them to one."
        )
