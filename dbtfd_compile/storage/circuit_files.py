"""A native circuit as Cirq JSON and as OpenQASM 2, a moment at a time and in linear time."""

import json
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache

import cirq

from dbtfd_compile.errors import InputError
from dbtfd_compile.targets.gate_sets.gate_set import GateSet, u3


def circuit_json(circuit: cirq.AbstractCircuit) -> Iterator[str]:
    """What `cirq.to_json` gives for a `cirq.Circuit`, with one moment on each line."""
    qubits_json = cache(_compact)
    other_gate_json = lru_cache(maxsize=64)(_compact)

    def operation_json(operation: cirq.Operation) -> str:
        if type(operation) is not cirq.GateOperation:
            return _compact(operation)
        gate = operation.gate
        # Hashing a PhasedXZGate puts it in canonical form, which is slower than writing it.
        text = _phased_xz_json(gate) if type(gate) is cirq.PhasedXZGate else other_gate_json(gate)
        qubits = qubits_json(operation.qubits)
        return f'{{"cirq_type":"GateOperation","gate":{text},"qubits":{qubits}}}'

    yield '{"cirq_type":"Circuit","moments":['
    for index, moment in enumerate(circuit):
        operations = ",".join(map(operation_json, moment.operations))
        yield f'{"," if index else ""}\n{{"cirq_type":"Moment","operations":[{operations}]}}'
    yield "\n]}\n"


def _compact(value: object) -> str:
    return str(cirq.to_json(value, indent=None, separators=(",", ":")))


def _phased_xz_json(gate: cirq.PhasedXZGate) -> str:
    try:
        axis, x, z = map(float, (gate.axis_phase_exponent, gate.x_exponent, gate.z_exponent))
    except TypeError:  # It has a symbol.
        return _compact(gate)
    return (
        f'{{"cirq_type":"PhasedXZGate","axis_phase_exponent":{axis!r},'
        f'"x_exponent":{x!r},"z_exponent":{z!r}}}'
    )


def circuit_qasm(
    circuit: cirq.AbstractCircuit, *, gate_set: GateSet, roles: Mapping[cirq.Qid, str]
) -> Iterator[str]:
    """OpenQASM 2 that gives the same state up to a global phase, on the qubits in sorted order.

    Args:
        circuit: One-qubit gates, and the two-qubit gate.
        gate_set: That gate.
        roles: What each qubit holds at the end, for the comment that heads the file.
    """
    qubits = sorted(circuit.all_qubits() | roles.keys())
    names = {qubit: f"q[{index}]" for index, qubit in enumerate(qubits)}
    yield 'OPENQASM 2.0;\ninclude "qelib1.inc";\n\n'
    yield "// Each qubit's place on the device, and what it holds when the circuit ends:\n"
    for qubit, name in names.items():
        place = json.dumps(str(qubit))[1:-1]  # A line break in a name would end the comment.
        yield f"// {name} = {place}: {roles.get(qubit, 'unused')}\n"
    yield f"\n{gate_set.qasm}qreg q[{len(qubits)}];\n"

    @cache
    def other_instruction(gate: cirq.Gate | None) -> str:
        if gate is not None and cirq.has_unitary(gate):
            matrix = cirq.unitary(gate)
            if len(matrix) == 2:
                return u3(cirq.PhasedXZGate.from_matrix(matrix))
            native = cirq.unitary(gate_set.gate)
            if len(matrix) == 4 and cirq.allclose_up_to_global_phase(matrix, native):
                return gate_set.name
        raise InputError(f"The circuit has {gate}, which is not a gate of its target. Lower it.")

    def line(operation: cirq.Operation) -> str:
        gate = operation.gate
        instruction = u3(gate) if type(gate) is cirq.PhasedXZGate else other_instruction(gate)
        return f"{instruction} {','.join([names[qubit] for qubit in operation.qubits])};\n"

    for moment in circuit:
        yield "".join(map(line, moment.operations))
