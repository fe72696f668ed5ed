"""How each style of circuit has done so far, and so which to try next, with how many steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.styles import Family, Style

_AFTER_PRUNING = 0.8  # Pruning leaves about half the gates, and their depth counts on top.
_FADING = 1.04  # Each further try makes a style look this much costlier.
_SPARE_PASSES = (0.5, 1.0, 0.0, 0.5, -0.5, 1.0)  # Spare gates give pruning a wider choice.
_MOST_PASSES = 24  # The deepest that a small system needs, for ε = 1e-6.
_STRIDES = (2, 4, 8)  # Longer ones save more gates still, but their depth costs as much.
_STALLED = 0.97  # A style is given up if two longer fits lower its error no further than this.


@dataclass(eq=False)
class Prospect:
    """One style's record.

    Attributes:
        family: Its circuits.
        steps: Those of its next fit or, once it has met the goal, of the first that did.
        promise: The cost that it is expected to reach. The lowest is tried next.
        misses: The steps, the price and the error of each fit that missed the goal.
        last: The latest of those fits.
        tries: How many it has had since it met the goal.
        cost: The lowest that those reached.
        ratio: The error that its circuits are found to have, over what their objective says.
    """

    family: Family
    steps: int
    promise: float = 0.0
    misses: list[tuple[int, int, float]] = field(default_factory=list)
    last: FitCircuit | None = None
    tries: int = 0
    cost: float = math.inf
    ratio: float = 1.0

    @property
    def next_steps(self) -> int:
        spare = _SPARE_PASSES[(self.tries - 1) % len(_SPARE_PASSES)] if self.tries else 0
        return max(self.steps + math.ceil(spare * self.family.pass_steps), self.family.pass_steps)

    def expect(self, price: int) -> None:
        """Before any fit, from the price of its first circuit."""
        self.promise = _AFTER_PRUNING * price

    def note_success(self, cost: float) -> None:
        """After a fit that met the goal, or a further try."""
        self.cost = min(cost, self.cost) if self.tries else cost
        self.promise, self.tries = self.cost * _FADING**self.tries, self.tries + 1

    def note_miss(self, circuit: FitCircuit, error: float, goal: float) -> None:
        """Take the error's logarithm to go on falling as it last did, and grow by that."""
        if self.tries:
            return self.note_success(math.inf)
        self.misses.append((self.steps, circuit.price, error))
        (steps, price, earlier), _ = self.misses[-3:][0], self.misses[-1]
        self.last, least = circuit, max(self.family.pass_steps // 2, 1)
        if error > _STALLED * earlier:
            is_over = len(self.misses) > 3
            self.promise, more = math.inf if is_over else circuit.price, least
        else:
            ahead = math.log(error / goal) / math.log(earlier / error)
            self.promise = _AFTER_PRUNING * (circuit.price + ahead * (circuit.price - price))
            more = min(max(round(ahead * (self.steps - steps)), least), max(self.steps // 2, least))
        self.steps += more
        if self.steps > _MOST_PASSES * self.family.pass_steps:
            self.promise = math.inf
        return None

    def variations(self, has_optional_bonds: bool, n_sites: int) -> Iterator[Style]:
        """The styles that a miss of this one makes worth trying."""
        style = self.family.style
        if has_optional_bonds:
            yield replace(style, thorough=True)
        if self.family.has_costly_bonds and style.stride == 1:
            yield replace(style, symmetric=True)
        if (style.flips or self.misses[-1][0] >= 2 * self.family.pass_steps) and not style.layout.doubled:
            if self.family.is_chain:
                yield from (replace(style, stride=each) for each in _STRIDES if each < n_sites - 1)
            elif style.flips:  # Order across a lattice is built site by site.
                yield replace(style, stride=n_sites)
