"""Stages 7 to 9 together, against dense linear algebra and Cirq's simulator."""

import cirq
import networkx as nx
import numpy as np
import pytest

from dbtfd_compile.passes.decomposition.assembly import decompose
from dbtfd_compile.passes.ir.fusion import pair_costs
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, Layers, Sweep
from dbtfd_compile.passes.ir.problem import bell_pairs
from dbtfd_compile.passes.ir.program import Call, Program, Reflect
from dbtfd_compile.passes.lowering.costs import cost_of
from dbtfd_compile.passes.lowering.native import lower_blocks
from dbtfd_compile.passes.lowering.scheduling import schedule, to_circuit
from dbtfd_compile.passes.placement.embedding import embed
from dbtfd_compile.passes.routing.placement import place_and_route
from dbtfd_compile.resources.logical import logical_cost
from dbtfd_compile.targets.catalog import as_target
from tests.passes.budgets import QUICK


def chain(n, bonds, fields=""):
    pairs = [((q, p), (q + 1, p)) for q in range(n - 1) for p in bonds]
    return (*pairs, *(((q, p),) for q in range(n) for p in fields))


def random_strings(n, count, rng):
    labels = {tuple(rng.choice(list("IXYZ"), n)) for _ in range(count)} - {("I",) * n}
    return tuple(
        tuple((q, str(p)) for q, p in enumerate(row) if p != "I") for row in sorted(labels)
    )


def random_plan(n, strings, rng, directions=(False, True)):
    def evolution():
        sweeps = (Sweep(strings, tuple(rng.normal(size=len(strings))), back) for back in directions)
        return Layers(tuple(sweeps))

    steps = (evolution(), Reflect(rng.uniform(0.5, 3)), evolution())
    return plan_of(n, Program(steps))


def plan_of(n, program):
    return LayeredPlan(bell_pairs(n), program, ErrorFigure(0, "simulated"), {})


