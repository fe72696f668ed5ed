"""Start-up time of the command, and the cost of writing a circuit's files, by size.

Run as `python -m benchmarks.output`.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cirq
import numpy as np

from dbtfd_compile.storage.circuit_files import circuit_json, circuit_qasm
from dbtfd_compile.storage.folders import write_folder
from dbtfd_compile.targets.gate_sets import GATE_SETS


def help_seconds() -> float:
    """The best wall time of five."""
    times = []
    for _ in range(5):
        began = time.perf_counter()
        command = [sys.executable, "-m", "dbtfd_compile", "--help"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - began)
    return min(times)


def brickwork(gates: int) -> cirq.Circuit:
    """Layers of 16 random one-qubit gates and 8 CZ."""
    rng, qubits = np.random.default_rng(0), cirq.GridQubit.rect(2, 8)
    entangle = cirq.Moment(map(cirq.CZ, qubits[:8], qubits[8:]))
    moments = []
    for _ in range(gates // 24):
        turns = [
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)(qubit)
            for qubit, (x, z, axis) in zip(qubits, rng.random((16, 3)).tolist(), strict=True)
        ]
        moments += [cirq.Moment(turns), entangle]
    return cirq.Circuit.from_moments(*moments)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    print(f"dbtfd --help: {help_seconds():.2f} s (target: 0.5 s)\n")
    print("| Gates | CPU seconds | circuit.json | circuit.qasm | Added peak memory |")
    print("|--:|--:|--:|--:|--:|")
    for gates in 10**4, 10**5, 10**6:
        circuit = brickwork(gates)
        files = {
            "circuit.json": circuit_json(circuit),
            "circuit.qasm": circuit_qasm(circuit, gate_set=GATE_SETS["cz"], roles={}),
        }
        with tempfile.TemporaryDirectory() as folder:
            began, before = time.process_time(), peak_megabytes()
            write_folder(folder, files, kind="circuit")
            seconds, added = time.process_time() - began, peak_megabytes() - before
            sizes = " | ".join(
                f"{Path(folder, name).stat().st_size / 1e6:.1f} MB" for name in files
            )
        print(f"| {gates:,} | {seconds:.2f} | {sizes} | {added:.0f} MB |")


if __name__ == "__main__":
    main()
