import math

import cirq
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.decomposition.controls import Controls
from dbtfd_compile.passes.decomposition.reflections import reflection_forms
from dbtfd_compile.passes.ir.blocks import Block, BlockCircuit, Stamp, Template, turn
from dbtfd_compile.passes.ir.fusion import fuse
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.lowering.transformer import gates_from_circuit
from dbtfd_compile.resources.logical import logical_cost
from dbtfd_compile.resources.rotation_angles import pair_states

QUBITS = A, B, C = cirq.LineQubit.range(3)
PLUS = cirq.H.on_each(QUBITS)
JOINED = [PLUS, cirq.CZ(A, B), cirq.CZ(B, C)]


@pytest.mark.parametrize("method", ["auto", "tuned", "poly", "exact"])
def test_bell_pairs_take_no_t_gates(method):
    (report,) = db.estimate("tfim:n=3", beta=0, method=method, targets=["grid:2x3"])
    assert report["fault_tolerant"]["t_gates"] == 0


@pytest.mark.parametrize(
    ("operations", "rotations", "t_gates"),
    [
        ([JOINED, cirq.S(A), cirq.ISWAP(A, B), cirq.CNOT(C, B), cirq.X(A) ** 0.5], 0, 0),
        ([cirq.T(A), cirq.rz(0.3)(B)], 0, 0),  # Only phases.
        ([PLUS, cirq.T(A), cirq.T(B), cirq.T(B)], 0, 1),
        ([JOINED, cirq.rx(0.3)(A), cirq.H(A), cirq.ry(0.4)(C)], 2, 0),
        ([JOINED, cirq.rx(0.3)(A), cirq.ry(0.4)(A)], 2, 0),
        ([JOINED, cirq.CZ(A, B) ** 0.5], 0, 3),
        ([JOINED, cirq.XX(A, B) ** 0.3], 1, 0),
        ([cirq.ry(0.7)(A), cirq.CNOT(A, B)], 1, 0),
        # A state of two qubits has six real parameters.
        ([cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))(A, B)], 6, 0),
        ([cirq.H(A), cirq.CNOT(A, B), cirq.ry(0.4).on_each(A, B)], 0, 0),  # Still a Bell pair.
    ],
)
def test_states_of_known_cost(operations, rotations, t_gates):
    gates = gates_from_circuit(operations, QUBITS)
    cost = logical_cost(BlockCircuit((0, 1, 2), tuple(fuse(gates)), Program(())), gates)
    assert (cost.rotations, cost.t_gates) == (rotations, t_gates)


@pytest.mark.parametrize("seed", range(3))
def test_the_shorter_form_of_a_pair_makes_the_same_state(seed):
    unitary = cirq.testing.random_unitary(4, random_state=seed)
    shorter = pair_states(gates_from_circuit(cirq.MatrixGate(unitary)(B, A), QUBITS))
    circuit = cirq.Circuit(cirq.MatrixGate(m)(*(QUBITS[q] for q in at)) for at, m in shorter)
    assert abs(np.vdot(circuit.unitary([B, A])[:, 0], unitary[:, 0])) == pytest.approx(1)


def test_turns_by_clifford_and_t_angles_need_no_synthesis():
    template = Template(tuple(turn((0, 1), "ZZ", slot) for slot in range(4)))
    block = Block("evolutions", (Stamp(template, (math.pi / 4, -math.pi / 8, 0.0, 0.3)),))
    cost = logical_cost(BlockCircuit((0, 1), (), Program((block,) * 5)))
    assert (cost.rotations, cost.rotation_depth, cost.t_gates) == (5, 5, 5)


@pytest.mark.parametrize(("bits", "room"), [(3, 0), (4, 0), (7, 0), (8, 0), (6, 1), (6, 3)])
def test_a_reflection_has_four_t_gates_for_each_toffoli_that_it_claims(bits, room):
    for form in reflection_forms(Controls((), tuple((q,) for q in range(bits))), bits, room):
        t_gates = sum(
            2 if op.kind == "frame" else 1  # A frame is undone afterwards.
            for op in form.template.ops
            if op.kind != "turn" and np.isclose(abs(np.trace(op.matrix)), 2 * math.cos(math.pi / 8))
        )
        assert t_gates == 4 * form.toffolis
