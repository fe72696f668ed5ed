"""Hamiltonians with no symmetry to hide behind, and circuits for them that no search has seen."""

from dataclasses import replace

import numpy as np

from dbtfd_compile.hamiltonians.graph import renumbered
from dbtfd_compile.passes.fitting.checking import Checked
from dbtfd_compile.passes.fitting.emission import plan_of
from dbtfd_compile.passes.fitting.interactions import interactions_of
from dbtfd_compile.passes.fitting.starts import gentle_start
from dbtfd_compile.passes.fitting.styles import Family, Style
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.placement.layouts import place_interactions
from tests.passes.dense import hamiltonian_of

HOUSE = [(0, 1), (1, 2), (2, 3), (0, 3), (2, 4), (3, 4)]


def ising_house(seed=0):
    """Bonds along another axis at each site, of either sign, in fields of any direction."""
    rng, axes = np.random.default_rng(seed), "XYZZX"
    terms = {
        f"{axes[a]}{a} {axes[b]}{b}": rng.choice([-1, 1]) * rng.uniform(0.5, 1) for a, b in HOUSE
    }
    return hamiltonian_of(
        5, terms | {f"{p}{q}": rng.normal(0, 0.4) for p in "XYZ" for q in range(4)}
    )


def mixed_house(seed=0):
    """Complex, with several terms on a bond, fermions that hop over a qubit, and a long string."""
    rng = np.random.default_rng(seed)
    labels = [f"{p}{a} {q}{b}" for a, b in HOUSE[:4] for p, q in ("XY", "ZZ")]
    labels += ["X2 Z3 X4", "Y2 Z3 Y4", "X2 Z3 Y4", "X0 Y1 Z2 X4", "X0", "Y1", "Z4"]
    return hamiltonian_of(5, {label: rng.normal(0, 0.6) for label in labels})


def rough_chain(n, seed=0):
    """Disordered and complex, with a weak term that skips a site."""
    rng, terms = np.random.default_rng(seed), {}
    for q in range(n):
        terms |= {f"X{q}": 0.8 + 0.2 * rng.normal(), f"Y{q}": 0.3 * rng.normal()}
        terms |= (
            {f"Z{q} Z{q + 1}": 1 + 0.2 * rng.normal(), f"X{q} Y{q + 1}": 0.2} if q < n - 1 else {}
        )
        terms |= {f"Z{q} Z{q + 2}": 0.05} if q < n - 2 else {}
    return hamiltonian_of(n, terms)


def shuffled(hamiltonian, rng):
    return renumbered(hamiltonian, rng.permutation(hamiltonian.n_qubits).tolist())


def with_axes_turned(hamiltonian, rng):
    """After a random Clifford gate on each qubit, which permutes its axes and flips their signs."""
    images = []
    for _ in range(hamiltonian.n_qubits):
        order, signs = rng.permutation(3), rng.choice([-1, 1], 3)
        signs[2] *= round(np.linalg.det(np.eye(3)[order] * signs[:, None]))
        images.append({p: ("XYZ"[to], s) for p, to, s in zip("XYZ", order, signs, strict=True)})
    terms = tuple(
        (
            tuple((q, images[q][p][0]) for q, p in string),
            coefficient * float(np.prod([images[q][p][1] for q, p in string])),
        )
        for string, coefficient in hamiltonian.terms
    )
    return replace(hamiltonian, terms=terms)


def with_stray_terms(hamiltonian, rng):
    """With a few terms of 1e-5, of any weight and range."""
    terms = {}
    for weight in (1, 2, 2, 3, 4, hamiltonian.n_qubits):
        qubits = sorted(rng.choice(hamiltonian.n_qubits, weight, replace=False).tolist())
        terms[tuple((q, "XYZ"[rng.integers(3)]) for q in qubits)] = 1e-5
    return replace(hamiltonian, terms=tuple((terms | dict(hamiltonian.terms)).items()))


def random_circuit(problem, *, cuts=0, seed=0, spare=2, **style):
    """A pass and some spare steps, on links that end at random qubits, with some gates cut."""
    rng, n = np.random.default_rng(seed), problem.hamiltonian.n_qubits
    layout = place_interactions(problem, None)[0]
    ends = n * rng.integers(2, size=(len(layout.links), 2))
    links = (
        k._replace(first=k.first + a, second=k.second + b)
        for k, (a, b) in zip(layout.links, ends.tolist(), strict=True)
    )
    layout = replace(layout, links=tuple(links), doubled=style.pop("doubled", False))
    family = Family(interactions_of(problem), Style(layout, **style), rng, free_copy=False)
    circuit = gentle_start(family.ansatz(family.pass_steps + spare), rng)
    circuit = circuit.with_angles(circuit.angles + rng.normal(0, 0.05, len(circuit.angles)))
    for _ in range(cuts):
        options = [cut for cut in circuit.cuts() if circuit.saving(cut) > 0]
        circuit = circuit.after(options[rng.integers(len(options))])
    return circuit, layout


def plan_for(problem, circuit, layout):
    return plan_of(circuit, interactions_of(problem), Checked(ErrorFigure(0, "bound")), layout)
