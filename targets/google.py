"""Google's processors, from the specifications and median calibrations that cirq_google ships."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from dbtfd_compile.targets.gate_sets import GATE_SETS
from dbtfd_compile.targets.target import (
    Calibration,
    CoherentError,
    Target,
    coupler,
    processor_device,
)

if TYPE_CHECKING:
    import cirq

ENGINE_MOMENTS = 10_000
"""The longest circuit that Quantum Engine takes."""

ENGINE_NS = 40_000
"""The longest that Google advises."""


class Processor(NamedTuple):
    """A processor's name in cirq_google, and its calibrated gates with the default first."""

    identifier: str
    gates: tuple[str, ...]


# Weber and Rainbow accept CZ too, but it has no calibration there and would look falsely good.
PROCESSORS = {
    "willow": Processor("willow_pink", ("cz",)),
    "weber": Processor("weber", ("sqrt_iswap", "syc")),
    "rainbow": Processor("rainbow", ("sqrt_iswap", "syc")),
}


def may_be_googles(target: Target) -> bool:
    """Whether it is one of `PROCESSORS`, or has rates on grid qubits, as their calibrations do."""
    import cirq

    on_grid = isinstance(target.qubits[0], cirq.GridQubit)
    return target.processor is not None or (on_grid and target.calibration is not None)


@cache
def google_target(name: str, gate: str) -> Target:
    """One of `PROCESSORS`, with one of its calibrated gates."""
    import cirq
    import cirq_google

    identifier, gates = PROCESSORS[name]
    metadata = processor_device(identifier).metadata
    assert metadata is not None
    properties = cirq_google.engine.load_device_noise_properties(identifier)
    qubits = tuple(sorted(metadata.qubit_set))
    index = {qubit: position for position, qubit in enumerate(qubits)}
    couplers = tuple(sorted(coupler(index[a], index[b]) for a, b in metadata.nx_graph.edges))

    kind = type(GATE_SETS[gate].gate)
    on_coupler = {(a, b): cirq.OpIdentifier(kind, qubits[a], qubits[b]) for a, b in couplers}
    errors = properties.gate_pauli_errors
    calibration = Calibration(
        one_qubit_error=tuple(errors[cirq.OpIdentifier(cirq.PhasedXZGate, q)] for q in qubits),
        two_qubit_error={pair: errors[key] for pair, key in on_coupler.items()},
        t1_ns=tuple(properties.t1_ns[qubit] for qubit in qubits),
        tphi_ns=tuple(properties.tphi_ns[qubit] for qubit in qubits),
        coherent_error={
            pair: _angles(properties.fsim_errors[key]) for pair, key in on_coupler.items()
        },
        readout_error={index[q]: (p[0], p[1]) for q, p in properties.readout_errors.items()},
    )
    return Target(
        name=name if gate == gates[0] else f"{name}:{gate}",
        qubits=qubits,
        couplers=couplers,
        gate_set=GATE_SETS[gate],
        # The older specifications give odd durations, so they come from the noise properties.
        one_qubit_ns=properties.gate_times_ns[cirq.PhasedXZGate],
        two_qubit_ns=properties.gate_times_ns[kind],
        calibration=calibration,
        processor=identifier,
    )


def recognise(device: cirq.Device) -> Target | None:
    """The calibrated target, if `device` is one of the processors that cirq_google ships."""
    import cirq_google

    if isinstance(device, cirq_google.GridDevice):
        for name, (identifier, gates) in PROCESSORS.items():
            if processor_device(identifier).metadata == device.metadata:
                return google_target(name, gates[0])
    return None


def _angles(gate: cirq.PhasedFSimGate) -> CoherentError:
    return CoherentError(*(float(getattr(gate, angle)) for angle in CoherentError._fields))
