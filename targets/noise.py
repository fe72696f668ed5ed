"""Noise on native circuits: the target's calibrated model, or plain depolarising noise."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.targets.target import Calibration, Target

if TYPE_CHECKING:
    import cirq

# Cirq's model of Weber and Rainbow takes a SYC for the FSimGate that it derives from, so qubits
# decay for that gate's time. We follow it there, to give the numbers that Cirq gives.
FSIM_NS = 32.0

NO_TILT = 1e-7
"""A one-qubit gate whose off-diagonal entries are smaller than this needs no pulse."""


@dataclass(frozen=True)
class Noise:
    """A kind of noise. For `depolarizing`, `rate` is the chance of a Pauli error per gate."""

    kind: Literal["none", "device", "depolarizing"]
    rate: float = 0.0

    def __str__(self) -> str:
        return f"{self.kind}:{self.rate:g}" if self.kind == "depolarizing" else self.kind


def parse_noise(text: str | None, target: Target) -> Noise:
    """Read `none`, `device` or `depolarizing:Q`, and check that it applies to the target."""
    name = str(text).strip().lower()
    if name == "none":
        return Noise("none")
    if name == "device":
        calibration_of(target)
        return Noise("device")
    kind, _, number = name.partition(":")
    if kind not in ("depolarizing", "depolarising"):
        raise unknown_name("noise", text, ["none", "device", "depolarizing:Q"])
    try:
        rate = float(number)
    except ValueError:
        rate = math.nan
    if not 0 <= rate <= 1:
        raise InputError(
            f"The noise '{text}' needs an error per gate from 0 to 1, as in depolarizing:0.001."
        )
    return Noise("depolarizing", rate)


def calibration_of(target: Target) -> Calibration:
    """The target's calibration, or an error that says which targets have one."""
    if target.calibration is None:
        raise InputError(
            f"Target {target.name} has no calibration, so its noise is unknown. Use the noise "
            "depolarizing:Q, or compile for willow, weber, rainbow or a device file with errors."
        )
    return target.calibration


def with_noise(circuit: cirq.AbstractCircuit, target: Target, noise: Noise) -> cirq.Circuit:
    """The circuit with its noise channels written in.

    The circuit is validated first, because Cirq's model leaves a gate that it does not know, or
    one inside a sub-circuit, without noise and without a word.
    """
    import cirq

    target.validate(circuit)
    if noise.kind == "device" and circuit.all_qubits():
        as_run = cirq.Circuit(cirq.Moment.from_ops(*map(_as_run, moment)) for moment in circuit)
        noisy = as_run.with_noise(device_noise_model(target, circuit.all_qubits()))
        # Cirq passes virtual gates through a set, whose order changes from run to run.
        return cirq.Circuit(
            cirq.Moment.from_ops(*sorted(m, key=lambda op: op.qubits)) for m in noisy
        )
    if noise.rate == 0:
        return circuit.unfreeze()
    channel = {width: cirq.depolarize(noise.rate, n_qubits=width) for width in (1, 2)}
    moments = []
    for moment in circuit:
        gates = [op for op in moment if not isinstance(op.gate, cirq.MeasurementGate)]
        moments += [moment, cirq.Moment(channel[len(op.qubits)].on(*op.qubits) for op in gates)]
    return cirq.Circuit(moments)


def _as_run(operation: cirq.Operation) -> cirq.Operation:
    """A turn about Z as Cirq's model knows one: it only shifts later pulses, in no time."""
    import cirq

    gate = operation.gate
    if (
        isinstance(gate, cirq.PhasedXZGate)
        and abs(math.sin(math.pi * gate.x_exponent / 2)) < NO_TILT
    ):
        return cirq.ZPowGate(exponent=gate.z_exponent).on(*operation.qubits)
    return operation


def device_noise_model(target: Target, qubits: Iterable[cirq.Qid]) -> cirq.NoiseModel:
    """Cirq's model of a Google processor, with this target's rates on just these qubits.

    Cirq scans every rate for every gate, so leaving out unused qubits makes it much faster.
    """
    import cirq
    import cirq_google

    part = target.restricted(target.index[qubit] for qubit in qubits)
    calibration = calibration_of(part)
    kind = type(part.native_gate)
    if kind not in cirq_google.GoogleNoiseProperties.symmetric_two_qubit_gates():
        raise InputError(
            f"Cirq's noise model does not know {part.native_gate}, and would leave it without "
            "noise. Use the noise depolarizing:Q."
        )
    couplers = {
        cirq.OpIdentifier(kind, part.qubits[first], part.qubits[second]): pair
        for pair in part.couplers
        for first, second in (pair, pair[::-1])
    }
    errors = {
        cirq.OpIdentifier(cirq.PhasedXZGate, qubit): error
        for qubit, error in zip(part.qubits, calibration.one_qubit_error, strict=True)
    } | {key: calibration.two_qubit_error[pair] for key, pair in couplers.items()}
    properties = cirq_google.GoogleNoiseProperties(
        gate_times_ns={
            cirq.FSimGate: decay_ns(part),
            cirq.PhasedXZGate: part.one_qubit_ns,
            kind: part.two_qubit_ns,
        },
        t1_ns=dict(zip(part.qubits, calibration.t1_ns, strict=True)),
        tphi_ns=dict(zip(part.qubits, calibration.tphi_ns, strict=True)),
        readout_errors={
            # Cirq divides by the second rate.
            part.qubits[index]: [false_one, max(false_zero, 1e-12)]
            for index, (false_one, false_zero) in calibration.readout_error.items()
        },
        gate_pauli_errors=errors,
        fsim_errors={
            key: cirq.PhasedFSimGate(**calibration.coherent_error[pair]._asdict())
            for key, pair in couplers.items()
            if pair in calibration.coherent_error
        },
    )
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


def decay_ns(target: Target) -> float:
    """How long qubits decay in a moment of two-qubit gates, under the noise model."""
    import cirq

    is_fsim = isinstance(target.native_gate, cirq.FSimGate)
    return FSIM_NS if target.processor and is_fsim else target.two_qubit_ns
