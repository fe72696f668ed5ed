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
from dbtfd_compile.hamiltonians.readers.joints import Joint, Joints, Shape
from dbtfd_compile.hamiltonians.readers.terms import Factor, TermSum, is_number, matched_number
from dbtfd_compile.hamiltonians.readers.tokens import Scanner

Products = list[tuple[tuple[Factor, ...], complex]]

MAX_DEPTH = 50
_SIGNS = ("+", "-")
_TIMES = ("*", "@", "⊗", "/")
_HOW_TO_WRITE = "Write 0.5 X0 Z1 or 0.5 I, with a number for each symbol, or # before a comment"


def read_sum(text: str, total: TermSum) -> None:
    """Add the terms of `text` to `total`."""
    scanner = Scanner(text.rstrip())
    parser, joints = _Parser(scanner, total), Joints(scanner, total)
    try:
        while scanner.kind != "end":
            shape = parser.add_term(joints)
            # More terms of these shapes can follow without any doubt.
            if shape == "number last" or (shape == "whole" and not is_number(scanner.before)):
                parser.add_usual_terms(shape)
    except InputError as error:
        raise placed(f"line {scanner.line_of(scanner.offset)}", error) from None


class _Parser:
    """Recursive descent, which multiplies out brackets as it goes."""

    def __init__(self, scanner: Scanner, total: TermSum) -> None:
        self.scanner, self.total = scanner, total
        self.labels = 0  # How many were read, to tell a bare number from a term.
        self.letters = 0  # Written while multiplying out, which a short text can make vast.

    def add_term(self, joints: Joints) -> Shape:
        scanner = self.scanner
        before, gap = scanner.before, scanner.gap
        sign, marks = self._signs() if scanner.kind in _SIGNS else (1, "")
        if "\n" in marks and not before:
            raise scanner.unreadable("A sign stands alone on the line above; join the two lines")
        joint = gap + marks
        offset, kind, first, labels = scanner.offset, scanner.kind, scanner.token, self.labels
        products = self._factor(depth=0)
        shape: Shape
        if kind == "label" and (not before or "\n" in joint) and (last := self._number_last()):
            products, shape = _scaled(products, last[0][1]), "number last"
        else:
            products = self._product(products, bare=self.labels == labels, depth=0)
            alone = kind == "label" and self.labels == labels + 1 and scanner.before == first
            shape = "number" if self.labels == labels else "label" if alone else "whole"
        if not (scanner.at_new_line or scanner.token[0] in _SIGNS):
            raise scanner.unreadable(_HOW_TO_WRITE)
        joints.check(shape, Joint(before, joint, kind, first, offset))
        for factors, value in products:
            self.total.add_factors(factors, sign * value)
        return shape

    def add_usual_terms(self, shape: Shape) -> None:
        """A shortcut for `add_term`, for terms that are too plain to be doubted."""
        total = self.total
        for match in self.scanner.usual_terms(number_last=shape == "number last"):
            joint, number, label = match.group("joint", "number", "label")
            value = (-1 if "-" in joint else 1) * matched_number(number)
            total.add_factors(total.factors(label[1:-1] if label[0] == "(" else label), value)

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

    def _number_last(self) -> Products:
        """The number that follows a label and ends its line, if there is one."""
        scanner = self.scanner
        is_marked = scanner.kind in (":", "=") and not scanner.at_new_line and scanner.take()
        is_apart = (is_marked or scanner.gap) and not scanner.at_new_line
        if scanner.kind == "number" and is_apart and scanner.ends_line():
            return self._factor(depth=0)
        if is_marked:
            raise scanner.unreadable(_HOW_TO_WRITE, scanner.offset - len(scanner.gap))
        return []

    def _product(self, products: Products, *, bare: bool, depth: int) -> Products:
        """Multiply the first factor by those after it. A `bare` factor has no label."""
        scanner = self.scanner
        while "\n" not in scanner.gap:
            mark = ""
            if scanner.kind in _TIMES or (bare and scanner.kind == ":"):
                mark = scanner.take()
                # A number on the next line more likely begins a term, and this one lost its label.
                runs_on = scanner.kind in ("label", "(") and mark != ":"
                has_no_label = mark == ":" and scanner.kind != "label"
                if has_no_label or ("\n" in scanner.gap and not runs_on):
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
            self.labels += kind == "label"
            label = token[1:-1] or "I" if token[0] == "(" else token
            factors = self.total.factors(label) if kind == "label" else ()
            value = matched_number(token) if kind == "number" else 1.0
            scanner.take()
            return [(factors, value)]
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
                raise scanner.unreadable("This bracket is not closed; it may be cut short", opening)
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
