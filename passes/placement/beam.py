"""The best qubits for sites that need links, by a beam search that adds one site at a time.

Links at only one qubit of a site are best, but a wide lattice leaves no room for that. Where a link
gets no coupler at all, the router adds swaps. So sites that have enough qubits always find a place.
"""

import heapq
from collections.abc import Mapping
from functools import cache, lru_cache, partial
from itertools import product
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import networkx as nx

from dbtfd_compile.passes.placement.embedding import embed, search_order
from dbtfd_compile.passes.placement.patterns import regular_places
from dbtfd_compile.passes.placement.site_prices import LINK_GATES, RUNG_GATES, SitePrices
from dbtfd_compile.targets.target import Target

Pair: TypeAlias = tuple[int, int]
Weights: TypeAlias = tuple[tuple[Pair, float], ...]

_SECOND_END_GATES = 4.0  # What a site pays in gates and depth, if links end at both its qubits.
_FORBIDDEN = 1e3  # That price, where it must not happen.
_GATES_PER_HOP = 4  # What swaps add to each gate, for each qubit that lies between its two.
_HOP_GATES = LINK_GATES * _GATES_PER_HOP
_LINKS_TRIED = 9_000  # The beam's width times the number of links, which takes about two seconds,
_WIDTHS = (30, 500)  # within these widths.
_MOST_IRREGULAR = 25  # Sites. Past this, the beam does not beat a regular pattern.
_FEW_SITES = 8  # The search for an exact embedding tries nearly all places for so few.
_CROWDING_POWER = 4  # Leaving room matters only once the sites fill most of a device.
_BORDER_GATES = 2.0  # What each coupler from a used to a free qubit counts, on a full device.


class Place(NamedTuple):
    """The device's qubit for each qubit of the system and then of the copy, and each link's two."""

    home: tuple[int, ...]
    links: tuple[Pair, ...]


@lru_cache(maxsize=16)
def place_sites(
    n_sites: int, weights: Weights, target: Target, *, on_system: bool = False
) -> Place:
    """The cheapest place that is found.

    Args:
        n_sites: The number of sites. A chain is best numbered from end to end.
        weights: The pairs of sites that need a link, each with its share of a full link's gates.
        target: The device, which has at least two qubits for each site.
        on_system: Whether all links must join qubits of the system, even if that takes swaps.
    """
    graph = nx.empty_graph(n_sites)
    graph.add_weighted_edges_from((a, b, weight) for (a, b), weight in weights)
    rungs = {(site, n_sites + site): RUNG_GATES for site in range(n_sites)}
    comb = embed(range(2 * n_sites), dict.fromkeys(graph.edges, LINK_GATES) | rungs, target)
    if comb and n_sites <= _FEW_SITES:
        return Place(tuple(comb[qubit] for qubit in range(2 * n_sites)), tuple(graph.edges))
    search = _BeamSearch(graph, target, _FORBIDDEN if on_system or comb else _SECOND_END_GATES)
    regular = [{s: (comb[s], comb[n_sites + s]) for s in graph}] if comb else []
    regular += regular_places(graph, target, search.prices) if not search.is_chain else ()
    found = list(map(search.along, regular))
    if not found or n_sites <= _MOST_IRREGULAR or search.is_chain:
        found.append(search.anywhere())
    best = min(found, key=attrgetter("cost"))

    # The qubit with more links is called the system's.
    ends = [qubit for link in best.links for qubit in link]
    rung_of = dict(zip(search.order, best.rungs, strict=True))
    sites = [sorted(rung_of[site], key=ends.count, reverse=True) for site in range(n_sites)]
    home = tuple(site[register] for register in range(2) for site in sites)
    return Place(home, tuple((home.index(a), home.index(b)) for a, b in best.links))


class _Partial(NamedTuple):
    """Some first sites. `used` has a bit for each of their qubits, and `ends` for links' ends."""

    cost: float = 0.0
    border: int = 0
    used: int = 0
    ends: int = 0
    rungs: tuple[Pair, ...] = ()
    links: tuple[Pair, ...] = ()


