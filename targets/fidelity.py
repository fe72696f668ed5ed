"""A circuit's fidelity on a calibrated target, predicted from a tally of its gates."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dbtfd_compile.targets.noise import calibration_of
from dbtfd_compile.targets.target import Coupler, Target, coupler

if TYPE_CHECKING:
    import cirq


@dataclass(frozen=True)
class Usage:
    """How much a circuit uses each qubit and coupler, by index into `Target.qubits`.

    Attributes:
        one_qubit_gates: The count on each qubit.
        two_qubit_gates: The count on each coupler.
        active_ns: Each qubit's time from the start of its first gate to the end of the circuit.
            Until then it rests in |0⟩, where it cannot decay.
    """

    one_qubit_gates: Mapping[int, float]
    two_qubit_gates: Mapping[Coupler, float]
    active_ns: Mapping[int, float]


def usage_of(circuit: cirq.AbstractCircuit, target: Target) -> Usage:
    """The tally of a native circuit, in which a moment lasts as long as its longest gate."""
    counts: Counter[tuple[cirq.Qid, ...]] = Counter()
    started: dict[cirq.Qid, float] = {}
    now = 0.0
    durations = {1: target.one_qubit_ns, 2: target.two_qubit_ns}
    for moment in circuit:
        places = [operation.qubits for operation in moment.operations]
        counts.update(places)
        started.update(dict.fromkeys(moment.qubits - started.keys(), now))
        now += max((durations[len(place)] for place in places), default=0.0)
    index = target.index
    two_qubit_gates: Counter[Coupler] = Counter()
    for place, count in counts.items():
        if len(place) == 2:
            two_qubit_gates[coupler(index[place[0]], index[place[1]])] += count
    return Usage(
        one_qubit_gates={index[p[0]]: count for p, count in counts.items() if len(p) == 1},
        two_qubit_gates=dict(two_qubit_gates),
        active_ns={index[qubit]: now - start for qubit, start in started.items()},
    )


def idle_cost(target: Target, qubit: int) -> float:
    """The Pauli error of a qubit per nanosecond, busy or idle: (1/T₁ + 1/T_φ) / 2."""
    calibration = calibration_of(target)
    return (1 / calibration.t1_ns[qubit] + 1 / calibration.tphi_ns[qubit]) / 2


def qubit_cost(target: Target, qubit: int) -> float:
    """The error of a one-qubit gate, beyond the decay that `idle_cost` counts."""
    decay = idle_cost(target, qubit) * target.one_qubit_ns
    return max(calibration_of(target).one_qubit_error[qubit] - decay, 0.0)


def coupler_cost(target: Target, pair: Coupler) -> float:
    """The error of a two-qubit gate, beyond the decay that `idle_cost` counts."""
    decay = sum(idle_cost(target, qubit) for qubit in pair) * target.two_qubit_ns
    return max(calibration_of(target).two_qubit_error[pair] - decay, 0.0)


def survival(usage: Usage, target: Target) -> float:
    """The chance that the circuit runs with no error at all."""
    return math.exp(
        -sum(count * qubit_cost(target, q) for q, count in usage.one_qubit_gates.items())
        - sum(count * coupler_cost(target, c) for c, count in usage.two_qubit_gates.items())
        - sum(time * idle_cost(target, q) for q, time in usage.active_ns.items())
    )


def predicted_fidelity(
    usage: Usage, target: Target, *, noiseless_fidelity: float, n_qubits: int
) -> float:
    """The TFD fidelity under the target's noise, for a system of `n_qubits`."""
    clean = survival(usage, target)
    return clean * noiseless_fidelity + (1 - clean) * 0.25**n_qubits
