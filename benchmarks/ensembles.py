"""The method ensemble, for docs/ensembles.md. The table `transition` resumes from ./transition.

python -m benchmarks.ensembles                 # every table
python -m benchmarks.ensembles models speed    # only these
"""

import argparse
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import openfermion
from scipy.linalg import eigh
from scipy.special import erf

import dbtfd_compile as db
from benchmarks.fits import ONE_THREAD
from benchmarks.models import MODELS, Model
from benchmarks.processes import Run, dbtfd
from benchmarks.tables import markdown, span, write_section

NAMES = """rydberg-3x4 schwinger-12 majumdar-ghosh-12 kagome-12 j1j2-4x4 ising-4x4-ordered
hubbard-2x3 heisenberg-12-cold""".split()  # noqa: SIM905
REFERENCE = {
    (7, 1, 0.3): (-0.813, 0.081),
    (7, 1, 0.46): (-1.249, 0.258),
    (7, 1, 0.6): (-1.582, 0.560),
    (7, 2, 0.6): (-2.088, 0.229),
    (7, 2, 1.0): (-2.303, 0.459),
    (10, 1, 0.3): (-0.845, 0.047),
    (10, 1, 0.46): (-1.326, 0.216),
    (10, 1, 0.6): (-1.711, 0.627),
    (10, 2, 0.6): (-2.139, 0.208),
}
"""By side, h and β: the energy a site and ⟨m²⟩, by path-integral Monte Carlo, to about 0.002."""


def outcome(model: Model, flags: str = "", *, verify: bool = True) -> tuple[Run, Run | None]:
    with tempfile.TemporaryDirectory() as folder:
        source = model.source
        if isinstance(source, dict):
            Path(source := f"{folder}/model.txt").write_text(model.text, encoding="utf-8")
        request = f"{source} --beta {model.beta} --epsilon 0.1 --method ensemble {flags}"
        run = dbtfd(f"compile {request} --workers 1 --out {folder}/out", **ONE_THREAD)
        check = dbtfd(f"verify {folder}/out --workers 1", **ONE_THREAD) if verify else None
    assert not run.status, request
    assert check is None or check.answer["passed"], request
    return run, check


