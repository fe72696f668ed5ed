"""A calibration of cirq_google, as the content of the device file that describes the same chip."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.targets import graphs
from dbtfd_compile.targets.device_rates import MAX_GATE_ERROR
from dbtfd_compile.targets.gate_sets import GATE_SETS, gate_label
from dbtfd_compile.targets.saved_json import unquoted
from dbtfd_compile.targets.target import CoherentError, coordinates

if TYPE_CHECKING:
    import cirq

CIRQ_TYPES = ("Calibration", "GoogleNoiseProperties")

_GOOGLE_GATES = ("cz", "sqrt_iswap", "syc")
_T1 = "single_qubit_idle_t1_micros"
_INCOHERENT_ERROR = "single_qubit_rb_incoherent_error_per_gate"
_PAULI_ERROR = "single_qubit_rb_pauli_error_per_gate"
_CZ_ERROR = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
_READOUT = "single_qubit_p00_error", "single_qubit_p11_error"
# The names that Cirq's converter knows, each with the others that Google gives the same metric.
_OTHER_NAMES = {
    _T1: ("t1",),
    _PAULI_ERROR: ("sq_rb_pauli_error",),
    _CZ_ERROR: ("cz_inferred_gate_error_pauli",),
    _READOUT[0]: ("zero_error", "parallel_p00_error"),
    _READOUT[1]: ("one_error", "parallel_p11_error"),
}


def is_calibration(source: object) -> bool:
    """Whether this is a `cirq_google.Calibration` or `GoogleNoiseProperties`."""
    import cirq_google

    return isinstance(source, cirq_google.Calibration | cirq_google.GoogleNoiseProperties)


def from_cirq_json(content: dict[str, Any]) -> Any:
    """The calibration that `cirq.to_json` saved."""
    import cirq
    import cirq_google  # noqa: F401  Importing it teaches Cirq's reader these types.

    try:
        return cirq.read_json(
            json_text=json.dumps(unquoted(content, ("name", "targets", "strVal")))
        )
    except Exception as error:  # Cirq's constructors raise errors of every type on wrong fields.
        cause = " ".join(repr(error).split())[:200]
        raise InputError(f"The calibration is damaged: {cause}. Save it again.") from None


def device_content(source: Any, name: str) -> tuple[dict[str, Any], list[str]]:
    """The content of a device file, and a sentence for each thing set aside or assumed.

    A qubit or coupler without a usable rate is marked dead, since its noise is not known.
    """
    import cirq
    import cirq_google

    notes: list[str] = []
    properties = source
    if isinstance(source, cirq_google.Calibration):
        metrics, assumed = _metrics(source)
        properties = _noise_properties(metrics)
        notes.append(
            f"Assumed for {name}: the usual gate times, and no error in the phases zeta and "
            "gamma, since a Calibration has neither. GoogleNoiseProperties can give them."
        )
        notes += [f"Assumed for {name}: {'; '.join(assumed)}."] if assumed else []
    errors = properties.gate_pauli_errors
    calibrated = [gate for gate in _GOOGLE_GATES if _pairs(errors, gate)]
    if not calibrated:
        raise InputError(
            "The calibration has no error of CZ, √iSWAP or SYC on any pair of qubits, so its "
            f"couplers are unknown. Give one with {_either(_CZ_ERROR)}, or write a device file."
        )
    gate, *others = calibrated
    if others:
        unused = " and ".join(map(gate_label, others))
        notes.append(f"{name} is used with {gate_label(gate)}, and its rates of {unused} are not.")
    kind = type(GATE_SETS[gate].gate)
    times: dict[str, type] = {"one_qubit_ns": cirq.PhasedXZGate, "two_qubit_ns": kind}
    rated = [*errors, *properties.fsim_errors]
    qubits = sorted({*properties.t1_ns, *(qubit for key in rated for qubit in key.qubits)})
    content = {
        "format_version": 1,
        "name": name,
        "two_qubit_gate": gate,
        **{key: t for key, of in times.items() if (t := _duration(properties, of)) is not None},
        "qubits": [_qubit_entry(properties, qubit) for qubit in qubits],
        "couplers": [_coupler_entry(properties, kind, pair) for pair in _pairs(rated, gate)],
    }
    return content, notes


def _either(metric: str) -> str:
    return " or ".join((*_OTHER_NAMES.get(metric, ()), metric))


def _metrics(calibration: Any) -> tuple[dict[str, Any], list[str]]:
    """The metrics under the names that Cirq's converter knows, and what was assumed for it."""
    metrics = {name: dict(calibration[name]) for name in calibration}
    assumed = ["t1 is in µs"] if "t1" in metrics and _T1 not in metrics else []
    for known, others in _OTHER_NAMES.items():
        if found := next((metrics[name] for name in (known, *others) if metrics.get(name)), None):
            metrics[known] = found
    if not metrics.get(_PAULI_ERROR):
        raise InputError(
            f"The calibration has no metric {_either(_PAULI_ERROR)}, so its one-qubit errors are "
            "unknown. Give a whole one, or write a device file."
        )
    for metric, default, meaning in [
        (_T1, math.inf, "no relaxation"),
        (_INCOHERENT_ERROR, 0.0, "no dephasing while idle"),
    ]:
        if not metrics.get(metric):
            metrics[metric] = {key: [default] for key in metrics[_PAULI_ERROR]}
            assumed.append(f"{meaning}, since it has no {_either(metric)}")
    read = [metrics.get(metric, {}).keys() for metric in _READOUT]
    for metric, own in zip(_READOUT, read, strict=True):
        if lacking := len((read[0] | read[1] or metrics[_PAULI_ERROR].keys()) - own):
            assumed.append(f"0 for {_either(metric)}, which {lacking:,} qubits lack")
    return metrics, assumed


