"""Where one term of a sum ends and the next begins.

The grammar would take a bare number for a constant, and a bare label for a term with coefficient
1. Either may instead be half of a term that was wrapped over two lines, or that lost its other
half. They pass only where the signs around them leave no doubt.
"""

import re
from typing import Literal, NamedTuple

from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_number
from dbtfd_compile.hamiltonians.readers.tokens import Scanner

Shape = Literal["whole", "number", "label", "number last"]
"""A term has both a coefficient and a label, only one of them, or a label and then its number."""

_WRAPPED = "This may continue the line above; join the two lines, or put + between them"
_COEFFICIENT_OR_CONSTANT = "The number may be a coefficient or a constant; put it first"
_NO_COEFFICIENT = "A label has no coefficient; write one, even if it is 1"
_INDEXED_PAULI = re.compile(r"[xyz][_({]*([0-9]+)", re.IGNORECASE)
_LOST_EXPONENT = re.compile(r"[0-9]*\.[0-9]+-[0-9]{2,3}")


class Joint(NamedTuple):
    """The last token of a term, the space and signs after it, and how the next term begins."""

    before: str
    between: str
    kind: str
    first: str
    offset: int


class Joints:
    """Checks each term of the outermost sum against its neighbours."""

    def __init__(self, scanner: Scanner, total: TermSum) -> None:
        self._scanner, self._total = scanner, total
        self._seen: set[Shape] = set()
        self._previous: Shape | None = None
        self._began_line, self._first = True, scanner.token
        self._assumed: set[str] = set()

    def check(self, shape: Shape, joint: Joint) -> None:
        """Refuse a doubtful term, while the scanner stands just after it."""
        scanner, signed = self._scanner, bool(joint.between.strip())
        self._seen.add(shape)
        if shape == "number last":
            # Within a sum, the line `Z0 -0.5` may as well mean Z0 - 0.5.
            in_sum = len(self._seen) > 1 if signed else self._sum_goes_on()
            if in_sum and scanner.before[0] in "+-":
                raise scanner.unreadable(_COEFFICIENT_OR_CONSTANT, joint.offset)
            if len(self._seen) > 1:
                self._assume("a number after a label, as on line {}, multiplies it", joint.offset)
        elif self._previous and not signed and "\n" in joint.between:
            self._check_new_line(shape, joint)
        if shape == "number":
            self._check_number(joint)
        if shape == "label" or {"label", "number last"} <= self._seen:
            alone = self._previous is None and scanner.kind == "end"
            in_sum = alone or signed or not scanner.at_new_line or self._sum_goes_on()
            if not in_sum or "number last" in self._seen:
                raise scanner.unreadable(_NO_COEFFICIENT, joint.offset)
        self._began_line = self._previous is None or "\n" in joint.between
        self._previous = shape

    def _check_new_line(self, shape: Shape, joint: Joint) -> None:
        """A line break with no sign may lie within a term."""
        before, between, kind, first, offset = joint
        if kind != "number":
            # A product does not name a qubit twice.
            above, here = (set(_INDEXED_PAULI.findall(token)) for token in (before, first))
            extends = kind == "label" and self._total.kind != "dense" and not above & here
            if self._previous == "number" or (shape == "label" if is_number(before) else extends):
                raise self._scanner.unreadable(_WRAPPED, offset)
        elif between[0] == "\n" and self._previous != "number last" and before[-1] in "0123456789.":
            # The break may cut a number or an index, as in 0.2|5 or X1|2. Not so in a list of one
            # term a line, and its opening constant is mentioned anyway.
            in_list = self._began_line and self._scanner.at_new_line and not self._sum_goes_on()
            opens = in_list and "." in before[:-1] and self._first == before
            if (is_number(before + first) and not opens) or (first.isdigit() and shape == "number"):
                raise self._scanner.unreadable(_WRAPPED, offset)
            if first.isdigit() and not in_list:
                self._assume("digits that begin a line, as on line {}, begin a new term", offset)

    def _check_number(self, joint: Joint) -> None:
        scanner, (before, between, _, first, offset) = self._scanner, joint
        starts_line, ends_line = self._previous is None or "\n" in between, scanner.at_new_line
        if self._previous == "label" and self._began_line and ends_line and not starts_line:
            raise scanner.unreadable(_COEFFICIENT_OR_CONSTANT, offset)
        spaced_sign = between.strip() != "" and between[-1].isspace()
        # Tequila and Cirq print a sum with no spaces at all.
        touches = (self._previous is not None and not between) or (
            not (ends_line or scanner.gap or _LOST_EXPONENT.fullmatch(first + scanner.token))
        )
        # OpenFermion writes [] for a constant, so there a bare number has lost its label.
        cut_short = starts_line and ends_line and before.startswith("[")
        # A list of indexed terms may open with the identity's empty label. A count has no point.
        following = scanner.text[scanner.offset : scanner.offset + 200].partition("\n")[0]
        opens_list = not before and ends_line and "." in first and _INDEXED_PAULI.search(following)
        if cut_short or not (spaced_sign or touches or self._sum_goes_on() or opens_list):
            raise scanner.unreadable("This number has no label; write a constant as 0.5 I", offset)
        if starts_line and ends_line:
            self._assume("a number alone on its line, as on line {}, is a constant", offset)

    def _assume(self, note: str, offset: int) -> None:
        if note not in self._assumed:
            add_note(self._total.notes, "assumed", note.format(self._scanner.line_of(offset)))
        self._assumed.add(note)

    def _sum_goes_on(self) -> bool:
        """Whether a sign follows that cannot be the sign of a number in another column or row."""
        scanner = self._scanner
        is_mark = scanner.kind in ("+", "-")
        if "\n" not in scanner.gap:
            return is_mark or scanner.token.startswith("+")
        return is_mark and scanner.text[scanner.offset + 1 : scanner.offset + 2].isspace()
