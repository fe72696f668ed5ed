"""Noisy fidelities, the fit of their prediction, and the speed of trajectories.

python -m benchmarks.noise                # rewrites the tables of docs/noise.md
python -m benchmarks.noise --only speed   # or fidelity, or prediction
"""

import argparse
import math
import resource
import statistics
import sys
import time
from typing import NamedTuple

import cirq_google
import numpy as np
import qsimcirq
from scipy.optimize import least_squares

import dbtfd_compile as db
from benchmarks.tables import markdown, write_section
from dbtfd_compile.passes.lowering.costs import circuit_cost
from dbtfd_compile.targets.fidelity import FITTED_HARM, Harm, Usage, predicted_fidelity
from dbtfd_compile.verification import Estimate, Verification

TRAJECTORIES = 4000
HEADLINE_CASES = [("tfim:n=2", 1.0, 0.05), ("tfim:n=4", 0.5, 0.1)]

FIT_TRAJECTORIES, CHAIN_TRAJECTORIES = 1500, 500
MODEL_SPREAD = 0.05
"""The share of -ln F by which any tally must miss, since it cannot see the state."""

CHAIN_CASES = [
    ("willow", "tfim:n=20", 0.5, 0.05, "pairs"),
    ("willow", "tfim:n=40", 0.25, 0.1, "pairs"),
]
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
    ("willow", "hubbard:n=2", 0.8, 0.05, "pairs"),
    ("weber", "tfim:n=3,h=0.7", 0.25, 0.1, "global"),
    ("weber:syc", "xxz:n=2,Jz=1.5", 0.3, 0.05, "global"),
    ("rainbow", "xy:n=2", 0.8, 0.02, "global"),
    ("rainbow", "xxz:n=4,Jz=0.5", 0.5, 0.05, "pairs"),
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


class Simulated(NamedTuple):
    """A compiled circuit, and what `verify` found of it under the device's noise."""

    case: tuple
    result: db.Result
    usage: Usage
    found: Verification

    def predicted(self, harm: Harm) -> float:
        return predicted_fidelity(
            self.usage,
            self.result.target,
            noiseless_fidelity=self.found.noiseless.fidelity.value,
            width=2 * self.result.hamiltonian.n_qubits,
            harm=harm,
        )


def simulate(case: tuple) -> Simulated:
    target, model, beta, epsilon, reflection = case
    cap = {"max_qubits": 14} if reflection == "global" else {}
    result = db.compile_tfd(
        model, beta=beta, epsilon=epsilon, target=target, reflection=reflection, **cap
    )
    trajectories = CHAIN_TRAJECTORIES if case in CHAIN_CASES else FIT_TRAJECTORIES
    found = db.verify(result, noise="device", trajectories=trajectories, workers=1)
    print(*case, shown(found.noisy.fidelity), f"{time.process_time():.0f} s", file=sys.stderr)
    return Simulated(case, result, circuit_cost(result.circuit, result.target).usage, found)


def fit_harm(runs: list[Simulated]) -> Harm:
    """Least squares in ln F, in which errors add, so that long chains count as short ones do."""

    def miss(run: Simulated, harm: Harm) -> float:
        fidelity, stderr = run.found.noisy.fidelity
        spread = math.hypot(stderr / fidelity, MODEL_SPREAD * math.log(fidelity))
        return math.log(run.predicted(harm) / fidelity) / spread

    fit = least_squares(lambda x: [miss(run, Harm(*x)) for run in runs], np.ones(len(FITTED_HARM)))
    return Harm(*fit.x.tolist())


def prediction_table() -> str:
    runs = [simulate(case) for case in PREDICTION_CASES + CHAIN_CASES]
    rows, misses = [], []
    for run in runs:
        target, model, *settings = run.case
        unseen = run.predicted(fit_harm([other for other in runs if other is not run]))
        misses.append(abs(unseen / run.found.fidelity - 1))
        rows.append(
            [
                *(target, f"`{model}`", *settings),
                run.result.report["resources"]["two_qubit_gates"],
                f"{run.predicted(FITTED_HARM):.3f}",
                f"{unseen:.3f}",
                shown(run.found.noisy.fidelity),
            ]
        )
    header = ["Target", "Case", "β", "ε", "Reflection", "Two-qubit gates", "Predicted"]
    fitted, used = (", ".join(f"{x:.2f}" for x in harm) for harm in (fit_harm(runs), FITTED_HARM))
    short, long = misses[: len(PREDICTION_CASES)], misses[len(PREDICTION_CASES) :]
    return (
        f"{markdown([*header, 'Left out', 'Simulated'], rows)}\n\n"
        f"The fit gives x, c, r = {fitted}, and the compiler uses {used}. Left out of the fit, a "
        f"short circuit is missed by {statistics.mean(short):.0%} of its fidelity on average and "
        f"{max(short):.0%} at worst, and a chain by {statistics.mean(long):.0%} and "
        f"{max(long):.0%}."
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
