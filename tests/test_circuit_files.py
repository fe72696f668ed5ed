import json

import cirq
import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.storage.circuit_files import circuit_json, circuit_qasm
from dbtfd_compile.targets.gate_sets import GATE_SETS

QUBITS = [cirq.GridQubit(4, 10), cirq.GridQubit(4, 9), cirq.GridQubit(5, 9)]


def random_circuit(gate):
    rng = np.random.default_rng(7)

    def turn(x, z, axis):
        return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)

    moments = [cirq.Moment(turn(1e-7, 1, 0.5)(QUBITS[0]), cirq.H(QUBITS[1])), cirq.Moment()]
    for layer in range(6):
        moments.append(cirq.Moment(turn(*rng.uniform(-2, 2, 3))(q) for q in QUBITS))
        moments.append(cirq.Moment(GATE_SETS[gate].gate(QUBITS[1], QUBITS[2 * (layer % 2)])))
    return cirq.Circuit(moments)


@pytest.mark.parametrize("gate", GATE_SETS.names)
def test_json_is_what_cirq_would_write(gate):
    circuit = random_circuit(gate) + cirq.X(QUBITS[0]).with_tags("tag")
    text = "".join(circuit_json(circuit.freeze()))
    assert json.loads(text) == json.loads(cirq.to_json(circuit))
    assert cirq.read_json(json_text=text) == circuit


def test_an_empty_circuit_reads_back():
    assert cirq.read_json(json_text="".join(circuit_json(cirq.Circuit()))) == cirq.Circuit()


@pytest.mark.parametrize("gate", GATE_SETS.names)
def test_qiskit_reads_the_same_unitary(gate, tmp_path):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.quantum_info import Operator

    circuit, path = random_circuit(gate), tmp_path / "circuit.qasm"
    text = "".join(circuit_qasm(circuit, gate_set=GATE_SETS[gate], roles={QUBITS[0]: "system 0"}))
    path.write_text(text)
    assert "// q[1] = q(4, 10): system 0\n" in text
    readings = (
        qiskit.qasm2.load(path),
        qiskit.qasm2.load(path, strict=True),
        qiskit.QuantumCircuit.from_qasm_file(path),
    )
    for read in readings:
        matrix = Operator(read.reverse_bits()).data
        assert cirq.allclose_up_to_global_phase(matrix, circuit.unitary(), rtol=0, atol=1e-13)


def test_a_qubits_name_cannot_leave_its_comment():
    circuit = cirq.Circuit(cirq.H(cirq.NamedQubit("a\nx q[0];")))
    assert "\nx q[0]" not in "".join(circuit_qasm(circuit, gate_set=GATE_SETS["cz"], roles={}))


def test_qasm_refuses_a_gate_that_is_not_the_targets():
    with pytest.raises(InputError, match="not a gate of its target"):
        list(circuit_qasm(cirq.Circuit(cirq.CNOT(*QUBITS[:2])), gate_set=GATE_SETS["cz"], roles={}))
