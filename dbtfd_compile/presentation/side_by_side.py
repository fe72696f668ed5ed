"""Tables with a row for each target or method. A row that has no figures says why."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from dbtfd_compile.presentation.report_tables import (
    USEFUL_RATE_NOTE,
    gate_name,
    has_pair_reflections,
    query_count,
)
from dbtfd_compile.presentation.text import Table, count, duration, figure, probability, words
from dbtfd_compile.result import Report

Row: TypeAlias = Mapping[str, Any]
Columns: TypeAlias = Mapping[str, Callable[[Any], str]]


def row_table(
    title: str,
    heading: str,
    named: Sequence[tuple[str, Row]],
    columns: Columns,
    notes: Sequence[str] = (),
) -> Table:
    """`columns` applied to each row whose status is `ok`; the others' messages become notes."""

    def cells(row: Row) -> list[str]:
        if row["status"] == "ok":
            return [show(row) for show in columns.values()]
        return [words(row["status"]), *[""] * (len(columns) - 1)]

    sharing: dict[str, list[str]] = {}
    for name, row in named:
        if row.get("message"):
            sharing.setdefault(row["message"], []).append(name)
    reasons = [f"{'; '.join(names)}: {message}" for message, names in sharing.items()]
    rows = [(name, *cells(row)) for name, row in named]
    return Table(title, (heading, *columns), "l" + "r" * len(columns), rows, [*reasons, *notes])


def target_table(report: Report) -> Table:
    """The short rows that a report may hold for other targets."""
    columns: Columns = {
        "Qubits": lambda row: count(row["qubits"]),
        "Two-qubit gates": lambda row: count(row["two_qubit_gates"]),
        "Depth": lambda row: count(row["depth"]),
        "Duration": lambda row: duration(row["duration_ns"]),
        "Predicted fidelity": lambda row: probability(row["predicted_fidelity"]),
    }
    named = [(row["name"], row) for row in report.get("targets") or []]
    note = "The same program on each target. dbtfd estimate plans afresh for any that you name."
    return row_table("Targets compared", "Target", named, columns, [note])


def estimate_tables(reports: Sequence[Report]) -> list[Table]:
    everyone = [(report["target"]["name"], report) for report in reports]
    done = [(name, report) for name, report in everyone if report["status"] == "ok"]
    bounded = any(report["resources"].get("basis") == "bound" for _, report in done)
    stages = dict.fromkeys(stage for _, r in done for stage in r["resources"]["by_stage"])
    by_stage = {words(stage).capitalize(): _stage_column(stage) for stage in stages}
    note = ["Figures marked ≤ are upper bounds."] if bounded else []
    return [
        row_table("Cost", "Target", everyone, _COST, note),
        row_table("Two-qubit gates by stage", "Target", done, by_stage),
        row_table("Accuracy", "Target", done, _ACCURACY),
        row_table("On the device (estimates)", "Target", done, _NOISE, [USEFUL_RATE_NOTE]),
        _fault_tolerant_table([pair for pair in done if pair[1].get("fault_tolerant")]),
    ]


def _fault_tolerant_table(named: Sequence[tuple[str, Report]]) -> Table:
    columns, notes = dict(_FAULT_TOLERANT), []
    if named and all("physical" in report for _, report in named):
        columns["Physical qubits"] = lambda r: count(r["physical"]["physical_qubits"])
        columns["Run time"] = lambda r: duration(r["physical"]["runtime_ns"])
        machine = named[0][1]["physical"]
        notes = [f"{n}: {r['physical']['message']}" for n, r in named if "message" in r["physical"]]
        notes.append(
            f"From qdk, for a surface code with gate error {machine['error_rate']:g} and "
            f"{machine['gate_ns']} ns gates, "
            f"failing in at most {machine['failure_probability']:.0%} of runs."
        )
    return row_table("Fault-tolerant cost (estimates)", "Target", named, columns, notes)


def _stage_column(stage: str) -> Callable[[Report], str]:
    return lambda report: count(report["resources"]["by_stage"].get(stage, 0))


def _shots(report: Report) -> str:
    shots = report.get("shots")
    return f"{count(shots['total'])} {shots['basis']}" if shots else count(None)


def _bounded(key: str, show: Callable[[Any], str]) -> Callable[[Report], str]:
    def column(report: Report) -> str:
        resources = report["resources"]
        return ("≤ " if resources.get("basis") == "bound" else "") + show(resources[key])

    return column


_COST: Columns = {
    "Qubits": lambda r: count(r["resources"]["qubits"]),
    "Queries": lambda r: count(query_count(r)),
    "Two-qubit": lambda r: f"{count(r['resources']['two_qubit_gates'])} {gate_name(r)}",
    "One-qubit": _bounded("one_qubit_gates", count),
    "Depth": _bounded("depth", count),
    "Duration": _bounded("duration_ns", duration),
}
_ACCURACY: Columns = {
    "Method": lambda r: r["method"] + (" (pairs)" if has_pair_reflections(r) else ""),
    "Error": lambda r: f"{figure(r['error']['total'])} {r['error']['basis']}",
    "Shots": _shots,
    "Queries of the paper's poly": lambda r: count((r.get("paper") or {}).get("queries")),
}
_NOISE: Columns = {
    "Fidelity": lambda r: probability(r["noise"]["predicted_fidelity"]),
    "Bell pairs alone": lambda r: probability(r["noise"]["bell_pair_fidelity"]),
    "Useful if gate error is below": lambda r: figure(r["noise"]["useful_error_rate"], 2),
}
_FAULT_TOLERANT: Columns = {
    "Qubits": lambda r: count(r["fault_tolerant"]["logical_qubits"]),
    "Toffolis": lambda r: count(r["fault_tolerant"]["toffolis"]),
    "Rotations": lambda r: count(r["fault_tolerant"]["rotations"]),
    "T gates": lambda r: count(r["fault_tolerant"]["t_gates"]),
}
