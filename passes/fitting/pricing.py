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


class Simplification(NamedTuple):
    """Some slots to fix, which may save gates.

    Attributes:
        groups: Slots that turn about the same operator, so that only their sum matters.
        is_clifford: Whether the first group ends as `CLIFFORD`. The others become `IDLE`.
    """

    groups: tuple[tuple[int, ...], ...]
    is_clifford: bool = False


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
        self._gates = [gate for gate, _ in ansatz.rotations()]
        own = [[s for gate, _ in gates for s in ansatz.slots[gate]] for gates in ansatz.gates_at]
        self._own = [np.array(slots, int) for slots in own]
        self._plans: dict[tuple[int, bytes], tuple[int, dict[int, Frame]]] = {}
        self._simplifications: dict[tuple[int, bytes], list[Simplification]] = {}

    def price(self, kinds: Kinds, sites: Iterable[int]) -> int:
        """The CZs of these sites' rungs, and of the links that begin at them."""
        return sum(self._plan(site, kinds)[0] for site in sites)

    def frames(self, site: int, kinds: Kinds) -> dict[int, Frame]:
        """The site's frame at each of its link gates, by the gate's position."""
        return self._plan(site, kinds)[1]

    def simplifications(self, site: int, kinds: Kinds) -> list[Simplification]:
        """Those of a site's gates."""
        if (key := (site, kinds[self._own[site]].tobytes())) not in self._simplifications:
            distinct = dict.fromkeys(self._options(site, kinds))
            self._simplifications[key] = [each for each in distinct if each.groups]
        return self._simplifications[key]

    def sites_of(self, slots: Iterable[int]) -> set[int]:
        """Those whose price these slots bear on."""
        return {site for slot in slots for site in self._gates[slot].sites}

    def most_saved(self, slots: Sequence[int]) -> int:
        """About the most that fixing these slots can save, changes of frame included."""
        return 3 + len(slots) + self._gates[slots[0]].overhead

    def _plan(self, site: int, kinds: Kinds) -> tuple[int, dict[int, Frame]]:
        if (key := (site, kinds[self._own[site]].tobytes())) not in self._plans:
            stays, links = self._history(site, kinds)
            self.work += 40 + 15 * len(links)
            visits, price = [], 0
            for index, place, slots in links:
                gate, first = self._ansatz.gates[index], self._ansatz.slots[index].start
                operators = tuple(gate.operators[slot - first][place] for slot in slots)
                is_free = bool(kinds[slots[0]] == FREE)
                only_flips = is_free and len(slots) == 1 and "I" not in operators[0]
                is_target = only_flips and not gate.folds
                visits.append(Visit(gate.registers[place], operators, is_target))
                if place == 0:
                    price += gate.overhead + max(len(slots), 2 if is_free else 1)
            turns = tuple(tuple((op, kinds[slot] == FREE) for slot, op in stay) for stay in stays)
            own, frames = cheapest_frames(turns, tuple(visits))
            gates = (index for index, _, _ in links)
            self._plans[key] = price + own, dict(zip(gates, frames, strict=True))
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

    def _options(self, site: int, kinds: Kinds) -> Iterator[Simplification]:
        history = self._history(site, kinds)
        for _, place, slots in history.links:
            if place == 0:
                yield from _simpler([(slot,) for slot in slots])
        for stay in history.stays:
            by_operator = defaultdict(list)
            for slot, operator in stay:
                by_operator[operator].append(slot)
            yield from _simpler([tuple(s) for op, s in by_operator.items() if "I" not in op])
            yield Simplification(tuple(map(tuple, by_operator.values())))
            yield Simplification(tuple(tuple(s) for op, s in by_operator.items() if "I" in op))
        for slots in self._ways_to_move_less(history):
            yield Simplification(tuple((slot,) for slot in slots))

    def _ways_to_move_less(self, history: _History) -> Iterator[list[int]]:
        """Slots that move a spin: in a run of gates at one qubit, after some time, or before it."""
        flips = []
        for index, place, slots in history.links:
            operators, first = self._ansatz.gates[index].operators, self._ansatz.slots[index].start
            flips.append([slot for slot in slots if "I" not in operators[slot - first][place]])
        if not any(flips):
            return
        stays = [[slot for slot, _ in stay] for stay in history.stays]
        registers = [self._ansatz.gates[at].registers[place] for at, place, _ in history.links]
        for _, members in groupby(range(len(flips)), registers.__getitem__):
            run = list(members)
            yield [slot for at in run for slot in flips[at]]
            yield [slot for at in run for slot in history.links[at][2]]
            yield [slot for at in run for slot in (*flips[at], *stays[at + 1])]
        for at in range(len(stays)):
            yield [slot for each in (*flips[at:], *stays[at + 1 :]) for slot in each]
            yield [slot for each in (*flips[:at], *stays[:at]) for slot in each]


def _simpler(axes: Sequence[tuple[int, ...]]) -> Iterator[Simplification]:
    """Drop a gate, drop one of its axes, or make it a single CZ."""
    yield Simplification(tuple(axes))
    for axis in axes:
        yield Simplification((axis,))
        yield Simplification((axis, *(other for other in axes if other != axis)), is_clifford=True)
