"""Recognising a chain, in whatever order its qubits are numbered."""

from dataclasses import replace
from itertools import combinations

import networkx as nx

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian

MAX_RANGE = 3
"""The most steps along the chain between two qubits of one term."""


def chain_order(hamiltonian: Hamiltonian, *, max_range: int = MAX_RANGE) -> list[int] | None:
    """The qubits in an order that keeps every term short, or None if none was found.

    H's own numbering is kept unless another is shorter. The others are Cuthill and McKee's, from
    either end of each connected part.

    Args:
        hamiltonian: H.
        max_range: The most steps along the chain between two qubits of one term.
    """
    supports = {tuple(qubit for qubit, _ in string) for string, _ in hamiltonian.terms}
    if any(len(support) > max_range + 1 for support in supports):
        return None
    graph = nx.empty_graph(hamiltonian.n_qubits)
    graph.add_edges_from(pair for support in sorted(supports) for pair in combinations(support, 2))
    order: list[int] = []
    for part in sorted(nx.connected_components(graph), key=min):
        best = min(_orders(nx.Graph(graph.subgraph(part))), key=lambda each: _lengths(graph, each))
        if _lengths(graph, best)[0] > max_range:
            return None
        order += best
    return order


def renumbered(hamiltonian: Hamiltonian, order: list[int]) -> Hamiltonian:
    """The terms that lie within `order`, with qubit `order[i]` called i."""
    position = {qubit: index for index, qubit in enumerate(order)}
    terms = tuple(
        (tuple(sorted((position[qubit], letter) for qubit, letter in string)), coefficient)
        for string, coefficient in hamiltonian.terms
        if all(qubit in position for qubit, _ in string)
    )
    return replace(hamiltonian, n_qubits=len(order), terms=terms)


def _orders(part: nx.Graph) -> list[list[int]]:
    """The numbering as it is, and breadth-first orders from the qubits that lie furthest out."""
    orders, end = [sorted(part)], min(part)
    for _ in range(2):
        hops = nx.single_source_shortest_path_length(part, end)
        end = max(hops, key=lambda qubit: (hops[qubit], -part.degree(qubit)))
        orders.append(list(nx.utils.cuthill_mckee_ordering(part, lambda _, end=end: end)))
    return orders


def _lengths(graph: nx.Graph, order: list[int]) -> tuple[int, int]:
    """The longest edge in this order, and the total length of all."""
    position = {qubit: index for index, qubit in enumerate(order)}
    lengths = [abs(position[a] - position[b]) for a, b in graph.edges(order)]
    return max(lengths, default=0), sum(lengths)
