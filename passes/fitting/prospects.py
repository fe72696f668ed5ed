"""How each style of circuit has done so far, and so which to try next, with how many steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.starts import gentle_start
from dbtfd_compile.passes.fitting.styles import Family, Style

_AFTER_PRUNING = 0.55  # About the share of a fit's gates that pruning leaves.
_FADING = 1.04  # Each further try makes a style look this much costlier.
_SPARE_PASSES = (0.5, 1.0, 0.0, 0.5, -0.5, 1.0)  # Spare gates give pruning a wider choice.
_MOST_PASSES = 24  # The deepest that a small system needs, for ε = 1e-6.
_STRIDES = (2, 4, 8)  # Longer ones save more gates still, but their depth costs as much.
_STALLED = 0.97  # A style is given up if two longer fits lower its error no further than this.


class _Miss(NamedTuple):
    steps: int
    price: int
    error: float


@dataclass(eq=False)
class Prospect:
    """One style's record.

    Attributes:
        family: Its circuits.
        steps: Those of its next fit or, once it has met the goal, of the first that did.
        promise: The cost that it is expected to reach. The lowest is tried next.
        misses: Each fit that missed the goal.
        last: The latest of those fits.
        tries: How many it has had since it met the goal.
        cost: The lowest that those reached.
        ratio: The error that its circuits are found to have, over what their objective says.
    """

    family: Family
    steps: int
    promise: float
    misses: list[_Miss] = field(default_factory=list)
    last: FitCircuit | None = None
    tries: int = 0
    cost: float = math.inf
    ratio: float = 1.0

    @classmethod
    def of(cls, family: Family, passes: int, rng: np.random.Generator) -> "Prospect":
        """Before any fit. Passes share the steps at which they turn."""
        steps = 1 + passes * (family.pass_steps - 1)
        return cls(family, steps, _AFTER_PRUNING * gentle_start(family.ansatz(steps), rng).price)

    @property
    def next_steps(self) -> int:
        spare = _SPARE_PASSES[(self.tries - 1) % len(_SPARE_PASSES)] if self.tries else 0
        return max(self.steps + math.ceil(spare * self.family.pass_steps), self.family.pass_steps)

    def change_to(self, family: Family) -> None:
        """Another order of the bonds, with as many passes."""
        self.steps = round(self.steps * family.pass_steps / self.family.pass_steps)
        self.family = family

    def note_success(self, cost: float) -> None:
        """After a fit that met the goal, or a further try."""
        self.cost = min(cost, self.cost) if self.tries else cost
        self.promise, self.tries = self.cost * _FADING**self.tries, self.tries + 1

    def note_miss(self, circuit: FitCircuit, error: float, goal: float) -> None:
        """Grow by as much as is needed if the error's logarithm goes on falling as it last did."""
        if self.tries:
            self.note_success(math.inf)
            return
        self.misses.append(_Miss(self.steps, circuit.price, error))
        self.last, earlier = circuit, self.misses[-3:][0]
        more = max(self.family.pass_steps // 2, 1)
        if error > _STALLED * earlier.error:
            self.promise = math.inf if self.misses[3:] else circuit.price
        else:
            ahead = math.log(error / goal) / math.log(earlier.error / error)
            price = circuit.price + ahead * (circuit.price - earlier.price)
            self.promise = _AFTER_PRUNING * price
            more = max(more, min(round(ahead * (self.steps - earlier.steps)), self.steps // 2))
        self.steps += more
        if self.steps > _MOST_PASSES * self.family.pass_steps:
            self.promise = math.inf

    def variations(self) -> Iterator[tuple[Style, int]]:
        """The styles that a miss of this one makes worth trying, each with its first passes."""
        family, style = self.family, self.family.style
        if family.has_optional_bonds:
            yield replace(style, thorough=True), 1
        if family.has_costly_bonds and style.stride == 1:
            yield replace(style, symmetric=True), 1
        # Flips carry correlations along in one pass. Evolutions gain from a stride only when cold.
        passes, n = 1 if style.flips else 2, style.layout.n_sites
        if self.misses[-1].steps >= passes * family.pass_steps and not style.layout.doubled:
            strides = [s for s in _STRIDES if s < n - 1] if family.is_chain else [n] * style.flips
            yield from ((replace(style, stride=each), passes) for each in strides)
