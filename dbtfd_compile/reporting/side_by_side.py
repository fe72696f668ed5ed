"""Tables with a row for each target or method. A row that has no figures says why."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from dbtfd_compile.reporting.report import (
    PhysicalCost,
    PhysicalMachine,
    Refusal,
    Report,
    TargetCost,
)
from dbtfd_compile.reporting.report_tables import USEFUL_RATE_NOTE, gate_name
from dbtfd_compile.reporting.text import Table, count, duration, figure, probability, words

Entry = TypeVar("Entry")
Columns: TypeAlias = Mapping[str, Callable[[Entry], str]]

_MACHINES_SHOWN = 5  # For each target. The JSON has them all.


class NoFigures(NamedTuple):
    """Why a row is empty."""

    status: str
    message: str


def row_table(
    title: str,
    heading: str,
    named: Sequence[tuple[str, Entry | NoFigures]],
    columns: Columns[Entry],
    notes: Sequence[str] = (),
) -> Table:
    """`columns` applied to each row that has figures. The others' messages become notes."""
    rows = []
    sharing: dict[str, list[str]] = {}
    for name, row in named:
        if isinstance(row, NoFigures):
            rows.append((name, words(row.status), *[""] * (len(columns) - 1)))
            sharing.setdefault(row.message, []).append(name)
        else:
            rows.append((name, *(show(row) for show in columns.values())))
    reasons = [f"{'; '.join(names)}: {message}" for message, names in sharing.items()]
    return Table(title, (heading, *columns), "l" + "r" * len(columns), rows, [*reasons, *notes])


def target_table(report: Report) -> Table:
    """The short rows that a report may hold for other targets."""
    columns: Columns[TargetCost] = {
        "Qubits": lambda row: count(row.qubits),
        "Two-qubit gates": lambda row: count(row.two_qubit_gates),
        "Depth": lambda row: count(row.depth),
        "Duration": lambda row: duration(row.duration_ns),
        "Predicted fidelity": lambda row: probability(row.predicted_fidelity),
    }
    named = [
        (row.name, row if isinstance(row, TargetCost) else NoFigures("too_small", row.message))
        for row in report.targets or []
    ]
    note = "The same program on each target. dbtfd estimate plans afresh for any that you name."
    return row_table("Targets compared", "Target", named, columns, [note])


def estimate_tables(answers: Sequence[Report | Refusal]) -> list[Table]:
    everyone = [
        (
            each.target.name,
            each if isinstance(each, Report) else NoFigures(each.status, each.message),
        )
        for each in answers
    ]
    done = [(name, report) for name, report in everyone if isinstance(report, Report)]
    bounded = any(report.resources.basis == "bound" for _, report in done)
    stages = dict.fromkeys(stage for _, report in done for stage in report.resources.by_stage)
    by_stage = {words(stage).capitalize(): _stage_column(stage) for stage in stages}
    note = ["Figures marked ≤ are upper bounds."] if bounded else []
    return [
        row_table("Cost", "Target", everyone, _COST, note),
        row_table("Two-qubit gates by stage", "Target", done, by_stage),
        row_table("Accuracy", "Target", done, _ACCURACY),
        row_table("The sample", "Target", [each for each in done if each[1].ensemble], _SAMPLE),
        row_table("On the device (estimates)", "Target", done, _NOISE, [USEFUL_RATE_NOTE]),
        row_table("Fault-tolerant cost (estimates)", "Target", done, _FAULT_TOLERANT),
        _physical_table([(name, report.physical) for name, report in done if report.physical]),
    ]


def _physical_table(named: Sequence[tuple[str, PhysicalCost]]) -> Table:
    columns: Columns[PhysicalMachine | PhysicalCost] = {
        "Physical qubits": lambda machine: count(machine.physical_qubits),
        "Run time": lambda machine: duration(machine.runtime_ns),
    }
    rows = [(name, row) for name, cost in named for row in _spread(cost.trade_off) or [cost]]
    notes = [f"{name}: {machine.message}" for name, machine in named if machine.message]
    notes += [
        f"From qdk, for a surface code with gate error {machine.error_rate:g} and "
        f"{machine.gate_ns} ns gates, failing in at most {machine.failure_probability:.0%} of runs."
        " Each target's rows go from the fewest qubits to the least time."
        for _, machine in named[:1]
    ]
    return row_table("Under a surface code (estimates)", "Target", rows, columns, notes)


def _spread(machines: Sequence[PhysicalMachine]) -> Sequence[PhysicalMachine | PhysicalCost]:
    """The smallest, the fastest, and a few between."""
    last, gaps = len(machines) - 1, _MACHINES_SHOWN - 1
    shown = {round(last * step / gaps) for step in range(_MACHINES_SHOWN)}
    return [machine for index, machine in enumerate(machines) if index in shown]


def _stage_column(stage: str) -> Callable[[Report], str]:
    return lambda report: count(report.resources.by_stage.get(stage, 0))


def _at_most(report: Report) -> str:
    return "≤ " if report.resources.basis == "bound" else ""


_COST: Columns[Report] = {
    "Qubits": lambda r: count(r.resources.qubits),
    "Queries": lambda r: count(r.query_count),
    "Two-qubit": lambda r: f"{count(r.resources.two_qubit_gates)} {gate_name(r)}",
    "One-qubit": lambda r: _at_most(r) + count(r.resources.one_qubit_gates),
    "Depth": lambda r: _at_most(r) + count(r.resources.depth),
    "Duration": lambda r: _at_most(r) + duration(r.resources.duration_ns),
}
_ACCURACY: Columns[Report] = {
    "Method": lambda r: r.method,
    "Error": lambda r: f"{figure(r.error.total)} {r.error.basis}",
    "Shots": lambda r: f"{count(r.shots.total)} {r.shots.basis}" if r.shots else count(None),
    "Queries of the paper's poly": lambda r: count(r.paper.queries if r.paper else None),
}
_SAMPLE: Columns[Report] = {
    "Members": lambda r: count(r.ensemble.members if r.ensemble else None),
    "Standard error of the energy": lambda r: figure(
        r.ensemble.energy_stderr if r.ensemble else None, 2
    ),
}
_NOISE: Columns[Report] = {
    "Fidelity": lambda r: probability(r.noise.predicted_fidelity),
    "Bell pairs alone": lambda r: probability(r.noise.bell_pair_fidelity),
    "Useful if gate error is below": lambda r: figure(r.noise.useful_error_rate, 2),
}
_FAULT_TOLERANT: Columns[Report] = {
    "Qubits": lambda r: count(r.fault_tolerant.logical_qubits),
    "Toffolis": lambda r: count(r.fault_tolerant.toffolis),
    "Rotations": lambda r: count(r.fault_tolerant.rotations),
    "T gates": lambda r: count(r.fault_tolerant.t_gates),
}
