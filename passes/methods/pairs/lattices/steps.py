"""The order in which a lattice's bonds get their gates."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import networkx as nx
import numpy as np

from dbtfd_compile.hamiltonians.bonds import Bond
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout

_COLOURINGS = 4  # Of so many random ones, that with the fewest steps is taken.


def one_round(
    bonds: Sequence[Bond], layout: LatticeLayout, rng: np.random.Generator, *, by_qubit: bool
) -> list[list[Bond]]:
    """Steps in which each bond comes once, drawn at random. Their number does not grow with size.

    The bonds of a step share no site, unless they also share the gate to a third qubit.

    Args:
        bonds: The lattice's.
        layout: Where their links end.
        rng: Chooses among the possible orders.
        by_qubit: Whether a site's links at one qubit should all come before those at the other.
    """
    sharing = defaultdict(list)
    for bond in sorted(bonds, key=lambda bond: bond.third is None):
        sharing[bond.pairs[-1]].append(bond)
    phases = _phases(layout, rng) if by_qubit else dict.fromkeys(sharing, 0)
    steps = []
    for phase in sorted(set(phases.values())):
        bundles = [bundle for pair, bundle in sharing.items() if phases[pair] == phase]
        sites = [{site for bond in b for pair in bond.pairs for site in pair} for b in bundles]
        colours = _colours(sites, rng)
        steps += [[bond for at in members for bond in bundles[at]] for members in colours]
    return steps


def _phases(layout: LatticeLayout, rng: np.random.Generator) -> dict[tuple[int, int], int]:
    """A number for each bond. Links that meet at a qubit have the same, and across a rung not."""
    parts = list(nx.connected_components(nx.Graph(layout.links)))
    colours = _colours([{qubit % layout.n_sites for qubit in part} for part in parts], rng)
    phase = {q: index for index, members in enumerate(colours) for at in members for q in parts[at]}
    return {bond: phase[link[0]] for bond, link in zip(layout.bonds, layout.links, strict=True)}


def _colours(sites: Sequence[set[int]], rng: np.random.Generator) -> list[list[int]]:
    """The positions of these sets of sites, in few classes within which no two share a site."""
    at_site = defaultdict(list)
    for position, members in enumerate(sites):
        for site in members:
            at_site[site].append(position)
    clashes = [pair for positions in at_site.values() for pair in combinations(positions, 2)]
    attempts = []
    for _ in range(_COLOURINGS):
        graph = nx.empty_graph(rng.permutation(len(sites)).tolist())
        graph.add_edges_from(clashes)
        attempts.append(nx.utils.groups(nx.greedy_color(graph, "saturation_largest_first")))
    classes = min(attempts, key=len)
    return [sorted(classes[colour]) for colour in rng.permutation(len(classes))]