class _BeamSearch:
    """Sites are placed in a fixed `order`, and are known here by their positions in it."""

    def __init__(self, graph: nx.Graph, target: Target, second_end: float) -> None:
        self.is_chain = all(abs(a - b) == 1 for a, b in graph.edges)
        self.order = sorted(graph) if self.is_chain else search_order(graph)
        self.prices, self._second_end = SitePrices(target), second_end
        self._graph = nx.relabel_nodes(graph, {site: at for at, site in enumerate(self.order)})
        self._errors = [dict(couplers) for couplers in self.prices.couplers]
        self._distances = cache(partial(nx.single_source_shortest_path_length, target.graph))
        self._earlier = [
            sorted((edge["weight"], b) for b, edge in self._graph[a].items() if b < a)
            for a in range(len(graph))
        ]
        # Without a calibration all places tie, and the tidiest is as good as any.
        filled = 2 * len(graph) / len(target.qubits) if target.calibration else 1.0
        self._border_cost = _BORDER_GATES * filled**_CROWDING_POWER * self.is_chain

    def along(self, rungs: Mapping[int, Pair]) -> _Partial:
        """With each site on the given qubits, and links at the first of them where possible."""
        placed = _Partial(ends=sum(1 << first for first, _ in rungs.values()))
        for site in self.order:
            placed = self._with_site(placed, rungs[site])
        return placed

    def anywhere(self) -> _Partial:
        beam, links = [_Partial()], len(self._graph.edges) or len(self.order)
        width = min(max(_LINKS_TRIED // links, _WIDTHS[0]), _WIDTHS[1])
        for site in range(len(self.order)):
            larger = (self._with_site(p, rung) for p in beam for rung in self._free_rungs(p))
            open_sites, distinct = self._open_sites(site), {}
            for placed in sorted(larger, key=attrgetter("cost"), reverse=True):
                distinct[placed.used, *(placed.rungs[each] for each, _, _ in open_sites)] = placed
            beam = heapq.nsmallest(width, distinct.values(), key=partial(self._score, open_sites))
        return min(beam, key=attrgetter("cost"))

    def _free_rungs(self, placed: _Partial) -> list[Pair]:
        """Where the next site could go: beside its strongest neighbour, or else the last site."""
        near, used = self.prices.free_near, placed.used
        if placed.rungs:
            _, neighbour = max(self._earlier[len(placed.rungs)], default=(0, -1))
            entries = [entry for qubit in placed.rungs[neighbour] for entry in near(qubit, used)]
        else:
            entries = list(range(len(self._errors)))
        rungs = ((a, b) for a in entries for b in near(a, used | 1 << a))
        return sorted({(min(rung), max(rung)) for rung in rungs})

    def _with_site(self, placed: _Partial, rung: Pair) -> _Partial:
        cost, border, used, ends, rungs, links = placed
        cost += RUNG_GATES * self._gate(*rung)
        for qubit in rung:
            cost += self.prices.idle[qubit] + self.prices.readout[qubit] / 2
            border += len(self._errors[qubit]) - 2 * (self.prices.masks[qubit] & used).bit_count()
            used |= 1 << qubit
        for weight, site in reversed(self._earlier[len(rungs)]):
            price, link = min(
                (
                    weight * LINK_GATES * self._gate(a, b)
                    + self._second_end
                    * (_is_second(a, rung, ends) + _is_second(b, rungs[site], ends)),
                    (a, b),
                )
                for a, b in product(rung, rungs[site])
            )
            cost, ends, links = cost + price, ends | 1 << link[0] | 1 << link[1], (*links, link)
        return _Partial(cost, border, used, ends, (*rungs, rung), links)

    def _gate(self, a: int, b: int) -> float:
        if b in self._errors[a]:
            return self._errors[a][b]
        return float(1 + _GATES_PER_HOP * (self._distances(a)[b] - 1))

    def _open_sites(self, last: int) -> list[tuple[int, int, int | None]]:
        """Each placed site with links still to come, their number, and the way back to it.

        That is the fewest links from the last site to it through sites that are not yet placed.
        """
        later = self._graph.subgraph(range(last, len(self.order)))
        hops = {} if self.is_chain else nx.single_source_shortest_path_length(later, last)
        found = []
        for site in range(last + 1):
            if waiting := [other for other in self._graph[site] if other > last]:
                way = min((hops[other] + 1 for other in waiting if other in hops), default=None)
                found.append((site, len(waiting), way))
        return found

    def _score(self, open_sites: list[tuple[int, int, int | None]], placed: _Partial) -> float:
        """The cost so far, with what the open sites will pay for lack of room or for distance."""
        masks, free = self.prices.masks, ~placed.used
        score = placed.cost + self._border_cost * placed.border
        for site, waiting, way in open_sites:
            a, b = rung = placed.rungs[site]
            score += _HOP_GATES * max(waiting - ((masks[a] | masks[b]) & free).bit_count(), 0)
            if (placed.ends >> a ^ placed.ends >> b) & 1:
                end = a if placed.ends >> a & 1 else b
                is_cramped = (masks[end] & free).bit_count() < waiting
                score += min(self._second_end, _HOP_GATES) * is_cramped
            if way is not None:
                gap = min(self._distances(q)[p] for q, p in product(rung, placed.rungs[-1]))
                score += _SECOND_END_GATES * max(gap - way, 0)
                score += _HOP_GATES * max(gap - 2 * way + 1, 0)
        return score


def _is_second(qubit: int, rung: Pair, ends: int) -> int:
    """1 if no link ends at this qubit yet, but one does at its partner."""
    partner = rung[0] if qubit == rung[1] else rung[1]
    return (~ends >> qubit) & (ends >> partner) & 1
