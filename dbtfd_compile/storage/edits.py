"""What to tell the user when a file of an output folder is not as `compile` wrote it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.compiled import CompiledCircuit

_CONSEQUENCES = {
    "circuit.json": "The report's other figures, and circuit.qasm, are of the circuit as compiled.",
    "hamiltonian.txt": "The circuit and the report are for the Hamiltonian as it was.",
    "device.json": "The report's durations and fidelities are for the device as it was.",
    "report.json": "Its figures may not be those of the circuit.",
    "members.json": "The report's errors and energy are of the members as compiled.",
    "circuit.qasm": "Only circuit.json is loaded and verified.",
}
_RECOUNTED = ("two_qubit_gates", "one_qubit_gates", "depth", "two_qubit_depth", "duration_ns")


def with_edits_noted(
    result: CompiledCircuit, changed: Collection[str], folder: Path
) -> CompiledCircuit:
    """`result` with a warning for each changed file, and with an edited circuit counted again.

    Args:
        result: What was read from the folder.
        changed: The files that differ from the folder's manifest.
        folder: Where they are.

    Raises:
        InputError: If the Hamiltonian has lost terms, since no circuit could then pass.
    """
    report, names = dict(result.report), set(changed)
    if "report.json" not in names:
        _refuse_lost_terms(result, folder)
        # Files that were copied without their manifest have no digests.
        stated = report.get("resources", {}).get("two_qubit_gates")
        if stated not in (None, sum(len(op.qubits) == 2 for op in result.circuit.all_operations())):
            names.add("circuit.json")
    edited = [name for name in _CONSEQUENCES if name in names]
    if not edited:
        return result
    remarks = dict(_CONSEQUENCES)
    if "circuit.json" in edited and isinstance(report.get("resources"), dict):
        counts = _recount(result)
        report["resources"] = report["resources"] | counts
        remarks["circuit.json"] = (
            f"Its gates, depth and duration are counted again. {remarks['circuit.json']}"
            if counts
            else "The report's figures, and circuit.qasm, are of the circuit as compiled."
        )
    notes = [f"{name} has changed since it was compiled. {remarks[name]}" for name in edited]
    for key, added in ("edited", edited), ("caveats", notes), ("warnings", notes):
        report[key] = list(dict.fromkeys([*added, *report.get(key, [])]))
    return replace(result, report=report)


def _refuse_lost_terms(result: CompiledCircuit, folder: Path) -> None:
    stated = result.report["problem"].get("terms")
    found = len(result.hamiltonian.terms) + bool(result.hamiltonian.constant)
    if isinstance(stated, int) and found < stated:
        raise InputError(
            f"{folder / 'hamiltonian.txt'} has been cut short or edited: it has {found} of the "
            f"{stated} terms that the circuit was compiled for. Restore it, or compile again into "
            "a new folder."
        )


def _recount(result: CompiledCircuit) -> dict[str, Any]:
    """Nothing, if the circuit is not one that the device could run."""
    from dbtfd_compile.passes.lowering.costs import circuit_cost

    try:
        result.target.validate(result.circuit)
        cost = circuit_cost(result.circuit, result.target)
    except (InputError, KeyError):
        return {}
    return {name: getattr(cost, name) for name in _RECOUNTED}
