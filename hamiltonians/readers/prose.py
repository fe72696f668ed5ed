"""Whether a line is prose, and so may be set aside as a title.

It is not if it holds arithmetic, a label where a term would have one, or a number that could be
a constant. Dates, lengths, counts and named parameters are no such numbers.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from dbtfd_compile.hamiltonians.readers.terms import INDEXED, REAL


def _any_of(words: str) -> Callable[[str], re.Match[str] | None]:
    return re.compile(words, re.IGNORECASE).fullmatch


_GREEK = "alpha|beta|gamma|delta|epsilon|theta|kappa|lambda|mu|phi|omega"
_COUNTED = r"(?:\w*qubit|site|spin|term|electron|orbital|mode|atom|step|shot|sample)s?"

# What may stand for a coefficient, or for one that is missing, and so is no word of a sentence.
_is_symbol = _any_of(
    rf".|(?:{_GREEK}|sigma)(?:[-_0-9].*)?|[jhgs]_?[xyz]{{1,2}}[_0-9]*|[a-uw-z][0-9]+\.[0-9].*"
    r"|sin|cos|tan|exp|sqrt|log|pi|minus|plus|times|half|nan|inf|n/a|not|none|null|unknown|missing"
    r"|kron|sigma[xyz][_0-9]*|(?-i:n[0-9]+|.*[a-z0-9][IXYZ]{2,})"
)
_is_parameter = _any_of(
    rf"{_GREEK}|[jgutnlwmβΔδλμ]|(?-i:h|h_?[xyz])|j_?[xyz0-9]{{1,2}}|temperature|field"
)
_names_count = _any_of(rf"{_COUNTED}|run|sheet|page|seed|charge|multiplicity|size|part")
_names_measure = _any_of(
    r"\w*(?:length|dist|distance)|bond|separation|spacing|angle|geometry|[rd]|at|version|table"
    r"|tabelle|figure|date|year|time"
)
_is_unit = _any_of(rf"{_COUNTED}|[aåÅd]|[aå]ngstr\w*|ang|bohrs?|[np]m|deg\w*")
_is_energy_unit = _any_of(r"hartrees?|ha|eh|m?ev|[kmg]hz")
_is_molecule = _any_of(r"molecule|(?-i:(?=..)(?:(?:He|Li|Be|Na|Mg|Cl|[HBCNOF])[2-9]?)+)")
_is_model = _any_of(r"XY|XX|XXZ|XYZ|XXX|Z2")
_is_system = _any_of(
    r"(?:chain|model|spin|ring|ladder|lattice|heisenberg|hamiltonian|gauge|symm).*"
)

_CONSTANT = re.compile(
    r"(?i:const|offset|shift|nuc|core|identity|energ|repuls|\bscale|prefactor)|\bE(?:_\w+|0)?\b"
)
# Elsewhere, such a number would pass for a count or a year.
_WHOLE_CONSTANT = re.compile(
    r"\b(?:const|constant|offset|shift|identity)(?: term| part)?\W+[0-9]+$", re.IGNORECASE
)
# An energy that was computed from H is no part of it.
_METHOD = r"(?:ground[ -]state|exact|FCI|HF|Hartree-Fock|CCSD|VQE)"
_RESULT = re.compile(
    rf"(?<![^,;(]) ?(?:(?:{_METHOD} ?)+(?:energy)?|E[_(]{_METHOD}\)?)[\s:=,;]+-?{REAL}(?:,[0-9]+)?",
    re.IGNORECASE,
)
_OPEN_ENDED = re.compile(r"\w *(?<![-*+])(?: [-+*]|\*)$|^[{<(\[]\W*(?:\d|[XYZI]+\b|Sparse)")
# A date, a time, a version, a year, the sides of a lattice, or a basis set.
_NO_COEFFICIENT = re.compile(
    r"(?<![\w.+-])(?:\d{1,4}([-/.])\d\d?\1\d{1,4}(?:T[\d:.]+Z?)?|\d\d?:\d\d(?::[\d.]+)?"
    r"|(?:19|20)\d\d|\d+ ?[x*] ?\d+|\d-\d+\+*[gG]\**)(?![\w]|\.\d)"
)
# As in "Ising chain, H = -J Σ ZZ": with a sum over sites, the formula describes the terms below.
_DESCRIPTION = re.compile(r"(?<=\w\w)[,:]? +\(?H *=.*(?:[Σ∑]|\bsum).*[^-+*\s]")
_PIECE = re.compile(
    rf"""(?P<label>(?i:{INDEXED}|[ixyz]{{2,}})(?!\w)|[IXYZ](?![\w'])|\[(?:[0-9 ]*\^[0-9^ ]*)?\])
    |(?P<word>[^\W\d]\w+(?:[-'./]\w+)*|[^\W\d])
    |(?P<number>[-+]?(?i:{REAL})(?:[,/][0-9]+)?)
    |(?P<mark>\t|[^\s()\[\]"'])""",
    re.VERBOSE,
)
_SEPARATORS = frozenset(",;|\t")
_OPERATORS = frozenset("*+-/@⊗^")


class _Piece(NamedTuple):
    kind: str
    text: str


_EDGE = _Piece("edge", "")


def is_prose(line: str, *, above_header: bool = False, label_length: int = 0) -> bool:
    """Whether nothing in a line could be part of an operator.

    Args:
        line: The line, less any comment.
        above_header: Whether a header lies below it, so that it cannot be a damaged first term.
        label_length: The length of the dense labels in the file, if it has any.
    """
    bare = line.strip(' \t,;"')
    if len(bare) > 1000 or _OPEN_ENDED.search(bare) or _WHOLE_CONSTANT.search(bare):
        return False
    if not any(map(str.isalnum, bare)):  # A rule, unless it is a sign or a bracket of the sum.
        return not re.search(r"[(\[{]|^[-+ ]{1,2}$", bare)
    plain = _NO_COEFFICIENT.sub("date", _DESCRIPTION.sub("", _RESULT.sub(" result", bare)))
    return _Sentence(plain, above_header, label_length).is_prose()


def is_remark(cell: str) -> bool:
    """Whether a cell of an unknown column is plain words, and no factor of its row's term."""
    kinds = [_piece(match).kind for match in _PIECE.finditer(cell[:1000])]
    is_words = kinds[:1] == ["word"] or (kinds[:1] == ["label"] and kinds[-1] == "word")
    return not kinds or (is_words and "*" not in cell)


def _piece(match: re.Match[str]) -> _Piece:
    kind, text = match.lastgroup or "mark", match[0]
    stem = text.partition("-")[0]
    damaged_label = stem.isupper() and 2 * sum(map(stem.count, "IXYZ")) >= len(stem)
    is_symbol = kind == "word" and (damaged_label or _is_symbol(text))
    return _Piece("symbol" if is_symbol else kind, text)


class _Sentence:
    """A line as words, symbols, labels, numbers and marks, each judged by its neighbours."""

    def __init__(self, text: str, above_header: bool, label_length: int) -> None:
        self.pieces = [_EDGE, *map(_piece, _PIECE.finditer(text)), _EDGE]
        self.above_header, self.label_length = above_header, label_length
        self.words = sum(kind == "word" for kind, _ in self.pieces)

    def is_prose(self) -> bool:
        for place, (kind, text) in enumerate(self.pieces):
            if (
                (kind == "label" and not self._is_name(place))
                or (kind == "number" and self._could_be_coefficient(place))
                or (text in ("*", "@", "⊗") and self._multiplies(place))
            ):
                return False
        return self.words > 0 or any(kind == "number" for kind, _ in self.pieces)

    def _multiplies(self, place: int) -> bool:
        left, mark, right = self.pieces[place - 1 : place + 2]
        operands = {left.kind, right.kind}
        return not operands & {"edge", "mark"} and (mark.text != "@" or "symbol" in operands)

    def _is_name(self, place: int) -> bool:
        """Whether a label is used as a word, as in "XXZ chain"."""
        before, (_, label), after = self.pieces[place - 1 : place + 2]
        if after.text == "-" and self.pieces[place + 2].kind == "word":
            after = self.pieces[place + 2]
        has_coefficient = before.kind == "number" and self.pieces[place - 2].text != "="
        if _is_model(label) and _is_system(after.text):
            return not (has_coefficient and "." in before.text) and before.text not in ("*", "+")
        if has_coefficient or after.kind == "number" or {before.text, after.text} & _OPERATORS:
            return False
        if not label.isalpha() or "symbol" in (before.kind, after.kind):
            return False
        name = self._name_before(place)
        if _is_model(label) and (self.above_header or (_is_system(name) and before.text != "=")):
            return name.lower() != "hamiltonian"
        if label == "I":  # A Roman numeral, or the pronoun.
            is_numeral = _names_count(name) or _names_measure(name)
            return bool(is_numeral and not re.match(_COUNTED, name.lower())) or (
                after.kind == "word" and self.words > 1
            )
        if len(label) == self.label_length:
            return before.kind == after.kind == "word"
        return self.words > 1

    def _name_before(self, place: int) -> str:
        """The last word before a piece, passing over a unit as in "length (A)"."""
        names = [text for kind, text in self.pieces[:place] if kind != "mark" and text != "of"]
        has_unit = len(names) > 2 and _is_unit(names[-1]) and _names_measure(names[-2])
        return names[-2] if has_unit else names[-1]

    def _is_explained(self, place: int) -> bool:
        """Whether the words beside a number make it a length, a count or a model's parameter."""
        before, (_, number), after = self.pieces[place - 1 : place + 2]
        name = self._name_before(place)
        unit = self.pieces[place + 2].text if after.text == "-" else after.text
        if _is_parameter(name):
            # Alone on a line, `h = 0.5` may also begin a sum that is called h.
            is_set = before.text == "=" and (name != "h" or len(self.pieces) > 5)
            return is_set or self.above_header or self.words > 0
        if _is_energy_unit(unit) or number[0] == "-":
            return False
        return bool(
            _is_unit(unit) or _names_measure(name) or (_names_count(name) and number.isdigit())
        )

    def _could_be_coefficient(self, place: int) -> bool:
        before, (_, number), after = self.pieces[place - 1 : place + 2]
        texts = [text for _, text in self.pieces]
        if self._is_explained(place):
            return False
        if _CONSTANT.search(" ".join(texts)) or _is_energy_unit(after.text):
            return True
        if re.match(r"[0-9]\.", number) and any(map(_is_molecule, texts[:place])):
            return False  # A bond length.
        opens, closes = (p is _EDGE or p.text in _SEPARATORS for p in (before, after))
        if closes and (opens or before.text == "="):
            return True
        if number.isdigit():
            return self.words == 0 or (
                not self.above_header and (self.words < 2 or before is _EDGE)
            )
        has_label = any(kind == "label" and not _is_model(text) for kind, text in self.pieces)
        if has_label or before is _EDGE or (closes and before.text == ":"):
            return True
        return self.words < (2 if self.above_header else 3)
