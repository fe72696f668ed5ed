"""Inserting swaps into a list of gates.

The search is SABRE's (Li, Ding and Xie, arXiv:1809.02573), with two changes. Gates that commute
may go in any order, and a swap is charged what it adds once it is fused with the gate before it.
Where all pairs interact, the two together find swap networks.
"""

import heapq
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import networkx as nx

from dbtfd_compile.passes.ir.blocks import Op
from dbtfd_compile.passes.ir.fusion import cz_count, shared_axes
from dbtfd_compile.passes.ir.gates import SWAP, Gate

_LOOKAHEAD = 24  # Gates behind the front that pull on a swap. SABRE's own figure is 20.
_SWAP_COST = 3
# Each attempt draws its weights from these ranges, since no one choice suits every circuit.
_FORESIGHT = (0.3, 0.9)  # The pull of the first gates behind the front.
_FADING = (0.6, 0.95)  # What each further layer keeps of that.
_THRIFT = (0.1, 0.4)  # What one CZ of a swap counts, in steps of distance.
_TIE_BREAKER = 0.1


@dataclass(frozen=True)
class Patch:
    """The device qubits that a circuit may use."""

    neighbours: dict[int, list[int]]
    distance: dict[int, dict[int, int]]

    @classmethod
    def of(cls, graph: nx.Graph) -> "Patch":
        neighbours = {qubit: sorted(graph[qubit]) for qubit in graph}
        return cls(neighbours, dict(nx.all_pairs_shortest_path_length(graph)))


@dataclass
class Unit:
    """Gates on one qubit or one pair that are routed as one, and the units that wait on them."""

    qubits: tuple[int, ...]
    ops: list[Op]
    followers: list[int] = field(default_factory=list)
    blockers: int = 0
    swap_cost: int = _SWAP_COST


@dataclass(frozen=True)
class Routing:
    """Gates on device qubits, where each logical qubit ends, and the CZs that the swaps add."""

    ops: list[Op]
    layout: list[int]
    added: int


def dependency_graph(ops: Sequence[Op]) -> list[Unit]:
    """The gates as units, each waiting only on earlier ones that it may not commute with."""
    units: list[Unit] = []
    latest: dict[int, Unit] = {}
    loose: defaultdict[int, list[Op]] = defaultdict(list)
    for op in ops:
        if len(op.qubits) == 1:
            loose[op.qubits[0]].append(op)
            continue
        a, b = op.qubits
        if a in latest and latest[a] is latest.get(b):
            latest[a].ops += [*loose.pop(a, []), *loose.pop(b, []), op]
        else:
            units += [Unit((qubit,), loose.pop(qubit)) for qubit in (a, b) if qubit in loose]
            latest[a] = latest[b] = Unit(op.qubits, [op])
            units.append(latest[a])
    units += [Unit((qubit,), waiting) for qubit, waiting in loose.items()]

    # On each qubit, a run of units that commute with one Pauli matrix waits on the run before.
    runs: defaultdict[int, tuple[list[int], list[int], set[str]]]
    runs = defaultdict(lambda: ([], [], set()))
    for index, unit in enumerate(units):
        if len(unit.qubits) == 2:
            unit.swap_cost = 0 if _weight(unit) >= 3 else 1
        for qubit in unit.qubits:
            previous, current, axes = runs[qubit]
            own = shared_axes((Gate(*op[:2]) for op in unit.ops), qubit)
            if axes & own:
                runs[qubit] = previous, [*current, index], axes & own
            else:
                runs[qubit] = current, [index], own
            for earlier in runs[qubit][0]:
                units[earlier].followers.append(index)
                unit.blockers += 1
    return units


def _weight(unit: Unit) -> int:
    """About how many CZs the unit takes."""
    pairs = [op for op in unit.ops if len(op.qubits) == 2]
    turns = sum(op.kind == "turn" for op in pairs)
    return sum(cz_count(op.matrix) for op in pairs if op.kind != "turn") + turns


def route(units: Sequence[Unit], layout: Sequence[int], patch: Patch, *, seed: int) -> Routing:
    """Make one randomised attempt at routing.

    Args:
        units: The gates, from `dependency_graph`.
        layout: Where each logical qubit starts. Together they fill the patch.
        patch: The device qubits that may be used.
        seed: Fixes the attempt.
    """
    return _Attempt(units, layout, patch, random.Random(seed)).run()


