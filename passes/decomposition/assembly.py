"""Layers and reflections to blocks of one- and two-qubit gates."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache

import networkx as nx

from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.decomposition.controls import Controls, bell_controls
from dbtfd_compile.passes.decomposition.networks import Wiring, sweep_template
from dbtfd_compile.passes.decomposition.reflections import ReflectionForm, reflection_forms
from dbtfd_compile.passes.ir.blocks import Block, BlockCircuit, Stamp, Template
from dbtfd_compile.passes.ir.fusion import fuse, pair_costs
from dbtfd_compile.passes.ir.gates import inverted
from dbtfd_compile.passes.ir.plans import LayeredPlan, Layers
from dbtfd_compile.passes.ir.problem import Start
from dbtfd_compile.passes.ir.program import Reflect


def decompose(plan: LayeredPlan, *, max_qubits: int) -> list[BlockCircuit]:
    """Stage 7: write a plan's rotations and reflections as one- and two-qubit gates.

        e^(iθ|Φ⟩⟨Φ|) = U · e^(iθ|0…0⟩⟨0…0|) · U†,    where U prepares the start state |Φ⟩

    Args:
        plan: Pauli rotations and reflections.
        max_qubits: The most qubits to use, ancillas included.

    Returns:
        Equivalent circuits, with any two qubits coupled. Which is cheapest depends on the device.
    """
    leaves = list(plan.program.leaf_counts)
    layers = [leaf for leaf in leaves if isinstance(leaf, Layers)]
    evolving = {s.strings for leaf in layers if leaf.role == "evolution" for s in leaf.sweeps}
    strings = sorted({string for sweep in evolving for string in sweep})

    forms: Sequence[ReflectionForm | None] = [None]
    if len(layers) < len(leaves):
        forms = _reflections(plan.start, strings, max_qubits)

    circuits = []
    wirings: list[Wiring] = ["direct"] if plan.fitted_on else _wirings(strings, plan.start.n_sites)
    for wiring in wirings:
        blocks = _evolution_blocks(layers, wiring)
        circuits += [_assemble(plan, blocks, form) for form in forms]
    return circuits


def reflection_cost(start: Start, strings: list[PauliString], *, max_qubits: int) -> int:
    """The CZs of the cheapest reflection about `start`, before routing."""
    blocks = (_reflection_block(form, 1.0) for form in _reflections(start, strings, max_qubits))
    return min(pair_costs([(block.gates, 1)]).total() for block in blocks)


def _reflections(start: Start, strings: list[PauliString], max_qubits: int) -> list[ReflectionForm]:
    if start.has_copy:
        controls = bell_controls(strings, _path_through(strings, start.n_sites))
    else:
        controls = Controls(tuple(inverted(start.gates)), tuple((q,) for q in range(start.width)))
    return list(reflection_forms(controls, start.width, max_qubits - start.width))


def _reflection_block(form: ReflectionForm, angle: float) -> Block:
    stamp = Stamp(form.template, (math.remainder(angle, math.tau),))
    return Block("reflections", (stamp,), form.toffolis, is_global=True)


def _assemble(
    plan: LayeredPlan, blocks: dict[Layers, Block], form: ReflectionForm | None
) -> BlockCircuit:
    def to_block(leaf: Layers | Reflect) -> Block:
        if isinstance(leaf, Layers):
            return blocks[leaf]
        assert form is not None
        return _reflection_block(form, leaf.angle)

    layout = tuple(range(plan.start.width + (form.ancillas if form else 0)))
    start = tuple(fuse(plan.start.gates))
    return BlockCircuit(layout, start, plan.program.map(to_block), fitted_on=plan.fitted_on)


def _wirings(strings: list[PauliString], n_sites: int) -> list[Wiring]:
    if any(len(string) > 2 for string in strings):
        return ["line", "free"]
    # A parity network can only pay where the bonds are too many to lie along couplers.
    crowded = _bonds(strings, n_sites).number_of_edges() > 2 * n_sites - 4 > 0
    return ["direct", "line"] if crowded else ["direct"]


def _evolution_blocks(layers: Iterable[Layers], wiring: Wiring) -> dict[Layers, Block]:
    @cache
    def template(strings: tuple[PauliString, ...], slots: frozenset[int], how: Wiring) -> Template:
        return sweep_template({slot: strings[slot] for slot in sorted(slots)}, how)

    def to_block(leaf: Layers) -> Block:
        # Sweeps of one query share a template, so that each can retrace the one before it.
        turned: defaultdict[tuple[PauliString, ...], set[int]] = defaultdict(set)
        for sweep in leaf.sweeps:
            turned[sweep.strings].update(slot for slot, angle in enumerate(sweep.angles) if angle)
        evolution = leaf.role == "evolution"
        templates = {
            strings: template(strings, frozenset(slots), wiring if evolution else "direct")
            for strings, slots in turned.items()
        }
        # A stable sort by register keeps each register's sweeps together where they are apart.
        sweeps = list(leaf.sweeps)
        if _disjoint(turned):
            sweeps.sort(key=lambda sweep: list(turned).index(sweep.strings))
        stamps = tuple(Stamp(templates[s.strings], s.angles, s.backward) for s in sweeps)
        return Block("evolutions" if evolution else "reflections", stamps)

    return {leaf: to_block(leaf) for leaf in layers}


def _disjoint(sweeps: Iterable[tuple[PauliString, ...]]) -> bool:
    supports = [{qubit for string in strings for qubit, _ in string} for strings in sweeps]
    return sum(map(len, supports)) == len(set().union(*supports))


def _bonds(strings: Iterable[PauliString], n_sites: int) -> nx.Graph:
    graph = nx.empty_graph(n_sites)
    pairs = (string for string in strings if len(string) == 2)
    graph.add_edges_from((a % n_sites, b % n_sites) for (a, _), (b, _) in pairs)
    return graph


def _path_through(strings: list[PauliString], n_sites: int) -> list[int]:
    """An order of the sites that follows bonds where it can, by Warnsdorff's rule."""
    if any(len(string) > 2 for string in strings):
        return list(range(n_sites))
    graph = _bonds(strings, n_sites)
    path: list[int] = []
    options = list(graph)
    while graph:
        path.append(min(options or graph, key=lambda site: (graph.degree(site), site)))
        options = list(graph[path[-1]])
        graph.remove_node(path[-1])
    return path
