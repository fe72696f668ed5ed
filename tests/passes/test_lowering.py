import cirq
import cirq_google
import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.ir.blocks import matrix_operations
from dbtfd_compile.passes.ir.fusion import cz_count, fuse
from dbtfd_compile.passes.ir.gates import CNOT, SWAP, Gate, inverted, rotation
from dbtfd_compile.passes.lowering.synthesis import synthesise
from dbtfd_compile.passes.lowering.transformer import (
    gates_from_circuit,
    lower_to_native,
)
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.gate_sets import GATE_SETS

QUBITS = cirq.LineQubit.range(4)
HEISENBERG = rotation("XX", 0.1) @ rotation("YY", 0.2) @ rotation("ZZ", 0.3)


def random_gates(seed):
    circuit = cirq.testing.random_circuit(QUBITS, 25, 0.8, random_state=seed)
    return gates_from_circuit(circuit, QUBITS)


def unitary(gates):
    return cirq.Circuit(matrix_operations(gates, QUBITS)).unitary(qubit_order=QUBITS)


@pytest.mark.parametrize("seed", range(4))
def test_fusing_keeps_the_unitary(seed):
    gates = random_gates(seed)
    assert len(fuse(gates)) < len(gates)
    cirq.testing.assert_allclose_up_to_global_phase(unitary(fuse(gates)), unitary(gates), atol=1e-9)


def test_a_frame_with_nothing_in_it_vanishes():
    gates = random_gates(0)
    assert all(len(gate.qubits) == 1 for gate in fuse([*gates, *inverted(gates)]))


@pytest.mark.parametrize(
    ("matrix", "counts"),
    [
        (np.eye(4, dtype=complex), (0, 0, 0)),
        (CNOT, (1, 2, 2)),
        (rotation("ZZ", 0.3), (2, 2, 2)),
        (rotation("XZ", 1e-5), (2, 2, 2)),
        (HEISENBERG, (3, 3, 4)),
        (
            rotation("XX", np.pi / 4 + 1e-9)
            @ rotation("YY", np.pi / 8 + 1e-8)
            @ rotation("ZZ", np.pi / 8 + 1e-5),
            (3, 3, 4),
        ),
        (SWAP, (3, 3, 3)),
        (SWAP @ rotation("XY", 0.3), (3, 3, 3)),
    ],
)
def test_synthesis_is_right_and_short(matrix, counts):
    assert cz_count(matrix) == counts[0]
    for native, most in zip(("cz", "sqrt_iswap", "syc"), counts, strict=True):
        gates = synthesise(matrix, GATE_SETS[native])
        assert sum(len(gate.qubits) == 2 for gate in gates) <= most
        expected = unitary([Gate((0, 1), matrix)])
        cirq.testing.assert_allclose_up_to_global_phase(unitary(gates), expected, atol=1e-6)


@pytest.mark.parametrize(("name", "processor"), [("willow", "willow_pink"), ("weber:syc", "weber")])
def test_lowered_circuits_pass_the_device_and_keep_the_unitary(name, processor):
    a, b, c = (cirq.GridQubit(4, column) for column in (4, 5, 6))
    block = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CNOT(c, b), cirq.X(b), cirq.CZ(a, b)))
    circuit = cirq.Circuit(cirq.H(a), block(a, b), nested, cirq.T(c), cirq.ISWAP(b, c) ** 0.3)
    lowered = lower_to_native(circuit, target=as_target(name))
    cirq_google.engine.create_device_from_processor_id(processor).validate_circuit(lowered)
    cirq.testing.assert_allclose_up_to_global_phase(lowered.unitary(), circuit.unitary(), atol=1e-6)


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (cirq.CZ(QUBITS[0], QUBITS[2]), "no coupler"),
        (cirq.measure(QUBITS[0]), "measurements"),
        (cirq.X(cirq.LineQubit(9)), "not available"),
    ],
)
def test_what_cannot_be_lowered_is_refused(operation, cause):
    with pytest.raises(InputError, match=cause):
        lower_to_native(cirq.Circuit(operation), target=as_target("line:4"))


@pytest.mark.parametrize("nested", [False, True])
def test_tagged_operations_stay_as_they_are_and_nothing_crosses_them(nested):
    a, b = QUBITS[:2]
    kept, read = cirq.CNOT(a, b).with_tags("keep"), cirq.measure(a, b).with_tags("keep")
    middle = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.T(b), kept)) if nested else kept
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), middle, cirq.CNOT(a, b), read)
    context = cirq.TransformerContext(tags_to_ignore=("keep",))
    lowered = lower_to_native(circuit, context=context, target="line:4")
    entangling = [op for op in lowered.all_operations() if len(op.qubits) == 2]
    assert entangling == [cirq.CZ(a, b), kept, cirq.CZ(a, b), read]
    cirq.testing.assert_allclose_up_to_global_phase(lowered.unitary(), circuit.unitary(), atol=1e-6)
