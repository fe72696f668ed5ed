"""The layouts that are worth fitting on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise, product

import networkx as nx

from dbtfd_compile.passes.fitting.interactions import Interactions, Pair, interactions_of
from dbtfd_compile.passes.ir.layout import Layout, Link
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.placement.beam import Place, place_sites
from dbtfd_compile.passes.placement.embedding import embed
from dbtfd_compile.passes.placement.site_prices import LINK_GATES, RUNG_GATES
from dbtfd_compile.targets.target import Target

_MOST_DOUBLED = 12  # Sites. Links on both registers square the bond dimension of a fit.
_MOST_GENERIC = 8  # Sites. Gates that are not H's own need a number of layers that grows quickly.


def place_interactions(problem: Problem, target: Target | None) -> list[Layout]:
    """The stage `placement`: choose each site's qubits, and the links for the terms that matter.

    Args:
        problem: What to prepare.
        target: The device, or None for one on which any two qubits are coupled.

    Returns:
        The layouts to fit on. The first has a link for each bond. Others may follow: with all
        links on the system, with links on both registers, and along a line whatever H's bonds.
    """
    interactions = interactions_of(problem)
    n, weights = interactions.n_sites, defaultdict[Pair, float](float)
    for bond in interactions.bonds:
        for pair in bond.pairs if not bond.is_optional else ():
            weights[pair] += bond.weight
    # A link whose terms are near the error allowed is likely to lose its gates.
    goal = interactions.site_goal
    shares = tuple((pair, round(w / (w + goal), 1)) for pair, w in sorted(weights.items()))
    pairs = sorted({pair for bond in interactions.bonds for pair in bond.pairs})
    layout = partial(_layout, interactions, pairs, target)
    layouts = [layout(place_sites(n, shares, target) if target else None)]
    links = zip(pairs, layouts[0].links, strict=True)
    if target and sum(link.gap for pair, link in links if pair in weights) > n:
        layouts.append(layout(place_sites(n, shares, target, on_system=True)))
    if weights and n <= _MOST_DOUBLED:
        layouts += _doubled(interactions, weights, pairs, target)
    line = list(pairwise(range(n)))
    if n <= _MOST_GENERIC and not set(weights) <= set(line):
        layouts += _doubled(interactions, line, line, target)
    return list(dict.fromkeys(layouts))


def _doubled(
    interactions: Interactions, needed: Iterable[Pair], pairs: list[Pair], target: Target | None
) -> Iterator[Layout]:
    """The layout with a coupler for each needed link on each register, if the device has one."""
    n, place = interactions.n_sites, None
    gates = {(a + shift, b + shift): LINK_GATES for a, b in needed for shift in (0, n)}
    gates |= {(site, n + site): RUNG_GATES for site in range(n)}
    if target and (found := embed(range(2 * n), gates, target)):
        place = Place(tuple(found[qubit] for qubit in range(2 * n)), tuple(pairs))
    if place or not target:
        yield replace(_layout(interactions, pairs, target, place), doubled=True)


def _layout(
    interactions: Interactions, pairs: list[Pair], target: Target | None, place: Place | None
) -> Layout:
    """On the user's qubits. A pair that the place has no link for gets its nearest two qubits."""
    n, order = interactions.n_sites, interactions.order
    qubits = [*order, *(n + qubit for qubit in order)]
    if not target or not place:
        return Layout(n, tuple(Link(qubits[a], qubits[b]) for a, b in pairs))
    distances = cache(partial(nx.single_source_shortest_path_length, target.graph))

    def gap(ends: Pair) -> int:
        a, b = (place.home[qubit] for qubit in ends)
        return 0 if target.graph.has_edge(a, b) else int(distances(a)[b]) - 1

    known = {frozenset(qubit % n for qubit in ends): ends for ends in place.links}
    ends = [
        known.get(frozenset((a, b))) or min(product((a, n + a), (b, n + b)), key=gap)
        for a, b in pairs
    ]
    home = tuple(place.home[at] for at in sorted(range(2 * n), key=qubits.__getitem__))
    links = tuple(Link(qubits[a], qubits[b], gap((a, b))) for a, b in ends)
    return Layout(n, links, home=home, device=target.name)
