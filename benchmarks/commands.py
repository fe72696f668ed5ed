"""Wall time and memory of whole commands from a cold start, small to chip-sized.

python -m benchmarks.commands    # rewrites a table in docs/benchmarks.md
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cirq
import cirq_google
import numpy as np

from benchmarks.scaling import free_fermions
from benchmarks.tables import markdown, write_section

COMMANDS = (
    "--help",
    "compile tfim:n=4 --beta 0.5",
    "compile xxz:n=8 --beta 1",
    "compile tfim:n=20 --beta 0.25 --epsilon 0.02",
    "compile tfim:n=50 --beta 0.15 --epsilon 0.02",
    "compile xxz:n=30 --beta 0.1 --epsilon 0.02",
    "compile tfim:rows=4,cols=4 --beta 0.15 --epsilon 0.02",
    "estimate tfim:n=8 --beta 1 --method poly",
    "compile tfim:n=50 --beta 1",
)


def row(command: str) -> list[object]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "dbtfd_compile",
                *command.split(),
                *["--json"] * (command != "--help"),
            ],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": folder},
            stdout=output,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        cells = [f"`{command}`", f"{time.perf_counter() - began:.1f}", usage.ru_maxrss // 1024]
        if command == "--help":  # Its peak is hidden by that of the process it was forked from.
            return [*cells[:2], "", "", "", "", ""]
        if status:
            return [*cells, f"exit {os.waitstatus_to_exitcode(status)}", "", "", ""]
        output.seek(0)
        report = json.load(output)
        if command.startswith("compile"):
            willow = cirq_google.engine.create_device_from_processor_id("willow_pink")
            willow.validate_circuit(cirq.read_json(Path(folder, "out/circuit.json")))
        return [*cells, *figures(report[0] if isinstance(report, list) else report)]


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
    rows = []
    for each in COMMANDS:
        rows.append(row(each))
        print(*rows[-1], flush=True)
    header = ["`dbtfd`", "Seconds", "MB", "CZ", "Qubits", "Error", "Exact"]
    write_section("benchmarks.md", "commands", markdown(header, rows))