def _noise_properties(metrics: dict[str, Any]) -> Any:
    import cirq
    import cirq_google

    times = {type(GATE_SETS[gate].gate): GATE_SETS[gate].duration_ns for gate in _GOOGLE_GATES}
    try:
        # Cirq needs both metrics of a qubit to find its T_φ, and divides by T₁.
        both = (key for key in metrics[_T1] if key in metrics[_INCOHERENT_ERROR])
        lifetimes = {key: t1 for key in both if float((t1 := metrics[_T1][key])[0]) > 0}
        return cirq_google.noise_properties_from_calibration(
            cirq_google.Calibration(metrics=metrics | {_T1: lifetimes}),
            gate_times_ns={cirq.PhasedXZGate: graphs.ONE_QUBIT_NS, **times},
        )
    except (ValueError, IndexError) as error:
        raise InputError(
            f"A metric is not one number on a qubit or a pair: {error!s:.200}. Correct it."
        ) from None


def _pairs(errors: Any, gate: str) -> list[tuple[cirq.Qid, ...]]:
    kind = type(GATE_SETS[gate].gate)
    on_pairs = (key.qubits for key in errors if key.gate_type is kind and len(key.qubits) == 2)
    return sorted({tuple(sorted(qubits)) for qubits in on_pairs})


def _duration(properties: Any, kind: type) -> float | None:
    times = properties.gate_times_ns
    return next((float(times[base]) for base in kind.__mro__ if base in times), None)


def _rate(rates: Any, kind: type[cirq.Gate], *qubits: cirq.Qid) -> Any:
    """The rate on these qubits, or else the one that is given for the gate anywhere."""
    import cirq

    keys = (cirq.OpIdentifier(kind, *place) for place in (qubits, qubits[::-1], ()))
    return next((rates[key] for key in keys if key in rates), None)


def _is_usable(error: float | None) -> bool:
    return error is not None and 0 <= error <= MAX_GATE_ERROR


def _qubit_entry(properties: Any, qubit: cirq.Qid) -> dict[str, Any]:
    import cirq

    entry: dict[str, Any] = {"qubit": coordinates(qubit)}
    error = _rate(properties.gate_pauli_errors, cirq.PhasedXZGate, qubit)
    times = {"t1_ns": properties.t1_ns.get(qubit, 0), "tphi_ns": properties.tphi_ns.get(qubit, 0)}
    readout = [float(p) for p in properties.readout_errors.get(qubit, ())]
    if not (_is_usable(error) and all(time > 0 for time in times.values()) and sum(readout) <= 1):
        return entry | {"dead": True}
    entry["one_qubit_error"] = float(error)
    entry |= {key: float(time) for key, time in times.items() if math.isfinite(time)}
    return entry | ({"readout_error": readout} if readout else {})


def _coupler_entry(
    properties: Any, kind: type[cirq.Gate], pair: tuple[cirq.Qid, ...]
) -> dict[str, Any]:
    entry: dict[str, Any] = {"qubits": [coordinates(qubit) for qubit in pair]}
    error = _rate(properties.gate_pauli_errors, kind, *pair)
    if not _is_usable(error):
        return entry | {"dead": True}
    entry["two_qubit_error"] = float(error)
    if (gate := _rate(properties.fsim_errors, kind, *pair)) is not None:
        names = [*CoherentError._fields, *(["chi"] if gate.chi else [])]  # The last is refused.
        entry["coherent_error"] = {name: float(getattr(gate, name)) for name in names}
    return entry
