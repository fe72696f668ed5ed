"""A circuit for an Ising lattice: its price in CZ gates, and the cuts that would lower it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import groupby
from operator import or_
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.paulis import set_bits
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


class Histories:
    """Each site's gates in time order, and their price when only some slots are left.

    A set of slots is a bit mask. Pruning asks about the same few sets again and again, so the
    answers are remembered.
    """

    def __init__(self, by_site: Sequence[Sequence[LinkEnd | RungGate]]) -> None:
        self.by_site = by_site
        self._own = [_mask(slot for gate in gates for slot in gate[-2:]) for gates in by_site]
        self._sharing = [
            [s for s, other in enumerate(self._own) if other & own] for own in self._own
        ]
        self._nearby = [reduce(or_, (self._own[s] for s in sites), 0) for sites in self._sharing]
        self.encodings, self._cuts_at = cache(self._encodings), cache(self._find_cuts)

    def price(self, sites: Iterable[int], free: int) -> int:
        """Each site pays for its rung, and for one of the two CZs of each of its link gates."""
        found = (self.encodings(site, free & self._own[site]) for site in sites)
        return sum(price + len(at_visits) for price, at_visits in found)

    def cuts(self, free: int) -> Iterable[Cut]:
        """Each way to save a CZ by dropping a gate, one of its axes, or some flips of a site."""
        at_sites = (self._cuts_at(site, free & nearby) for site, nearby in enumerate(self._nearby))
        return {slots: cut for cuts in at_sites for slots, cut in cuts.items()}.values()

    def _find_cuts(self, site: int, free: int) -> dict[int, Cut]:
        history, sites = self.by_site[site], self._sharing[site]
        options = [part for gate in history for part in (gate[-2:], gate[-2:-1], gate[-1:])]
        cuts, price = {}, self.price(sites, free)
        for slots in {free & _mask(each) for each in (*options, *_ways_to_move_less(history))}:
            if (saving := price - self.price(sites, free & ~slots)) > 0:
                cuts[slots] = Cut(set_bits(slots), [0.0] * slots.bit_count(), saving)
        return cuts

    def _encodings(self, site: int, free: int) -> Encodings:
        visits, turns = [], [(False, False)]
        for gate in self.by_site[site]:
            first, second = (bool(free >> slot & 1) for slot in gate[-2:])
            if isinstance(gate, RungGate):
                turns[-1] = turns[-1][0] or first, turns[-1][1] or second
            elif first or second:
                visits.append(Visit(gate.register, first, second))
                turns.append((False, False))
        return cheapest_encodings(tuple(visits), tuple(turns))


@dataclass(frozen=True, eq=False)
class IsingCircuit(PairCircuit):
    """A circuit whose cut angles are 0, and whose price depends on its sites' encodings."""

    histories: Histories

    @cached_property
    def price(self) -> int:
        """All CZ gates, those of the start included."""
        return self.histories.price(range(len(self.histories.by_site)), self._free_slots)

    def encodings(self, site: int) -> tuple[int, ...]:
        """Where the site keeps its spin at each link gate that is left."""
        return self.histories.encodings(site, self._free_slots).at_visits

    def cuts(self) -> Iterator[Cut]:
        return iter(self.histories.cuts(self._free_slots))

    @cached_property
    def _free_slots(self) -> int:
        return int.from_bytes(np.packbits(self.free, bitorder="little").tobytes(), "little")


def _mask(slots: Iterable[int]) -> int:
    return sum(1 << slot for slot in slots)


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
