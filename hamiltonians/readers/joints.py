"""Where one term of a sum ends and the next begins.

The grammar would take a bare number for a constant, and a bare label for a term with coefficient
1. Either may instead be half of a term that was wrapped over two lines, or that lost its other
half. They pass only where the signs around them leave no doubt.
"""

import re
from typing import Literal, TypeAlias

from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.terms import TermSum, is_number
from dbtfd_compile.hamiltonians.readers.tokens import Scanner

Shape: TypeAlias = Literal["whole", "number", "label", "number last"]
"""A term has both a coefficient and a label, only one of them, or a label and then its number."""

_WRAPPED = "This may continue the line above; join the two lines, or put + between them"
_COEFFICIENT_OR_CONSTANT = "The number may be a coefficient or a constant; put it first"
_NO_COEFFICIENT = "This label has no coefficient; write one, even if it is 1"
_INDEXED_PAULI = re.compile(r"[xyz][_({]*[0-9]", re.IGNORECASE)
_LOST_EXPONENT = re.compile(r"[0-9]*\.[0-9]+-[0-9]{2,3}")


class Joints:
    """Checks each term of the outermost sum against its neighbours."""

    def __init__(self, scanner: Scanner, total: TermSum, *, named: bool) -> None:
        self._scanner, self._total, self._named = scanner, total, named
        self._previous: Shape | None = None
        self._previous_joint = ""
        self._terms = self._numbers_last = 0
        self._signed_last: int | None = None
        self._bare_label: int | None = None
        self._noted_constant = False

    def check(
        self, shape: Shape, offset: int, before: str, joint: str, kind: str, first: str
    ) -> None:
        """Refuse a doubtful term, while the scanner stands just after it.

        Args:
            shape: What the term consists of.
            offset: Where it begins.
            before: The last token of the term before it.
            joint: The white space and the signs between the two.
            kind: The kind of its first token.
            first: That token.
        """
        if shape == "number last":
            self._numbers_last += 1
            # A dense label cannot continue the one on the line above.
            stands_apart = (
                self._total.kind == "dense" and self._previous == "whole" and joint.isspace()
            )
            if self._scanner.before[0] in "+-" and not stands_apart:
                self._signed_last = offset
        elif self._previous and joint.isspace() and "\n" in joint:
            self._check_new_line(shape, offset, before, joint, kind, first)
        if shape == "number":
            self._check_number(offset, before, joint, first)
        elif shape == "label":
            self._check_label(offset, joint)
        self._previous, self._previous_joint = shape, joint if self._previous else "\n" + joint
        self._terms += 1

    def shape_to_repeat(self) -> Shape | None:
        """The last term's shape, if more terms of that shape can follow it without any doubt."""
        ends_in_label = self._previous == "whole" and not is_number(self._scanner.before)
        return self._previous if ends_in_label or self._previous == "number last" else None

    def pass_more_of_the_same(self, last_joint: str) -> None:
        """Take note of a run of such terms, which needed no check."""
        self._previous_joint = last_joint
        self._numbers_last += self._previous == "number last"
        self._terms += 1

    def finish(self) -> None:
        """Refuse a mixture of forms that one wrapped line would explain."""
        if self._bare_label is not None and self._numbers_last:
            raise self._scanner.unreadable(_NO_COEFFICIENT, self._bare_label)
        # Among terms of another form, a lone line `Z0 -0.5` may as well mean Z0 - 0.5.
        if self._signed_last is not None and self._numbers_last == 1 < self._terms:
            raise self._scanner.unreadable(_COEFFICIENT_OR_CONSTANT, self._signed_last)

    def _check_new_line(
        self, shape: Shape, offset: int, before: str, joint: str, kind: str, first: str
    ) -> None:
        """A line break with no sign parts two terms only if it cannot lie within one."""
        if kind != "number":
            after_number = is_number(before)
            extends_label = kind == "label" and not after_number and self._total.kind != "dense"
            doubtful = extends_label or self._previous == "number"
            doubtful |= shape == "label" and after_number
        elif joint[0] != "\n" or self._previous == "number last":
            return
        elif first.isdigit() and before[-1].isdigit() and not is_number(before):
            # In a list of one term a line, `X1` and then `2 Z3` is no wrapped `X12 Z3`.
            ends_line = self._scanner.kind == "end" or "\n" in self._scanner.gap
            in_list = self._previous_joint.isspace() and "\n" in self._previous_joint and ends_line
            doubtful = not in_list or self._sum_goes_on()
        else:
            doubtful = before[-1] in "0123456789." and is_number(before + first)
        if doubtful:
            raise self._scanner.unreadable(_WRAPPED, offset)

    def _check_label(self, offset: int, joint: str) -> None:
        scanner = self._scanner
        alone = self._previous is None and scanner.kind == "end"
        shares_line = scanner.kind != "end" and "\n" not in scanner.gap
        if not (alone or shares_line or joint.strip() or self._sum_goes_on()):
            raise scanner.unreadable(_NO_COEFFICIENT, offset)
        self._bare_label = offset

    def _check_number(self, offset: int, before: str, joint: str, first: str) -> None:
        scanner = self._scanner
        starts_line = self._previous is None or "\n" in joint
        ends_line = scanner.kind == "end" or "\n" in scanner.gap
        after_lone_label = self._previous == "label" and "\n" in self._previous_joint
        if after_lone_label and ends_line and not starts_line:
            raise scanner.unreadable(_COEFFICIENT_OR_CONSTANT, offset)
        spaced_sign = joint.strip() != "" and joint[-1].isspace()
        # Tequila and Cirq print a sum with no spaces at all.
        touches = (self._previous is not None and not joint) or (
            not (ends_line or scanner.gap or _LOST_EXPONENT.fullmatch(first + scanner.token))
        )
        # OpenFermion writes [] for a constant, so there a bare number has lost its label.
        cut_short = starts_line and ends_line and before.startswith("[")
        in_sum = spaced_sign or touches or self._sum_goes_on()
        if cut_short or not (in_sum or self._opens_list(first)):
            raise scanner.unreadable("This number has no label; write a constant as 0.5 I", offset)
        if starts_line and ends_line and not self._noted_constant:
            note = (
                f"a number alone on its line, as on line {scanner.line_of(offset)}, is a constant"
            )
            add_note(self._total.notes, "assumed", note)
            self._noted_constant = True

    def _sum_goes_on(self) -> bool:
        """Whether a sign follows that cannot be the sign of a number in another column or row."""
        scanner = self._scanner
        is_mark = scanner.kind in ("+", "-")
        if "\n" not in scanner.gap:
            return is_mark or scanner.token.startswith("+")
        return is_mark and scanner.text[scanner.offset + 1 : scanner.offset + 2].isspace()

    def _opens_list(self, number: str) -> bool:
        """In a list of indexed terms, the identity comes first with an empty label."""
        scanner = self._scanner
        following = scanner.text[scanner.offset : scanner.offset + 200].partition("\n")[0]
        is_first = self._previous is None and not self._named and "\n" in scanner.gap
        # A count of terms or qubits has no point.
        return is_first and "." in number and _INDEXED_PAULI.search(following) is not None
