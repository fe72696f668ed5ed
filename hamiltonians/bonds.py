"""Recognising a lattice: a Hamiltonian whose terms join each qubit to only a few others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import networkx as nx

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString

MAX_NEIGHBOURS = 6
"""Two coupled qubits of a square grid have couplers to no more than so many others."""
_CORNERS_TRIED = 4


class Bond(NamedTuple):
    """The terms on two qubits, which may all have the same letter on a third.

    Attributes:
        ends: The two qubits.
        strings: The terms' Pauli strings.
        third: That third qubit, such as the one that a fermion hops over. A gate between it and
            `ends[0]`, before and after, makes the strings act on the ends alone.
    """

    ends: tuple[int, int]
    strings: tuple[PauliString, ...]
    third: int | None = None

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The qubits that need gates between them, each pair in rising order."""
        others = [self.ends[1]] if self.third is None else [self.ends[1], self.third]
        return [(min(self.ends[0], other), max(self.ends[0], other)) for other in others]


def lattice_bonds(hamiltonian: Hamiltonian) -> tuple[Bond, ...] | None:
    """All terms on more than one qubit, as bonds. None if H is no lattice."""
    by_support = defaultdict(list)
    for string, _ in hamiltonian.terms:
        if len(string) > 3:
            return None
        if len(string) > 1:
            by_support[tuple(qubit for qubit, _ in string)].append(string)
    bonds = []
    for support, strings in sorted(by_support.items()):
        ways = _ways_to_read(support, tuple(strings))
        # It is best if the gate to the third qubit lies where another bond has one anyway.
        if not (bond := max(ways, key=lambda way: way.pairs[-1] in by_support, default=None)):
            return None
        bonds.append(bond)
    graph = bond_graph(bonds, n := hamiltonian.n_qubits)
    # A graph with more edges than this cannot be drawn in a plane.
    is_sparse = 0 < len(graph.edges) <= max(3 * n - 6, n)
    return (
        tuple(bonds) if is_sparse and max(dict(graph.degree).values()) <= MAX_NEIGHBOURS else None
    )


def bond_graph(bonds: Sequence[Bond], n_qubits: int) -> nx.Graph:
    """The qubits, with an edge wherever the bonds need gates."""
    graph = nx.empty_graph(n_qubits)
    graph.add_edges_from(pair for bond in bonds for pair in bond.pairs)
    return graph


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


def snake_order(hamiltonian: Hamiltonian) -> list[int]:
    """The qubits along a path that few terms cross at any point, for a matrix product state."""
    graph = _term_graph(hamiltonian)
    orders = [sorted(graph), list(nx.utils.cuthill_mckee_ordering(graph))]
    if places := grid_coordinates(graph):
        orders.append(sorted(places, key=places.__getitem__))
    crossings = [_crossings(graph, order) for order in orders]
    return orders[min(range(len(orders)), key=lambda at: sum(2**each for each in crossings[at]))]


def width_along(hamiltonian: Hamiltonian, order: Sequence[int]) -> int:
    """The most pairs of qubits that share a term and lie on both sides of a cut in this order."""
    return max(_crossings(_term_graph(hamiltonian), order))


def _term_graph(hamiltonian: Hamiltonian) -> nx.Graph:
    graph = nx.empty_graph(hamiltonian.n_qubits)
    for string, _ in hamiltonian.terms:
        graph.add_edges_from(combinations((qubit for qubit, _ in string), 2))
    return graph


def _crossings(graph: nx.Graph, order: Sequence[int]) -> list[int]:
    """After each node, the edges from it and earlier nodes to later ones."""
    passed, counts = set[int](), [0]
    for node in order:
        counts.append(counts[-1] + sum(-1 if other in passed else 1 for other in graph[node]))
        passed.add(node)
    return counts


def _ways_to_read(support: tuple[int, ...], strings: tuple[PauliString, ...]) -> Iterator[Bond]:
    def letters(qubit: int) -> set[str]:
        return {dict(string)[qubit] for string in strings}

    if len(support) == 2:
        yield Bond((support[0], support[1]), strings)
        return
    for third, near, far in permutations((support[1], support[0], support[2])):
        # The gate needs a letter on the near end that anticommutes with all of the strings'.
        if len(letters(third)) == 1 and len(letters(near)) < 3:
            yield Bond((near, far), strings, third)
