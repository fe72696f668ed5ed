"""Sums of terms as text: one a line, or as OpenFermion, PennyLane and Qiskit print them."""

import re
from itertools import islice

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_letters, check_terms
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, placed, quoted
from dbtfd_compile.hamiltonians.readers.terms import (
    BRACKETED,
    DENSE,
    INDEXED,
    NUMBER,
    Factor,
    TermSum,
    is_label,
    is_number,
    matched_number,
    number,
)

Products = list[tuple[tuple[Factor, ...], complex]]

MAX_DEPTH = 50
_GAP = r"[ \t]*+"
_LABEL = rf"(?>{BRACKETED}|{INDEXED}|{DENSE}|(?:constant|const|identity|offset)\b)"
_ENDS_TERM = rf"(?={_GAP}(?:[-+)\n]|\Z))"


def _pattern(source: str) -> re.Pattern[str]:
    return re.compile(source, re.IGNORECASE | re.ASCII)


_SIGNS = _pattern(r"(?:\s*+(?:\+|-(?![0-9.])))*+\s*+")
_NUMBER_FIRST = _pattern(rf"({NUMBER}){_GAP}[*:]?{_GAP}(?:({_LABEL})|\(({_LABEL})\)){_ENDS_TERM}")
_NUMBER_LAST = _pattern(rf"({_LABEL})(?:{_GAP}[:=]{_GAP}|[ \t]++)({NUMBER}){_GAP}(?=\n|\Z)")
_SPACED_SIGN = _pattern(rf"{_LABEL}{_GAP}[-+]{_GAP}{NUMBER}{_GAP}(?=\n|\Z)")
_FACTOR = _pattern(rf"(?P<number>{NUMBER})|(?P<label>{_LABEL})|(?P<open>\()|(?P<minus>-)")
_TIMES = _pattern(rf"{_GAP}[*@⊗](?:\s*+(?=[a-z(])|{_GAP})")
_BESIDE = _pattern(rf"{_GAP}(?=[a-z(\[])")
_END = _pattern(_ENDS_TERM)
_CLOSE = _pattern(r"\s*+\)")
_NEXT_SIGN = _pattern(r"\s*+[-+]")
_SUM_GOES_ON = _pattern(rf"{_GAP}\+|{_GAP}-(?![0-9.])|\s*+[-+]\s")


def read_alternating(text: str, total: TermSum) -> bool:
    """Read labels and numbers on lines of their own, if that is how the text begins."""
    start = [line.strip() for _, _, line in islice(filled_lines(text), 2)]
    if not (any(map(is_label, start)) and any(map(is_number, start))):
        return False
    lines = filled_lines(text)
    for first in lines:
        second = next(lines, None)
        place = first[0]
        try:
            if second is None:
                raise InputError(f"{quoted(first[2])} has no partner. Add its label or number.")
            label, value = (first, second) if is_label(start[0]) else (second, first)
            place = label[0]
            factors = total.factors(label[2])
            place = value[0]
            total.add_factors(factors, number(value[2].strip()))
        except InputError as error:
            raise placed(f"line {place}", error) from None
    return True


def read_expression(text: str, total: TermSum) -> None:
    """Read a sum in which a new line also starts a new term."""
    parser = _Parser(text, total)
    try:
        parser.read()
    except InputError as error:
        raise placed(f"line {text.count(chr(10), 0, parser.at) + 1}", error) from None


