"""A circuit's fidelity on a calibrated target, predicted from a tally of its gates.

Cirq's model has three parts. Every qubit decays in every moment, busy or not. Each two-qubit gate
has a coherent error. What is left of a gate's calibrated error, if anything, is depolarising.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from dbtfd_compile.targets.noise import calibration_of, decay_ns
from dbtfd_compile.targets.target import CoherentError, Coupler, Target


class Harm(NamedTuple):
    """What errors cost in -ln F, as fitted by `python -m benchmarks.noise --only prediction`.

    Attributes:
        incoherent: The cost of an error from depolarising or decay.
        coherent: That of a gate's coherent infidelity.
        ancilla_relief: How far errors on ancillas are harmless, with gates other than CZ.
    """

    incoherent: float
    coherent: float
    ancilla_relief: float


FITTED_HARM = Harm(incoherent=0.95, coherent=0.9, ancilla_relief=1.49)

_MAX_ANCILLA_SHARE = 0.3  # The fit saw no circuit with more.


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


def idle_cost(target: Target, qubit: int) -> float:
    """The Pauli error of a qubit per nanosecond, busy or idle: (1/T₁ + 1/T_φ) / 2."""
    calibration = calibration_of(target)
    return (1 / calibration.t1_ns[qubit] + 1 / calibration.tphi_ns[qubit]) / 2


def qubit_cost(target: Target, qubit: int) -> float:
    """The error of a one-qubit gate, beyond the decay that `idle_cost` counts."""
    decay = idle_cost(target, qubit) * target.one_qubit_ns
    return max(calibration_of(target).one_qubit_error[qubit] - decay, 0.0)


def coupler_cost(target: Target, pair: Coupler) -> float:
    """The error of a two-qubit gate, coherent part included, beyond the decay of `idle_cost`."""
    decay = sum(idle_cost(target, qubit) for qubit in pair) * target.two_qubit_ns
    return max(calibration_of(target).two_qubit_error[pair] - decay, _coherent_cost(target, pair))


def survival(usage: Usage, target: Target) -> float:
    """The chance that the circuit runs with no error at all."""
    return math.exp(-_gate_errors(usage, target) - sum(_decay_errors(usage, target)))


def predicted_fidelity(
    usage: Usage, target: Target, *, noiseless_fidelity: float, width: int, harm: Harm = FITTED_HARM
) -> float:
    """An estimate of the fidelity under the target's noise, for a state on `width` qubits.

    F = s·F₀ + (1 - s)/2^width, where s is `survival` less the errors that do no harm. In a
    reflection with ancillas, most qubits are near |0⟩ and dephasing spares them. With √iSWAP or
    SYC, a share of the other errors proves harmless there too.
    """
    # The ancillas are taken to be the qubits that start last.
    times = sorted(usage.active_ns.values(), reverse=True)
    ancilla_share = min(sum(times[width:]) / (sum(times) or 1), _MAX_ANCILLA_SHARE)
    coherent = sum(n * _coherent_cost(target, pair) for pair, n in usage.two_qubit_gates.items())
    relaxation, dephasing = _decay_errors(usage, target)
    incoherent = _gate_errors(usage, target) - coherent + relaxation + dephasing
    relief = 0.0 if target.gate_set.is_cz else harm.ancilla_relief
    spared = ancilla_share * (dephasing + relief * incoherent)
    unharmed = math.exp(spared - harm.incoherent * incoherent - harm.coherent * coherent)
    return unharmed * noiseless_fidelity + (1 - unharmed) * 0.5**width


def _gate_errors(usage: Usage, target: Target) -> float:
    """The expected number of errors from gates."""
    singles = sum(count * qubit_cost(target, q) for q, count in usage.one_qubit_gates.items())
    return singles + sum(n * coupler_cost(target, p) for p, n in usage.two_qubit_gates.items())


def _decay_errors(usage: Usage, target: Target) -> tuple[float, float]:
    """Likewise from T₁ and from T_φ. Moments of one- and two-qubit gates are taken to alternate."""
    calibration = calibration_of(target)
    stretch = (target.one_qubit_ns + decay_ns(target)) / (target.one_qubit_ns + target.two_qubit_ns)
    relaxation, dephasing = (
        stretch * sum(time / (2 * lifetimes[qubit]) for qubit, time in usage.active_ns.items())
        for lifetimes in (calibration.t1_ns, calibration.tphi_ns)
    )
    return relaxation, dephasing


def _coherent_cost(target: Target, pair: Coupler) -> float:
    """1 - |Tr U / 4|², for the error U that follows each gate on this coupler."""
    theta, zeta, gamma, phi = calibration_of(target).coherent_error.get(pair, CoherentError())
    trace = (
        cmath.exp(1j * gamma)
        + 2 * math.cos(theta) * math.cos(zeta)
        + cmath.exp(-1j * (gamma + phi))
    )
    return 1 - abs(trace / 4) ** 2
