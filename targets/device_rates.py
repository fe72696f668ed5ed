"""The rates of a device file, and the checks that all its keys and values pass."""

from __future__ import annotations

import difflib
import json
import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.targets.saved_json import unquoted
from dbtfd_compile.targets.target import Calibration, CoherentError, Coupler, label

if TYPE_CHECKING:
    import cirq

QUBIT_RATES = ("one_qubit_error", "t1_ns", "t2_ns", "tphi_ns", "readout_error")
COUPLER_RATES = ("two_qubit_error", "coherent_error")
MAX_GATE_ERROR = 0.5

Entry = Mapping[str, Any]
"""The keys of one qubit or coupler."""

_DEPHASING = {"t2_ns", "tphi_ns"}


def with_defaults(entry: Entry, defaults: Entry) -> Entry:
    """T₂ and T_φ say the same thing, so an entry's own replaces a default of either."""
    replaced = _DEPHASING if _DEPHASING & entry.keys() else set()
    return {**{key: value for key, value in defaults.items() if key not in replaced}, **entry}


def read_calibration(
    qubits: Mapping[cirq.Qid, Entry], couplers: Mapping[Coupler, Entry]
) -> Calibration | None:
    """None if no rate is given at all. Otherwise every gate needs its error."""
    entries = [*qubits.values(), *couplers.values()]
    if not any(key in entry for entry in entries for key in QUBIT_RATES + COUPLER_RATES):
        return None
    names = [label(qubit) for qubit in qubits]
    sites = [(entry, f"Qubit {name}") for name, entry in zip(names, qubits.values(), strict=True)]
    links = {(a, b): (e, f"Coupler {names[a]} to {names[b]}") for (a, b), e in couplers.items()}
    return Calibration(
        one_qubit_error=tuple(_gate_error(e, "one_qubit_error", at) for e, at in sites),
        two_qubit_error={p: _gate_error(e, "two_qubit_error", at) for p, (e, at) in links.items()},
        t1_ns=tuple(read_time(e, "t1_ns", at, math.inf) for e, at in sites),
        tphi_ns=tuple(_dephasing_time(e, at) for e, at in sites),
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


def _dephasing_time(entry: Entry, place: str) -> float:
    """T_φ as it is given, or from 1/T₂ = 1/(2T₁) + 1/T_φ."""
    if "t2_ns" not in entry:
        return read_time(entry, "tphi_ns", place, math.inf)
    if "tphi_ns" in entry:
        raise InputError(f"{place} has both t2_ns and tphi_ns. One gives the other: keep one.")
    t1, t2 = (read_time(entry, key, place, math.inf) for key in ("t1_ns", "t2_ns"))
    if t2 > 2 * t1:
        raise InputError(
            f"{place} has t2_ns {t2:g} and t1_ns {t1:g}, but T₂ cannot exceed 2T₁. Correct one."
        )
    rate = 1 / t2 - 1 / (2 * t1)
    return 1 / rate if rate > 0 else math.inf


def _gate_error(entry: Entry, key: str, place: str) -> float:
    if key not in entry:
        raise InputError(
            f"{place} has no {key}, though the device gives other rates. "
            "State it there, or in 'defaults'."
        )
    return _probability(entry[key], key, place)


def _readout(value: Any, place: str) -> tuple[float, float]:
    pair = read_pair(value, place, "readout errors") if isinstance(value, list) else (value, value)
    first, second = (_probability(p, "readout_error", place, most=1) for p in pair)
    if first + second > 1:
        raise InputError(f"{place} has readout errors that add up to over 1: write 1% as 0.01.")
    return first, second


def _angles(value: Any, place: str) -> CoherentError:
    check_keys(value, f"{place}: coherent_error", (), CoherentError._fields)
    return CoherentError(**{key: _number(angle, key, place) for key, angle in value.items()})


def _probability(value: Any, key: str, place: str, *, most: float = MAX_GATE_ERROR) -> float:
    if not 0 <= _number(value, key, place) <= most:
        raise InputError(
            f"{place} has {key} {value}. It must be from 0 to {most}: write 1% as 0.01."
        )
    return float(value)


def read_time(entry: Entry, key: str, place: str, default: float) -> float:
    if key not in entry:
        return default
    if _number(entry[key], key, place) < 0.01:
        raise InputError(f"{place} has {key} {entry[key]}. Give a positive time in nanoseconds.")
    return float(entry[key])


def _number(value: Any, key: str, place: str) -> float:
    value = unquoted(value) if isinstance(value, str) else value
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise InputError(
            f"{place} has {key} {shown_value(value)}. Write a finite number, as in 0.5."
        )
    return float(value)


def read_pair(value: Any, place: str, what: str) -> tuple[Any, Any]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{place} needs a list of two {what}, not {shown_value(value)}.")
    return value[0], value[1]


def check_keys(
    entry: Any, place: str, required: Collection[str], optional: Collection[str]
) -> None:
    """Refuse unknown keys, since a misspelt rate would otherwise be dropped in silence."""
    if not isinstance(entry, dict):
        raise InputError(f"{place} must be a JSON object, not {shown_value(entry)}.")
    known = [*required, *optional]
    for key in entry:
        if key not in known:
            nearest = difflib.get_close_matches(str(key).lower(), known, n=1)
            hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Use: {', '.join(known)}."
            raise InputError(f"{place} has an unknown key {shown_value(key)}. {hint}")
    for key in required:
        if key not in entry:
            raise InputError(f"{place} has no '{key}'. It needs: {', '.join(required)}.")


def shown_value(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 40 else f"{text[:37]}..."