class _Parser:
    """Recursive descent, with a shortcut for the usual term of one number and one label."""

    def __init__(self, text: str, total: TermSum) -> None:
        self.text, self.total, self.at = text.rstrip(), total, 0
        self.letters = 0  # Written while multiplying out, which a short text can make vast.

    def read(self) -> None:
        while self.at < len(self.text):
            for factors, value in self._term(depth=0):
                self.total.add_factors(factors, value)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.at)
        if match:
            self.at = match.end()
        return match

    def _unreadable(
        self, why: str = "Write a term such as 0.5 X0 Z1, or # before a comment"
    ) -> InputError:
        start = self.text.rfind("\n", 0, self.at) + 1
        line = self.text[max(start, self.at - 40) : self.at + 80].partition("\n")[0]
        return InputError(f"Cannot read {quoted(line)}. {why}.")

    def _term(self, depth: int) -> Products:
        opens = self.at == 0
        signs = match[0] if (match := self._take(_SIGNS)) else ""
        sign = -1 if signs.count("-") % 2 else 1
        if self.at == len(self.text):
            raise self._unreadable("The sum ends in a sign, so the input may be cut short")
        starts_line = opens or "\n" in signs
        if match := self._take(_NUMBER_FIRST):
            return [(self.total.factors(match[2] or match[3]), sign * matched_number(match[1]))]
        if starts_line and not depth:
            if match := self._take(_NUMBER_LAST):
                return [(self.total.factors(match[1]), sign * matched_number(match[2]))]
            if _SPACED_SIGN.match(self.text, self.at):
                raise self._unreadable(
                    "The number may be a coefficient or a constant; put it first"
                )
        start = self.at
        products, kinds = self._product(depth)
        if not depth:
            self._check_whole(kinds, start, signs, opens)
        return [(factors, sign * value) for factors, value in products]

    def _check_whole(self, kinds: set[str], start: int, signs: str, opens: bool) -> None:
        """A lone number or label is a term only where it cannot be half of a damaged one."""
        written = self.text[start : self.at]
        spaced_sign = bool(signs.strip()) and signs[-1].isspace()
        in_sum = spaced_sign or _SUM_GOES_ON.match(self.text, self.at)
        alone = opens and self.at == len(self.text)
        if kinds == {"number"}:
            # OpenFermion's identity has an empty label and comes first; a count has no point.
            if not (in_sum or (opens and not alone and "." in written and self._indexed_next())):
                raise self._unreadable("This number has no label; write a constant as 0.5 I")
        elif kinds == {"label"} and not (in_sum or signs.strip() or alone):
            raise self._unreadable("This label has no coefficient; write one, even if it is 1")

    def _indexed_next(self) -> bool:
        following = self.text[self.at : self.at + 200].strip().partition("\n")[0]
        return re.search(r"(?i)[xyz][_(]?[0-9]", following) is not None

    def _product(self, depth: int) -> tuple[Products, set[str]]:
        products, kind = self._factor(depth)
        kinds = {kind}
        while (explicit := self._take(_TIMES)) or not _END.match(self.text, self.at):
            if not explicit and not (kind == "number" and self._take(_BESIDE)):
                raise self._unreadable()
            right, kind = self._factor(depth)
            if kind == "number" and not explicit:
                raise self._unreadable("Two numbers stand side by side; keep one coefficient")
            kinds.add(kind)
            longest = max(len(a) for a, _ in products) + max(len(b) for b, _ in right)
            self.letters += len(products) * len(right) * longest
            check_terms(len(products) * len(right))
            check_letters(self.letters)
            dense = self.total.kind == "dense"
            if dense and any(a for a, _ in products) and any(b for b, _ in right):
                raise self._unreadable("Join dense labels into one, or write indexed labels")
            products = [(a + b, u * v) for a, u in products for b, v in right]
        return products, kinds

    def _factor(self, depth: int) -> tuple[Products, str]:
        if depth > MAX_DEPTH:
            raise self._unreadable(f"Brackets are nested more than {MAX_DEPTH} deep")
        match = self._take(_FACTOR)
        if match is None:
            raise self._unreadable()
        if match["number"]:
            return [((), matched_number(match[0]))], "number"
        if match["label"]:
            return [(self.total.factors(match[0]), 1.0)], "label"
        if match["minus"]:
            products, kind = self._factor(depth + 1)
            return [(factors, -value) for factors, value in products], kind
        opening, products = self.at, self._term(depth + 1)
        while not self._take(_CLOSE):
            if self.at == len(self.text):
                self.at = opening
                raise self._unreadable("This bracket is not closed, so the input may be cut short")
            if not _NEXT_SIGN.match(self.text, self.at):
                raise self._unreadable("Inside brackets, put + or - between the terms")
            products += self._term(depth + 1)
            check_terms(len(products))
        return products, "sum"