class _Attempt:
    def __init__(
        self, units: Sequence[Unit], layout: Sequence[int], patch: Patch, rng: random.Random
    ) -> None:
        self.units, self.patch, self.rng = units, patch, rng
        self.place = list(layout)
        self.occupant = {place: qubit for qubit, place in enumerate(layout)}
        self.blockers = [unit.blockers for unit in units]
        self.front = [index for index, count in enumerate(self.blockers) if not count]
        self.latest: dict[int, int] = {}
        self.ops: list[Op] = []
        self.added = 0
        self.foresight, self.fading = rng.uniform(*_FORESIGHT), rng.uniform(*_FADING)
        self.thrift = rng.uniform(*_THRIFT)

    def run(self) -> Routing:
        self.advance()
        while self.front:
            pulls = self.pulls()
            for _ in range(2 + max(map(self.gap, self.front))):
                self.swap(*self.best_swap(pulls))
                if self.advance():
                    break
            else:
                self.force(min(self.front, key=self.gap))
        return Routing(self.ops, self.place, self.added)

    def gap(self, index: int) -> int:
        qubits = self.units[index].qubits
        return self.patch.distance[self.place[qubits[0]]][self.place[qubits[-1]]]

    def advance(self) -> bool:
        """Run every unit that can run, and say whether there was one."""
        before = len(self.ops)
        queue, self.front = sorted(self.front), []
        while queue:
            index = heapq.heappop(queue)
            if self.gap(index) > 1:
                self.front.append(index)
                continue
            unit = self.units[index]
            self.ops += [Op(tuple(self.place[q] for q in op[0]), *op[1:]) for op in unit.ops]
            if len(unit.qubits) == 2:
                self.latest.update((self.place[qubit], index) for qubit in unit.qubits)
            for follower in unit.followers:
                self.blockers[follower] -= 1
                if not self.blockers[follower]:
                    heapq.heappush(queue, follower)
        return len(self.ops) > before

    def pulls(self) -> defaultdict[int, list[tuple[int, float]]]:
        """For each logical qubit, its partners in the front and just behind it, with weights."""
        pulls: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
        released: defaultdict[int, int] = defaultdict(int)
        queue = [(index, 0) for index in self.front]
        room = len(queue) + _LOOKAHEAD
        for index, depth in queue:
            unit = self.units[index]
            if len(unit.qubits) == 2:
                a, b = unit.qubits
                weight = self.foresight * self.fading ** (depth - 1) if depth else 1.0
                pulls[a].append((b, weight))
                pulls[b].append((a, weight))
                depth, room = depth + 1, room - 1
                if not room:
                    break
            for follower in unit.followers:
                released[follower] += 1
                if released[follower] == self.blockers[follower]:
                    queue.append((follower, depth))
        return pulls

    def price(self, a: int, b: int) -> int:
        index = self.latest.get(a)
        if index is None or index != self.latest.get(b):
            return _SWAP_COST
        return self.units[index].swap_cost

    def best_swap(self, pulls: defaultdict[int, list[tuple[int, float]]]) -> tuple[int, int]:
        """The best of the swaps that bring some waiting pair closer."""
        distance, place = self.patch.distance, self.place
        candidates: set[tuple[int, int]] = set()
        for index in self.front:
            a, b = (place[qubit] for qubit in self.units[index].qubits)
            for here, goal in ((a, distance[b]), (b, distance[a])):
                steps = (there for there in self.patch.neighbours[here] if goal[there] < goal[here])
                candidates.update((min(here, there), max(here, there)) for there in steps)

        def score(pair: tuple[int, int]) -> float:
            total = self.thrift * self.price(*pair) + _TIE_BREAKER * self.rng.random()
            for here, there in (pair, pair[::-1]):
                for partner, weight in pulls[self.occupant[here]]:
                    if (other := place[partner]) != there:
                        total += weight * (distance[there][other] - distance[here][other])
            return total

        return min(sorted(candidates), key=score)

    def swap(self, a: int, b: int) -> None:
        self.added += self.price(a, b)
        self.latest.pop(a, None)
        self.latest.pop(b, None)
        self.ops.append(Op((a, b), SWAP))
        self.occupant[a], self.occupant[b] = self.occupant[b], self.occupant[a]
        self.place[self.occupant[a]], self.place[self.occupant[b]] = a, b

    def force(self, index: int) -> None:
        """Walk one qubit of a unit to the other, which guarantees progress."""
        mover, partner = self.units[index].qubits
        goal = self.patch.distance[self.place[partner]]
        while self.gap(index) > 1:
            here = self.place[mover]
            self.swap(here, min(self.patch.neighbours[here], key=goal.__getitem__))
        self.advance()
