"""Numbers and labels, as every format spells them, and the sum that they build."""

import cmath
import re
from collections.abc import Collection, Sequence
from operator import getitem
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_modes, check_qubits, check_terms
from dbtfd_compile.hamiltonians.operators import LOWER, RAISE, Fermions, Paulis
from dbtfd_compile.hamiltonians.paulis import PauliString, from_masks, multiply, to_masks
from dbtfd_compile.hamiltonians.readers.decoding import quoted

REAL = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?)"
# Qiskit writes a negative imaginary part as +-0.5j.
UNSIGNED = rf"(?>{REAL}(?:j|/{REAL}|[ ]*(?:\+-?|-)[ ]*{REAL}[ji](?![a-z0-9_(]))?)"
WRAPPER = r"(?:(?:np|numpy)\.(?:float|complex|int)[0-9]+)"
NUMBER = rf"(?>[-+]?{UNSIGNED}|{WRAPPER}?\([ ]*[-+]?{UNSIGNED}[ ]*\))"

_INDEX = r"(?:_?[0-9]++|_?\{[0-9]++\}|\((?:wires=)?(?:[0-9]++|\[[0-9]++\]|q\([0-9]++\))\))"
_WIRES = r"(?:identity|i)\((?:wires=)?\[?[0-9, ]*+\]?\)"
_FACTOR = rf"(?:[xyzi](?:[0-9]++|\([0-9]++\))|(?:qml\.)?(?:(?:pauli)?[xyzi]{_INDEX}|{_WIRES}))"
_USUAL_FACTOR = r"(?-i:[ ][XYZ][0-9]++|[ ]@[ ][XYZ]\([0-9]++\))"  # Tried first, for speed.
INDEXED = rf"(?>{_FACTOR}(?:{_USUAL_FACTOR}|[ \t]*+[*@⊗]?[ \t]*+{_FACTOR})*+)"
DENSE = r"[ixyz]++(?![a-z0-9_(])"
BRACKETED = r"\[[^\[\]\n]*+\]"

_NUMBER = re.compile(NUMBER, re.IGNORECASE | re.ASCII)
_INDEXED = re.compile(INDEXED, re.IGNORECASE | re.ASCII)
_FACTORS = re.compile(_FACTOR, re.IGNORECASE | re.ASCII)
_LADDERS = re.compile(r"[0-9]++\^?(?:\s++[0-9]++\^?)*+")
_LETTERS = frozenset("IXYZixyz")
_IDENTITIES = {"", "I", "ID", "IDENTITY", "CONST", "CONSTANT", "OFFSET", "()"}

Factor = tuple[int, Any]
"""A qubit and its letter, or a mode and its action."""


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def number(text: str) -> complex:
    """A finite number as Python, NumPy or Fortran prints it, or a fraction."""
    if not is_number(text):
        raise InputError(f"{quoted(text)} is not a finite number. Write one such as -0.5 or 1e-3.")
    return matched_number(text)


def matched_number(text: str) -> complex:
    """The value of a text that is known to match `NUMBER`."""
    try:
        value = complex(text)
    except ValueError:
        bare = text[text.find("(") + 1 :].rstrip(")").lower().replace(" ", "")
        top, _, bottom = bare.replace("d", "e").replace("i", "j").replace("+-", "-").partition("/")
        value = complex(top)
        if bottom:
            value = value.real / float(bottom) if float(bottom) else cmath.inf
    if not cmath.isfinite(value):
        raise InputError(f"{quoted(text)} is not finite in double precision. Check its size.")
    return value


def is_label(text: str) -> bool:
    word = text.strip().removeprefix("[").removesuffix("]").strip().upper()
    ladders = "^" in word and _LADDERS.fullmatch(word)
    known = word in _IDENTITIES or not word.strip("IXYZ") or _INDEXED.fullmatch(word) or ladders
    return bool(text.strip() and known)


