"""A native circuit as Cirq JSON and as OpenQASM 2, a moment at a time and in linear time."""

import json
import math
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache

import cirq

from dbtfd_compile.errors import InputError

# xy(t) = exp(-it(XX + YY)/2). Between the two cx, X and Z act as XX and ZZ; rx turns ZZ into YY.
_XY = (
    "gate xy(t) a,b { rx(pi/2) a; rx(pi/2) b; cx a,b; rx(t) a; rz(t) b; cx a,b; "
    "rx(-pi/2) a; rx(-pi/2) b; }\n"
)
_DEFINITIONS = {
    "cz": "",
    "sqrt_iswap": _XY + "gate sqrt_iswap a,b { xy(-pi/4) a,b; }\n",
    "syc": _XY + "gate syc a,b { xy(pi/2) a,b; cu1(-pi/6) a,b; }\n",
}
_TWO_QUBIT_GATES = {
    "cz": cirq.CZ,
    "sqrt_iswap": cirq.SQRT_ISWAP,
    "syc": cirq.FSimGate(math.pi / 2, math.pi / 6),
}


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
    axis, x, z = _exponents(gate)
    return (
        f'{{"cirq_type":"PhasedXZGate","axis_phase_exponent":{axis!r},'
        f'"x_exponent":{x!r},"z_exponent":{z!r}}}'
    )


def _exponents(gate: cirq.PhasedXZGate) -> tuple[float, float, float]:
    return float(gate.axis_phase_exponent), float(gate.x_exponent), float(gate.z_exponent)


def circuit_qasm(
    circuit: cirq.AbstractCircuit, *, two_qubit_gate: str, roles: Mapping[cirq.Qid, str]
) -> Iterator[str]:
    """OpenQASM 2 that gives the same state up to a global phase, on the qubits in sorted order.

    Args:
        circuit: One-qubit gates, and the two-qubit gate.
        two_qubit_gate: `cz`, `sqrt_iswap` or `syc`.
        roles: What each qubit holds at the end, for the comment that heads the file.
    """
    qubits = sorted(circuit.all_qubits() | roles.keys())
    names = {qubit: f"q[{index}]" for index, qubit in enumerate(qubits)}
    yield 'OPENQASM 2.0;\ninclude "qelib1.inc";\n\n'
    yield "// Each qubit's place on the device, and what it holds when the circuit ends:\n"
    for qubit, name in names.items():
        place = json.dumps(str(qubit))[1:-1]  # A line break in a name would end the comment.
        yield f"// {name} = {place}: {roles.get(qubit, 'unused')}\n"
    yield f"\n{_DEFINITIONS[two_qubit_gate]}qreg q[{len(qubits)}];\n"

    @cache
    def other_instruction(gate: cirq.Gate | None) -> str:
        if gate is not None and cirq.has_unitary(gate):
            matrix = cirq.unitary(gate)
            if len(matrix) == 2:
                return _u3(cirq.PhasedXZGate.from_matrix(matrix))
            native = cirq.unitary(_TWO_QUBIT_GATES[two_qubit_gate])
            if len(matrix) == 4 and cirq.allclose_up_to_global_phase(matrix, native):
                return two_qubit_gate
        raise InputError(f"The circuit has {gate}, which is not a gate of its target. Lower it.")

    def line(operation: cirq.Operation) -> str:
        gate = operation.gate
        instruction = _u3(gate) if type(gate) is cirq.PhasedXZGate else other_instruction(gate)
        return f"{instruction} {','.join([names[qubit] for qubit in operation.qubits])};\n"

    for moment in circuit:
        yield "".join(map(line, moment.operations))


def _u3(gate: cirq.PhasedXZGate) -> str:
    """Z^(z+a) X^x Z^-a, where Rx(θ) = Rz(-π/2) Ry(θ) Rz(π/2) and u3(θ,φ,λ) = Rz(φ) Ry(θ) Rz(λ)."""
    axis, x, z = _exponents(gate)
    return f"u3(pi*{_real(x)},pi*{_real(z + axis - 0.5)},pi*{_real(0.5 - axis)})"


def _real(number: float) -> str:
    """Every digit, and the decimal point that OpenQASM demands even before an exponent."""
    text = repr(number)
    return text if "." in text else text.replace("e", ".0e")
