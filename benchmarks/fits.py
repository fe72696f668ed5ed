"""The method pairs, for docs/pairs.md and the README. Each command runs in a new process.

python -m benchmarks.fits                 # every table; `rivals` needs the extra `peers`
python -m benchmarks.fits models noisy    # only these
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

from benchmarks.models import MODELS, TEXTBOOK, Model
from benchmarks.processes import Run, dbtfd
from benchmarks.tables import markdown, span, write_section

AT_ONCE = 2  # Processes, with one thread each.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
NOISY = [("tfim:n=20", 0.5), ("tfim:n=50", 0.25), ("tfim:rows=4,cols=4", 0.25)]
LARGE = [("tfim:n=200", 0.5, 0.21), ("tfim:n=500", 0.5, 0.335), ("tfim:rows=10,cols=10", 0.2, 0.35)]
HEADER = ["β", "ε", "CZ", "Depth", "Fidelity", "Seconds", "MB", "Stated error", "In `verify`"]


class Outcome(NamedTuple):
    """A compilation, and its verification if it gave a fitted circuit."""

    compiled: Run
    verified: Run | None


def outcome(model: Model, flags: str, checking: str | None = "") -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        source = model.source
        if isinstance(source, dict):
            Path(source := f"{folder}/model.txt").write_text(model.text, encoding="utf-8")
        request = f"{source} --beta {model.beta} --epsilon {model.epsilon} {flags}"
        run = dbtfd(f"compile {request} --out {folder}/out", **ONE_THREAD)
        if run.status or checking is None or run.answer["settings"]["reflection"] != "pairs":
            return Outcome(run, None)
        check = dbtfd(f"verify {folder}/out --workers 1 {checking}", **ONE_THREAD)
    assert check.answer["passed"], request
    return Outcome(run, check)


def outcomes(
    models: list[Model], flags: list[str], checking: str | None = ""
) -> list[list[Outcome]]:
    """For each model, one for each set of flags."""
    with ThreadPoolExecutor(AT_ONCE) as pool:
        found = list(pool.map(lambda job: outcome(*job, checking), product(models, flags)))
    return [found[at : at + len(flags)] for at in range(0, len(found), len(flags))]


def cells(model: Model, found: list[Outcome]) -> list[object]:
    """Those of `HEADER`. The errors are those of the seed that `verify` finds worst."""
    runs = [each.compiled for each in found]
    cost = [span(round(run.seconds) for run in runs), max(run.megabytes for run in runs)]
    if failed := [run for run in runs if run.status]:
        errors = [run.answer.get("best_error") for run in failed]
        reached = f"at best {min(errors):.2f}" if all(errors) else ""
        return [model.beta, model.epsilon, "not met", "", "", *cost, reached, ""]
    counts = [
        span(run.answer["resources"][key] for run in runs)
        for key in ("two_qubit_gates", "two_qubit_depth")
    ]
    fidelity = runs[0].answer["noise"]["predicted_fidelity"]
    worst = max(found, key=lambda each: (each.verified and each.verified.answer["distance"]) or 0)
    error, checked = worst.compiled.answer["error"], ""
    if worst.verified:
        distance = worst.verified.answer["distance"]
        checked = "only locally" if distance is None else f"{distance:.4f}"
    stated = f"{error['total']:.4f}" + f" ({error['basis']})" * (error["basis"] != "simulated")
    return [
        model.beta,
        model.epsilon,
        *counts,
        "" if fidelity is None else f"{fidelity:.2f}",
        *cost,
        stated,
        checked,
    ]


def models() -> str:
    listed = list(MODELS.values())
    found = outcomes(listed, [f"--seed {seed}" for seed in range(3)])
    rows = [[model.title, *cells(model, each)] for model, each in zip(listed, found, strict=True)]
    write_section(
        "../README.md", "models", markdown(["Model", *HEADER[:5]], (row[:6] for row in rows))
    )
    return markdown(["Model", *HEADER], rows)


def by_name(listed: list[Model], flags: str, checking: str | None) -> str:
    found = zip(listed, outcomes(listed, [flags], checking), strict=True)
    return markdown(
        ["Model", *HEADER], ([f"`{model.source}`", *cells(model, each)] for model, each in found)
    )


def textbook() -> str:
    return by_name(TEXTBOOK, "--seed 0", "")


def large() -> str:
    return by_name([Model("", *each) for each in LARGE], "--target grid:40x40", None)


def noisy() -> str:
    listed, rows = [Model("", name, beta, "auto") for name, beta in NOISY], []
    for model, ((run, check),) in zip(
        listed, outcomes(listed, [""], "--noise device --trajectories 1000"), strict=True
    ):
        figures, resources = check.answer["figures"], run.answer["resources"]
        fidelities = (figures[name]["fidelity"] for name in ("noisy", "noisy_bell_pairs"))
        energies = (figures[name]["energy"]["value"] for name in ("noiseless", "noisy"))
        rows.append(
            [
                f"`{model.source}`",
                model.beta,
                resources["two_qubit_gates"],
                resources["two_qubit_depth"],
                round(run.seconds),
                f"{run.answer['noise']['predicted_fidelity']:.3f}",
                *(f"{each['value']:.3f} ± {each['stderr']:.3f}" for each in fidelities),
                *(
                    f"{abs(each / figures['exact']['energy']['value'] - 1):.1%}"
                    for each in energies
                ),
            ]
        )
    fidelities = ["Predicted", "Fidelity", "Bell pairs"]
    return markdown(
        ["Model", "β", "CZ", "Depth", "Seconds", *fidelities, "Energy off, no noise", "With noise"],
        rows,
    )


def rivals() -> str:
    from benchmarks.chain_peers import rival_table

    return rival_table()


TABLES = {table.__name__: table for table in (models, textbook, large, noisy, rivals)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(TABLES)}")
    for name in parser.parse_args().tables or TABLES:
        print(table := TABLES[name]())
        if name != "rivals":
            write_section("pairs.md", name, table)
