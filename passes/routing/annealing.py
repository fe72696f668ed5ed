"""Simulated annealing of a layout, for interactions that no layout puts all on couplers."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.machine_code import compiled

_COOLING = 60.0  # The first temperature over the last.
_HEAT = 0.5  # The first temperature, over the cost of moving a typical qubit across the layout.


def anneal(
    width: int,
    weights: Mapping[tuple[int, int], int],
    distances: NDArray[np.float64],
    *,
    moves: int,
    seed: int,
) -> list[int]:
    """Find a place for each qubit that makes Σ weight × distance small.

    Args:
        width: The number of qubits.
        weights: The gates on each pair of them.
        distances: Between the places.
        moves: How many exchanges to try.
        seed: Fixes them.
    """
    neighbours: list[list[tuple[int, float]]] = [[] for _ in range(len(distances))]
    mean = sum(weights.values()) / len(weights)
    for (a, b), weight in weights.items():
        neighbours[a].append((b, weight / mean))
        neighbours[b].append((a, weight / mean))
    offsets = np.cumsum([0, *map(len, neighbours)])
    partners, strengths = map(np.array, zip(*(n for row in neighbours for n in row), strict=True))
    # Qubits past `width` have no partners, and stand for the empty places.
    places = np.random.default_rng(seed).permutation(len(distances))
    nearest = np.argsort(distances, axis=1, kind="stable")
    hottest = _HEAT * np.sqrt(width) * len(partners) / width
    _anneal(
        places,
        width,
        offsets,
        partners,
        strengths,
        distances,
        nearest,
        hottest,
        _COOLING ** (-1 / moves),
        moves,
        seed,
    )
    return [int(place) for place in places[:width]]


@compiled()
def _anneal(
    places: NDArray[np.int64],
    width: int,
    offsets: NDArray[np.int64],
    partners: NDArray[np.int64],
    strengths: NDArray[np.float64],
    distances: NDArray[np.float64],
    nearest: NDArray[np.int64],
    hottest: float,
    cooling: float,
    moves: int,
    seed: int,
) -> None:
    np.random.seed(seed)
    size = len(places)
    occupants = np.empty(size, np.int64)
    for qubit in range(size):
        occupants[places[qubit]] = qubit
    temperature = hottest
    for _ in range(moves):
        temperature *= cooling
        mover = int(np.random.random() * width)
        here = places[mover]
        # Most moves are short, since most long ones are refused.
        there = nearest[here, 1 + int(np.random.random() ** 4 * (size - 1))]
        other = occupants[there]
        change = 0.0
        for qubit, old, new in ((mover, here, there), (other, there, here)):
            for link in range(offsets[qubit], offsets[qubit + 1]):
                place = places[partners[link]]
                if place != new:
                    change += strengths[link] * (distances[new, place] - distances[old, place])
        if change <= 0 or np.random.random() < np.exp(-change / temperature):
            places[mover], places[other] = there, here
            occupants[there], occupants[here] = mover, other
