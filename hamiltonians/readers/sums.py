"""The grammar of a sum of terms, on the command line or in a file.

    sum     = term {term}
    term    = {sign} (product | label [":" | "="] number)
    product = factor {["*" | "@" | "/"] factor}
    factor  = number | label | "(" sum ")" | "-" factor

A sign or a new line parts two terms. Only a number may multiply without a mark. A label followed
by its number fills a line. `joints.py` refuses what may be half of a wrapped or damaged term.
"""

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_letters, check_terms
from dbtfd_compile.hamiltonians.readers.decoding import placed
from dbtfd_compile.hamiltonians.readers.joints import Joints, Shape
from dbtfd_compile.hamiltonians.readers.terms import Factor, TermSum, matched_number
from dbtfd_compile.hamiltonians.readers.tokens import Scanner

Products = list[tuple[tuple[Factor, ...], complex]]

MAX_DEPTH = 50
_SIGNS = ("+", "-")
_TIMES = ("*", "@", "⊗", "/")
_HOW_TO_WRITE = (
    "Write a term such as 0.5 X0 Z1, with a number for each symbol, or # before a comment"
)


def read_sum(text: str, total: TermSum, *, named: bool = False) -> None:
    """Add the terms of `text` to `total`. It is `named` if it stood after `H =` or the like."""
    parser = _Parser(Scanner(text.rstrip()), total)
    joints = Joints(parser.scanner, total, named=named)
    while parser.scanner.kind != "end":
        parser.add_term(joints)
        if shape := joints.shape_to_repeat():
            parser.add_usual_terms(joints, shape)
    joints.finish()


