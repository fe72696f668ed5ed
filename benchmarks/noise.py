"""Noisy fidelities, the quality of their prediction, and the speed of trajectories.

python -m benchmarks.noise                # rewrites the tables of docs/noise.md
python -m benchmarks.noise --only speed   # or fidelity, or prediction
"""

import argparse
import resource
import statistics
import sys
import time

import cirq_google
import qsimcirq

import dbtfd_compile as db
from benchmarks.tables import markdown, write_section
from dbtfd_compile.verification import Estimate

TRAJECTORIES = 4000
HEADLINE_CASES = [("tfim:n=2", 1.0, 0.05), ("tfim:n=4", 0.5, 0.1)]

# The prediction was fitted on other circuits than these.
PREDICTION_CASES = [
    ("willow", "tfim:n=2,h=1.4", 1.2, 0.02, "global"),
    ("willow", "xxz:n=3,Jz=1.5", 0.3, 0.03, "global"),
    ("willow", "tfim:n=3,h=0.8", 0.8, 0.02, "global"),
    ("willow", "xy:n=3", 1.2, 0.02, "global"),
    ("willow", "tfim:n=4,h=1.2", 0.25, 0.05, "global"),
    ("willow", "heisenberg:n=4", 0.4, 0.1, "global"),
    ("willow", "tfim:n=4,h=0.7", 0.7, 0.05, "global"),
    ("willow", "tfim:n=5,h=0.8", 0.3, 0.1, "global"),
    ("willow", "tfim:n=5,h=1.3", 0.8, 0.03, "pairs"),
    ("willow", "heisenberg:n=5", 0.5, 0.03, "pairs"),
    ("willow", "hubbard:n=2", 0.8, 0.05, "pairs"),
    ("weber", "tfim:n=2,h=1.4", 0.8, 0.05, "global"),
    ("weber", "tfim:n=3,h=0.7", 0.25, 0.1, "global"),
    ("weber", "xy:n=3", 1.0, 0.05, "pairs"),
    ("weber:syc", "xxz:n=2,Jz=1.5", 0.3, 0.05, "global"),
    ("weber:syc", "tfim:n=4,h=1.3", 0.7, 0.05, "pairs"),
    ("rainbow", "xy:n=2", 0.8, 0.02, "global"),
    ("rainbow", "xy:n=3", 0.35, 0.1, "global"),
    ("rainbow", "xxz:n=4,Jz=0.5", 0.5, 0.05, "pairs"),
    ("rainbow:syc", "tfim:n=3,h=1.2", 0.3, 0.1, "global"),
    ("rainbow:syc", "heisenberg:n=4", 0.6, 0.05, "pairs"),
]


def shown(estimate: Estimate) -> str:
    return f"{estimate.value:.3f} ± {estimate.stderr:.3f}"


def fidelity_table() -> str:
    rows = []
    for model, beta, fixed in HEADLINE_CASES:
        for epsilon, reflection in (fixed, "global"), (fixed, "auto"), ("auto", "auto"):
            result = db.compile_tfd(
                model, beta=beta, epsilon=epsilon, reflection=reflection, max_qubits=16
            )
            found = db.verify(result, noise="device", trajectories=TRAJECTORIES)
            rows.append(
                [
                    *(f"`{model}`", beta, epsilon, reflection),
                    result.report["resources"]["two_qubit_gates"],
                    f"{found.distance:.3f}",
                    f"{result.report['noise']['predicted_fidelity']:.3f}",
                    shown(found.noisy.fidelity),
                    shown(found.postselected.fidelity),
                    f"{found.kept.value:.2f}",
                    f"{found.noisy_bell_pairs.fidelity.value:.3f}",
                ]
            )
    header = ["Case", "β", "ε", "Reflection", "CZ", "Noiseless error", "Predicted", "Simulated"]
    return markdown([*header, "Post-selected", "Kept", "Noisy Bell pairs"], rows)


def prediction_table() -> str:
    rows, misses = [], []
    for target, model, beta, epsilon, reflection in PREDICTION_CASES:
        result = db.compile_tfd(
            model, beta=beta, epsilon=epsilon, target=target, reflection=reflection, max_qubits=14
        )
        found = db.verify(result, noise="device", trajectories=TRAJECTORIES)
        predicted = result.report["noise"]["predicted_fidelity"]
        if found.fidelity > 0.2:
            misses.append(abs(predicted - found.fidelity))
        rows.append(
            [
                *(target, f"`{model}`", beta, epsilon, reflection),
                result.report["resources"]["two_qubit_gates"],
                f"{predicted:.3f}",
                shown(found.noisy.fidelity),
                f"{predicted - found.fidelity:+.3f}",
            ]
        )
        print(*rows[-1], file=sys.stderr)
    header = ["Target", "Case", "β", "ε", "Reflection", "Two-qubit gates", "Predicted", "Simulated"]
    return (
        f"{markdown([*header, 'Difference'], rows)}\n\n"
        f"Of the {len(misses)} cases above 0.2, {sum(miss <= 0.05 for miss in misses)} are within "
        f"0.05. The mean difference is {statistics.mean(misses):.3f} in size, and the largest "
        f"{max(misses):.3f}."
    )


def timed_run(result: db.Result, trajectories: int, workers: int) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the process that calls `verify`."""
    start = time.perf_counter()
    db.verify(result, noise="device", trajectories=trajectories, workers=workers)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)


def loop_rate(result: db.Result, runs: int = 5) -> float:
    """Trajectories a second from calling `simulate` on a simulator that has the noise model."""
    properties = cirq_google.engine.load_device_noise_properties(result.target.processor)
    noise = cirq_google.NoiseModelFromGoogleNoiseProperties(properties)
    simulator = qsimcirq.QSimSimulator(noise=noise, seed=0)
    start = time.perf_counter()
    for _ in range(runs):
        simulator.simulate(result.circuit.unfreeze())
    return runs / (time.perf_counter() - start)


def speed_table() -> str:
    model, beta, epsilon = HEADLINE_CASES[-1]
    result = db.compile_tfd(model, beta=beta, epsilon=epsilon, reflection="global", max_qubits=16)
    slow = loop_rate(result)
    rows = [["`simulate` with `noise=` in a loop", "", f"{slow:.1f}", 1, ""]]
    for trajectories, workers in (1000, 1), (1000, 2), (20_000, 1), (20_000, 2):
        seconds, megabytes = timed_run(result, trajectories, workers)
        rate = trajectories / seconds
        name = f"`verify`, {trajectories:,} trajectories, `workers={workers}`"
        rows.append([name, f"{seconds:.1f}", f"{rate:.0f}", round(rate / slow), round(megabytes)])
    return markdown(["Run", "Seconds", "Trajectories a second", "Gain", "Peak MB so far"], rows)


def main() -> None:
    # Speed comes first, while the peak memory is still its own.
    tables = {"speed": speed_table, "fidelity": fidelity_table, "prediction": prediction_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables)
    only = parser.parse_args().only
    for name in [only] if only else tables:
        text = tables[name]()
        print(text, end="\n\n", flush=True)
        write_section("noise.md", name, text)


if __name__ == "__main__":
    main()
