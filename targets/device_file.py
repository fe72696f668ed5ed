"""The device file: a target as JSON. docs/targets.md describes the format."""

from __future__ import annotations

import difflib
import json
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError, LimitError, unknown_name
from dbtfd_compile.targets import graphs
from dbtfd_compile.targets.gate_sets import GATE_SETS
from dbtfd_compile.targets.google import PROCESSORS
from dbtfd_compile.targets.target import (
    Calibration,
    CoherentError,
    Coupler,
    Target,
    coordinates,
    coupler,
    label,
)

if TYPE_CHECKING:
    import cirq

    from dbtfd_compile.targets.gate_sets.gate_set import GateSet

FORMAT_VERSION = 1
MAX_FILE_BYTES = 64 * 2**20

_REQUIRED = ("format_version", "two_qubit_gate", "qubits", "couplers")
_OPTIONAL = ("name", "comment", "one_qubit_ns", "two_qubit_ns", "defaults", "processor")
_QUBIT_RATES = ("one_qubit_error", "t1_ns", "tphi_ns", "readout_error")
_COUPLER_RATES = ("two_qubit_error", "coherent_error")

_Entry = Mapping[str, Any]


def read_device(path: Path) -> Target:
    """Read a device file. Its name, unless it states one, is the file's."""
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
        return from_json(_parse(content), default_name=path.stem)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _parse(content: bytes) -> Any:
    try:
        # Given bytes, json detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return json.loads(content, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"Not valid JSON at {place}: {error.msg}.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not Unicode text. Save the file as UTF-8.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("The JSON is nested too deeply, or has an endless number.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    for key, value in pairs:
        if key in entry:
            raise InputError(f"The key '{key}' stands twice in one object. Keep one.")
        entry[key] = value
    return entry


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
    version = content.get("format_version") if isinstance(content, dict) else None
    if version is not None and (version != FORMAT_VERSION or isinstance(version, bool)):
        raise InputError(
            f"The device's format_version is {_shown(version)}, and this release reads the "
            f"number {FORMAT_VERSION}. Correct it, or upgrade dbtfd-compile."
        )
    _check_keys(content, "The device", _REQUIRED, _OPTIONAL)
    # The name goes into one-line messages, so it loses line breaks and control characters.
    name = re.sub(r"[\x00-\x1f\x7f]+", " ", str(content.get("name") or default_name)).strip()
    for key in "qubits", "couplers":
        if not isinstance(content[key], list):
            raise InputError(f"'{key}' must be a list, not {_shown(content[key])}.")
    graphs.check_size(name, len(content["qubits"]), len(content["couplers"]))
    defaults = content.get("defaults", {})
    _check_keys(defaults, "'defaults'", (), _QUBIT_RATES + _COUPLER_RATES)

    qubits = _read_qubits(content["qubits"], defaults)
    couplers = _read_couplers(content["couplers"], defaults, list(qubits))
    gate_set = _read_gate(content["two_qubit_gate"])
    durations = {"one_qubit_ns": graphs.ONE_QUBIT_NS, "two_qubit_ns": gate_set.duration_ns}
    one_qubit_ns, two_qubit_ns = (_time(content, k, "The device", t) for k, t in durations.items())
    processor = content.get("processor")
    processors = [known.identifier for known in PROCESSORS.values()]
    if processor is not None and processor not in processors:
        raise unknown_name("processor", processor, processors)
    calibration = _read_calibration(qubits, couplers)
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
        )
    )


def _read_gate(value: Any) -> GateSet:
    name = str(value).strip().lower().replace("-", "_")
    if name not in GATE_SETS.names:
        raise unknown_name("two_qubit_gate", value, GATE_SETS.names)
    return GATE_SETS[name]


def _read_qubits(items: list[Any], defaults: _Entry) -> dict[cirq.Qid, _Entry]:
    qubits: dict[cirq.Qid, _Entry] = {}
    labels = set()
    for position, item in enumerate(items):
        place = f"qubits[{position}]"
        entry = item if isinstance(item, dict) else {"qubit": item}
        _check_keys(entry, place, ("qubit",), _QUBIT_RATES)
        qubit = _read_qubit(entry["qubit"], place)
        if label(qubit) in labels:
            raise InputError(f"{place} repeats qubit {label(qubit)}. List each qubit once.")
        labels.add(label(qubit))
        qubits[qubit] = {**defaults, **entry}
    return qubits


def _read_couplers(
    items: list[Any], defaults: _Entry, qubits: list[cirq.Qid]
) -> dict[Coupler, _Entry]:
    index = {qubit: position for position, qubit in enumerate(qubits)}
    couplers: dict[Coupler, _Entry] = {}
    for position, item in enumerate(items):
        place = f"couplers[{position}]"
        entry = item if isinstance(item, dict) else {"qubits": item}
        _check_keys(entry, place, ("qubits",), _COUPLER_RATES)
        ends = [_read_qubit(end, place) for end in _pair(entry["qubits"], place, "qubits")]
        for end in ends:
            if end not in index:
                raise InputError(f"{place} uses qubit {label(end)}, which 'qubits' does not list.")
        pair = coupler(index[ends[0]], index[ends[1]])
        if pair in couplers:
            raise InputError(
                f"{place} repeats the coupler between {label(ends[0])} and {label(ends[1])}. "
                "Couplers have no direction: list each once."
            )
        couplers[pair] = {**defaults, **entry}
    return couplers


