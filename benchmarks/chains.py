"""Long chains, for docs/chains.md. Each command runs in a new process, imports included.

python -m benchmarks.chains                  # every table; `rivals` needs the extra `peers`
python -m benchmarks.chains cases lengths    # only these
"""

import argparse
import tempfile

from benchmarks.processes import Run, dbtfd
from benchmarks.tables import markdown, span, write_section

CASES = [
    ("tfim:n=12", 0.5, 0.05),
    ("tfim:n=20", 0.5, 0.05),
    ("tfim:n=40", 0.5, 0.05),
    ("tfim:n=40", 1, 0.1),
    ("tfim:n=50", 0.15, 0.02),
    ("heisenberg:n=20", 0.5, 0.1),
    ("heisenberg:n=20", 0.5, 0.2),
    ("xxz:n=30", 0.25, 0.1),
    ("tfim:n=20,disorder=0.5,bond_disorder=0.3", 0.5, 0.05),
]
SEEDS = range(3)


def compiled(model: str, beta: float, epsilon: object, folder: str, flags: str = "") -> Run:
    return dbtfd(f"compile {model} --beta {beta} --epsilon {epsilon} --out {folder} {flags}")


def counts(runs: list[Run]) -> list[str]:
    """The ranges of the CZ gates and of their depth."""
    if failed := [run for run in runs if run.status]:
        errors = ", ".join(f"{run.answer['best_error']:.2f}" for run in failed)
        return [f"{len(failed)} of {len(runs)} miss ε, at {errors}", ""]
    keys = "two_qubit_gates", "two_qubit_depth"
    return [span(run.answer["resources"][key] for run in runs) for key in keys]


def cases() -> str:
    rows = []
    for model, beta, epsilon in CASES:
        with tempfile.TemporaryDirectory() as folder:
            runs = [compiled(model, beta, epsilon, f"{folder}/{s}", f"--seed {s}") for s in SEEDS]
            check = None if runs[0].status else dbtfd(f"verify {folder}/0")
        cost = [span(round(run.cpu_seconds) for run in runs), max(run.megabytes for run in runs)]
        verdict = (
            [f"{check.answer['distance']:.4f}", round(check.cpu_seconds)] if check else ["", ""]
        )
        assert not check or check.answer["passed"], model
        rows.append([f"`{model}`", beta, epsilon, *counts(runs), *cost, *verdict])
        print(*rows[-1], flush=True)
    header = ["Case", "β", "ε", "CZ", "Depth", "CPU s", "MB", "Error in `verify`", "Its CPU s"]
    return markdown(header, rows)


def lengths() -> str:
    sizes = range(6, 15)
    with tempfile.TemporaryDirectory() as folder:
        runs = [compiled(f"tfim:n={n}", 0.5, 0.05, f"{folder}/{n}") for n in sizes]
    gates = [run.answer["resources"]["two_qubit_gates"] for run in runs]
    per_site = [f"{count / n:.1f}" for count, n in zip(gates, sizes, strict=True)]
    return markdown(["n", *sizes], [["CZ", *gates], ["CZ a site", *per_site]])


def growth() -> str:
    """At the same error for each site, so that the same kind of circuit is needed."""
    rows = []
    for n in 50, 200, 500:
        epsilon = round(0.015 * n**0.5, 3)
        with tempfile.TemporaryDirectory() as folder:
            run = compiled(f"tfim:n={n}", 0.5, epsilon, f"{folder}/out", "--target grid:40x40")
        rows.append([n, epsilon, *counts([run]), round(run.cpu_seconds), run.megabytes])
        print(*rows[-1], flush=True)
    return markdown(["n", "ε", "CZ", "Depth", "CPU s", "MB"], rows)


def noisy() -> str:
    return noisy_table([("tfim:n=20", 0.5), ("tfim:n=50", 0.25)])


def noisy_table(models: list[tuple[str, float]]) -> str:
    rows = []
    for model, beta in models:
        with tempfile.TemporaryDirectory() as folder:
            run = compiled(model, beta, "auto", f"{folder}/out")
            check = dbtfd(f"verify {folder}/out --noise device --trajectories 1000")
        figures = check.answer["figures"]
        ours, rival = figures["noisy"], figures["noisy_bell_pairs"]
        energy = ours["energy"]["value"] / figures["exact"]["energy"]["value"] - 1
        fidelities = [
            f"{each['fidelity']['value']:.3f} ± {each['fidelity']['stderr']:.3f}"
            for each in (ours, rival)
        ]
        predicted = f"{run.answer['noise']['predicted_fidelity']:.3f}"
        rows.append(
            [
                f"`{model}`",
                beta,
                *counts([run]),
                predicted,
                *fidelities,
                f"{abs(energy):.1%}",
                round(check.cpu_seconds),
            ]
        )
        print(*rows[-1], flush=True)
    header = [
        "Case",
        "β",
        "CZ",
        "Depth",
        "Predicted",
        "Fidelity",
        "Bell pairs",
        "Energy is off by",
        "CPU s to verify",
    ]
    return markdown(header, rows)


def rivals() -> str:
    from benchmarks.chain_peers import rival_table

    return rival_table()


TABLES = {table.__name__: table for table in (cases, lengths, growth, noisy, rivals)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(TABLES)}")
    for name in parser.parse_args().tables or TABLES:
        write_section("chains.md", name, TABLES[name]())
