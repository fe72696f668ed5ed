"""The best qubits for the sites of a lattice, such that each bond has a coupler.

The best place has all links on the system's qubits, as a ring's or a ladder's can. A wider lattice
leaves no room for that, and some sites need links at both their qubits. Then a beam search adds one
site at a time. It seldom finds the regular patterns that a large grid needs, so those are tried
as well.

Where a bond gets no coupler, the router adds swaps. So a lattice always finds a place.
"""

import heapq
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache, partial
from itertools import product
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import networkx as nx

from dbtfd_compile.hamiltonians.bonds import grid_coordinates
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout
from dbtfd_compile.passes.routing.embedding import embed, search_order
from dbtfd_compile.passes.routing.site_prices import (
    GATES_PER_HOP,
    LINK_GATES,
    RUNG_GATES,
    SitePrices,
)
from dbtfd_compile.targets.target import Target

Pair: TypeAlias = tuple[int, int]

_SECOND_END_GATES = 4.0  # What a site pays in gates and depth, if links end at both its qubits.
_HOP_GATES = LINK_GATES * GATES_PER_HOP
_SITES_TRIED = 6_000  # The beam's width times the number of sites,
_WIDTHS = (30, 500)  # within these widths.
_MOST_IRREGULAR = 25  # Sites. Past this, the beam does not beat a regular pattern.
_PLACES_OF_A_PATTERN = 2  # Those with the best qubits are priced in full.
_PATTERNS = (
    (1 + 0j, 2j),  # Straight columns of sites.
    (1 + 1j, 2j),  # Slanted columns.
    (1 + 1j, -1 + 1j),  # Like bricks in a wall, which fills a diamond such as Willow.
)
"""The device's steps for one row and one column of a grid, as row + i·column. A rung is i."""


class LatticePlace(NamedTuple):
    """The device's qubit for each qubit of the system and then of the copy, and the links."""

    home: tuple[int, ...]
    layout: LatticeLayout


@lru_cache(maxsize=16)
def place_lattice(n_sites: int, bonds: tuple[Pair, ...], target: Target) -> LatticePlace:
    """The cheapest place that is found.

    Args:
        n_sites: The number of sites.
        bonds: The pairs of sites that need a link.
        target: The device, which has at least two qubits for each site.
    """
    rungs = {(site, n_sites + site): RUNG_GATES for site in range(n_sites)}
    if comb := embed(range(2 * n_sites), dict.fromkeys(bonds, LINK_GATES) | rungs, target):
        home = tuple(comb[qubit] for qubit in range(2 * n_sites))
        return LatticePlace(home, LatticeLayout(n_sites, bonds))
    graph = nx.empty_graph(n_sites)
    graph.add_edges_from(bonds)
    search = _BeamSearch(graph, target)
    found = [search.along(pattern) for pattern in _regular_places(graph, target, search.prices)]
    if not found or n_sites <= _MOST_IRREGULAR:
        found.append(search.anywhere())
    best = min(found, key=attrgetter("cost"))

    # The qubit with more links is called the system's.
    ends = [qubit for link in best.links for qubit in link]
    rungs_by_site = (best.rungs[search.order.index(site)] for site in range(n_sites))
    sites = [sorted(rung, key=ends.count, reverse=True) for rung in rungs_by_site]
    home = tuple(site[register] for register in range(2) for site in sites)
    links = (sorted(map(home.index, link), key=lambda q: q % n_sites) for link in best.links)
    in_order = sorted(((a, b) for a, b in links), key=lambda ab: [q % n_sites for q in ab])
    needs_swaps = not all(target.graph.has_edge(*pair) for pair in (*best.links, *best.rungs))
    return LatticePlace(home, LatticeLayout(n_sites, tuple(in_order), needs_swaps))


class _Partial(NamedTuple):
    """Some first sites. `used` has a bit for each of their qubits, and `ends` for links' ends."""

    cost: float = 0.0
    used: int = 0
    ends: int = 0
    rungs: tuple[Pair, ...] = ()
    links: tuple[Pair, ...] = ()


