"""What mitigation recovers, whether the stated errors are true, and the round trip to a device.

python -m benchmarks.experiments [PART ...] [--write]    # --write updates docs/experiments.md
"""

import argparse
import json
import tempfile
import time
from functools import cache
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import qsimcirq

import dbtfd_compile as db
from benchmarks.tables import markdown, write_section

CASES = [
    ("tfim:n=4", 1, 0.01, "willow"),
    ("heisenberg:n=4", 0.5, 0.03, "willow"),
    ("xxz:n=4", 1, 0.03, "willow"),
    ("tfim:n=4", 1, 0.01, "weber"),
    ("heisenberg:n=4", 0.5, 0.03, "weber"),
]
LONG_CHAIN = ("tfim:n=20", 0.5, 0.05, "willow")
SEEDS = 40


@cache
def compiled(source, beta, epsilon, target):
    return db.compile_tfd(source, beta=beta, epsilon=epsilon, target=target, method="pairs")


def off(value, stderr, exact):
    return f"{100 * (value - exact) / abs(exact):+.2f} ± {100 * stderr / abs(exact):.2f}%"


def energy_table(cases):
    rows = []
    for case in cases:
        result = compiled(*case)
        began = time.process_time()
        energy = db.run_experiment(result).energy
        seconds = time.process_time() - began
        gates = result.report["resources"]["two_qubit_gates"]
        errors = off(*energy.raw, energy.exact), off(energy.value, energy.stderr, energy.exact)
        trusted = "no" if energy.doubt else "yes"
        rows.append([f"`{case[0]}`", *case[1:], gates, *errors, trusted, f"{seconds:.0f}"])
    header = ["Model", "β", "ε", "Target", "Gates", "Raw", "Mitigated", "Trusted", "CPU s"]
    return markdown(header, rows)


def scatter():
    rows = []
    for label, case, options in [
        ("`tfim:n=2`, full mitigation, density matrix", ("tfim:n=2", 1, 0.01, "willow"), {}),
        (
            "`tfim:n=6`, readout corrected, 96 trajectories",
            ("tfim:n=6", 0.5, 0.05, "willow"),
            {"mitigation": "readout", "trajectories": 96},
        ),
    ]:
        runs = [
            db.run_experiment(compiled(*case), shots=50_000, seed=k, **options)
            for k in range(SEEDS)
        ]
        for name in "energy", "specific_heat":
            values, stderrs = np.array(
                [(getattr(r, name).value, getattr(r, name).stderr) for r in runs]
            ).T
            real, stated = values.std(ddof=1), np.sqrt(np.mean(stderrs**2))
            rows.append([label, name.replace("_", " "), f"{real:.4f}", f"{stated:.4f}"])
    return markdown(["Run", "Quantity", f"Scatter over {SEEDS} seeds", "Stated error"], rows)


def round_trip():
    from qiskit import QuantumCircuit
    from qiskit.providers.basic_provider import BasicSimulator

    result = compiled("tfim:n=2", 1, 0.01, "willow")
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=qsimcirq.QSimSimulator, seed=0
    )
    sampler = engine.get_sampler("willow_pink")

    def on_engine(folder, job):
        return sampler.run(cirq.read_json(folder / job["cirq"]), repetitions=job["shots"])

    def in_qiskit(folder, job):
        circuit = QuantumCircuit.from_qasm_file(folder / job["qasm"])
        seed = int(job["name"][-4:])
        return (
            BasicSimulator()
            .run(circuit, shots=job["shots"], seed_simulator=seed)
            .result()
            .get_counts()
        )

    rows = []
    for label, run, level in [
        ("Noisy virtual Willow", on_engine, "full"),
        ("Qiskit, without noise", in_qiskit, "full"),
    ]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = db.export_experiment(
                result, scratch, shots=100_000, mitigation=level, specific_heat=False
            )
            jobs = json.loads(Path(folder, "experiment.json").read_text())["circuits"]
            found = db.analyze_counts(result, folder, {j["name"]: run(folder, j) for j in jobs})
        energy = found.energy
        errors = off(*energy.raw, energy.exact), off(energy.value, energy.stderr, energy.exact)
        rows.append([label, level, len(jobs), *errors])
    return markdown(["Run on", "Mitigation", "Circuits", "Raw", "Mitigated"], rows)


PARTS = {
    "energies": lambda: energy_table(CASES),
    "chain": lambda: energy_table([LONG_CHAIN]),
    "scatter": scatter,
    "round-trip": round_trip,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        print(table := PARTS[name](), end="\n\n", flush=True)
        if arguments.write:
            write_section("experiments.md", name, table)


if __name__ == "__main__":
    main()
