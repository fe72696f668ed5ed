"""The tables of `compare`, `sweep` and `qbm`."""

from collections.abc import Sequence

from dbtfd_compile.presentation.side_by_side import Columns, Row, row_table
from dbtfd_compile.presentation.text import Table, count, figure, probability

AXES = {"hamiltonian": "", "beta": "β = ", "epsilon": "ε = ", "method": "", "target": ""}
"""What tells the points of a sweep apart, and how each is introduced in a label."""

_FIGURES: Columns = {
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
    "tuned (pairs) and exact are found by simulating the state, so they stop at small sizes.",
)


def comparison_table(comparison: Row) -> Table:
    rows = comparison["rows"]
    missed = [row["name"] for row in rows if row["status"] == "ok" and not row["meets_epsilon"]]
    notes = [*(f"{name}: its error is above ε." for name in missed), *_COMPARISON_NOTES]
    return row_table("Methods", "Method", [(row["name"], row) for row in rows], _FIGURES, notes)


def comparison_sentence(comparison: Row) -> str:
    epsilon = figure(comparison["problem"]["epsilon"])
    for row in comparison["rows"]:
        if row["name"] == comparison["cheapest"]:
            gates = count(row["two_qubit_gates"])
            return f"Cheapest within ε = {epsilon}: {row['name']}, with {gates} two-qubit gates."
    return f"No method meets ε = {epsilon}."


def sweep_table(rows: Sequence[Row]) -> Table:
    axes = varying(rows, list(AXES)) or ["hamiltonian"]
    columns = {name: _FIGURES[name] for name in ("Error", "Qubits", "Two-qubit", "Fidelity")}
    named = [(point_label(row, axes), row) for row in rows]
    return row_table("Sweep", "Point", named, columns, [_NOTE])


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
