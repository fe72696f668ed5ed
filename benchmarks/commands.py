"""Time and memory of whole commands from a cold start, small and large.

python -m benchmarks.commands    # rewrites a table in docs/benchmarks.md
"""

import tempfile
from pathlib import Path

import cirq
import cirq_google
import numpy as np

from benchmarks.processes import dbtfd, python
from benchmarks.scaling import free_fermions
from benchmarks.tables import markdown, write_section

COMMANDS = (
    "--help",
    "compile tfim:n=4 --beta 0.5",
    "compile xxz:n=8 --beta 1",
    "compile tfim:n=20 --beta 0.25 --epsilon 0.02 --method tuned",
    "compile tfim:rows=4,cols=4 --beta 0.15 --epsilon 0.02 --method tuned",
    "estimate tfim:n=8 --beta 1 --method poly",
)


def row(command: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        is_compile = command.startswith("compile")
        run = dbtfd(command + f" --out {folder}/out" * is_compile, NUMBA_CACHE_DIR=folder)
        cells = [f"`{command}`", f"{run.cpu_seconds:.1f}", run.megabytes]
        if command == "--help":  # Its peak is hidden by that of the process it was forked from.
            return [*cells[:2], "", "", "", "", ""]
        if run.status:
            return [*cells, f"exit {run.status}", "", "", ""]
        if is_compile:
            willow = cirq_google.engine.create_device_from_processor_id("willow_pink")
            willow.validate_circuit(cirq.read_json(Path(folder, "out/circuit.json")))
        return [*cells, *figures(run.answer if is_compile else run.answer[0])]


def figures(report: dict) -> list[object]:
    resources, error, problem = report["resources"], report["error"], report["problem"]
    free = problem["name"].startswith("tfim:n=") and report["schedule"]
    return [
        f"{resources['two_qubit_gates']:,}",
        resources["qubits"],
        f"{error['total']:.4f} ({error['basis']})",
        f"{replayed_error(report):.4f}" if free else "",
    ]


def replayed_error(report: dict) -> float:
    density = free_fermions(report["problem"]["qubits"])
    start = np.sqrt(density.weights)
    state = start.astype(complex)
    for kind, value in report["schedule"]:
        if kind == "evolve":
            state = state * np.exp(1j * value * density.energies)
        else:
            state = state + (np.exp(1j * value) - 1) * (start @ state) * start
    target = start * np.exp(-report["problem"]["beta"] * density.energies / 2)
    return np.sqrt(2 - 2 * abs(target @ state) / np.linalg.norm(target))


if __name__ == "__main__":
    imports = python("-c", "import cirq, cirq_google, qsimcirq")
    rows = [["Importing Cirq, cirq_google and qsimcirq", f"{imports.cpu_seconds:.1f}", *[""] * 5]]
    for each in COMMANDS:
        rows.append(row(each))
        print(*rows[-1], flush=True)
    header = ["`dbtfd`", "CPU s", "MB", "CZ", "Qubits", "Error", "Exact"]
    write_section("benchmarks.md", "commands", markdown(header, rows))
