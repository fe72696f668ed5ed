"""The device file: a target as JSON. docs/targets.md describes the format."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError, LimitError, unknown_name
from dbtfd_compile.targets import calibrations, graphs
from dbtfd_compile.targets.device_layout import DeviceLayout
from dbtfd_compile.targets.device_rates import (
    COUPLER_RATES,
    QUBIT_RATES,
    check_keys,
    read_calibration,
    read_time,
    shown_value,
)
from dbtfd_compile.targets.gate_sets import GATE_SETS
from dbtfd_compile.targets.google import PROCESSORS
from dbtfd_compile.targets.saved_json import parse_json, unquoted
from dbtfd_compile.targets.target import (
    Calibration,
    Coupler,
    Target,
    coordinates,
)

if TYPE_CHECKING:
    import cirq

    from dbtfd_compile.targets.gate_sets.gate_set import GateSet

FORMAT_VERSION = 1
MAX_FILE_BYTES = 64 * 2**20

_REQUIRED = ("format_version", "two_qubit_gate", "qubits", "couplers")
_OPTIONAL = ("name", "comment", "one_qubit_ns", "two_qubit_ns", "defaults", "processor")
_DEAD = ("dead_qubits", "dead_couplers")


def read_device(path: Path) -> Target:
    """Read a device file, or a calibration as Cirq saves it. Its default name is the file's."""
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the device file {path}: {error.strerror}. "
            "Check the path, or name a built-in target."
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise LimitError(f"The device file {path} is over the limit of {MAX_FILE_BYTES >> 20} MB.")
    try:
        data = parse_json(content)
        if isinstance(data, dict) and data.get("cirq_type") in calibrations.CIRQ_TYPES:
            return from_calibration(calibrations.from_cirq_json(data), name=path.stem)
        return from_json(data, default_name=path.stem)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def from_calibration(source: object, *, name: str = "calibration") -> Target:
    """The target that a `cirq_google.Calibration` or `GoogleNoiseProperties` describes."""
    content, notes = calibrations.device_content(source, name)
    target = from_json(content)
    return replace(target, caveats=(*notes, *target.caveats))


def to_json(target: Target) -> dict[str, Any]:
    """The content of a device file from which `from_json` gives the same target."""
    names = [_qubit_to_json(qubit) for qubit in target.qubits]
    qubits: list[Any] = names
    couplers: list[Any] = [[names[a], names[b]] for a, b in target.couplers]
    if (calibration := target.calibration) is not None:
        qubits = [{"qubit": name, **_qubit_rates(calibration, q)} for q, name in enumerate(names)]
        couplers = [
            {"qubits": ends, **_coupler_rates(calibration, pair)}
            for pair, ends in zip(target.couplers, couplers, strict=True)
        ]
    return {
        "format_version": FORMAT_VERSION,
        "name": target.name,
        **({"processor": target.processor} if target.processor else {}),
        "two_qubit_gate": target.two_qubit_gate,
        "one_qubit_ns": target.one_qubit_ns,
        "two_qubit_ns": target.two_qubit_ns,
        "qubits": qubits,
        "couplers": couplers,
    }


def _qubit_to_json(qubit: cirq.Qid) -> Any:
    import cirq

    if isinstance(qubit, cirq.GridQubit):
        return coordinates(qubit)
    if isinstance(qubit, cirq.LineQubit | cirq.NamedQubit):
        return coordinates(qubit)[0]
    raise InputError(
        f"A qubit of type {type(qubit).__name__} cannot be saved. "
        "Use cirq.GridQubit, cirq.LineQubit or cirq.NamedQubit."
    )


def _qubit_rates(calibration: Calibration, index: int) -> dict[str, Any]:
    rates: dict[str, Any] = {"one_qubit_error": calibration.one_qubit_error[index]}
    for key, times in ("t1_ns", calibration.t1_ns), ("tphi_ns", calibration.tphi_ns):
        if math.isfinite(times[index]):
            rates[key] = times[index]
    if index in calibration.readout_error:
        rates["readout_error"] = list(calibration.readout_error[index])
    return rates


def _coupler_rates(calibration: Calibration, pair: Coupler) -> dict[str, Any]:
    rates: dict[str, Any] = {"two_qubit_error": calibration.two_qubit_error[pair]}
    if pair in calibration.coherent_error:
        rates["coherent_error"] = calibration.coherent_error[pair]._asdict()
    return rates


def from_json(content: Any, *, default_name: str = "device") -> Target:
    """The target that a device file's content describes."""
    version = unquoted(content.get("format_version")) if isinstance(content, dict) else None
    if version is not None and (version != FORMAT_VERSION or isinstance(version, bool)):
        raise InputError(
            f"The device's format_version is {shown_value(version)}, and this release reads the "
            f"number {FORMAT_VERSION}. Correct it, or upgrade dbtfd-compile."
        )
    check_keys(content, "The device", _REQUIRED, _OPTIONAL + _DEAD)
    # The name goes into one-line messages, so it loses line breaks and control characters.
    name = re.sub(r"[\x00-\x1f\x7f]+", " ", str(content.get("name") or default_name)).strip()
    for key in "qubits", "couplers", *_DEAD:
        if not isinstance(content.get(key, []), list):
            raise InputError(f"'{key}' must be a list, not {shown_value(content[key])}.")
    graphs.check_size(name, len(content["qubits"]), len(content["couplers"]))
    defaults = content.get("defaults", {})
    check_keys(defaults, "'defaults'", (), QUBIT_RATES + COUPLER_RATES)

    layout = DeviceLayout(content, defaults)
    caveats = layout.remove_dead(name)
    qubits, couplers = layout.qubits, layout.indexed_couplers()
    gate_set = _read_gate(content["two_qubit_gate"])
    durations = {"one_qubit_ns": graphs.ONE_QUBIT_NS, "two_qubit_ns": gate_set.duration_ns}
    one_qubit_ns, two_qubit_ns = (
        read_time(content, k, "The device", t) for k, t in durations.items()
    )
    processor = content.get("processor")
    processors = [known.identifier for known in PROCESSORS.values()]
    if processor is not None and processor not in processors:
        raise unknown_name("processor", processor, processors)
    calibration = read_calibration(qubits, couplers)
    if calibration is not None:  # Without one, no result depends on these but the duration.
        if assumed := [f"{key} = {t:g}" for key, t in durations.items() if key not in content]:
            caveats.append(f"Assumed for {name}, which does not say: {' and '.join(assumed)}.")
        if lasting := calibration.t1_ns.count(math.inf):
            caveats.append(f"Assumed for {name}: an infinite T₁, as {lasting:,} qubits have none.")
        if sure := len(qubits) - len(calibration.readout_error):
            caveats.append(f"Assumed for {name}: perfect readout, as {sure:,} qubits have no rate.")
    return graphs.checked(
        Target(
            name=name,
            qubits=tuple(qubits),
            couplers=tuple(couplers),
            gate_set=gate_set,
            one_qubit_ns=one_qubit_ns,
            two_qubit_ns=two_qubit_ns,
            calibration=calibration,
            processor=processor,
            caveats=tuple(caveats),
        )
    )


def _read_gate(value: Any) -> GateSet:
    name = str(value).strip().lower().replace("-", "_")
    if name not in GATE_SETS.names:
        raise unknown_name("two_qubit_gate", value, GATE_SETS.names)
    return GATE_SETS[name]
