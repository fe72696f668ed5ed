"""Product formulas, as sweeps through the groups in alternating directions."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import NamedTuple, TypeAlias

from dbtfd_compile.passes.ir.program import Reflect
from dbtfd_compile.passes.trotter.ordering import Splitting

ORDERS = (1, 2, 4)
MAX_SWEEPS = 40_000
_STEP_RATIO = 1.04  # Between the counts of steps on offer, so rounding up costs at most 4%.
_MOST_ODD_SWEEPS = 15  # Past this, half a step saves too little to be offered.

# McLachlan's two-stage formula of order 2, and Blanes and Moan's six-stage formula of order 4.
# Each has a far smaller error for its gates than Strang's or Suzuki's, once steps are short.
_OUTER = 0.1931833275037836
_TWO_STAGE = (_OUTER, 0.5 - _OUTER, 0.5 - _OUTER, _OUTER)
_HALF = (
    0.0792036964311957,
    0.1303114101821663,
    0.2228614958676077,
    -0.3667132690474257,
    0.3246481886897062,
    0.1096884778767498,
)
SIX_STAGE_SHARES = _HALF + _HALF[::-1]
_STEP_SHARES: dict[int, list[tuple[float, ...]]] = {
    1: [(1.0,)],
    2: [(0.5, 0.5), _TWO_STAGE],
    4: [SIX_STAGE_SHARES],
}


class Layer(NamedTuple):
    """e^(i·time·G), for the group G at this index of `Splitting.groups`."""

    group: int
    time: float


@dataclass(frozen=True)
class RepeatedLayers:
    """Layers in time order, repeated."""

    layers: tuple[Layer, ...] = ()
    repeats: int = 1

    def expanded(self) -> tuple[Layer, ...]:
        return merged(self.layers * self.repeats)


@dataclass(frozen=True)
class Product:
    """What stands for one evolution. Each group's layers add up to the evolution's time.

    Attributes:
        once: The layers of the central groups, on the system.
        system: Layers of H on the system, which multiply the state from the left.
        copy: Layers of Hᵀ on the copy, which multiply it from the right.
    """

    once: tuple[Layer, ...]
    system: RepeatedLayers
    copy: RepeatedLayers = RepeatedLayers()

    @property
    def time(self) -> float:
        layers = self.once + self.system.expanded() + self.copy.expanded()
        return sum(layer.time for layer in layers if layer.group == layers[0].group)


Steps: TypeAlias = tuple[Product | Reflect, ...]
"""A flat program."""


@dataclass(frozen=True)
class TrotterFormula:
    """`steps` equal steps, each of sweeps that take these shares of the step's time.

    The sweeps of a step go forwards and backwards in turn.
    """

    order: int
    shares: tuple[float, ...]
    steps: int = 1

    @property
    def sweeps(self) -> int:
        return len(self.shares) * self.steps

    def product(self, splitting: Splitting, time: float, *, share: bool = False) -> Product:
        """The layers for e^(i·time·H); with `share`, half of the steps are on the copy."""
        step = time / self.steps
        once = tuple(Layer(group, time) for group in range(len(splitting.central)))
        groups = range(len(once), len(splitting.groups))
        layers = []
        for index, part in enumerate(self.shares):
            layers += [Layer(group, part * step) for group in groups[:: -1 if index % 2 else 1]]
        on_copy = self.steps // 2 if share else 0
        system = RepeatedLayers(merged(layers), self.steps - on_copy)
        return Product(
            once,
            system,
            RepeatedLayers(system.layers[::-1], on_copy) if on_copy else RepeatedLayers(),
        )


def merged(layers: Iterable[Layer]) -> tuple[Layer, ...]:
    """The same product, with neighbouring layers of one group joined."""
    runs = groupby(layers, key=lambda layer: layer.group)
    return tuple(Layer(group, sum(layer.time for layer in run)) for group, run in runs)


def even_sweeps(sweeps: int) -> TrotterFormula:
    """Strang's formula with sweeps/2 steps, where half a step is allowed.

    An odd number of sweeps is of second order too, if the squares of the forward shares add up
    to those of the backward ones. A single sweep is of first order.
    """
    forward, backward = (sweeps + 1) // 2, sweeps // 2
    if not backward:
        return TrotterFormula(1, (1.0,))
    if forward == backward:
        return TrotterFormula(2, (0.5, 0.5), forward)
    lengths = [1 / math.sqrt(backward if index % 2 else forward) for index in range(sweeps)]
    return TrotterFormula(2, tuple(length / sum(lengths) for length in lengths))


@cache
def formulas_of(order: int | None) -> tuple[TrotterFormula, ...]:
    """The formulas to choose from at this order, or at any."""
    if order is None:
        return (even_sweeps(1), *formulas_of(2), *formulas_of(4))
    steps = sorted({round(_STEP_RATIO**power) for power in range(300)})
    whole = [
        TrotterFormula(order, shares, count) for shares in _STEP_SHARES[order] for count in steps
    ]
    halves = (
        [even_sweeps(sweeps) for sweeps in range(3, _MOST_ODD_SWEEPS + 1, 2)] if order == 2 else []
    )
    return tuple(formula for formula in whole + halves if formula.sweeps <= MAX_SWEEPS)
