"""Whether unmarked values lie within their stated errors, under noise that no calibration foretold.

python -m benchmarks.honesty [--seeds N] [--write]    # --write updates docs/experiments.md

It exits with 1 if a goal is missed.
"""

import argparse
from collections import defaultdict

import numpy as np

import dbtfd_compile as db
from benchmarks.noisy_sampler import NoisySampler
from benchmarks.tables import markdown, write_section

SHOTS = 200_000
TARGETS = {"willow": 0.004, "weber": 0.01, "rainbow:syc": 0.01}  # With a usual error of each gate.
MODELS = [  # Each with β, ε, and what is measured beside the energy and the observables.
    ("0.9 Z0 Z1 + 0.7 X0 - 0.5 Z1 + 0.4 Y0 Y1", 0.8, 0.02, {}),
    ("tfim:n=2", 1, 0.02, {"specific_heat": False, "times": [0.6], "trotter_error": 0.05}),
    ("xxz:n=3", 0.5, 0.05, {"specific_heat": False}),
]


def samplers(error, seed):
    """By name. None stands for the package's own simulator, with the target's calibration."""
    swap, phase, turn = np.random.default_rng(seed).choice([-1, 1], 3) * [0.05, 0.1, 0.03]
    return {
        "calibrated": None,
        "stronger": NoisySampler(2.5 * error, seed=seed),
        "coherent": NoisySampler(error / 2, {"theta": swap, "phi": phase, "zeta": turn}, seed=seed),
        "drifting": NoisySampler(error / 2, {"theta": 0.01}, drift=2 / SHOTS, seed=seed),
    }


def readings(found):
    observed = [found.observables, *(each.observables for each in found.times)]
    scalars = [each for each in (found.energy, found.specific_heat) if each]
    return scalars + [reading for each in observed for reading in each.values()]


def run(result, options, seeds):
    """For each noise, rows of a value's miss, its stated error, and whether it is marked."""
    n = result.hamiltonian.n_qubits
    options = options | {"observables": [f"Z0 Z{n}", f"X1 X{n + 1}", "Z0 Z1", "X0", "Z1"]}
    truth = readings(db.run_experiment(result, shots=10**14, noise="none", **options))
    rows = defaultdict(list)
    for seed in range(seeds):
        for name, sampler in samplers(TARGETS[result.target.name], seed).items():
            found = db.run_experiment(result, shots=SHOTS, sampler=sampler, seed=seed, **options)
            for reading, true in zip(readings(found), truth, strict=True):
                rows[name].append((reading.value - true.value, reading.stderr, bool(reading.doubt)))
    return rows


def summary(rows):
    """The values, the share unmarked, the share of those within 3 errors, the worst, the error."""
    miss, stderr, marked = np.array(rows).T
    off = np.abs(miss / stderr)[marked == 0]
    if not len(off):
        return len(rows), 0.0, 1.0, 0.0, np.nan
    return (
        len(rows),
        len(off) / len(rows),
        np.mean(off <= 3),
        off.max(),
        np.median(stderr[marked == 0]),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    found = defaultdict(list)
    for target in TARGETS:
        for source, beta, epsilon, options in MODELS:
            result = db.compile_tfd(
                source, beta=beta, epsilon=epsilon, target=target, method="pairs"
            )
            for noise, rows in run(result, options, arguments.seeds).items():
                found[f"`{target}`", noise] += rows
    found["All", ""] = [row for rows in found.values() for row in rows]
    figures = {key: summary(rows) for key, rows in found.items()}
    header = [
        "Target",
        "Noise",
        "Values",
        "Unmarked",
        "Of those, within 3",
        "Worst",
        "Median error",
    ]
    lines = (
        [*key, f"{count:,}", f"{unmarked:.0%}", f"{within:.1%}", f"{worst:.1f}", f"{error:.3f}"]
        for key, (count, unmarked, within, worst, error) in figures.items()
    )
    print(table := markdown(header, lines))
    if arguments.write:
        write_section("experiments.md", "honesty", table)
    _, _, within, worst, _ = figures["All", ""]
    return int(within < 0.97 or worst > 5 or figures["`willow`", "calibrated"][1] < 0.9)


if __name__ == "__main__":
    raise SystemExit(main())
