"""The tables of `compare`, `sweep` and `qbm`."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from dbtfd_compile.reporting.side_by_side import Columns, NoFigures, row_table
from dbtfd_compile.reporting.text import Table, count, figure, probability
from dbtfd_compile.reporting.verification_tables import with_error

Row: TypeAlias = Mapping[str, Any]

STORED_ROW_NAMES = {"tuned": "tuned (global)", "pairs": "tuned (pairs)"}
"""The names that two methods have among the rows of a comparison's JSON."""

AXES = {"hamiltonian": "", "beta": "β = ", "epsilon": "ε = ", "method": "", "target": ""}
"""What tells the points of a sweep apart, and how each is introduced in a label."""

MEASURED_NAMES = {
    "energy": "Energy",
    "m": "⟨m⟩",
    "m2": "⟨m²⟩",
    "binder": "Binder",
    "peak": "Largest S(q)",
}
"""What `sweep --measure` gives against temperature."""

_FIGURES: Columns[Row] = {
    "Error": lambda row: f"{figure(row['error'], 2)} {row['error_basis']}",
    "Qubits": lambda row: count(row["qubits"]),
    "Two-qubit": lambda row: count(row["two_qubit_gates"]),
    "Depth": lambda row: ("≤ " if row["depth_basis"] == "bound" else "") + count(row["depth"]),
    "Shots": lambda row: count(row["shots"]),
    "Fidelity": lambda row: probability(row["predicted_fidelity"]),
}
_NOTE = "Fidelity is an estimate from the target's calibration."
_COMPARISON_NOTES = (
    f"{_NOTE} Shots are an estimate unless given.",
    "pairs and exact are found by simulating the state, so they stop at small sizes.",
)


def comparison_table(comparison: Row) -> Table:
    rows = comparison["rows"]
    missed = [_method(row) for row in rows if row["status"] == "ok" and not row["meets_epsilon"]]
    notes = [*(f"{name}: its error is above ε." for name in missed), *_COMPARISON_NOTES]
    if any(row["method"] == "ensemble" for row in rows):
        notes.append("ensemble is a sample of the state, and its figures are those of one member.")
    named = [(_method(row), _figures_of(row)) for row in rows]
    return row_table("Methods", "Method", named, _FIGURES, notes)


def comparison_sentence(comparison: Row) -> str:
    epsilon = figure(comparison["problem"]["epsilon"])
    for row in comparison["rows"]:
        if row["name"] == comparison["cheapest"]:
            gates = count(row["two_qubit_gates"])
            return f"Cheapest within ε = {epsilon}: {_method(row)}, with {gates} two-qubit gates."
    return f"No method meets ε = {epsilon}."


def sweep_table(rows: Sequence[Row]) -> Table:
    axes = varying(rows, list(AXES)) or ["hamiltonian"]
    columns = {name: _FIGURES[name] for name in ("Error", "Qubits", "Two-qubit", "Fidelity")}
    named = [(point_label(row, axes), _figures_of(row)) for row in rows]
    return row_table("Sweep", "Point", named, columns, [_NOTE])


def thermal_table(rows: Sequence[Row]) -> Table:
    """What `--verify` found, beside the exact values. It is empty without that."""
    axes = varying(rows, list(AXES)) or ["hamiltonian"]
    verified = [row for row in rows if row.get("noise") and row["status"] == "ok"]

    def cells(row: Row, name: str) -> tuple[str, str]:
        found = {"value": row[name], "stderr": row[f"{name}_stderr"]}
        return with_error(found), with_error({"value": row[f"exact_{name}"], "stderr": 0})

    lines = [
        (
            point_label(row, axes),
            figure(row["temperature"]),
            *cells(row, "energy"),
            *cells(row, "entropy"),
        )
        for row in verified
    ]
    noises = " and ".join(dict.fromkeys(row["noise"] for row in verified))
    notes = [f"{point_label(row, axes)}: {row['message']}" for row in verified if row["message"]]
    notes.append(f"Simulated, with the noise {noises} and no mitigation. Entropy is in nats.")
    columns = ("Point", "T", "Energy", "Exact", "Entropy", "Exact")
    return Table("Against temperature", columns, "lrrrrr", lines, notes)


def measured_table(rows: Sequence[Row]) -> Table:
    """What `--measure` found. It is empty without that."""
    axes, measured = (
        varying(rows, list(AXES)) or ["hamiltonian"],
        [r for r in rows if "measurement" in r],
    )

    def cell(row: Row, key: str) -> str:
        return with_error({"value": row.get(key), "stderr": row.get(f"{key}_stderr")})

    lines = [
        (
            point_label(row, axes),
            figure(row["temperature"]),
            *(cell(row, f"measured_{k}") for k in MEASURED_NAMES),
        )
        for row in measured
    ]
    unverified = [
        row for row in rows if "temperature" in row and not row["noise"] and row["status"] == "ok"
    ]
    notes = [f"{point_label(row, axes)}: {row['message']}" for row in unverified if row["message"]]
    notes.append("From simulated shots, mitigated if there is noise. measured.png has the plots.")
    return Table(
        "Measured",
        ("Point", "T", *MEASURED_NAMES.values()),
        "lrrrrrr",
        lines or [("none",) + ("",) * 6] * bool(unverified),
        notes,
    )


def loss_table(losses: Sequence[float]) -> Table:
    epochs = sorted({(len(losses) - 1) * fifth // 5 for fifth in range(6)})
    rows = [(count(epoch), figure(losses[epoch])) for epoch in epochs]
    note = "Relative entropy of the data to the model's exact Gibbs state, in nats (simulated)."
    return Table("Training", ("Epoch", "Loss"), "rr", rows, [note])


def varying(rows: Sequence[Row], axes: Sequence[str]) -> list[str]:
    return [axis for axis in axes if len({row[axis] for row in rows}) > 1]


def point_label(row: Row, axes: Sequence[str]) -> str:
    prefixes = {**AXES, "source": "", "system_qubits": "n = "}
    return ", ".join(f"{prefixes[axis]}{row[axis]}" for axis in axes)


def _method(row: Row) -> str:
    shown = {stored: name for name, stored in STORED_ROW_NAMES.items()}
    return str(shown.get(row["name"], row["name"]))


def _figures_of(row: Row) -> Row | NoFigures:
    return row if row["status"] == "ok" else NoFigures(row["status"], row["message"])
