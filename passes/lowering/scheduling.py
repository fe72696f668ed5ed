"""Packing native gates into moments.

A moment lasts as long as its longest gate, so one- and two-qubit gates get moments of their own,
in turn. Every gate runs as late as it can: a qubit that is still |0⟩ does not decay.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import cirq

from dbtfd_compile.passes.ir.gates import IDENTITY, Matrix
from dbtfd_compile.passes.lowering.native import NativeBlock, NativeStep, is_identity
from dbtfd_compile.targets.target import Target


@dataclass(frozen=True, eq=False)
class Timetable:
    """Layers of two-qubit gates on distinct qubits, then the last one-qubit gates."""

    layers: list[list[NativeStep]]
    last: dict[int, Matrix]

    def moments(self) -> Iterable[tuple[list[tuple[int, Matrix]], list[NativeStep]]]:
        """Each moment of one-qubit gates with the moment of two-qubit gates after it."""
        for layer in self.layers:
            singles = [(step.a, step.before_a) for step in layer if step.before_a is not None]
            singles += [(step.b, step.before_b) for step in layer if step.before_b is not None]
            yield singles, layer
        yield list(self.last.items()), []


def schedule(blocks: Iterable[NativeBlock]) -> Timetable:
    """Join blocks in time order, and pack their gates into layers, each as late as it can run."""
    steps: list[NativeStep] = []
    waiting: dict[int, Matrix] = {}
    for block in blocks:
        offset = len(steps)
        steps += block.steps
        for qubit, (index, matrix) in block.entry.items():
            merged = matrix @ waiting.pop(qubit) if qubit in waiting else matrix
            if not is_identity(merged):
                a, b, before_a, before_b = steps[offset + index]
                gates = (merged, before_b) if qubit == a else (before_a, merged)
                steps[offset + index] = NativeStep(a, b, *gates)
        for qubit, matrix in block.exit.items():
            waiting[qubit] = matrix @ waiting.get(qubit, IDENTITY)
    last = {qubit: matrix for qubit, matrix in waiting.items() if not is_identity(matrix)}
    return Timetable(latest_layers(steps), last)


def latest_layers(steps: list[NativeStep]) -> list[list[NativeStep]]:
    """The steps in layers on distinct qubits, each as late as it can run."""
    layers: list[list[NativeStep]] = []
    from_end: defaultdict[int, int] = defaultdict(int)
    for step in reversed(steps):
        level = max(from_end[step.a], from_end[step.b])
        if level == len(layers):
            layers.append([])
        layers[level].append(step)
        from_end[step.a] = from_end[step.b] = level + 1
    return layers[::-1]


def to_circuit(timetable: Timetable, target: Target) -> cirq.FrozenCircuit:
    """The timetable as a Cirq circuit on the target's qubits."""
    # Repeated blocks share their operations, which keeps a million gates small and quick.
    singles_made: dict[tuple[int, bytes], cirq.Operation] = {}
    pairs_made: dict[tuple[int, int], cirq.Operation] = {}

    def single(qubit: int, matrix: Matrix) -> cirq.Operation:
        key = qubit, matrix.tobytes()
        if key not in singles_made:
            singles_made[key] = _phased_xz(matrix).on(target.qubits[qubit])
        return singles_made[key]

    def pair(a: int, b: int) -> cirq.Operation:
        if (a, b) not in pairs_made:
            pairs_made[a, b] = target.native_gate.on(target.qubits[a], target.qubits[b])
        return pairs_made[a, b]

    moments = []
    for singles, steps in timetable.moments():
        for ops in ([single(*gate) for gate in singles], [pair(s.a, s.b) for s in steps]):
            if ops:
                moments.append(cirq.Moment.from_ops(*ops))
    return cirq.FrozenCircuit.from_moments(*moments)


def euler_angles(matrix: Matrix) -> tuple[float, float, float]:
    """In half turns and time order, the angles of Z, X and Z rotations that make up a gate."""
    scale = cmath.sqrt(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
    cosine, sine = matrix[1, 1] / scale, 1j * matrix[1, 0] / scale
    total, difference = cmath.phase(cosine), cmath.phase(sine)
    if abs(sine) < 1e-12:
        difference = total
    elif abs(cosine) < 1e-12:
        total = difference
    tilt = 2 * math.atan2(abs(sine), abs(cosine))
    return (total - difference) / math.pi, tilt / math.pi, (total + difference) / math.pi


def _phased_xz(matrix: Matrix) -> cirq.PhasedXZGate:
    first, tilt, last = euler_angles(matrix)
    return cirq.PhasedXZGate(
        x_exponent=tilt,
        z_exponent=math.remainder(first + last, 2),
        axis_phase_exponent=math.remainder(-first, 2),
    )