class _BeamSearch:
    """Sites are placed in a fixed `order`, and are known here by their positions in it."""

    def __init__(self, graph: nx.Graph, target: Target) -> None:
        self.order, self.prices = search_order(graph), SitePrices(target)
        self._graph = nx.relabel_nodes(graph, {site: at for at, site in enumerate(self.order)})
        self._errors = [dict(couplers) for couplers in self.prices.couplers]
        self._distances = cache(partial(nx.single_source_shortest_path_length, target.graph))
        self._earlier = [[b for b in sorted(self._graph[a]) if b < a] for a in range(len(graph))]

    def along(self, rungs: Mapping[int, Pair]) -> _Partial:
        """With each site on the given qubits, and links at the first of them where possible."""
        placed = _Partial(ends=sum(1 << first for first, _ in rungs.values()))
        for site in self.order:
            placed = self._with_site(placed, rungs[site])
        return placed

    def anywhere(self) -> _Partial:
        n_sites, beam = len(self.order), [_Partial()]
        width = min(max(_SITES_TRIED // n_sites, _WIDTHS[0]), _WIDTHS[1])
        for site in range(n_sites):
            larger = (self._with_site(p, rung) for p in beam for rung in self._free_rungs(p))
            score = partial(self._score, open_sites=self._open_sites(site))
            beam = heapq.nsmallest(width, larger, key=score)
        return beam[0]

    def _free_rungs(self, placed: _Partial) -> list[Pair]:
        """Where the next site could go: beside a neighbour, or else beside the last site."""
        near, used = self.prices.free_near, placed.used
        if placed.rungs:
            beside = placed.rungs[max(self._earlier[len(placed.rungs)], default=-1)]
            entries = [entry for qubit in beside for entry, _, _ in near(qubit, used)]
        else:
            entries = list(range(len(self._errors)))
        rungs = ((a, b) for a in entries for b, _, _ in near(a, used | 1 << a))
        return sorted({(min(rung), max(rung)) for rung in rungs})

    def _with_site(self, placed: _Partial, rung: Pair) -> _Partial:
        cost, used, ends, rungs, links = placed
        cost += RUNG_GATES * self._gate(*rung)
        cost += sum(self.prices.idle[qubit] + self.prices.readout[qubit] / 2 for qubit in rung)
        for other in (rungs[site] for site in self._earlier[len(rungs)]):
            price, link = min(
                (
                    LINK_GATES * self._gate(a, b)
                    + _SECOND_END_GATES * (_is_second(a, rung, ends) + _is_second(b, other, ends)),
                    (a, b),
                )
                for a, b in product(rung, other)
            )
            cost, ends, links = cost + price, ends | 1 << link[0] | 1 << link[1], (*links, link)
        return _Partial(cost, used | 1 << rung[0] | 1 << rung[1], ends, (*rungs, rung), links)

    def _gate(self, a: int, b: int) -> float:
        if b in self._errors[a]:
            return self._errors[a][b]
        return float(1 + GATES_PER_HOP * (self._distances(a)[b] - 1))

    def _open_sites(self, last: int) -> list[tuple[int, int, int | None]]:
        """Each placed site with bonds still to come, their number, and the way back to it.

        That is the fewest bonds from the last site to it through sites that are not yet placed.
        """
        later = self._graph.subgraph(range(last, len(self.order)))
        hops = nx.single_source_shortest_path_length(later, last)
        found = []
        for site in range(last + 1):
            if waiting := [other for other in self._graph[site] if other > last]:
                way = min((hops[other] + 1 for other in waiting if other in hops), default=None)
                found.append((site, len(waiting), way))
        return found

    def _score(self, placed: _Partial, open_sites: list[tuple[int, int, int | None]]) -> float:
        """The cost so far, with what the open sites will pay for lack of room or for distance."""
        score, masks, free = placed.cost, self.prices.masks, ~placed.used
        for site, waiting, way in open_sites:
            a, b = rung = placed.rungs[site]
            score += _HOP_GATES * max(waiting - ((masks[a] | masks[b]) & free).bit_count(), 0)
            if (placed.ends >> a ^ placed.ends >> b) & 1:
                end = a if placed.ends >> a & 1 else b
                score += _SECOND_END_GATES * ((masks[end] & free).bit_count() < waiting)
            if way is not None:
                gap = min(self._distances(q)[p] for q, p in product(rung, placed.rungs[-1]))
                score += _SECOND_END_GATES * max(gap - way, 0)
                score += _HOP_GATES * max(gap - 2 * way + 1, 0)
        return score


def _is_second(qubit: int, rung: Pair, ends: int) -> int:
    """1 if no link ends at this qubit yet, but one does at its partner."""
    partner = rung[0] if qubit == rung[1] else rung[1]
    return (~ends >> qubit) & (ends >> partner) & 1


def _regular_places(
    graph: nx.Graph, target: Target, prices: SitePrices
) -> Iterator[dict[int, Pair]]:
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

    def price(rungs: Mapping[int, Pair]) -> float:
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
