"""Laying a graph of interactions on a device with every edge on a coupler, at the least error."""

import math
from collections.abc import Iterable, Mapping, Sequence

import networkx as nx

from dbtfd_compile.targets.fidelity import coupler_cost, idle_cost, qubit_cost
from dbtfd_compile.targets.target import Coupler, Target

_SEARCH_BUDGET = 60_000  # Partial placements tried.
_PATIENCE = 10_000  # Of those, how many may pass with no gain once there is a placement.
_LAYERS_PER_GATE = 1.5  # The depth, over the gates on the busiest qubit.
_READOUT_WEIGHT = 0.3  # A misread can be corrected afterwards, so it counts less than an error.
_LEAST_CONTRAST = 1e-6  # Keeps the cost of a qubit that cannot be read finite.


def embed(
    qubits: Iterable[int],
    weights: Mapping[tuple[int, int], int],
    target: Target,
    *,
    to_beat: Sequence[int] = (),
) -> dict[int, int] | None:
    """Find the best place for each qubit such that every pair with gates has a coupler.

    It is a depth-first search with the cheapest couplers first, cut off by the best cost so far.

    Args:
        qubits: The logical qubits.
        weights: The gates on each pair of them.
        target: The device.
        to_beat: A place for each qubit, which is kept if it has the couplers and none is better.

    Returns:
        The device qubit of each logical one, or None if no such place was found.
    """
    graph = nx.empty_graph(qubits)
    total = sum(weights.values()) or 1
    graph.add_weighted_edges_from((a, b, weight / total) for (a, b), weight in weights.items())
    if not _may_fit(graph, target.graph):
        return None
    cost: list[dict[int, float]] = [{} for _ in target.qubits]
    for a, b in target.couplers:
        cost[a][b] = cost[b][a] = error_per_gate(target, (a, b))
    cheapest_at = [min(costs.values(), default=0.0) for costs in cost]
    # The weights sum to one gate, so what happens once counts for that much less.
    own = [loss + readout_cost(target, q) / total for q, loss in enumerate(_decay(target, graph))]

    order = search_order(graph)
    rank = {qubit: index for index, qubit in enumerate(order)}
    links = [
        [
            (rank[other], edge["weight"])
            for other, edge in graph[qubit].items()
            if rank[other] < index
        ]
        for index, qubit in enumerate(order)
    ]
    degrees = [graph.degree(qubit) for qubit in order]
    floor = [0.0] * (len(order) + 1)
    for index in reversed(range(len(order))):
        gates = sum(weight for _, weight in links[index])
        floor[index] = floor[index + 1] + min(own) + gates * min(cheapest_at)

    def options(places: list[int], spent: float) -> list[tuple[float, int]]:
        """Where the next qubit can go, with the cost so far; the most promising last."""
        joined = [(cost[places[other]], weight) for other, weight in links[len(places)]]
        found = [
            (spent + own[place] + sum(weight * costs[place] for costs, weight in joined), place)
            for place in (joined[0][0] if joined else range(len(cost)))
            if len(cost[place]) >= degrees[len(places)]
            and place not in places
            and all(place in costs for costs, _ in joined)
        ]
        return sorted(found, key=lambda o: (o[0], cheapest_at[o[1]], o[1]), reverse=True)

    best, best_cost, deadline = None, math.inf, _SEARCH_BUDGET
    if to_beat and all(to_beat[b] in cost[to_beat[a]] for a, b in weights):
        gates = sum(each * cost[to_beat[a]][to_beat[b]] for (a, b), each in weights.items()) / total
        best_cost, deadline = gates + sum(own[place] for place in to_beat), _PATIENCE
        best = dict(enumerate(to_beat))
    places: list[int] = []
    stack = [options(places, 0.0)]
    for tried in range(_SEARCH_BUDGET):
        while stack and not stack[-1]:
            stack.pop()
        if not stack or tried > deadline:
            break
        spent, place = stack[-1].pop()
        places[len(stack) - 1 :] = [place]
        if spent + floor[len(places)] >= best_cost * (1 - 1e-9):
            continue
        if len(places) == len(order):
            best, best_cost = dict(zip(order, places, strict=True)), spent
            deadline = tried + _PATIENCE
        else:
            stack.append(options(places, spent))
    return best


def error_per_gate(target: Target, pair: Coupler) -> float:
    """A two-qubit gate's error, with the one-qubit gates that come with it."""
    if target.calibration is None:
        return 1.0
    return coupler_cost(target, pair) + sum(qubit_cost(target, qubit) for qubit in pair)


def _decay(target: Target, graph: nx.Graph) -> list[float]:
    """What each device qubit would lose over the whole circuit, whose weights sum to one gate."""
    if target.calibration is None:
        return [0.0] * len(target.qubits)
    busiest = max(load for _, load in graph.degree(weight="weight"))
    duration = _LAYERS_PER_GATE * busiest * (target.one_qubit_ns + target.two_qubit_ns)
    return [duration * idle_cost(target, qubit) for qubit in range(len(target.qubits))]


def readout_cost(target: Target, qubit: int) -> float:
    """About the chance of a misread, but without limit as 0 and 1 come to look alike."""
    misreads = target.calibration.readout_error.get(qubit, ()) if target.calibration else ()
    return -_READOUT_WEIGHT / 2 * math.log(max(1 - sum(misreads), _LEAST_CONTRAST))


def _may_fit(graph: nx.Graph, device: nx.Graph) -> bool:
    needed, offered = (sorted((d for _, d in g.degree), reverse=True) for g in (graph, device))
    return (
        len(needed) <= len(offered)
        and all(need <= offer for need, offer in zip(needed, offered, strict=False))
        and (nx.is_bipartite(graph) or not nx.is_bipartite(device))
    )


def search_order(graph: nx.Graph) -> list[int]:
    """Qubits so that each has as many placed neighbours as it can, which prunes soonest."""
    placed_neighbours = dict.fromkeys(graph, 0)
    order = []
    while placed_neighbours:
        qubit = max(placed_neighbours, key=lambda q: (placed_neighbours[q], graph.degree(q)))
        order.append(qubit)
        del placed_neighbours[qubit]
        for other in graph[qubit]:
            if other in placed_neighbours:
                placed_neighbours[other] += 1
    return order