def dense_state(plan):
    width = plan.start.width
    bell = np.eye(2 ** (width // 2)).ravel() / 2 ** (width / 4)
    state = bell.astype(complex)
    for leaf, inverse in plan.program.unroll():
        sign = -1 if inverse else 1
        if isinstance(leaf, Reflect):
            state = state + (np.exp(1j * sign * leaf.angle) - 1) * (bell @ state) * bell
            continue
        turns = [
            turn
            for sweep in leaf.sweeps
            for turn in list(zip(sweep.strings, sweep.angles, strict=True))[
                :: 1 - 2 * sweep.backward
            ]
        ]
        for string, angle in turns[::sign]:
            turned = state.reshape([2] * width)
            for qubit, letter in string:
                pauli = cirq.unitary(getattr(cirq, letter))
                turned = np.moveaxis(np.tensordot(pauli, turned, (1, qubit)), 0, qubit)
            state = np.cos(angle) * state + 1j * sign * np.sin(angle) * turned.ravel()
    return state


def logical_state(circuit):
    state = np.zeros([2] * len(circuit.layout), complex)
    state.flat[0] = 1
    for qubits, matrix in circuit.gates():
        state = cirq.targeted_left_multiply(matrix.reshape([2] * 2 * len(qubits)), state, qubits)
    return state


def overlap(plan, state):
    """With the plan's state, and the ancillas at |0⟩."""
    return abs(np.vdot(dense_state(plan), state.reshape(2**plan.start.width, -1)[:, 0]))


def check(plan, circuits, target):
    _, placed = place_and_route(circuits, target, budget=QUICK)
    native = lower_blocks(placed, target.two_qubit_gate)
    circuit = to_circuit(schedule(native.unroll()), target)
    target.validate(circuit)
    order = [target.qubits[index] for index in placed.layout]
    state = circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    assert overlap(plan, state) == pytest.approx(1, abs=1e-9)

    cost = cost_of(native, target)
    sizes = [len(op.qubits) for op in circuit.all_operations()]
    assert (cost.one_qubit_gates, cost.two_qubit_gates) == (sizes.count(1), sizes.count(2))
    assert (cost.depth, native.two_qubit_gates) == (len(circuit), sizes.count(2))


@pytest.mark.parametrize("room", [0, 2, 4])
@pytest.mark.parametrize(
    ("n", "bonds", "fields"),
    [
        (1, "", "X"),
        (1, "", "XZ"),
        (2, "Z", "X"),
        (2, "Z", "XZ"),
        (3, "Z", "X"),
        (3, "XYZ", ""),
        (4, "Z", "X"),
        (4, "Z", "XZ"),
        (4, "XYZ", ""),
        (5, "Z", ""),
        (5, "X", "Z"),
    ],
)
def test_every_form_of_the_reflection_is_right(n, bonds, fields, room):
    plan = random_plan(n, chain(n, bonds, fields), np.random.default_rng(n))
    for circuit in decompose(plan, max_qubits=2 * n + room):
        assert len(circuit.layout) <= 2 * n + room
        assert overlap(plan, logical_state(circuit)) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("seed", range(14))
def test_random_strings_route_on_any_target(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 5))
    devices = ["willow", "weber", "rainbow:syc", "line:9", "grid:3x3", nx.star_graph(8)]
    target = as_target([*devices, nx.random_labeled_tree(10, seed=seed)][seed % 7])
    directions = [bool(back) for back in rng.integers(2, size=rng.integers(1, 4))]
    plan = random_plan(n, random_strings(n, rng.integers(2, 6), rng), rng, directions)
    check(plan, decompose(plan, max_qubits=min(len(target.qubits), 2 * n + seed % 3)), target)


@pytest.mark.parametrize("name", ["willow", "rainbow:syc"])
def test_nested_programs_run_their_calls_forwards_and_inverted(name):
    inner = random_plan(2, chain(2, "Z", "X"), np.random.default_rng(0)).program
    plan = plan_of(2, Program((Call(inner), Call(inner, True), Reflect(1), Call(inner, True))))
    check(plan, decompose(plan, max_qubits=6), as_target(name))


@pytest.mark.parametrize("seed", range(40))
def test_reflections_are_right_for_any_group_of_strings(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 6))
    letters = rng.choice(["", "X", "Y", "Z", "XZ", "XZ"], n)
    strings = (*(((q, p),) for q in range(n) for p in letters[q]), *chain(2, "Z"))
    plan = random_plan(n, strings, rng)
    for circuit in decompose(plan, max_qubits=2 * n + seed % 4):
        assert overlap(plan, logical_state(circuit)) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("n", [4, 7, 10])
def test_reflections_take_the_published_count_on_a_complete_graph(n):
    plan = random_plan(n, chain(n, "Z", "X"), np.random.default_rng(0))
    best = min(decompose(plan, max_qubits=2 * n + 1), key=lambda each: each.cz_gates)
    (block,) = (leaf for leaf in best.program.leaf_counts if leaf.stage == "reflections")
    controls = 2 * n - 1
    assert sum(len(gate.qubits) == 2 for gate in block.gates) <= 6 * controls - 12 + 2 * n
    # The phase on the last three flags is made of rotations, and is counted among those.
    assert logical_cost(best).toffolis == 2 * (controls - 3)


@pytest.mark.parametrize("room", [0, 1, 3, 6])
@pytest.mark.parametrize(("bonds", "fields"), [("Z", "X"), ("XYZ", "Z"), ("XYZ", "")])
def test_chains_have_a_form_that_needs_no_swaps_on_willow(bonds, fields, room):
    plan = random_plan(6, chain(6, bonds, fields), np.random.default_rng(0))
    forms = decompose(plan, max_qubits=12 + room)
    assert any(embed(form.layout, pair_costs(form.parts()), as_target("willow")) for form in forms)


def test_a_huge_program_is_counted_without_unrolling():
    program = random_plan(2, chain(2, "Z", "X"), np.random.default_rng(0)).program
    target = as_target("willow")

    def gates(program):
        _, placed = place_and_route(decompose(plan_of(2, program), max_qubits=5), target)
        return cost_of(lower_blocks(placed, "cz"), target)

    once = gates(program)
    for _ in range(25):
        program = Program((Call(program), Call(program, True), Call(program)))
    huge = gates(program)
    assert (once.exact, huge.exact) == (True, False)
    assert huge.two_qubit_gates - 2 == (once.two_qubit_gates - 2) * 3**25
