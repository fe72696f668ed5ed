"""The geometry of the pictures of the chip and the weights, in pixels, for the template's SVG."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

from dbtfd_compile.reporting.compiled import CompiledCircuit
from dbtfd_compile.reporting.report import Weights
from dbtfd_compile.reporting.text import figure
from dbtfd_compile.targets.target import coordinates

Position: TypeAlias = tuple[float, float]

PITCH = 34
"""The distance between neighbouring qubits."""

_LARGEST_WHOLE_CHIP = 250
_LINE_WIDTH = 14
_MOST_BARS = 44  # Across the plot. Any closer, and one bar's dot would touch the next bar.


@dataclass(frozen=True)
class Node:
    at: Position
    role: str
    label: str
    name: str


@dataclass(frozen=True)
class Edge:
    start: Position
    end: Position
    gates: int
    width: float


@dataclass(frozen=True)
class Chip:
    size: Position
    nodes: list[Node]
    edges: list[Edge]


def draw_chip(result: CompiledCircuit) -> Chip:
    """The device, with each qubit's role and couplers as thick as they are busy."""
    target = result.target
    index = {qubit: position for position, qubit in enumerate(target.qubits)}
    roles = {
        index[qubit]: (role, "" if role == "ancilla" else str(number))
        for qubit, (role, number) in result.roles.items()
    }
    pairs = Counter(op.qubits for op in result.circuit.all_operations() if len(op.qubits) == 2)
    gates: Counter[frozenset[int]] = Counter()
    for pair, uses in pairs.items():
        gates[frozenset(index.get(qubit, -1) for qubit in pair)] += uses
    busiest = max(gates.values(), default=1)

    lattice = _lattice([coordinates(qubit) for qubit in target.qubits], target.couplers)
    places = _to_pixels(_crop(lattice, list(roles)) if lattice else _ring(sorted(roles)))
    edges = [
        Edge(places[a], places[b], uses, round(2 + 7 * uses / busiest, 1))
        for a, b in target.couplers
        if a in places and b in places and ((uses := gates[frozenset((a, b))]) or lattice)
    ]
    nodes = [
        Node(place, *roles.get(qubit, ("idle", "")), str(target.qubits[qubit]))
        for qubit, place in places.items()
    ]
    width, height = (max(axis) + PITCH / 2 for axis in zip(*places.values(), strict=True))
    return Chip((width, height), nodes, edges)


def _lattice(
    places: Sequence[list[Any]], couplers: Sequence[tuple[int, int]]
) -> dict[int, Position]:
    """Where the qubits sit, if couplers only join near neighbours. A line is folded."""
    if {len(place) for place in places} not in ({1}, {2}):
        return {}
    if any(isinstance(place[0], str) for place in places):
        return {}
    if any(math.dist(places[a], places[b]) > 1.5 for a, b in couplers):
        return {}
    return {i: (p[1], p[0]) if len(p) == 2 else _folded(p[0]) for i, p in enumerate(places)}


def _folded(position: int) -> Position:
    row, column = divmod(position, _LINE_WIDTH)
    return (_LINE_WIDTH - 1 - column if row % 2 else column), row


def _crop(places: dict[int, Position], used: Sequence[int]) -> dict[int, Position]:
    """Of a very large device, only the part around the circuit."""
    if len(places) <= _LARGEST_WHOLE_CHIP:
        return places
    near = range(-2, 3)
    shown = {(places[q][0] + dx, places[q][1] + dy) for q in used for dx in near for dy in near}
    return {qubit: place for qubit, place in places.items() if place in shown}


def _ring(used: Sequence[int]) -> dict[int, Position]:
    radius, step = max(2.5, len(used) / 5), math.tau / len(used)
    return {
        qubit: (radius * math.sin(step * turn), -radius * math.cos(step * turn))
        for turn, qubit in enumerate(used)
    }


def _to_pixels(places: Mapping[int, Position]) -> dict[int, Position]:
    left, top = (min(axis) - 0.5 for axis in zip(*places.values(), strict=True))
    return {
        qubit: (round((x - left) * PITCH, 1), round((y - top) * PITCH, 1))
        for qubit, (x, y) in places.items()
    }


@dataclass(frozen=True)
class Bin:
    x: float
    exact_y: float
    prepared_y: float
    caption: str


@dataclass(frozen=True)
class Histogram:
    """Bars and dots over a frame, with each axis's ticks as (position, label)."""

    bins: list[Bin]
    bar_width: float
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    left: float = 52
    right: float = 472
    top: float = 12
    bottom: float = 340


def draw_weights(weights: Weights) -> Histogram:
    """The exact Boltzmann weights as bars, and the prepared ones as dots."""
    groups = _close_levels(weights.energies)
    spans = [(weights.energies[group[0]], weights.energies[group[-1]]) for group in groups]
    energies = [(first + last) / 2 for first, last in spans]
    exact, prepared = (
        [sum(series[index] for index in group) for group in groups]
        for series in (weights.exact, weights.prepared)
    )
    gap = min([b - a for a, b in pairwise(energies)] or [1 + abs(energies[0]) / 100])
    low, high = spans[0][0] - gap, spans[-1][1] + gap
    ceiling: float = 1.08 * max(*exact, *prepared)
    across = Histogram.right - Histogram.left

    def x(energy: float) -> float:
        return round(float(Histogram.left + across * (energy - low) / (high - low)), 1)

    def y(weight: float) -> float:
        return round(Histogram.bottom - (Histogram.bottom - Histogram.top) * weight / ceiling, 1)

    names = (" to ".join(dict.fromkeys(figure(end, 6) for end in span)) for span in spans)
    bins = [
        Bin(x(e), y(p), y(q), f"E = {name}: exact {figure(p, 4)}, prepared {figure(q, 4)}")
        for name, e, p, q in zip(names, energies, exact, prepared, strict=True)
    ]
    return Histogram(
        bins,
        round(min(36, 0.75 * across * gap / (high - low)), 1),
        [(x(tick), figure(tick, 10)) for tick in round_ticks(low, high)],
        [(y(tick), figure(tick, 10)) for tick in round_ticks(0, ceiling)],
    )


def _close_levels(energies: Sequence[float]) -> list[list[int]]:
    """The indices by rising energy, in groups that must share a bar to be seen."""
    groups = [[index] for index in sorted(range(len(energies)), key=energies.__getitem__)]
    least = (max(energies) - min(energies)) / _MOST_BARS
    while len(groups) > 1:
        middles = [(energies[group[0]] + energies[group[-1]]) / 2 for group in groups]
        gap, at = min((b - a, at) for at, (a, b) in enumerate(pairwise(middles)))
        if gap > least:
            break
        groups[at : at + 2] = [groups[at] + groups[at + 1]]
    return groups


def round_ticks(low: float, high: float) -> list[float]:
    """Up to seven round numbers between `low` and `high`."""
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * size for size in (1, 2, 5, 10) if (high - low) / (power * size) <= 6)
    return [step * k for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
