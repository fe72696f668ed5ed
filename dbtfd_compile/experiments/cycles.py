"""A native circuit as alternating layers, and the changes to it that mitigation needs.

Each change keeps the unitary and the alternation: new one-qubit gates merge into the layers
that are already there.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from typing import NamedTuple, TypeAlias

import cirq
import numpy as np
from cirq.transformers.gauge_compiling.cz_gauge import CZGaugeSelector

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, Matrix, tensor
from dbtfd_compile.passes.lowering.scheduling import Timetable, to_circuit
from dbtfd_compile.targets.gate_sets.gate_set import GateSet
from dbtfd_compile.targets.target import Target

Singles: TypeAlias = dict[int, Matrix]
"""One-qubit gates, by index into the target's qubits."""

_Gauge: TypeAlias = tuple[Matrix, ...]
"""The gates on two qubits before a native gate, and the gates on them after it."""

_ROUNDING = 1e-8


class Cycle(NamedTuple):
    """A layer of one-qubit gates, then a layer of two-qubit gates. The last cycle has no pairs."""

    singles: Singles
    pairs: tuple[tuple[int, int], ...] = ()


def to_cycles(circuit: cirq.AbstractCircuit, target: Target) -> list[Cycle]:
    """The cycles of a circuit whose two-qubit gates are the target's."""
    cycles: list[Cycle] = []
    waiting: Singles = {}
    for moment in circuit:
        pairs = []
        for operation in moment:
            if cirq.is_measurement(operation):
                raise InputError("The circuit already holds a measurement. Remove that.")
            first, *others = (target.index[qubit] for qubit in operation.qubits)
            if others:
                pairs.append((first, others[0]))
            else:
                waiting[first] = cirq.unitary(operation) @ waiting.get(first, IDENTITY)
        if pairs:
            cycles.append(Cycle(waiting, tuple(pairs)))
            waiting = {}
    return [*cycles, Cycle(waiting)]


def to_moments(cycles: Sequence[Cycle], target: Target) -> list[cirq.Moment]:
    """The cycles as moments of the target's gates."""
    moments: list[cirq.Moment] = []
    for singles, pairs in cycles:
        moments += to_circuit(Timetable([], singles), target).moments
        if pairs:
            on = (target.native_gate.on(target.qubits[a], target.qubits[b]) for a, b in pairs)
            moments.append(cirq.Moment.from_ops(*on))
    return moments


def followed_by(first: Sequence[Cycle], second: Sequence[Cycle]) -> list[Cycle]:
    """One circuit after another, with the layers where they meet made one."""
    joint = Cycle(_merged(first[-1].singles, second[0].singles), second[0].pairs)
    return [*first[:-1], joint, *second[1:]]


def _merged(early: Singles, late: Singles) -> Singles:
    return early | {qubit: gate @ early.get(qubit, IDENTITY) for qubit, gate in late.items()}


def on_pairs(pairs: Sequence[tuple[int, int]], gates: Sequence[Matrix]) -> Singles:
    """The same two one-qubit gates on each pair."""
    return {qubit: gate for pair in pairs for qubit, gate in zip(pair, gates, strict=True)}


def inverse(cycles: Sequence[Cycle], gate_set: GateSet) -> list[Cycle]:
    """The circuit that undoes this one, for a gate that has an `inverting_gauge`."""
    gauge = inverting_gauge(gate_set)
    assert gauge is not None
    undone: list[Cycle] = []
    layer: Singles = {}
    for singles, pairs in reversed(cycles):
        if pairs:
            undone.append(Cycle(_merged(layer, on_pairs(pairs, gauge[:2])), pairs))
        back = {qubit: gate.conj().T for qubit, gate in singles.items()}
        layer = _merged(on_pairs(pairs, gauge[2:]), back)
    return [*undone, Cycle(layer)]