class TermSum:
    """Gathers terms, and holds their labels to one kind: dense, indexed or fermion."""

    def __init__(self, label_order: str, width: int = 0) -> None:
        check_qubits(width)
        self.terms: list[tuple[Any, complex]] = []
        self.width = width
        self.kind: str | None = None
        self.notes: dict[str, str] = {}
        self._label_order = label_order
        self._blank_label = False
        self._stated_width: int | None = None
        # Terms share these pairs, which saves most of the time and memory of a long file.
        self._indexed: dict[str, Factor | None] = {}
        self._sparse: dict[tuple[str, str], Factor | None] = {}
        self._dense: list[dict[str, Factor | None]] = []

    def add(self, label: str, value: complex) -> None:
        self.add_factors(self.factors(label), value)

    def add_factors(self, factors: Sequence[Factor], value: complex) -> None:
        """Add a product, which may name its qubits in any order and more than once."""
        if self.kind == "fermion" or self.kind == "dense":
            string = tuple(factors)
        elif len(dict(factors)) == len(factors):
            string = tuple(sorted(factors))
        else:
            phase, string = _multiplied(factors)
            value *= phase
        self.terms.append((string, value))
        check_terms(len(self.terms))

    def factors(self, label: str) -> tuple[Factor, ...]:
        """The factors of `IXZ`, `X1 Z0`, `X(1) @ Z(0)`, `[X1 Z0]` or `[1^ 0]`."""
        word = label.strip().upper()
        bracketed = word.startswith("[") and word.endswith("]")
        if bracketed:
            word = word[1:-1].strip()
        if word in _IDENTITIES:
            self._blank_label |= not word
            return ()
        if not word.strip("IXYZ") and not bracketed:
            return self._dense_factors(word)
        try:
            return tuple(
                filter(None, map(self._indexed.__getitem__, word.replace(" @ ", " ").split()))
            )
        except KeyError:
            pass
        if _INDEXED.fullmatch(word):
            return tuple(filter(None, map(self._indexed_factor, _FACTORS.findall(word))))
        if (bracketed or "^" in word) and _LADDERS.fullmatch(word):
            return tuple(map(self._ladder, word.split()))
        raise InputError(
            f"{quoted(label)} is not a Pauli or fermion label. Write IXZ, X1 Z0 or [1^ 0]."
        )

    def sparse_factors(self, letters: Collection[Any], qubits: Collection[Any]) -> list[Factor]:
        """The factors of letters and qubits that are listed apart, as `XZ` and `[1, 0]`."""
        self._blank_label |= not letters
        try:
            pairs = zip(letters, map(str, qubits), strict=True)
            return list(filter(None, map(self._sparse.__getitem__, pairs)))
        except (KeyError, TypeError, ValueError):
            names, places = list(map(str, letters)), list(map(str, qubits))
        paired = len(names) == len(places) and _LETTERS.issuperset(names)
        if not paired or not all(place.isascii() and place.isdecimal() for place in places):
            raise InputError(
                f"Cannot put the letters {quoted(''.join(names))} on the qubits "
                f"{quoted(' '.join(places))}. Give one qubit number for each of I, X, Y and Z."
            )
        for name, place in zip(names, places, strict=True):
            self._sparse[name, place] = self._indexed_factor(name.upper() + place)
        return list(filter(None, map(self._sparse.__getitem__, zip(names, places, strict=True))))

    def state_width(self, width: int) -> None:
        """Take the number of qubits that the input itself declares."""
        check_qubits(width)
        self._stated_width = width

    def note_qubit_order(self, names: Sequence[object]) -> None:
        """Record which of the input's named qubits became qubits 0, 1 and so on."""
        more = ", ..." if len(names) > 12 else ""
        self.notes["qubit_order"] = ", ".join(map(str, names[:12])) + more

    def operator(self, format_name: str) -> Paulis | Fermions:
        if not self.terms:
            raise InputError("The input has no terms. Write one a line, as in 0.5 X0 Z1.")
        if self._blank_label and self.kind == "dense":
            raise InputError("A term has an empty label among dense ones. Write I for a constant.")
        width = self.width if self._stated_width is None else self._stated_width
        if width < self.width or (self.kind == "dense" and width != self.width):
            raise InputError(
                f"The input declares {width} qubits, but its terms are on {self.width}. "
                "Correct the declaration or the labels."
            )
        origin = {"format": format_name, **self.notes}
        if self.kind == "fermion":
            return Fermions(self.terms, width, origin)
        origin["label_order"] = (
            f"dense, with qubit 0 on the {self._label_order}" if self._dense else "indexed"
        )
        return Paulis(self.terms, width, origin)

    def hold_to(self, kind: str) -> None:
        if self.kind not in (None, kind):
            raise InputError(
                f"This label is {kind}, and those before are {self.kind}. Use one kind."
            )
        self.kind = kind

    def _dense_factors(self, word: str) -> tuple[Factor, ...]:
        if not self._dense:
            self.hold_to("dense")
            check_qubits(len(word))
            self.width = len(word)
            self._dense = [{"I": None} | {p: (q, p) for p in "XYZ"} for q in range(len(word))]
        if len(word) != self.width:
            raise InputError(
                f"The label {quoted(word)} has length {len(word)}, and those before have "
                f"{self.width}. Pad it with I, or write indexed labels such as X0 Z1."
            )
        ordered = word[::-1] if self._label_order == "right" else word
        return tuple(filter(None, map(getitem, self._dense, ordered)))

    def _indexed_factor(self, token: str) -> Factor | None:
        if token not in self._indexed:
            self.hold_to("indexed")
            letter = token.removeprefix("QML.").removeprefix("PAULI")[0]
            qubits = [_index(digits) for digits in re.findall("[0-9]+", token)]
            self.width = max(self.width, max(qubits, default=-1) + 1)
            check_qubits(self.width)
            self._indexed[token] = None if letter == "I" else (qubits[0], letter)
        return self._indexed[token]

    def _ladder(self, token: str) -> Factor:
        self.hold_to("fermion")
        mode = _index(token.rstrip("^"))
        self.width = max(self.width, mode + 1)
        check_modes(self.width)
        return mode, RAISE if token.endswith("^") else LOWER


def _index(digits: str) -> int:
    # Thirty digits are far past the limit, and `int` refuses a few thousand.
    return int(digits.lstrip("0")[:30] or "0")


def _multiplied(factors: Sequence[Factor]) -> tuple[complex, PauliString]:
    total: complex = 1
    masks = (0, 0)
    for factor in factors:
        phase, masks = multiply(masks, to_masks((factor,)))
        total *= phase
    return total, from_masks(masks)
