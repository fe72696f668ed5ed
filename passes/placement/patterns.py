"""Regular ways to lay a square lattice on a square grid, which a beam search seldom finds."""

import heapq
from collections.abc import Iterator, Mapping
from itertools import product

import networkx as nx

from dbtfd_compile.hamiltonians.graph import grid_coordinates
from dbtfd_compile.passes.placement.site_prices import SitePrices
from dbtfd_compile.targets.target import Target

_PLACES_OF_A_PATTERN = 2  # Those with the best qubits are priced in full.
_PATTERNS = (
    (1 + 0j, 2j),  # Straight columns of sites.
    (1 + 1j, 2j),  # Slanted columns.
    (1 + 1j, -1 + 1j),  # Like bricks in a wall, which fills a diamond such as Willow.
)
"""The device's steps for one row and one column of a grid, as row + i·column. A rung is i."""


def regular_places(
    graph: nx.Graph, target: Target, prices: SitePrices
) -> Iterator[dict[int, tuple[int, int]]]:
    """If lattice and device are both grids, the qubits of each site in each pattern that fits."""
    import cirq

    coordinates = grid_coordinates(graph)
    at = {
        complex(qubit.row, qubit.col): index
        for index, qubit in enumerate(target.qubits)
        if isinstance(qubit, cirq.GridQubit)
    }
    if coordinates is None:
        return

    def price(rungs: Mapping[int, tuple[int, int]]) -> float:
        qubits = {qubit for rung in rungs.values() for qubit in rung}
        nearby = (error for a in qubits for b, error in prices.couplers[a] if b in qubits)
        return sum(prices.idle[qubit] for qubit in qubits) + sum(nearby)

    for steps, order, turn in product(_PATTERNS, (1, -1), (1, 1j)):
        down, across = steps[::order]
        offsets = {site: row * down + col * across for site, (row, col) in coordinates.items()}
        # Sites turn toward each other in pairs, so that few links are left for their other qubits.
        turned = {s for s, z in offsets.items() if z.imag % 4 == 0 and z + 2j in offsets.values()}
        places = []
        for origin in at:
            corners = {site: origin + turn * offset for site, offset in offsets.items()}
            if all(corner in at and corner + turn * 1j in at for corner in corners.values()):
                rungs = {site: (at[z], at[z + turn * 1j]) for site, z in corners.items()}
                places.append({s: (b, a) if s in turned else (a, b) for s, (a, b) in rungs.items()})
        yield from heapq.nsmallest(_PLACES_OF_A_PATTERN, places, key=price)
