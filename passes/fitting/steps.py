"""The order in which bonds get their gates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

import networkx as nx
import numpy as np

from dbtfd_compile.passes.fitting.interactions import Bond, Pair

_COLOURINGS = 8  # Of so many random ones, that with the fewest steps is taken.


def one_pass(
    bonds: Sequence[Bond], ranks: Mapping[Pair, int], rng: np.random.Generator
) -> list[list[Bond]]:
    """Steps in which each bond comes once, by rising rank and otherwise at random.

    The bonds of a step share no site, unless they also share their first fold, which then cancels
    between them. So the number of steps does not grow with the size of a lattice.
    """
    sharing = defaultdict(list)
    for bond in sorted(bonds, key=lambda bond: not bond.folds):
        sharing[bond.pairs[0]].append(bond)
    steps = []
    for rank in sorted({ranks.get(pair, 0) for pair in sharing}):
        bundles = [bundle for pair, bundle in sharing.items() if ranks.get(pair, 0) == rank]
        sites = [{site for bond in b for pair in bond.pairs for site in pair} for b in bundles]
        steps += [
            [bond for at in each for bond in bundles[at]] for each in colour_classes(sites, rng)
        ]
    return steps


def zigzag_ranks(pairs: Sequence[Pair], stride: int, offset: int) -> dict[Pair, int]:
    """Ranks that rise over `stride` links of a chain, then fall, and so on.

    Correlations then travel that far in one pass, through no more gates. For a stride of 1 and 3:

        ─ ─ ─ ─ ─ ─ ─         ─     ─     ─
         ─ ─ ─ ─ ─ ─           ─   ─ ─   ─       time runs up
        ─ ─ ─ ─ ─ ─ ─           ─ ─   ─ ─
         ─ ─ ─ ─ ─ ─             ─     ─
    """
    places = {pair: (pair[0] + offset) % (2 * stride) for pair in pairs}
    return {pair: min(place, 2 * stride - place) for pair, place in places.items()}


def outward_ranks(pairs: Sequence[Pair], rng: np.random.Generator) -> dict[Pair, int]:
    """Ranks that rise with the distance from a random site, so that one pass reaches all others."""
    graph, depths = nx.Graph(pairs), dict[int, int]()
    for part in nx.connected_components(graph):
        depths |= nx.single_source_shortest_path_length(graph, int(rng.choice(sorted(part))))
    return {(a, b): min(depths[a], depths[b]) for a, b in pairs}


def ranks_by_qubit(
    registers: Mapping[Pair, int], pairs: Sequence[Pair], rng: np.random.Generator
) -> dict[Pair, int]:
    """Ranks by which a site's links at one qubit all come before those at its other.

    Args:
        registers: For a site and a neighbour, the site's qubit at which their link ends.
        pairs: The links.
        rng: Chooses among the possible orders.
    """
    links = [tuple((a, registers.get((a, b), 0)) for a, b in (pair, pair[::-1])) for pair in pairs]
    parts = list(nx.connected_components(nx.Graph(links)))
    colours = colour_classes([{site for site, _ in part} for part in parts], rng)
    rank = {end: index for index, each in enumerate(colours) for at in each for end in parts[at]}
    return {pair: rank[link[0]] for pair, link in zip(pairs, links, strict=True)}


def colour_classes(sites: Sequence[set[int]], rng: np.random.Generator) -> list[list[int]]:
    """The positions of these sets of sites, in few classes within which no two share a site."""
    at_site = defaultdict(list)
    for position, members in enumerate(sites):
        for site in members:
            at_site[site].append(position)
    clashes = [pair for positions in at_site.values() for pair in combinations(positions, 2)]
    if not clashes:
        return [list(range(len(sites)))]
    attempts = []
    for _ in range(_COLOURINGS):
        graph = nx.empty_graph(rng.permutation(len(sites)).tolist())
        graph.add_edges_from(clashes)
        attempts.append(nx.utils.groups(nx.greedy_color(graph, "saturation_largest_first")))
    classes = min(attempts, key=len)
    return [sorted(classes[colour]) for colour in rng.permutation(len(classes))]
