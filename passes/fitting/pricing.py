"""What a circuit costs in CZ gates, and the cuts that would lower that.

Both depend only on each slot's *kind*. Pruning asks about the same few kinds again and again, so
the answers are remembered site by site.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.fitting.ansatz import Ansatz
from dbtfd_compile.passes.fitting.site_frames import Frame, Visit, cheapest_frames

Kinds: TypeAlias = NDArray[np.int8]
IDLE, CLIFFORD, FREE = range(3)
"""A slot's angle is fixed at an even multiple of π/4, fixed at an odd one, or free."""


class Saving(NamedTuple):
    """Fixing some slots saves so many gates, and changes the gates of these sites.

    Attributes:
        groups: Slots that turn about the same operator, so that only their sum matters.
        is_clifford: Whether the first group ends as `CLIFFORD`. The others become `IDLE`.
    """

    groups: tuple[tuple[int, ...], ...]
    is_clifford: bool
    gates: int = 0
    sites: frozenset[int] = frozenset()


class _History(NamedTuple):
    """A site's slots that are not idle: its own between link gates, and each link gate's."""

    stays: list[list[tuple[int, str]]]
    links: list[tuple[int, int, list[int]]]


class Pricing:
    """The prices of an ansatz's circuits.

    Attributes:
        work: The microseconds that its answers have taken, roughly.
    """

    def __init__(self, ansatz: Ansatz) -> None:
        self._ansatz, self.work = ansatz, 0.0
        self._sites_of = [gate.sites for gate, _ in ansatz.rotations()]
        own = [[s for gate, _ in gates for s in ansatz.slots[gate]] for gates in ansatz.gates_at]
        beside = [{site for slot in slots for site in self._sites_of[slot]} for slots in own]
        self._own = [np.array(slots, int) for slots in own]
        self._near = [np.unique([s for site in sites for s in own[site]]).astype(int) for sites in beside]
        self._plans: dict[tuple[int, bytes], tuple[int, dict[int, Frame]]] = {}
        self._savings: dict[tuple[int, bytes], list[Saving]] = {}

    def price(self, kinds: Kinds, sites: Iterable[int]) -> int:
        """The CZs of these sites' rungs, and of the links that begin at them."""
        return sum(self._plan(site, kinds)[0] for site in sites)

    def frames(self, site: int, kinds: Kinds) -> dict[int, Frame]:
        """The site's frame at each of its link gates, by the gate's position."""
        return self._plan(site, kinds)[1]

    def savings(self, site: int, kinds: Kinds) -> list[Saving]:
        """The ways to save gates at a site."""
        if (key := (site, kinds[self._near[site]].tobytes())) not in self._savings:
            found = (self._priced(each, kinds) for each in dict.fromkeys(self._options(site, kinds)))
            self._savings[key] = [each for each in found if each.gates > 0]
        return self._savings[key]

    def _plan(self, site: int, kinds: Kinds) -> tuple[int, dict[int, Frame]]:
        if (key := (site, kinds[self._own[site]].tobytes())) not in self._plans:
            stays, links = self._history(site, kinds)
            self.work += 40 + 15 * len(links)
            visits, price = [], 0
            for index, place, slots in links:
                gate, first = self._ansatz.gates[index], self._ansatz.slots[index].start
                operators = tuple(gate.operators[slot - first][place] for slot in slots)
                is_free = bool(kinds[slots[0]] == FREE)
                flips_only = is_free and len(slots) == 1 and "I" not in operators[0]
                visits.append(Visit(gate.registers[place], operators, flips_only and not gate.folds))
                if place == 0:
                    price += gate.overhead + max(len(slots), 2 if is_free else 1)
            turns = tuple(tuple((op, kinds[slot] == FREE) for slot, op in stay) for stay in stays)
            own, frames = cheapest_frames(turns, tuple(visits))
            self._plans[key] = price + own, {link[0]: f for link, f in zip(links, frames, strict=True)}
        return self._plans[key]

    def _history(self, site: int, kinds: Kinds) -> _History:
        history = _History([[]], [])
        for index, place in self._ansatz.gates_at[site]:
            gate, slots = self._ansatz.gates[index], self._ansatz.slots[index]
            if len(gate.sites) == 1:
                turns = zip(slots, gate.operators, strict=True)
                history.stays[-1].extend((slot, op) for slot, (op,) in turns if kinds[slot])
            elif gate.role == "link" and (active := [slot for slot in slots if kinds[slot]]):
                history.links.append((index, place, active))
                history.stays.append([])
        return history

    def _options(self, site: int, kinds: Kinds) -> Iterator[Saving]:
        history = self._history(site, kinds)
        for _, place, slots in history.links:
            if place == 0:
                yield from _simpler([(slot,) for slot in slots])
        for stay in history.stays:
            by_operator = defaultdict(list)
            for slot, operator in stay:
                by_operator[operator].append(slot)
            yield from _simpler([tuple(s) for op, s in by_operator.items() if "I" not in op])
            yield Saving(tuple(map(tuple, by_operator.values())), is_clifford=False)
            yield Saving(tuple(tuple(s) for op, s in by_operator.items() if "I" in op), False)
        for slots in self._ways_to_move_less(history):
            yield Saving(tuple((slot,) for slot in slots), is_clifford=False)

    def _ways_to_move_less(self, history: _History) -> Iterator[list[int]]:
        """The slots that keep a flipped spin on one qubit: for a while, from some time on, or until."""
        flips = []
        for index, place, slots in history.links:
            operators, first = self._ansatz.gates[index].operators, self._ansatz.slots[index].start
            flips.append([slot for slot in slots if "I" not in operators[slot - first][place]])
        if not any(flips):
            return
        stays = [[slot for slot, _ in stay] for stay in history.stays]
        registers = [self._ansatz.gates[index].registers[place] for index, place, _ in history.links]
        for _, members in groupby(range(len(flips)), registers.__getitem__):
            run = list(members)
            yield [slot for at in run for slot in flips[at]]
            yield [slot for at in run for slot in history.links[at][2]]
            yield [slot for at in run for slot in (*flips[at], *stays[at + 1])]
        for at in range(len(stays)):
            yield [slot for each in (*flips[at:], *stays[at + 1 :]) for slot in each]
            yield [slot for each in (*flips[:at], *stays[:at]) for slot in each]

    def _priced(self, saving: Saving, kinds: Kinds) -> Saving:
        slots, after = [slot for group in saving.groups for slot in group], kinds.copy()
        after[slots], self.work = IDLE, self.work + 20
        if saving.is_clifford:
            after[slots[0]] = CLIFFORD
        sites = frozenset(site for slot in slots for site in self._sites_of[slot])
        return saving._replace(gates=self.price(kinds, sites) - self.price(after, sites), sites=sites)


def _simpler(axes: Sequence[tuple[int, ...]]) -> Iterator[Saving]:
    """Drop a gate, drop one of its axes, or make it a single CZ."""
    yield Saving(tuple(axes), is_clifford=False)
    for axis in axes:
        yield Saving((axis,), is_clifford=False)
        yield Saving((axis, *(other for other in axes if other != axis)), is_clifford=True)