def twirl(
    cycles: Sequence[Cycle], gate_set: GateSet, random: np.random.Generator, partner: int = 0
) -> list[Cycle]:
    """Put each two-qubit gate in a random gauge, so that its coherent error averages out.

    The gate that undoes a gauge waits for the qubit's next gate. So a qubit gets just one
    one-qubit gate for each two-qubit gate, and it idles in a random frame.

    The partners 0 to 3 of one random draw differ by the Pauli pairs II, XI, IY and XY. Errors in a
    CZ's phases and swap angle cancel among those to first order, and not just on average.
    """
    gauges = _gauges(gate_set)
    # In the order I, X, Y, Z, multiplying Pauli matrices is the exclusive or of their indices.
    offset = (0b0000, 0b0100, 0b0010, 0b0110)[partner] if gate_set.is_cz else partner % len(gauges)
    twirled = []
    owed: Singles = {}
    for singles, pairs in cycles:
        layer = {qubit: gate @ owed.pop(qubit, IDENTITY) for qubit, gate in singles.items()}
        for pair, choice in zip(pairs, random.integers(len(gauges), size=len(pairs)), strict=True):
            gauge = gauges[choice ^ offset]
            for qubit, before, after in zip(pair, gauge[:2], gauge[2:], strict=True):
                layer[qubit] = before @ layer.get(qubit, owed.get(qubit, IDENTITY))
                owed[qubit] = after
        twirled.append(Cycle(layer, pairs))
    return followed_by(twirled, [Cycle(owed)])


@cache
def _gauges(gate_set: GateSet) -> list[_Gauge]:
    """Cirq's gauges for CZ. For another gate, the Pauli pairs that it takes to one-qubit gates."""
    if gate_set.is_cz:
        gauges = (g.sample(cirq.CZ, np.random.default_rng(0)) for g in CZGaugeSelector.gauges)
        return [tuple(cirq.unitary(gate) for (gate,) in (*g.pre, *g.post)) for g in gauges]
    native, found = cirq.unitary(gate_set.gate), []
    for a, b in product([IDENTITY, *PAULI.values()], repeat=2):
        after = native @ tensor(a, b) @ native.conj().T
        by_qubit = after.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
        if np.linalg.matrix_rank(by_qubit, tol=_ROUNDING) == 1:
            found.append((a, b, *cirq.kron_factor_4x4_to_2x2s(after)[1:]))
    return list(map(tuple, found))


def fold(cycles: Sequence[Cycle], gate_set: GateSet, scale: int) -> list[Cycle]:
    """Make each layer G of two-qubit gates G G† G …, for an odd `scale` times its noise.

    Whole layers are repeated, so idle qubits decay for that much longer too.
    """
    folded = []
    for cycle in cycles:
        folded.append(cycle)
        if cycle.pairs and scale > 1:
            gauge = inverting_gauge(gate_set)
            assert gauge is not None
            layers = [on_pairs(cycle.pairs, gates) for gates in (gauge[:2], gauge[2:])]
            folded += [Cycle(layer, cycle.pairs) for layer in layers] * (scale // 2)
    return folded


@cache
def inverting_gauge(gate_set: GateSet) -> _Gauge | None:
    """The one-qubit gates around the native gate that make it its own inverse, if there are any."""
    native = cirq.unitary(gate_set.gate)
    own, inverse = cirq.kak_decomposition(native), cirq.kak_decomposition(native.conj().T)
    if not np.allclose(own.interaction_coefficients, inverse.interaction_coefficients):
        return None
    early = zip(
        own.single_qubit_operations_before, inverse.single_qubit_operations_before, strict=True
    )
    late = zip(
        own.single_qubit_operations_after, inverse.single_qubit_operations_after, strict=True
    )
    return (*(a.conj().T @ b for a, b in early), *(b @ a.conj().T for a, b in late))


def decouple(cycles: Sequence[Cycle]) -> list[Cycle]:
    """Give each qubit that idles in a one-qubit layer a pulse, X and Y in turn.

    What is left of its pulses is undone in its next gate. Cirq's `add_dynamical_decoupling` only
    works between Clifford gates, and so leaves most of these circuits as they are.
    """
    decoupled = []
    pulses: dict[int, list[Matrix]] = {}  # For each qubit that has left |0⟩, since its last gate.
    for singles, pairs in cycles:
        layer = dict(singles)
        busy = {*singles, *(qubit for pair in pairs for qubit in pair)} if pairs else set(pulses)
        for qubit in sorted(busy):
            if since := pulses.get(qubit):
                layer[qubit] = reduce(np.matmul, since, layer.get(qubit, IDENTITY))
            pulses[qubit] = []
        for qubit in sorted(pulses.keys() - busy) if layer else ():
            layer[qubit] = PAULI["XY"[len(pulses[qubit]) % 2]]
            pulses[qubit].append(layer[qubit])
        decoupled.append(Cycle(layer, pairs))
    return decoupled
