"""The native circuit of an ensemble: a symbol for each angle in which the members differ."""

from collections.abc import Iterable

import cirq
import numpy as np
import sympy

from dbtfd_compile.passes.ir.gates import CZ, IDENTITY, Gate, Matrix, Reals
from dbtfd_compile.passes.lowering.native import NativeStep
from dbtfd_compile.passes.lowering.scheduling import Timetable, euler_angles, latest_layers
from dbtfd_compile.passes.lowering.synthesis import synthesise
from dbtfd_compile.targets.target import Target

_ROUNDING = 1e-9


def symbolic_circuit(
    gates: Iterable[Gate], members: int, target: Target
) -> tuple[cirq.FrozenCircuit, dict[str, Reals]]:
    """The circuit, and each symbol's value for each member.

    Args:
        gates: CZs on couplers, and one-qubit gates whose matrix may be a stack.
        members: The height of such a stack.
        target: The device.
    """
    values: dict[str, Reals] = {}

    def single(qubit: int, matrices: Matrix) -> cirq.Operation | None:
        exponents, count = {}, len(values)
        for name, each in _exponents(np.broadcast_to(matrices, (members, 2, 2))).items():
            exponents[f"{name}_exponent"] = float(each[0].round(15))
            if np.ptp(each) > _ROUNDING:
                values[symbol := f"{name[0]}{count}"] = each
                exponents[f"{name}_exponent"] = sympy.Symbol(symbol)
        is_idle = count == len(values) and np.allclose(
            matrices, matrices.flat[0] * IDENTITY, 0, _ROUNDING
        )
        return None if is_idle else cirq.PhasedXZGate(**exponents).on(target.qubits[qubit])

    moments = []
    for singles, steps in _timetable(gates, target).moments():
        moments.append([op for gate in singles if (op := single(*gate))])
        moments.append([target.native_gate(target.qubits[s.a], target.qubits[s.b]) for s in steps])
    return cirq.FrozenCircuit.from_moments(*filter(None, moments)), values


def _timetable(gates: Iterable[Gate], target: Target) -> Timetable:
    cz = [Gate((0, 1), CZ)] if target.gate_set.is_cz else synthesise(CZ, target.gate_set)
    steps, waiting = [], dict[int, Matrix]()
    for gate in gates:
        parts = (
            [Gate(tuple(gate.qubits[at] for at in q), m) for q, m in cz]
            if gate.qubits[1:]
            else [gate]
        )
        for (a, *other), matrix in parts:
            if other:
                steps.append(
                    NativeStep(a, other[0], waiting.pop(a, None), waiting.pop(other[0], None))
                )
            else:
                waiting[a] = matrix @ waiting.get(a, IDENTITY)
    return Timetable(latest_layers(steps), waiting)


def _exponents(matrices: Matrix) -> dict[str, Reals]:
    """Those of `cirq.PhasedXZGate`. A real gate is a turn about Y, so only one varies."""
    if np.abs(matrices.imag).max() < _ROUNDING:
        signs = np.sign(np.linalg.det(matrices.real))
        tilt = 2 / np.pi * np.arctan2(signs * matrices[:, 1, 0].real, matrices[:, 0, 0].real)
        return {"x": tilt, "z": (1 - signs) / 2, "axis_phase": np.full(len(tilt), 0.5)}
    first, tilt, last = np.array([euler_angles(each) for each in matrices]).T
    return {"x": tilt, "z": (first + last + 1) % 2 - 1, "axis_phase": (1 - first) % 2 - 1}