def _read_qubit(value: Any, place: str) -> cirq.Qid:
    parts = value if isinstance(value, list) else [value]
    if len(parts) in (1, 2) and all(type(p) in (int, float) and p % 1 == 0 for p in parts):
        return graphs.as_qubit(tuple(map(int, parts)))
    if len(parts) == 1 and isinstance(parts[0], str) and parts[0]:
        return graphs.as_qubit(parts[0])
    raise InputError(
        f"{place} has {_shown(value)} for a qubit. Write [row, column], an integer or a name."
    )


def _read_calibration(
    qubits: Mapping[cirq.Qid, _Entry], couplers: Mapping[Coupler, _Entry]
) -> Calibration | None:
    """None if no rate is given at all. Otherwise every gate needs its error."""
    entries = [*qubits.values(), *couplers.values()]
    if not any(key in entry for entry in entries for key in _QUBIT_RATES + _COUPLER_RATES):
        return None
    names = [label(qubit) for qubit in qubits]
    sites = [(entry, f"Qubit {name}") for name, entry in zip(names, qubits.values(), strict=True)]
    links = {(a, b): (e, f"Coupler {names[a]} to {names[b]}") for (a, b), e in couplers.items()}
    return Calibration(
        one_qubit_error=tuple(_gate_error(e, "one_qubit_error", at) for e, at in sites),
        two_qubit_error={p: _gate_error(e, "two_qubit_error", at) for p, (e, at) in links.items()},
        t1_ns=tuple(_time(e, "t1_ns", at, math.inf) for e, at in sites),
        tphi_ns=tuple(_time(e, "tphi_ns", at, math.inf) for e, at in sites),
        coherent_error={
            pair: _angles(e["coherent_error"], at)
            for pair, (e, at) in links.items()
            if "coherent_error" in e
        },
        readout_error={
            index: _readout(e["readout_error"], at)
            for index, (e, at) in enumerate(sites)
            if "readout_error" in e
        },
    )


def _gate_error(entry: _Entry, key: str, place: str) -> float:
    if key not in entry:
        raise InputError(
            f"{place} has no {key}, though the device gives other rates. "
            "State it there, or in 'defaults'."
        )
    return _probability(entry[key], key, place)


def _readout(value: Any, place: str) -> tuple[float, float]:
    pair = _pair(value, place, "readout errors") if isinstance(value, list) else (value, value)
    first, second = (_probability(p, "readout_error", place, most=1) for p in pair)
    if first + second > 1:
        raise InputError(f"{place} has readout errors that add up to over 1: write 1% as 0.01.")
    return first, second


def _angles(value: Any, place: str) -> CoherentError:
    _check_keys(value, f"{place}: coherent_error", (), CoherentError._fields)
    return CoherentError(**{key: _number(angle, key, place) for key, angle in value.items()})


def _probability(value: Any, key: str, place: str, *, most: float = 0.5) -> float:
    if not 0 <= _number(value, key, place) <= most:
        raise InputError(
            f"{place} has {key} {value}. It must be from 0 to {most}: write 1% as 0.01."
        )
    return float(value)


def _time(entry: _Entry, key: str, place: str, default: float) -> float:
    if key not in entry:
        return default
    if _number(entry[key], key, place) < 0.01:
        raise InputError(f"{place} has {key} {entry[key]}. Give a positive time in nanoseconds.")
    return float(entry[key])


def _number(value: Any, key: str, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(f"{place} has {key} {_shown(value)}. Write a finite number, unquoted.")
    return float(value)


def _pair(value: Any, place: str, what: str) -> tuple[Any, Any]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{place} needs a list of two {what}, not {_shown(value)}.")
    return value[0], value[1]


def _check_keys(
    entry: Any, place: str, required: Collection[str], optional: Collection[str]
) -> None:
    """Refuse unknown keys, since a misspelt rate would otherwise be dropped in silence."""
    if not isinstance(entry, dict):
        raise InputError(f"{place} must be a JSON object, not {_shown(entry)}.")
    known = [*required, *optional]
    for key in entry:
        if key not in known:
            nearest = difflib.get_close_matches(str(key).lower(), known, n=1)
            hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Use: {', '.join(known)}."
            raise InputError(f"{place} has an unknown key {_shown(key)}. {hint}")
    for key in required:
        if key not in entry:
            raise InputError(f"{place} has no '{key}'. It needs: {', '.join(required)}.")


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 40 else f"{text[:37]}..."
