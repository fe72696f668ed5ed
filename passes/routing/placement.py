"""Choosing qubits on the device, and routing each template among them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from operator import attrgetter

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.ir.blocks import BlockCircuit, Op, Template
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.fusion import fuse, pair_costs
from dbtfd_compile.passes.ir.gates import Gate, inverted
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.placement.beam import place_sites
from dbtfd_compile.passes.placement.embedding import embed
from dbtfd_compile.passes.routing.router import Patch, Routing, Unit, dependency_graph, route
from dbtfd_compile.targets.target import Target

_FEWEST_LAYOUTS = 6
_LAYOUT_BUDGET = 2_000  # CZs times layouts: a short circuit can try more.
_ROUTING_BUDGET = 6_000  # Units routed per layout, over all attempts.
_WHOLE_CIRCUIT_LIMIT = 1_200  # CZs up to which a circuit is also routed with no regard to blocks.
_LEAST_OVERHEAD = 1.1  # Routing seldom adds less, so a circuit this near the best is not tried.
_HOPELESS = 1.7  # More layouts seldom cut the swaps by this factor.
_MOST_MOVES = 8_000_000  # Twice this saves 5% of the gates on a whole chip, in far more time.
_REGION = 3  # On a large device, annealing sees this many places for each qubit,
_LEAST_REGION = 100  # and at least this many, which is about the whole of Willow.
_MOVES_PER_PAIR = 2_000  # Annealing moves for each pair of qubits.
_LARGEST_BARYCENTRE = 500  # Qubits. Finding the exact centre takes time quadratic in them.

_cz_gates = attrgetter("cz_gates")


def place_and_route(
    circuits: Sequence[BlockCircuit],
    target: Target,
    *,
    seed: int = 0,
    budget: SearchBudget | None = None,
) -> tuple[BlockCircuit, BlockCircuit]:
    """Stage 8: put a circuit on the device's qubits, with swaps where they have no coupler.

    Args:
        circuits: Equivalent circuits to choose from.
        target: The device. With a calibration, its best qubits are preferred.
        seed: Fixes the layouts that are tried.
        budget: Limits how many are.

    Returns:
        The circuit that turned out cheapest: as it was given, and as placed.
    """
    ranked, budget = sorted(circuits, key=_cz_gates), budget or SearchBudget()
    if fitted_on := ranked[0].fitted_on:
        placed = _place_as_fitted(ranked[0].flattened(), fitted_on, target, seed, budget)
        return ranked[0], replace(placed, device_qubits=target.qubits)
    # Circuits that fit as they are set the bar, which spares most of the search for the others.
    best: tuple[int, BlockCircuit, BlockCircuit] | None = None
    awkward = []
    for circuit in ranked:
        if place := embed(circuit.layout, _interactions(circuit), target):
            shortest = min(_with_and_without_blocks(circuit), key=_cz_gates)
            best = shortest.cz_gates, circuit, shortest.relabelled(place)
            break
        awkward.append(circuit)
    for circuit in awkward:
        bar = best[0] if best else math.inf
        if _LEAST_OVERHEAD * circuit.cz_gates < bar:
            routed = _route_anywhere(circuit, target, seed, budget, bar)
            if routed.cz_gates < bar:
                best = routed.cz_gates, circuit, routed
    assert best is not None
    _, chosen, placed = best
    if chosen in awkward:
        placed = _move_to_best_qubits(placed, target)
    return chosen, replace(placed, device_qubits=target.qubits)


def _place_as_fitted(
    flat: BlockCircuit, layout: Layout, target: Target, seed: int, budget: SearchBudget
) -> BlockCircuit:
    """Where it was fitted, unless it has been pruned so far that it fits on better qubits."""
    pairs, n = _interactions(flat), layout.n_sites
    is_its_device = layout.device == target.name and set(layout.home) <= set(target.graph)
    home = layout.home if is_its_device else ()
    if place := embed(flat.layout, pairs, target, to_beat=home):
        return flat.relabelled(place)
    if not home and all(b < n or b == n + a for a, b in pairs):
        links = tuple(((a, b), 1.0) for a, b in sorted(pairs) if b < n)
        home = place_sites(n, links, target, on_system=True).home
    patch = Patch.of(target.graph.subgraph(home))
    if not home or not all(home[b] in patch.distance[home[a]] for a, b in pairs):
        return _route_anywhere(flat, target, seed, budget, math.inf)
    return _RoutingJob.of(flat).route(list(home), patch, seed, budget)[1]


def _with_and_without_blocks(circuit: BlockCircuit) -> list[BlockCircuit]:
    """The circuit and, if it is short, the same with gates free to fuse and move across blocks."""
    is_short = circuit.program.steps and circuit.cz_gates <= _WHOLE_CIRCUIT_LIMIT
    return [circuit, circuit.flattened()] if is_short else [circuit]


def _interactions(circuit: BlockCircuit) -> dict[tuple[int, int], int]:
    """The CZs on each pair. Pairs whose gates cancel in every block count once, for the router."""
    weights = pair_costs(circuit.parts())
    for template in circuit.templates():
        for pair in {(min(op.qubits), max(op.qubits)) for op in template.ops if op.qubits[1:]}:
            weights[pair] += 0
    return {pair: max(weight, 1) for pair, weight in weights.items()}


def _move_to_best_qubits(circuit: BlockCircuit, target: Target) -> BlockCircuit:
    place = embed(circuit.layout, _interactions(circuit), target) if target.calibration else None
    return circuit.relabelled(place) if place else circuit


def _route_anywhere(
    circuit: BlockCircuit, target: Target, seed: int, budget: SearchBudget, bar: float
) -> BlockCircuit:
    """The best routing over several layouts; after one only, if that is far above `bar` CZs."""
    jobs = [_RoutingJob.of(form) for form in _with_and_without_blocks(circuit)]
    best: dict[int, tuple[int, BlockCircuit]] = {}
    count = min(max(_LAYOUT_BUDGET // max(circuit.cz_gates, 1), _FEWEST_LAYOUTS), budget.layouts)
    seeds = range(seed, seed + count)
    for layout, patch in annealed_layouts(
        len(circuit.layout), _interactions(circuit), target, seeds
    ):
        for index, job in enumerate(jobs):
            found = job.route(layout, patch, seed, budget)
            best[index] = min(best.get(index, found), found, key=lambda routing: routing[0])
        if min(added for added, _ in best.values()) > _HOPELESS * (bar - circuit.cz_gates):
            break
    return min((routed for _, routed in best.values()), key=_cz_gates)


@dataclass(frozen=True)
class _RoutingJob:
    """A circuit made ready for the router."""

    circuit: BlockCircuit
    start: list[Unit]
    start_undone: list[Unit]
    templates: dict[Template, list[Unit]]

    @classmethod
    def of(cls, circuit: BlockCircuit) -> "_RoutingJob":
        return cls(
            circuit,
            dependency_graph([Op(*gate) for gate in circuit.start]),
            dependency_graph([Op(*gate) for gate in inverted(circuit.start)]),
            {template: dependency_graph(template.ops) for template in circuit.templates()},
        )

    def route(
        self, home: list[int], patch: Patch, seed: int, budget: SearchBudget
    ) -> tuple[int, BlockCircuit]:
        """The CZs that routing adds, roughly, and the routed circuit."""
        size = len(self.start) + sum(map(len, self.templates.values()))
        seeds = range(seed, seed + min(budget.routings, max(2, _ROUTING_BUDGET // size)))

        def best_of(units: list[Unit]) -> Routing:
            attempts = (route(units, home, patch, seed=attempt) for attempt in seeds)
            return min(attempts, key=lambda routing: routing.added)

        # The start is routed backwards from home: on |0…0⟩, any first layout is as good as another.
        if self.templates:
            undone = best_of(self.start_undone)
        else:
            undone, home = route_there_and_back(self.start, self.start_undone, home, patch, seeds)
        start = tuple(fuse(inverted(Gate(op.qubits, op.matrix) for op in undone.ops)))
        routings = {template: best_of(units) for template, units in self.templates.items()}
        program = self.circuit.with_templates(lambda old: Template(tuple(routings[old].ops)))
        added = undone.added
        for block, count in self.circuit.program.leaf_counts.items():
            # A stamp that no other retraces has to undo its swaps itself.
            crossings = 2 if len(block.stamps) == 1 else 1
            added += count * crossings * sum(routings[s.template].added for s in block.stamps)
        return added, BlockCircuit(tuple(home), start, program)


def route_there_and_back(
    units: list[Unit], undone: list[Unit], home: list[int], patch: Patch, seeds: range
) -> tuple[Routing, list[int]]:
    """With no blocks the last layout is free too, so each pass starts where the last ended.

    Returns:
        The routing of the circuit's inverse, and the layout in which the circuit ends.
    """
    passes = []
    for seed in seeds:
        passes.append((route(undone, home, patch, seed=seed), home))
        best = min(passes, key=lambda attempt: attempt[0].added)
        home = route(units, best[0].layout, patch, seed=seed).layout
    return best


def annealed_layouts(
    width: int, weights: Mapping[tuple[int, int], int], target: Target, seeds: range
) -> Iterator[tuple[list[int], Patch]]:
    """Layouts in which every interacting pair is joined through the circuit's own qubits."""
    from dbtfd_compile.passes.routing.annealing import anneal

    moves = min(_MOST_MOVES, _MOVES_PER_PAIR * width**2)
    for seed in seeds:
        # The last attempt permutes a connected patch of just the right size, so it cannot fail.
        size = width if seed == seeds[-1] else max(_REGION * width, _LEAST_REGION)
        region, distances = _region(target, size)
        places = anneal(width, weights, distances, moves=moves, seed=seed)
        layout = [region[place] for place in places]
        patch = Patch.of(target.graph.subgraph(layout))
        if all(layout[b] in patch.distance[layout[a]] for a, b in weights):
            yield layout, patch


@lru_cache(maxsize=8)
def _region(target: Target, size: int) -> tuple[list[int], NDArray[np.float64]]:
    """A compact, connected set of `size` qubits at most, and the distances within it."""
    graph = target.graph
    # Two sweeps find a long shortest path, whose middle is near the device's centre.
    far = list(nx.single_source_shortest_path_length(graph, 0))[-1]
    path = list(nx.single_source_shortest_path(graph, far).values())[-1]
    centre = nx.barycenter(graph)[0] if len(graph) <= _LARGEST_BARYCENTRE else path[len(path) // 2]
    hops = nx.single_source_shortest_path_length(graph, centre)
    region: list[int] = []
    touching = {centre: 0}
    while touching and len(region) < size:
        qubit = max(touching, key=lambda q: (touching[q], -hops[q]))
        region.append(qubit)
        del touching[qubit]
        for other in set(graph[qubit]).difference(region):
            touching[other] = touching.get(other, 0) + 1
    return region, nx.floyd_warshall_numpy(graph.subgraph(region), nodelist=region)
