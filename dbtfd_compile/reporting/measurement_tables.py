"""A measurement's JSON as sentences, tables and curves, for the terminal and the page."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.reporting.text import Table, count, figure
from dbtfd_compile.reporting.verification_tables import with_error

Run: TypeAlias = Mapping[str, Any]

_SCALARS = {
    "energy": "energy",
    "specific_heat": "specific heat",
    "effective_beta": "effective β",
    "effective_temperature": "effective temperature",
}
_SOURCES = {
    "none": "simulated without noise",
    "device": "simulated with the device's noise",
    "sampler": "from a sampler",
    "counts": "from the counts given",
}
_DOUBTED = " ?"


def origin(run: Run) -> str:
    """Where the shots came from."""
    return _SOURCES.get(run["source"], f"simulated with the noise {run['source']}")


def measurement_sentence(run: Run) -> str:
    """The energy, with what it rests on."""
    exact = run["exact"]["energy"]
    against = "" if exact is None else f", and the exact one is {with_error(_exact(exact))}"
    kind = "raw" if run["mitigation"] == "none" else "mitigated"
    shots = f"{count(run['shots'])} shots in {counted(run['circuits'], 'circuit')}"
    energy = with_error(_scalar(run, "energy")) + (_DOUBTED if run.get("energy_doubt") else "")
    return f"The {kind} energy is {energy} ({shots}, {origin(run)}){against}."


def measurement_table(run: Run) -> Table:
    """The prepared state: raw, mitigated and exact."""
    raw, exact = run["raw"], run["exact"]
    rows = [
        _row(label, _scalar(raw, key), _scalar(run, key), exact[key])
        for key, label in _SCALARS.items()
        if raw[key] is not None or run[key] is not None
    ]
    rows += [_observable_row(name, name, run) for name in run["observables"]]
    if "order" in run:
        views = [view["order"] for view in (raw, run, exact)]
        labels = {
            "m": f"⟨m⟩ along {run['order']['axis']}",
            "m2": "⟨m²⟩",
            "binder": "Binder cumulant",
        }
        rows += [
            _series_row(label, *(view[key] for view in views)) for key, label in labels.items()
        ]
        peak = max(three_views(run, "order", "structure_factor"), key=lambda each: each[1]["value"])
        wave = ", ".join(f"{abs(each) / math.pi:.2g}" for each in peak[1]["q"])
        rows.append(_series_row(f"largest S(q), at ({wave})π", *peak))
    notes = ["In brackets is the standard error of the last digits."]
    if run.get("members"):
        notes.append(f"It holds that of the sample of {count(run['members'])} members.")
    if run["steps"]:
        notes.append(f"Mitigation: {', '.join(run['steps'])}.")
    if run["exact_basis"] == "estimate":
        notes.append("The exact energy and specific heat are estimates at this size.")
    return _table(run, f"Measurement, {origin(run)}", [""], rows, notes)


def time_tables(run: Run) -> list[Table]:
    """Each observable against time."""
    tables = []
    for name in run["observables"] if "times" in run else ():
        rows = [
            [figure(each["t"], 6), *_observable_row(count(each["two_qubit_gates"]), name, each)]
            for each in run["times"]
        ]
        tables.append(_table(run, time_title(run, name), ["t", "two-qubit gates"], rows, []))
    return tables


def response_tables(run: Run) -> list[Table]:
    """The response against time, and its spectrum."""
    if "response" not in run:
        return []
    in_time = [
        [figure(each[1]["t"], 6), *_series_row(count(each[1]["two_qubit_gates"]), *each)]
        for each in three_views(run, "response", "times")
    ]
    spectrum = [
        _series_row(figure(each[1]["omega"]), *each)
        for each in three_views(run, "response", "spectrum")
    ]
    worst = max(run["response"]["times"], key=lambda each: each["trotter_error"])
    note = "-∫ sin(ωt) χ(t) dt, with a window that broadens it, and the exact one alike."
    return [
        _table(run, response_title(run), ["t", "two-qubit gates"], in_time, [_on_trotter(worst)]),
        _table(run, "Its spectrum", ["ω"], spectrum, [note]),
    ]


def response_title(run: Run) -> str:
    return f"χ(t) = -i⟨[A(t), B]⟩, for A = {run['response']['a']} and B = {run['response']['b']}"


def three_views(run: Run, kind: str, key: str) -> list[tuple[Run, Run, Run]]:
    """The raw, the mitigated and the exact entry for each point of a list."""
    return list(zip(*(view[kind][key] for view in (run["raw"], run, run["exact"])), strict=True))


def _series_row(label: str, raw: Run, mitigated: Run, exact: Run) -> list[str]:
    return _row(label, raw, mitigated, exact["value"])


def _on_trotter(worst: Run) -> str:
    error = figure(worst["trotter_error"], 2)
    return f"Trotter steps move the state by up to {error} ({worst['trotter_basis']})."


def time_title(run: Run, name: str) -> str:
    """An observable, and the evolution that comes before it."""
    evolution = f"e^(iHt) {run['kick']} e^(-iHt)" if run["kick"] else "e^(-iHt)"
    return f"{name} after {evolution}"


def time_sentence(run: Run) -> str:
    """The Trotter error, and when noise takes over."""
    worst = max(run["times"], key=lambda each: each["trotter_error"])
    readings = [(each, name) for each in run["times"] for name in each["observables"]]
    if run["source"] == "none":
        noise = ""
    elif run["noise_takes_over"] is not None:
        noise = f" Noise takes over at t = {run['noise_takes_over']:g}."
    elif len(run["energy_by_scale"]) > 1 or all(
        each["exact"]["observables"][name] is not None for each, name in readings
    ):
        noise = " Noise does not take over at any of these times."
    else:
        noise = " Without extrapolation or exact values, it is not known when noise takes over."
    return _on_trotter(worst) + noise


def _table(
    run: Run, title: str, leading: list[str], rows: list[list[str]], notes: list[str]
) -> Table:
    columns = [*leading, "raw", "mitigated", "exact"]
    if any(row[-2].endswith(_DOUBTED) for row in rows):
        notes = [*notes, "? marks a value that cannot be trusted."]
    if run["mitigation"] == "none":
        columns.remove("mitigated")  # It is the raw value again, but has the mark.
        rows = [[*row[:-3], *row[-2:]] for row in rows]
    return Table(title, columns, "l" + "r" * (len(columns) - 1), rows, notes)


def _observable_row(label: str, name: str, part: Run) -> list[str]:
    raw, mitigated, exact = (
        view["observables"][name] for view in (part["raw"], part, part["exact"])
    )
    return _row(label, raw, mitigated, exact)


def _row(label: str, raw: Run, mitigated: Run, exact: float | None) -> list[str]:
    mark = _DOUBTED if mitigated["doubt"] else ""
    return [label, with_error(raw), with_error(mitigated) + mark, with_error(_exact(exact))]


def _scalar(view: Run, key: str) -> Run:
    return {"value": view[key], "stderr": view[f"{key}_stderr"], "doubt": view.get(f"{key}_doubt")}


def _exact(value: float | None) -> Run:
    return {"value": value, "stderr": 0.0}
