"""Lattices, for docs/lattices.md. Each command runs in a new process, imports included.

python -m benchmarks.lattices                # every table
python -m benchmarks.lattices cases noisy    # only these
"""

import argparse
import tempfile

import numpy as np

from benchmarks.chains import SEEDS, compiled, counts, noisy_table
from benchmarks.processes import dbtfd
from benchmarks.tables import markdown, span, write_section

CASES = [
    ("tfim:n=12,lattice=ring", 0.5, 0.05),
    ("tfim:n=12,lattice=ladder", 0.3, 0.05),
    ("tfim:rows=3,cols=3", 0.3, 0.05),
    ("tfim:rows=3,cols=4", 0.25, 0.1),
    ("tfim:rows=4,cols=4", 0.25, 0.1),
    ("tfim:rows=6,cols=6", 0.2, 0.2),
    ("hubbard:n=5,U=4,mu=2", 0.5, 0.1),
]
OTHERS = [
    ("tfim:n=13,lattice=ring,hz=0.5", 0.4, 0.05),
    ("tfim:rows=3,cols=5,h=3,bond_disorder=0.5", 0.2, 0.1),
    ("tfim:rows=4,cols=4,lattice=torus", 0.2, 0.15),
    ("xxz:n=12,lattice=ladder,Jz=0.5", 0.2, 0.1),
    ("heisenberg:rows=4,cols=4", 0.15, 0.15),
    ("hubbard:n=12,U=4,mu=2", 0.4, 0.15),
    ("hubbard:n=5,U=0.2,mu=0.1", 2, 0.1),
]
CALIBRATION = [
    ("tfim:n=16,lattice=ring", 0.5, 0.08),
    ("tfim:rows=4,cols=4", 0.2, 0.13),
    ("tfim:rows=5,cols=5", 0.2, 0.12),
    ("tfim:rows=4,cols=4", 0.4, 0.2),
    ("tfim:rows=4,cols=4", 0.6, 0.6),
    ("tfim:rows=4,cols=4,h=3,hz=0.5,bond_disorder=0.5", 0.25, 0.15),
    ("xy:rows=3,cols=4", 0.2, 0.1),
    ("heisenberg:rows=3,cols=3", 0.25, 0.2),
    ("hubbard:n=6,U=4,mu=2", 0.5, 0.15),
]
LARGEST_ON_QSIM = 24


def table_of(rows_wanted: list[tuple[str, float, float]], seeds: range) -> str:
    rows = []
    for model, beta, epsilon in rows_wanted:
        with tempfile.TemporaryDirectory() as folder:
            runs = [compiled(model, beta, epsilon, f"{folder}/{s}", f"--seed {s}") for s in seeds]
            stated = checked = ""
            if not runs[0].status:
                error, qubits = runs[0].answer["error"], runs[0].answer["resources"]["qubits"]
                simulator = "qsim" if qubits <= LARGEST_ON_QSIM else "auto"
                check = dbtfd(f"verify {folder}/0 --simulator {simulator}").answer
                assert check["passed"], model
                stated = f"{error['total']:.4f} ({error['basis']})"
                distance = (
                    "not as a whole" if check["distance"] is None else f"{check['distance']:.4f}"
                )
                checked = f"{distance} ({check['simulator']})"
        cost = [span(round(run.seconds) for run in runs), max(run.megabytes for run in runs)]
        rows.append([f"`{model}`", beta, epsilon, *counts(runs), *cost, stated, checked])
        print(*rows[-1], flush=True)
    return markdown(
        ["Case", "β", "ε", "CZ", "Depth", "Seconds", "MB", "Stated error", "In `verify`"], rows
    )


def cases() -> str:
    return table_of(CASES, SEEDS)


def others() -> str:
    return table_of(OTHERS, range(1))


def area() -> str:
    """At the same error for each site, so that the same kind of circuit is needed."""
    rows = []
    for side in 4, 6, 8, 10:
        model, epsilon = f"tfim:rows={side},cols={side}", round(0.035 * side, 3)
        with tempfile.TemporaryDirectory() as folder:
            run = compiled(model, 0.2, epsilon, f"{folder}/out", "--target grid:24x24")
        rows.append(
            [f"{side} × {side}", epsilon, *counts([run]), round(run.seconds), run.megabytes]
        )
        print(*rows[-1], flush=True)
    return markdown(["Sites", "ε", "CZ", "Depth", "Seconds", "MB"], rows)


def noisy() -> str:
    return noisy_table([("tfim:rows=3,cols=3", 0.3), ("tfim:rows=4,cols=4", 0.25)])


def estimates() -> str:
    """Lattices that can be simulated, fitted as if they could not. Each has a short search."""
    import dbtfd_compile as db
    from dbtfd_compile.passes.ir.problem import silent
    from dbtfd_compile.passes.methods.pairs.lattices import checking, lattice_search
    from dbtfd_compile.selection.designs import lattice_layout
    from dbtfd_compile.targets.catalog import as_target

    class Recorder(checking.Checker):
        def check(self, circuit, fitted_error):
            estimate, simulated = self.estimated(circuit, fitted_error), super().check(circuit, 0)
            if simulated.error.basis == "simulated":
                ratios.append(estimate.value / simulated.error.value)
            return checking.Checked(estimate)

    rows = []
    for model, beta, epsilon in CALIBRATION:
        problem = db.Pipeline().preparation(db.as_hamiltonian(model), beta=beta, epsilon=epsilon)
        layout, ratios = lattice_layout(problem, as_target("willow")), []
        search = lattice_search.LatticeSearch(problem, layout, np.random.default_rng(0), silent)
        search.checker = Recorder(problem, search.family)
        search.budget = search.meter.limit = search.budget / 3
        search.best()
        rows.append(
            [f"`{model}`", beta, epsilon, len(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}"]
        )
        print(*rows[-1], flush=True)
    return markdown(["Case", "β", "ε", "Circuits", "Estimate ÷ simulated error"], rows)


TABLES = {table.__name__: table for table in (cases, others, area, noisy, estimates)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(TABLES)}")
    for name in parser.parse_args().tables or TABLES:
        write_section("lattices.md", name, TABLES[name]())