class _Parser:
    """Recursive descent, which multiplies out brackets as it goes."""

    def __init__(self, scanner: Scanner, total: TermSum) -> None:
        self.scanner, self.total = scanner, total
        self.labels = 0  # How many were read, to tell a bare number from a term.
        self.letters = 0  # Written while multiplying out, which a short text can make vast.

    def add_term(self, joints: Joints) -> None:
        scanner = self.scanner
        before, gap = scanner.before, scanner.gap
        sign, marks = self._signs() if scanner.kind in _SIGNS else (1, "")
        if "\n" in marks and not before:
            raise scanner.unreadable("A sign stands alone on the line above; join the two lines")
        joint = gap + marks
        offset, kind, first, labels = scanner.offset, scanner.kind, scanner.token, self.labels
        products = self._factor(depth=0)
        shape: Shape
        if kind == "label" and (not before or "\n" in joint) and self._number_follows():
            products, shape = _scaled(products, self._last_number()), "number last"
        else:
            products = self._product(products, bare=self.labels == labels, depth=0)
            alone = kind == "label" and self.labels == labels + 1 and scanner.before == first
            shape = "number" if self.labels == labels else "label" if alone else "whole"
        if not (scanner.kind == "end" or "\n" in scanner.gap or scanner.token[0] in _SIGNS):
            raise scanner.unreadable(_HOW_TO_WRITE)
        joints.check(shape, offset, before, joint, kind, first)
        for factors, value in products:
            self.total.add_factors(factors, sign * value)

    def add_usual_terms(self, joints: Joints, shape: Shape) -> None:
        """A shortcut for `add_term`, for terms that are too plain to be doubted."""
        total, joint = self.total, None
        for match in self.scanner.usual_terms(number_last=shape == "number last"):
            joint, number, label = match.group("joint", "number", "label")
            try:
                value = (-1 if "-" in joint else 1) * matched_number(number)
                total.add_factors(total.factors(label[1:-1] if label[0] == "(" else label), value)
            except InputError as error:
                raise placed(f"line {self.scanner.line_of(match.end())}", error) from None
        if joint is not None:
            joints.pass_more_of_the_same(joint)

    def _signs(self) -> tuple[int, str]:
        """The sign before a term, and its text up to the term."""
        scanner, written, count = self.scanner, "", 0
        while scanner.kind in _SIGNS:
            if (count := count + 1) > 2:
                raise scanner.unreadable("Signs stand in a row; keep one, or put # before a rule")
            written += scanner.take() + scanner.gap
        if scanner.kind == "end":
            raise scanner.unreadable("The sum ends in a sign, so the input may be cut short")
        return -1 if written.count("-") % 2 else 1, written

    def _number_follows(self) -> bool:
        scanner = self.scanner
        if "\n" in scanner.gap:
            return False
        spaced_number = scanner.kind == "number" and scanner.gap != ""
        return scanner.kind in (":", "=") or (spaced_number and scanner.ends_line())

    def _last_number(self) -> complex:
        scanner = self.scanner
        if scanner.kind != "number":
            scanner.take()
            if scanner.kind != "number" or "\n" in scanner.gap or not scanner.ends_line():
                raise scanner.unreadable(_HOW_TO_WRITE, scanner.offset - len(scanner.gap))
        return self._factor(depth=0)[0][1]

    def _product(self, products: Products, *, bare: bool, depth: int) -> Products:
        """Multiply the first factor by those after it. A `bare` factor has no label."""
        scanner = self.scanner
        while "\n" not in scanner.gap:
            mark = ""
            if scanner.kind in _TIMES or (bare and scanner.kind == ":"):
                mark = scanner.take()
                # A number on the next line more likely begins a term, and this one lost its label.
                runs_on = scanner.kind in ("label", "(") and mark != ":"
                if ("\n" in scanner.gap and not runs_on) or (
                    mark == ":" and scanner.kind != "label"
                ):
                    raise scanner.unreadable(_HOW_TO_WRITE, scanner.offset - len(scanner.gap))
            elif not (bare and scanner.kind in ("label", "(")):
                break
            labels, token, offset = self.labels, scanner.token, scanner.offset
            right = self._factor(depth)
            bare = self.labels == labels
            if bare and token[-1] in "jJiI" and right[0][1].real and right[0][1].imag:
                raise scanner.unreadable("Put brackets around a complex number", offset)
            if mark != "/":
                products = self._multiplied(products, right, offset)
            elif bare and "/" not in token and (divisor := sum(value for _, value in right)):
                products = [(factors, value / divisor) for factors, value in products]
            else:
                raise scanner.unreadable("Divide by one number, which is not zero", offset)
        return products

    def _multiplied(self, left: Products, right: Products, offset: int) -> Products:
        if len(left) == 1 and not left[0][0]:
            return _scaled(right, left[0][1])
        lengths = [max(len(factors) for factors, _ in side) for side in (left, right)]
        if self.total.kind == "dense" and all(lengths):
            raise self.scanner.unreadable("Join dense labels into one, or use indexed ones", offset)
        self.letters += len(left) * len(right) * sum(lengths)
        check_terms(len(left) * len(right))
        check_letters(self.letters)
        return [(a + b, u * v) for a, u in left for b, v in right]

    def _factor(self, depth: int) -> Products:
        scanner = self.scanner
        kind, token = scanner.kind, scanner.token
        if kind == "number" or kind == "label":
            try:
                if kind == "number":
                    products: Products = [((), matched_number(token))]
                else:
                    self.labels += 1
                    label = token[1:-1] or "I" if token[0] == "(" else token
                    products = [(self.total.factors(label), 1.0)]
            except InputError as error:
                raise placed(f"line {scanner.line_of(scanner.offset)}", error) from None
            scanner.take()
            return products
        if depth >= MAX_DEPTH:
            raise scanner.unreadable(f"Brackets are nested more than {MAX_DEPTH} deep")
        if kind == "(":
            return self._bracket(depth + 1)
        if kind != "-":
            raise scanner.unreadable(_HOW_TO_WRITE)
        scanner.take()
        return _scaled(self._factor(depth + 1), -1)

    def _bracket(self, depth: int) -> Products:
        scanner, opening = self.scanner, self.scanner.offset
        products: Products = []
        scanner.take()
        while not products or scanner.kind != ")":
            if scanner.kind == "end":
                raise scanner.unreadable(
                    "This bracket is not closed, so the input may be cut short", opening
                )
            if products and scanner.token[0] not in _SIGNS:
                raise scanner.unreadable("Inside brackets, put + or - between the terms")
            (sign, _), labels = self._signs(), self.labels
            first = self._factor(depth)
            term = self._product(first, bare=self.labels == labels, depth=depth)
            products += _scaled(term, sign)
            check_terms(len(products))
        scanner.take()
        return products


def _scaled(products: Products, scale: complex) -> Products:
    return [(factors, scale * value) for factors, value in products]
