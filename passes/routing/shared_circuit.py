"""Placing and routing CZs whose one-qubit gates differ among the members of an ensemble.

The gates between two CZs cannot be fused and synthesised again, since each member might then need
other CZs. So the few savings that hold for all members are made by rule.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import networkx as nx
import numpy as np

from dbtfd_compile.passes.ir.blocks import Op
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.gates import CZ, HADAMARD, IDENTITY, SWAP, Gate, Matrix, rotation
from dbtfd_compile.passes.placement.embedding import embed
from dbtfd_compile.passes.routing.placement import annealed_layouts, route_there_and_back
from dbtfd_compile.passes.routing.router import Patch, dependency_graph
from dbtfd_compile.targets.target import Target

_ANY_GATE = rotation("X", 0.3) @ rotation("Z", 0.4)  # It commutes with no Pauli matrix.
_ROUNDING = 1e-12
_QUICK_TO_ANNEAL = 25  # Qubits. For more, the layout of H's own couplings is better too.
_LAYOUT_BUDGET = 2_000  # CZs times layouts.
_STRENGTHS = (0.1, 0.6)  # H's couplings above each of these shares of the strongest are laid out.


def place_shared(
    gates: Sequence[Gate], couplings: nx.Graph, target: Target, seed: int, budget: SearchBudget
) -> tuple[list[Gate], list[int]]:
    """The gates on the device's qubits, and where each qubit ends.

    Args:
        gates: From `merged`.
        couplings: H's, with their weights. Its neighbours are kept together where that is free, so
            that the state can be evolved.
        target: The device.
        seed: Fixes the layouts that are tried.
        budget: Limits how many are.
    """
    n = len(couplings)
    pairs = Counter((min(qubits), max(qubits)) for qubits, _ in gates if len(qubits) == 2)
    bonds = [
        {
            (min(a, b), max(a, b)): 1
            for a, b, size in couplings.edges(data="weight")
            if size >= least
        }
        for least in _STRENGTHS
    ]
    for weights in (bonds[0] | pairs, bonds[1] | pairs, pairs):
        if place := embed(range(n), weights, target):
            moved = [Gate(tuple(place[q] for q in qubits), matrix) for qubits, matrix in gates]
            return moved, [place[qubit] for qubit in range(n)]

    layouts = []
    for place in filter(None, (embed(range(n), each, target) for each in bonds)):
        home = [place[qubit] for qubit in range(n)]
        patch = Patch.of(target.graph.subgraph(home))
        layouts += [(home, patch)] * all(home[b] in patch.distance[home[a]] for a, b in pairs)
    if not layouts or n <= _QUICK_TO_ANNEAL:
        count = min(math.ceil(_LAYOUT_BUDGET / pairs.total()), budget.layouts)
        layouts += annealed_layouts(n, pairs, target, range(seed, seed + count))
    ops = [Op(q, CZ if len(q) == 2 else _ANY_GATE, "fixed", at) for at, (q, _) in enumerate(gates)]
    units, found = (dependency_graph(ops), dependency_graph(ops[::-1])), []
    for home, patch in layouts:
        undone, ends = route_there_and_back(
            *units, home, patch, range(seed, seed + budget.routings)
        )
        steps = (
            Gate(op.qubits, gates[op.slot].matrix if op.kind == "fixed" else SWAP)
            for op in undone.ops
        )
        found.append((list(merged(_with_swaps_fused(steps)[::-1])), ends))
    return min(found, key=lambda each: sum(len(qubits) == 2 for qubits, _ in each[0]))


def merged(gates: Iterable[Gate]) -> Iterator[Gate]:
    """With each swap as CZs, no CZ on a qubit in |0⟩, and a single gate on a qubit between CZs."""
    waiting: dict[int, Matrix] = {}
    entangled = set[int]()

    def is_zero(qubit: int) -> bool:
        excited = np.abs(waiting.get(qubit, IDENTITY)[..., 1, 0]).max()
        return qubit not in entangled and bool(excited < _ROUNDING)

    def step(qubits: tuple[int, ...], matrix: Matrix) -> Iterator[Gate]:
        if len(qubits) == 1:
            waiting[qubits[0]] = matrix @ waiting.get(qubits[0], IDENTITY)
        elif matrix is SWAP:
            yield from swap(*sorted(qubits, key=entangled.__contains__))
        elif not any(map(is_zero, qubits)):
            yield from (Gate((q,), waiting.pop(q)) for q in qubits if q in waiting)
            yield Gate(qubits, CZ)
            entangled.update(qubits)

    def swap(a: int, b: int) -> Iterator[Gate]:
        """A qubit that is not entangled is simply made again in its new place."""
        pairs = [(a, b), (b, a), (a, b)] if b in entangled else []
        alone = {new: waiting.pop(q, IDENTITY) for q, new in ((a, b), (b, a)) if q not in entangled}
        for gate in (gate for pair in pairs for gate in cnot(*pair)):
            yield from step(*gate)
        for qubit, matrix in alone.items():
            yield from [Gate((qubit,), waiting.pop(qubit))] if qubit in entangled else ()
            waiting[qubit] = matrix

    for gate in gates:
        yield from step(*gate)
    yield from (Gate((qubit,), matrix) for qubit, matrix in waiting.items())


def cnot(control: int, target: int) -> list[Gate]:
    return [Gate((target,), HADAMARD), Gate((control, target), CZ), Gate((target,), HADAMARD)]


def _with_swaps_fused(gates: Iterable[Gate]) -> Sequence[Gate]:
    """A CZ and a swap of the same pair take two CZs together, whatever lies on them between."""
    fused: list[list[Gate]] = []
    latest: dict[int, int] = {}
    since: dict[int, list[int]] = {}
    for qubits, matrix in gates:
        a, b = qubits[0], qubits[-1]
        if a == b:
            since.setdefault(a, []).append(len(fused))
        elif matrix is SWAP and a in latest and latest[a] == latest.get(b):
            fused[latest.pop(a)] = [
                Gate((b,), HADAMARD),
                *cnot(b, a),
                *cnot(a, b),
                Gate((a,), HADAMARD),
            ]
            for old, new in ((a, b), (b, a)):
                for at in since.pop(old, ()):
                    fused[at] = [Gate((new,), fused[at][0].matrix)]
            continue
        else:
            for qubit in qubits:
                since[qubit], latest[qubit] = [], len(fused)
                if matrix is SWAP:
                    del latest[qubit]
        fused.append([Gate(qubits, matrix)])
    return [gate for part in fused for gate in part]
