"""The error of a product formula, from the nested commutators of its groups.

A forward sweep of length h is exp(hY₁ + h²Y₂ + h³Y₃ + …), where Y₁ = iH, and a backward sweep
has -Y₂ in place of Y₂. So through third order the error of any formula is a combination of Y₂,
Y₃ and [Y₁, Y₂], with coefficients that depend on its shares alone.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.trotter.ordering import Splitting
from dbtfd_compile.passes.trotter.pauli_sums import PauliSum, total
from dbtfd_compile.passes.trotter.products import TrotterFormula

_MAX_PAIRS = 6e7  # Products of Pauli strings: some seconds, and under a gigabyte.
_COINCIDENCE = 3.0  # Allows for products that are the same string, and so add in full.

# The fifth-order error of a step, in units of h⁵ω²(‖Y₃‖ + ‖[Y₁, Y₂]‖). For k sweeps of positive
# shares the first figure is divided by max(k, 4)⁴. Both were fitted to dense products.
_FIFTH_ORDER = 0.5
_FIFTH_ORDER_OF_SIX_STAGES = 3.5e-4


@dataclass(frozen=True)
class ErrorModel:
    """The sizes of the leading error terms of one splitting.

    Attributes:
        second: ‖Y₂‖.
        third: ‖Y₃‖.
        mixed: ‖[Y₁, Y₂]‖.
        cosine: Of the angle between those two, or None to add them by the triangle inequality.
        frequency: ω, the fastest that any one term is turned by the others.
    """

    second: float
    third: float
    mixed: float
    cosine: float | None
    frequency: float

    def error(self, formula: TrotterFormula, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """An estimate of ‖formula - e^(itH)‖ at each of these times."""
        squares, cubes, crossed, fifth = _coefficients(formula.order, formula.shares)
        a, b = cubes * self.third, crossed * self.mixed
        cross = abs(a * b) if self.cosine is None else a * b * self.cosine
        step = np.abs(times) / formula.steps
        return formula.steps * (
            step**2 * abs(squares) * self.second
            + step**3 * math.sqrt(max(0.0, a * a + b * b + 2 * cross))
            + step**5 * fifth * self.frequency**2 * (self.third + self.mixed)
        )


def error_model(splitting: Splitting, *, worst_case: bool = False) -> ErrorModel:
    """The sizes of the leading error terms of any product formula on these groups.

    Args:
        splitting: H as groups, in sweep order.
        worst_case: Whether to take the norms for the worst state. Otherwise they are for a
            typical one, which suits Bell pairs.
    """
    n = splitting.n_qubits
    groups = [PauliSum.of(group, n) for group in splitting.alternating]
    if not groups:
        return ErrorModel(0.0, 0.0, 0.0, None, 0.0)
    first, order = total(*groups), 1 if worst_case else 2
    sizes, clashes = np.abs(first.coefficients), first.anticommutes(first)
    frequency = 2 * math.sqrt(max(np.sum(sizes[row] ** 2) for row in clashes))
    if clashes.sum() / 2 * len(first) > _MAX_PAIRS:
        return ErrorModel(*_norms_without_products(first, order), None, frequency)

    second, third = _sweep_logarithm(groups)
    nested = first.commutator(second)
    a, b = third.norm(order), nested.norm(order)
    cosine = None
    if a * b and not worst_case:
        cosine = (total(third, nested).norm() ** 2 - a * a - b * b) / (2 * a * b)
    return ErrorModel(second.norm(order), a, b, cosine, frequency)


def _norms_without_products(terms: PauliSum, order: int) -> tuple[float, float, float]:
    """The three norms, where the commutators have too many products to be multiplied out.

    A string of Y₂ clashes only with what its two factors do. That bounds the 1-norms. It would
    bound the 2-norms too if no two products were the same string, which _COINCIDENCE allows for.
    """
    sizes = np.abs(terms.coefficients) ** order
    turning = np.array([np.sum(sizes[row]) for row in terms.anticommutes(terms)])
    factor = 1.0 if order == 1 else _COINCIDENCE
    second = factor * float(sizes @ turning / 2) ** (1 / order)
    mixed = factor * 2 * float(sizes @ turning**2) ** (1 / order)
    return second, 2 * mixed / 3, mixed


def _sweep_logarithm(groups: list[PauliSum]) -> tuple[PauliSum, PauliSum]:
    """Y₂ and Y₃, by the Baker-Campbell-Hausdorff series for the two halves of the sweep."""
    if len(groups) == 1:
        nothing = total(0.0 * groups[0])
        return nothing, nothing
    early, late = groups[: len(groups) // 2], groups[len(groups) // 2 :]
    a1, (a2, a3) = total(*late), _sweep_logarithm(late)
    b1, (b2, b3) = total(*early), _sweep_logarithm(early)
    bracket = a1.commutator(b1)
    return total(a2, b2, 0.5 * bracket), total(
        a3,
        b3,
        a1.commutator(total(0.5 * b2, 1 / 12 * bracket)),
        b1.commutator(total(-0.5 * a2, -1 / 12 * bracket)),
    )


@cache
def _coefficients(order: int, shares: tuple[float, ...]) -> tuple[float, float, float, float]:
    """The multiples of Y₂, Y₃ and [Y₁, Y₂] in a step of unit length, and of the fifth order."""
    length = squares = crossed = 0.0
    for index, share in enumerate(shares):
        square = (-1) ** index * share**2
        crossed += (share * squares - square * length) / 2
        length, squares = length + share, squares + square
    fifth = _FIFTH_ORDER_OF_SIX_STAGES if order == 4 else _FIFTH_ORDER / max(len(shares), 4) ** 4
    return squares, sum(share**3 for share in shares), crossed, fifth
