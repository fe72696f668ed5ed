"""How each style of circuit has done so far, and so which to try next, with how many steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.styles import Family, Style

_AFTER_PRUNING = 0.6  # About the least share of a fitted circuit's gates that pruning leaves.
_FADING = 1.05  # Each try that brings no gain makes a style look this much costlier.
_SPARE_PASSES = (0.5, 0.0, 1.0, -0.5, 0.0, 1.5)  # Spare gates give pruning a wider choice.
_MOST_PASSES = 24  # The deepest that a small system needs, for ε = 1e-6.
_STRIDES = (2, 4)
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
        ratio: The error that its circuits are found to have, over what their objective says.
    """

    family: Family
    steps: int
    promise: float = 0.0
    misses: list[tuple[int, int, float]] = field(default_factory=list)
    last: FitCircuit | None = None
    tries: int = 0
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
        self.promise = min(cost, _FADING * self.promise) if self.tries else cost
        self.tries += 1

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
        if (style.flips or self.misses[-1][0] >= 2 * self.family.pass_steps) and not style.layout.doubled:
            strides = _STRIDES if self.family.is_chain else (n_sites,) * style.flips
            yield from (replace(style, stride=each) for each in strides if each < n_sites / 2 or each == n_sites)
