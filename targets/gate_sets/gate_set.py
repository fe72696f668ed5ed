"""The GateSet type: all that the compiler knows of a two-qubit gate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TypeAlias

import cirq
import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.errors import InputError

Synthesis: TypeAlias = Callable[[cirq.Qid, cirq.Qid, NDArray[np.complex128]], cirq.OP_TREE]
"""Takes two qubits and an array, and gives one-qubit gates and the gate set's two-qubit gate."""

# OpenQASM 2's own words, the gates of qelib1.inc as Qiskit has extended it, and our register.
_TAKEN_IN_QASM = """
    barrier cos creg exp gate if include ln measure opaque pi qreg reset sin sqrt tan
    c3sqrtx c3x c4x ccx ch cp crx cry crz cswap csx cu cu1 cu3 cx cy h id p rc3x rccx rx rxx ry rz
    rzz s sdg swap sx sxdg t tdg u u0 u1 u2 u3 x y z q
"""


@dataclass(frozen=True, eq=False)
class GateSet:
    """A two-qubit gate that, with `cirq.PhasedXZGate`, makes up a device's gates.

    Attributes:
        name: Its name in targets, device files and OpenQASM, such as `sqrt_iswap`.
        gate: The gate. It must be the same with its qubits exchanged.
        synthesis: `synthesis(a, b, matrix)` gives operations that equal a 4 × 4 unitary up to a
            phase. The compiler checks every result against the matrix.
        duration_ns: Its duration, on a device that states none.
        label: How people write it, if not as `name`.
        fallback: A function like `synthesis`, for the matrices that it gets wrong.
        state_synthesis: `state_synthesis(a, b, state)` prepares a two-qubit state from |00⟩. Give
            it if that takes fewer gates than `synthesis` would.
    """

    name: str
    gate: cirq.Gate
    synthesis: Synthesis
    duration_ns: float
    label: str = ""
    fallback: Synthesis | None = None
    state_synthesis: Synthesis | None = None

    def __post_init__(self) -> None:
        swap, matrix = cirq.unitary(cirq.SWAP), cirq.unitary(self.gate, np.eye(1))
        if matrix.shape != swap.shape or not np.allclose(swap @ matrix @ swap, matrix):
            raise InputError(
                f"The gate of '{self.name}' is {self.gate}. Couplers have no direction, so give a "
                "two-qubit unitary that is the same with its qubits exchanged."
            )
        if not callable(self.synthesis):
            raise InputError(
                f"The synthesis of '{self.name}' is {self.synthesis!r}. "
                "Give a function of two qubits and a matrix."
            )
        if not (isinstance(self.duration_ns, Real) and 0 < float(self.duration_ns) < np.inf):
            raise InputError(
                f"'{self.name}' lasts {self.duration_ns!r} ns. Give a positive number."
            )
        if self.name in _TAKEN_IN_QASM.split():
            raise InputError(
                f"'{self.name}' already has a meaning in OpenQASM, so circuit.qasm could not "
                "define it. Choose another name."
            )

    @cached_property
    def is_cz(self) -> bool:
        """Phases and bit flips pass through CZ, which saves one-qubit gates."""
        return bool(self.gate == cirq.CZ)

    @property
    def qasm(self) -> str:
        """The gate's definition in OpenQASM 2, which has only CZ built in."""
        if self.is_cz and self.name == "cz":
            return ""
        a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
        body = []
        for part in cirq.two_qubit_matrix_to_cz_operations(a, b, cirq.unitary(self.gate), False):
            if len(part.qubits) == 2:
                body.append("cz a,b;")
            else:
                turn = cirq.PhasedXZGate.from_matrix(cirq.unitary(part))
                body.append(f"{u3(turn)} {part.qubits[0]};")
        return f"gate {self.name} a,b {{ {' '.join(body)} }}\n"

    def bell_pair(self, a: cirq.Qid, b: cirq.Qid) -> cirq.OP_TREE:
        """Operations that take |00⟩ to (|00⟩ + |11⟩)/√2."""
        unitary = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b)).unitary(qubit_order=[a, b])
        if self.state_synthesis:
            return self.state_synthesis(a, b, unitary[:, 0])
        return self.synthesis(a, b, unitary)


def u3(gate: cirq.PhasedXZGate) -> str:
    """The gate in OpenQASM, with every digit.

    It is Z^(z+a) X^x Z^-a, where Rx(θ) = Rz(-π/2) Ry(θ) Rz(π/2) and u3(θ,φ,λ) = Rz(φ) Ry(θ) Rz(λ).
    """
    axis, x, z = float(gate.axis_phase_exponent), float(gate.x_exponent), float(gate.z_exponent)
    return f"u3(pi*{_real(x)},pi*{_real(z + axis - 0.5)},pi*{_real(0.5 - axis)})"


def _real(number: float) -> str:
    """With the decimal point that OpenQASM demands even before an exponent."""
    text = repr(number)
    return text if "." in text else text.replace("e", ".0e")
