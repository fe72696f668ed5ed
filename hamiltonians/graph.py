"""H as a weighted graph on its qubits, and an order of them that keeps its strong terms short."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian

_THRESHOLDS = (0.6, 0.1, 1e-3)
"""Orders are sought for the terms above each of these shares of the strongest."""
_LONGEST_CLIQUE = 4  # A longer string joins only successive qubits, as a fermion's does.
_CORNERS_TRIED = 4


@lru_cache(maxsize=4)
def line_order(hamiltonian: Hamiltonian) -> tuple[int, ...]:
    """The qubits along a line whose cuts cross few strong terms, for a matrix product state.

    H's own numbering is kept unless another is better.
    """
    strengths = _strengths(hamiltonian)
    orders = [list(range(hamiltonian.n_qubits))]
    for threshold in _THRESHOLDS:
        graph = nx.empty_graph(hamiltonian.n_qubits)
        for support in (each for each, strength in strengths.items() if strength >= threshold):
            graph.add_edges_from(_pairs(support))
        orders.append([])
        for qubits in sorted(nx.connected_components(graph), key=min):
            part = nx.Graph(graph.subgraph(qubits))
            orders[-1] += _narrowest(_orders(part), dict.fromkeys(part.edges, 1.0))
    return tuple(_narrowest(orders, strengths))


def width_along(hamiltonian: Hamiltonian, order: Sequence[int]) -> float:
    """The most couplings that any cut of this order crosses. A weak one counts as less than 1."""
    return float(_crossings(_strengths(hamiltonian), order).max())


@lru_cache(maxsize=4)
def boundary_size(hamiltonian: Hamiltonian) -> float:
    """The most qubits before a cut of the `line_order` that have couplings past it.

    Each counts by its strongest, so a long tail adds little.
    """
    line = renumbered(hamiltonian, line_order(hamiltonian))
    strongest = defaultdict[int, dict[int, float]](dict)
    for support, strength in _strengths(line).items():
        for cut in range(support[0], support[-1]):
            strongest[cut][support[0]] = max(strongest[cut].get(support[0], 0), math.sqrt(strength))
    return max((sum(each.values()) for each in strongest.values()), default=0.0)


@lru_cache(maxsize=4)
def coupling_graph(hamiltonian: Hamiltonian) -> nx.Graph:
    """The qubits, with the `weight` of each pair's strongest coupling as a share of the largest."""
    graph = nx.empty_graph(hamiltonian.n_qubits)
    for support, strength in sorted(_strengths(hamiltonian).items(), key=lambda each: each[1]):
        graph.add_edges_from(_pairs(support), weight=strength)
    return graph


def renumbered(hamiltonian: Hamiltonian, order: Sequence[int]) -> Hamiltonian:
    """The terms that lie within `order`, with qubit `order[i]` called i."""
    position = {qubit: index for index, qubit in enumerate(order)}
    terms = tuple(
        (tuple(sorted((position[qubit], letter) for qubit, letter in string)), coefficient)
        for string, coefficient in hamiltonian.terms
        if all(qubit in position for qubit, _ in string)
    )
    return replace(hamiltonian, n_qubits=len(order), terms=terms)


def grid_coordinates(graph: nx.Graph) -> dict[int, tuple[int, int]] | None:
    """The row and column of each node of a rectangular grid, with no more columns than rows.

    They follow from the distances to two corners. None if those do not lay it on a grid.
    """
    if not nx.is_connected(graph):
        return None
    first, *others = sorted(graph, key=graph.degree)[:_CORNERS_TRIED]
    near = nx.single_source_shortest_path_length(graph, first)
    for corner in sorted(others, key=near.__getitem__):
        far, last = nx.single_source_shortest_path_length(graph, corner), near[corner]
        places = {q: ((near[q] + far[q] - last) // 2, (near[q] - far[q] + last) // 2) for q in near}
        steps = (zip(places[a], places[b], strict=True) for a, b in graph.edges)
        if len(set(places.values())) == len(graph) and all(
            sum(abs(here - there) for here, there in step) == 1 for step in steps
        ):
            return places
    return None


def _pairs(support: Sequence[int]) -> Iterable[tuple[int, int]]:
    return combinations(support, 2) if len(support) <= _LONGEST_CLIQUE else pairwise(support)


def _strengths(hamiltonian: Hamiltonian) -> dict[tuple[int, ...], float]:
    """For each set of qubits that is coupled, its terms' size as a share of the largest."""
    sizes = defaultdict[tuple[int, ...], float](float)
    for string, coefficient in hamiltonian.terms:
        if len(support := tuple(qubit for qubit, _ in string)) > 1:
            sizes[support] = math.hypot(sizes[support], coefficient)
    largest = max(sizes.values(), default=0.0) or 1.0
    return {support: size / largest for support, size in sorted(sizes.items())}


def _narrowest(orders: Iterable[list[int]], strengths: dict[tuple[int, ...], float]) -> list[int]:
    """The first of the best. A cut's bond dimension grows exponentially with its couplings."""
    return min(orders, key=lambda each: np.logaddexp2.reduce(_crossings(strengths, each)).round(9))


def _crossings(
    strengths: dict[tuple[int, ...], float], order: Sequence[int]
) -> NDArray[np.float64]:
    """After each qubit, the couplings that reach past it."""
    position, changes = {qubit: at for at, qubit in enumerate(order)}, np.zeros(len(order))
    for support, strength in strengths.items():
        places = [position[qubit] for qubit in support]
        changes[min(places)] += math.sqrt(strength)
        changes[max(places)] -= math.sqrt(strength)
    return np.cumsum(changes)


def _orders(part: nx.Graph) -> Iterator[list[int]]:
    """As numbered, row by row, and Cuthill and McKee's from the qubits that lie furthest out."""
    yield sorted(part)
    if places := grid_coordinates(part):
        yield sorted(places, key=places.__getitem__)
    end = min(part)
    for _ in range(2):
        hops = nx.single_source_shortest_path_length(part, end)
        end = max(hops, key=lambda qubit: (hops[qubit], -part.degree(qubit)))
        yield list(nx.utils.cuthill_mckee_ordering(part, lambda _, end=end: end))
