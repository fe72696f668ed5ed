"""A circuit for an Ising lattice: its price in CZ gates, and the cuts that would lower it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.lattices.encodings import (
    Encodings,
    Visit,
    cheapest_encodings,
)
from dbtfd_compile.passes.numerics.pruning import Cut


class LinkEnd(NamedTuple):
    """A link's gate as one site sees it: the slots that read and that flip its spin."""

    register: int
    reads: int
    flips: int


class RungGate(NamedTuple):
    """The slots of ZY and of YZ on a site's rung."""

    zy: int
    yz: int


@dataclass(frozen=True, eq=False)
class IsingCircuit(PairCircuit):
    """A cut angle is 0.

    Attributes:
        histories: For each site, its gates in time order.
    """

    histories: Sequence[Sequence[LinkEnd | RungGate]]

    @cached_property
    def price(self) -> int:
        """All CZ gates, those of the start included."""
        sites = range(len(self.histories))
        return sum(self._site_price(site, self._free_slots) for site in sites)

    def encodings(self, site: int) -> Encodings:
        """Where the site keeps its spin at each link gate that is left."""
        return self._encodings(site, self._free_slots)

    def cuts(self) -> Iterator[Cut]:
        """Each way to save a CZ by dropping a gate, one of its axes, or a site's later flips."""
        free, sites_of = self._free_slots, dict[int, list[int]]()
        options: list[Sequence[int]] = []
        for site, history in enumerate(self.histories):
            for gate in history:
                options += [gate[-2:], gate[-2:-1], gate[-1:]]
                for slot in gate[-2:]:
                    sites_of.setdefault(slot, []).append(site)
            options += _ways_to_move_less(history)
        prices = [self._site_price(site, free) for site in range(len(self.histories))]
        for slots in sorted({tuple(sorted(free.intersection(option))) for option in options}):
            rest, sites = free.difference(slots), {s for slot in slots for s in sites_of[slot]}
            if (saving := sum(prices[s] - self._site_price(s, rest) for s in sites)) > 0:
                yield Cut(list(slots), [0.0] * len(slots), saving)

    @cached_property
    def _free_slots(self) -> frozenset[int]:
        return frozenset(self.free.nonzero()[0].tolist())

    def _site_price(self, site: int, free: frozenset[int]) -> int:
        """With one of the two CZs of each of its link gates."""
        price, at_visits = self._encodings(site, free)
        return price + len(at_visits)

    def _encodings(self, site: int, free: frozenset[int]) -> Encodings:
        visits, turns = [], [(False, False)]
        for gate in self.histories[site]:
            first, second = gate[-2] in free, gate[-1] in free
            if isinstance(gate, RungGate):
                turns[-1] = turns[-1][0] or first, turns[-1][1] or second
            elif first or second:
                visits.append(Visit(gate.register, first, second))
                turns.append((False, False))
        return cheapest_encodings(tuple(visits), tuple(turns))


def _ways_to_move_less(history: Sequence[LinkEnd | RungGate]) -> Iterator[list[int]]:
    """The slots that keep a spin on one qubit: for a while, from some time on, or until then."""

    def keeping(gates: Sequence[LinkEnd | RungGate]) -> list[int]:
        return [s for gate in gates for s in (gate if isinstance(gate, RungGate) else [gate.flips])]

    ends = [gate for gate in history if isinstance(gate, LinkEnd)]
    for _, members in groupby(ends, lambda end: end.register):
        run = list(members)
        yield keeping(run)
        yield [slot for end in run for slot in (end.reads, end.flips)]
    for at, gate in enumerate(history):
        if isinstance(gate, RungGate):
            yield keeping(history[at + 1 :])
            yield keeping(history[:at])
