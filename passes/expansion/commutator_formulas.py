"""Product formulas for the exponential of a commutator.

A formula of order m is a product of factors e^(ctA) and e^(ctB) that equals e^(t²[A,B]) up to
O(t^(m+1)). The `recursive` family is the paper's, after Chen et al. (2022). The `short` family
replaces its orders 4 to 6, of 28, 56 and 278 factors, by those of Casas, Escorihuela-Tomàs and
Moreno (arXiv:2407.10533), of 10, 16 and 26.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import cycle, groupby
from typing import NamedTuple

from dbtfd_compile.errors import InputError, unknown_name

FAMILIES = ("short", "recursive")
ORDERS = range(2, 7)
ORIENTATIONS = range(4)

# c₁, c₂, … of each short formula, from the repository that accompanies Casas et al.
# fmt: off
_SHORT = {
    4: (
        0.4920434066428167763156, -1.569846260451462851779, -0.0340560371300231615989,
        3.007307207357765662262,
    ),
    5: (
        0.2969175443796203417835, 1.418243492034305431995, 0.4347212029859471608694,
        -0.127142127469064995044, -2.014276365712093993010, 0.8493401946712687892513,
        -0.305642216160471071886,
    ),
    6: (
        0.2464427486685065253599, 0.437855533639627516106, -0.6290554972825559401392,
        -1.160402744300525331934, -0.5248160600039844378749, -0.2264322765760404736976,
        0.1165418804073705040233, 0.4687839445292851414849, 1.983312306755703005101,
        -0.9894918460835968618662, 0.6722571007458945095097, -0.2387711966553848135336,
    ),
}
# fmt: on


class Factor(NamedTuple):
    """e^(coefficient·t·generator), where the generator is `A` or `B`."""

    generator: str
    coefficient: float


@dataclass(frozen=True)
class CommutatorFormula:
    """Factors as the product is written: the last one acts first. A and B alternate."""

    order: int
    factors: tuple[Factor, ...]

    def inverse(self) -> "CommutatorFormula":
        """The formula for e^(-t²[A,B])."""
        return CommutatorFormula(self.order, tuple(_inverted(self.factors)))


@cache
def product_formula(
    order: int, *, family: str = "short", orientation: int = 0
) -> CommutatorFormula:
    """A product of factors e^(ctA) and e^(ctB) that equals e^(t²[A,B]) + O(t^(m+1)).

    Args:
        order: m, from 2 to 6.
        family: `short`, or the paper's `recursive`.
        orientation: 0 is f(A, B), 1 is f(B, -A), 2 is f(B, A)⁻¹ and 3 is f(-A, B)⁻¹. They differ
            only in their errors.
    """
    if family not in FAMILIES:
        raise unknown_name("family of formulas", family, FAMILIES)
    if order not in ORDERS:
        raise InputError(f"There is no product formula of order {order}. Choose from 2 to 6.")
    if orientation not in ORIENTATIONS:
        raise InputError(f"There is no orientation {orientation}. Choose from 0 to 3.")
    factors = _short(order) if family == "short" and order in _SHORT else _recursive(order)
    if orientation & 1:
        factors = [Factor("B", c) if name == "A" else Factor("A", -c) for name, c in factors]
    if orientation & 2:
        factors = _inverted([Factor("B" if name == "A" else "A", c) for name, c in factors])
    merged = groupby(factors, key=lambda factor: factor.generator)
    return CommutatorFormula(
        order, tuple(Factor(name, sum(c for _, c in run)) for name, run in merged)
    )


def _short(order: int) -> list[Factor]:
    tail = _SHORT[order]
    if order == 4:
        half = [tail[0] - tail[1] + tail[2] - tail[3], *tail]
        return _alternating("BA", half + [-c for c in reversed(half)])
    half = [-sum(tail), *tail]
    return _alternating("BA", half + half[::-1])


def _recursive(order: int) -> list[Factor]:
    if order == 2:
        return _alternating("AB", [1, 1, -1, -1])
    if order == 3:
        # The paper prints (√5 + 1)/2, with which this formula is only of second order.
        phi = (math.sqrt(5) - 1) / 2
        return _alternating("AB", [phi, phi, -1, -phi - 1, 1 - phi, 1])
    lower = _recursive(order - 1)
    if order % 2:
        return _scaled(lower, math.sqrt(0.5)) + _scaled(lower, -math.sqrt(0.5))
    power = 4 ** (2 / order)
    sigma = power / (4 * (4 - power))
    outer = 2 * _scaled(lower, math.sqrt(0.25 + sigma))
    return outer + _inverted(_scaled(lower, math.sqrt(4 * sigma))) + outer


def _alternating(generators: str, coefficients: Sequence[float]) -> list[Factor]:
    return [Factor(name, float(c)) for name, c in zip(cycle(generators), coefficients)]


def _scaled(factors: Sequence[Factor], scale: float) -> list[Factor]:
    return [Factor(name, scale * c) for name, c in factors]


def _inverted(factors: Sequence[Factor]) -> list[Factor]:
    return _scaled(factors[::-1], -1)