def hydrogen_chain(atoms: int = 4, spacing: float = 1.8897) -> openfermion.InteractionOperator:
    """In STO-3G and Hartree-Fock orbitals, 1 Å apart. The formulas are Szabo and Ostlund's."""
    exponents = np.tile([3.42525091, 0.62391373, 0.16885540], atoms)
    sizes = np.tile([0.15432897, 0.53532814, 0.44463454], atoms) * (2 * exponents / np.pi) ** 0.75
    nuclei = spacing * np.arange(atoms)
    places, basis = np.repeat(nuclei, 3), np.repeat(np.eye(atoms), 3, axis=0) * sizes[:, None]

    def boys(x):
        return np.sqrt(np.pi) / 2 * erf(root := np.sqrt(x + 1e-30)) / root

    sums = np.add.outer(exponents, exponents)
    reduced, squares = np.outer(exponents, exponents) / sums, np.subtract.outer(places, places) ** 2
    centres = np.add.outer(exponents * places, exponents * places) / sums
    overlap = (np.pi / sums) ** 1.5 * np.exp(-reduced * squares)
    pull = sum(2 * np.sqrt(sums / np.pi) * boys(sums * (centres - at) ** 2) for at in nuclei)
    core = basis.T @ (overlap * (reduced * (3 - 2 * reduced * squares) - pull)) @ basis
    joint = np.multiply.outer(sums, sums) / np.add.outer(sums, sums)
    repulsion = np.multiply.outer(overlap, overlap) * 2 * np.sqrt(joint / np.pi)
    repulsion *= boys(joint * np.subtract.outer(centres, centres) ** 2)

    def turned(tensor, matrix):
        return np.einsum("abcd,ap,bq,cr,ds->pqrs", tensor, *[matrix] * 4, optimize=True)

    repulsion, fock = turned(repulsion, basis), core
    for _ in range(100):
        orbitals = eigh(fock, basis.T @ overlap @ basis)[1]
        density = orbitals[:, : atoms // 2] @ orbitals[:, : atoms // 2].T
        fock = core + np.tensordot(2 * repulsion - repulsion.swapaxes(1, 2), density)
    one, two = openfermion.chem.molecular_data.spinorb_from_spatial(
        orbitals.T @ core @ orbitals, turned(repulsion, orbitals).transpose(0, 2, 3, 1)
    )
    constant = sum(1 / (a - b) for a in nuclei for b in nuclei if a > b)
    return openfermion.InteractionOperator(constant, one, two / 2)


def molecule(beta: float) -> tuple[Model, float]:
    """H4, and its energy with four electrons by exact diagonalisation."""
    operator = hydrogen_chain()
    matrix = openfermion.jw_number_restrict_operator(openfermion.get_sparse_operator(operator), 4)
    levels = np.linalg.eigvalsh(matrix.toarray())
    terms = openfermion.jordan_wigner(operator).terms
    source = {" ".join(f"{p}{q}" for q, p in s) or "I": float(np.real(c)) for s, c in terms.items()}
    energy = np.average(levels, weights=np.exp(-beta * (levels - levels[0])))
    return Model("H4 with four electrons", source, beta), float(energy)


def row(model: Model, flags: str = "", exact: float | None = None, seeds: int = 3) -> list[object]:
    runs, checks = zip(*(outcome(model, f"{flags} --seed {k}") for k in range(seeds)), strict=True)
    worst = max(range(seeds), key=lambda seed: checks[seed].answer["distance"])
    error = runs[worst].answer["error"]
    exact = exact or checks[0].answer["figures"]["exact"]["energy"]["value"]
    return [
        model.title,
        model.beta,
        *(
            span(run.answer["resources"][key] for run in runs)
            for key in ("two_qubit_gates", "two_qubit_depth")
        ),
        span(round(run.seconds) for run in runs),
        max(run.megabytes for run in runs),
        f"{error['total']:.3f}" + " (estimate)" * (error["basis"] == "estimate"),
        f"{checks[worst].answer['distance']:.3f}",
        f"{max(abs(check.answer['energy'] / exact - 1) for check in checks):.1%}",
        f"{max(abs(check.answer['energy_stderr'] / exact) for check in checks):.1%}",
    ]


def models() -> str:
    levels = np.linalg.svd(np.eye(90) + np.eye(90, k=1), compute_uv=False)
    rows = [row(MODELS[name]) for name in NAMES]
    rows.append(
        row(Model("Critical Ising chain of 90", "tfim:n=90", 1), "", -levels @ np.tanh(levels), 1)
    )
    for model, energy in map(molecule, (2, 10)):
        rows.append(row(model, "--particles 4", energy, 1))
    lattice = Model("Ising 7 × 7, h = 2", "tfim:rows=7,cols=7,J=-1,h=-2", 0.6)
    rows.append(row(lattice, "", 49 * REFERENCE[7, 2, 0.6][0], 1))
    errors = ["Stated error", "In `verify`", "Energy off", "Its standard error"]
    return markdown(["Model", "β", "CZ", "Depth", "Seconds", "MB", *errors], rows)


def transition() -> str:
    rows = []
    for (side, field, beta), (energy, square) in REFERENCE.items():
        epsilon = 0.1 if field == 1 or (side, beta) == (7, 0.6) else 0.2
        (found,) = db.sweep(
            f"tfim:rows={side},cols={side},J=-1,h=-{field}",
            folder="transition",
            betas=[beta],
            epsilons=[epsilon],
            methods=["ensemble"],
            targets=["willow" if side == 7 else "grid:10x10"],
            measure="device" if side == 7 else "none",
            measuring={"trajectories": 768},
        )
        cells = [f"{side} × {side}", field, beta, epsilon]
        if found["status"] != "ok":
            rows.append([*cells, "not met", *[""] * 6])
            continue
        run, sites = found["measurement"], side**2
        rows.append(
            [
                *cells,
                found["two_qubit_gates"],
                f"{found['two_qubit_gates'] / sites:.1f}",
                f"{abs(run['raw']['energy'] / sites / energy - 1):.1%}",
                f"{abs(run['energy'] / sites / energy - 1):.1%}",
                f"{abs(run['energy_stderr'] / sites / energy):.1%}",
                f"{found['measured_m2']:.3f} ± {found['measured_m2_stderr']:.3f}",
                square,
            ]
        )
    energies = ["Raw energy off", "Mitigated", "Its standard error"]
    return markdown(
        ["Lattice", "h", "β", "ε", "CZ", "A site", *energies, "⟨m²⟩", "Reference"], rows
    )


def scatter() -> str:
    """Without noise, and with so many shots that the sample's error is nearly all."""
    rows, seeds = [], range(24)
    for source, beta, observable in ("tfim:n=8,hz=0.3", 0.7, "Z0 Z3"), ("xxz:n=6", 0.3, "X1 X2"):
        found = []
        for seed in seeds:
            result = db.compile_tfd(
                source, beta=beta, epsilon=0.03, method="ensemble", members=64, seed=seed, workers=1
            )
            run = db.run_experiment(
                result,
                noise="none",
                observables=[observable],
                order="Z",
                specific_heat=False,
                seed=seed,
                workers=1,
            )
            found.append([run.energy, run.observables[observable], run.order.m2, run.order.binder])
        cells = []
        for readings in zip(*found, strict=True):
            misses = [(each.value - each.exact) / each.stderr for each in readings]
            cells.append(f"{np.sqrt(np.mean(np.square(misses))):.2f}")
        rows.append([f"`{source}`", beta, f"`{observable}`", *cells])
    return markdown(["Model", "β", "O", "Energy", "O", "⟨m²⟩", "Binder"], rows)


def speed() -> str:
    """With couplings that need a gate on every bond at any size."""
    rows = []
    for side, members in [*product((5, 7, 10), [256]), *product([5], (512, 1024))]:
        source = f"tfim:rows={side},cols={side},J=-1,h=-2"
        flags = f"--target grid:10x10 --members {members} --epsilon {0.013 * side:.3f}"
        run, _ = outcome(Model("", source, 0.6), flags, verify=False)
        gates = run.answer["resources"]["two_qubit_gates"]
        rows.append([f"{side} × {side}", members, gates, round(run.seconds), run.megabytes])
    return markdown(["Lattice", "Members", "CZ", "Seconds", "MB"], rows)


TABLES = {table.__name__: table for table in (models, transition, scatter, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(TABLES)}")
    for name in parser.parse_args().tables or TABLES:
        print(table := TABLES[name]())
        if name == "models":
            write_section("ensembles.md", name, table)
