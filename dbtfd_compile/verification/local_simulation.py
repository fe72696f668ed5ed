"""Verification of local observables alone, for a state that is too large to check as a whole.

Tracing out qubits never moves two states apart. So the Bures distance √(2 - 2√F) between the
circuit's state and the exact one, on any region, is at most the circuit's error. Regions that are
independent in both states multiply their fidelities F, which makes the test tighter.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.verification.interface import Progress
from dbtfd_compile.verification.light_cones import LightCones
from dbtfd_compile.verification.mps_reference import COLDEST
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.naming import FigureMaker, figure_values
from dbtfd_compile.verification.neighbourhoods import WEAK, Neighbourhoods
from dbtfd_compile.verification.probes import PAULIS, Probes, product_means
from dbtfd_compile.verification.qsim_simulation import qubit_order
from dbtfd_compile.verification.transfer_matrices import pauli_rows

_MOST_SITES = 4  # Of one Pauli string. More would leave too little of its neighbourhood.
_FAINT = 1e-3  # The share of Σ|c| that the terms without a neighbourhood of their own may have.
_ROUNDING = 1e-5  # A distance takes two square roots of what is rounded.
_MOST_DOUBT = 0.5  # With a distance so uncertain, hardly any circuit could fail.


class LocalDistance(NamedTuple):
    """The distance from the exact state on some sites, and the uncertainty of that state."""

    sites: tuple[int, ...]
    distance: float
    allowance: float


def local_means(result: Result, probes: Probes, noise: Noise, progress: Progress) -> Array:
    """The probes' means under the noise, as `figure_values` lays them out."""
    noisy = noise.kind != "none"
    task = f"Light cones {'with' if noisy else 'without'} noise"
    progress(task, 0.0)
    cones = _light_cones(result, noise)
    means = {}
    for index, string in enumerate(probes.strings):
        progress(task, index / len(probes.strings))
        qubits, letters = zip(*string, strict=True)
        means[string] = float(cones.means(qubits, "".join(letters)))
    return figure_values(probes.constants + probes.totals(means), fidelity=math.nan)


def _light_cones(result: Result, noise: Noise) -> LightCones:
    circuit = (
        result.circuit if noise.kind == "none" else with_noise(result.circuit, result.target, noise)
    )
    paired = (*result.system, *result.copy)
    return LightCones(circuit.all_operations(), (*paired, *qubit_order(result)[: -len(paired)]))


class LocalSimulation:
    """Compares each pair of sites that share a strong term, and any site that shares none."""

    name = "cones"

    def __init__(self, result: Result, claim: Claim, probes: Probes, progress: Progress) -> None:
        self._probes, self._n = probes, probes.hamiltonian.n_qubits
        self._goal, beta = claim.problem.goal, claim.problem.beta
        self._faint = _faint_strings(probes)
        estimated = [string for string in probes.strings if string not in self._faint]
        if (widest := max(map(len, map(self._sites, estimated)), default=0)) > _MOST_SITES:
            raise LimitError(
                f"Light cones take Pauli strings on up to {_MOST_SITES} sites, and H or an "
                f"observable has one on {widest}. Leave that out, or take a smaller system."
            )
        self._cones = _light_cones(result, Noise("none"))
        self._neighbourhoods = Neighbourhoods(probes.hamiltonian, beta)
        couplings = {string: abs(c) for string, c in probes.hamiltonian.terms if len(string) > 1}
        least = WEAK * max(couplings.values(), default=0.0)
        supports = [self._sites(string) for string, size in couplings.items() if size >= least]
        pairs = sorted({pair for support in supports for pair in combinations(support, 2)})
        self._region_of = {q: (q,) for q in range(self._n)} | {q: p for p in pairs for q in p}
        regions = sorted({*pairs, *self._region_of.values()})
        # The widest cone goes first, so that a refusal comes soon.
        regions.sort(key=lambda sites: -len(self._cones.cone(self._qubits(sites))[0]))
        self._distances = []
        for index, sites in enumerate(regions):
            progress("Comparing neighbouring sites", index / len(regions))
            self._distances.append(self._compare(sites))
        self.figures = FigureMaker(probes, self._goal, beta, cache(self._energy_at), COLDEST * beta)

    def furthest(self) -> LocalDistance:
        """The distance on the worst region, together with each next worst that is independent."""
        chosen, cones, surroundings = list[LocalDistance](), set[int](), set[int]()
        for each in sorted(self._distances, key=lambda each: each.allowance - each.distance):
            _, cone = self._cones.cone(self._qubits(each.sites))
            around = self._neighbourhoods.around(each.sites).sites
            helps = not chosen or each.distance > each.allowance
            if helps and cones.isdisjoint(cone) and surroundings.isdisjoint(around):
                chosen.append(each)
                cones.update(cone)
                surroundings.update(around)
        distance = _together([each.distance for each in chosen])
        least = _together([each.distance - each.allowance for each in chosen])
        return LocalDistance(chosen[0].sites, distance, max(distance - least, chosen[0].allowance))

    def exact(self) -> tuple[Array, Array]:
        """The figures of the thermofield double, and their uncertainties."""
        means, doubts = dict.fromkeys(self._faint, 0.0), dict.fromkeys(self._faint, 1.0)
        for string in (string for string in self._probes.strings if string not in self._faint):
            sites = self._region(string)
            around = self._neighbourhoods.around(sites)
            matrix = _matrix(string, [*sites, *(self._n + site for site in sites)])
            fine, coarse = (
                float(np.vdot(matrix, p.state).real) for p in (around.fine, around.coarse)
            )
            means[string], doubts[string] = fine, around.scale * abs(fine - coarse)
        values = self._probes.constants + self._probes.totals(means)
        spreads = [sum(abs(c) * doubts[s] for s, c in terms) for terms in self._probes.operators]
        return figure_values(values, fidelity=1.0), figure_values(np.array(spreads), fidelity=0.0)

    def _compare(self, sites: tuple[int, ...]) -> LocalDistance:
        qubits = self._qubits(sites)
        means, size = self._cones.means(qubits).ravel(), 2 ** len(qubits)
        state = (means @ pauli_rows(len(qubits))).reshape(size, size) / math.sqrt(size)
        around = self._neighbourhoods.around(sites)
        fine, coarse = (
            np.einsum("acbc->ab", patch.state.reshape(size, len(patch.state) // size, size, -1))
            for patch in (around.fine, around.coarse)
        )
        if (doubt := around.scale * _bures(fine, coarse)) > _MOST_DOUBT:
            raise LimitError(
                "This system is too cold for its exact state to be estimated from neighbourhoods: "
                f"on sites {list(sites)} that is uncertain by {doubt:.2g}. Try a lower β."
            )
        return LocalDistance(sites, _bures(state, fine), doubt + _ROUNDING)

    def _energy_at(self, beta: float) -> float:
        energy = self._probes.hamiltonian.constant
        for sites, matrix in self._terms_by_region.items():
            energy += np.vdot(matrix, self._neighbourhoods.around(sites).fine.gibbs(beta)).real
        return float(energy)

    @cached_property
    def _terms_by_region(self) -> dict[tuple[int, ...], Array]:
        matrices: dict[tuple[int, ...], Array] = {}
        for string, coefficient in self._probes.hamiltonian.terms:
            if string not in self._faint:
                sites = self._region(string)
                matrices[sites] = matrices.get(sites, 0) + coefficient * _matrix(string, sites)
        return matrices

    def _sites(self, string: PauliString) -> tuple[int, ...]:
        return tuple(sorted({qubit % self._n for qubit, _ in string}))

    def _region(self, string: PauliString) -> tuple[int, ...]:
        """A string's sites. One alone takes a neighbour, to share that pair's diagonalisation."""
        sites = self._sites(string)
        return self._region_of[sites[0]] if len(sites) == 1 else sites

    def _qubits(self, sites: Sequence[int]) -> list[int]:
        """Those that the goal is about."""
        return [*sites, *(self._n + site for site in sites if self._goal == "tfd")]


def local_product(probes: Probes, pairs: Sequence[Array]) -> Array:
    """The figures, given the 4 × 4 density matrix of each qubit of H with its copy."""
    means = probes.constants + product_means(probes.operators, pairs)
    return figure_values(means, fidelity=math.nan)


def _faint_strings(probes: Probes) -> set[PauliString]:
    """Those of H's weakest terms, whose exact means are only bounded, as 0 ± 1."""
    terms = sorted(probes.hamiltonian.terms, key=lambda term: abs(term[1]))
    sums = np.cumsum([abs(coefficient) for _, coefficient in terms])
    faint = terms[: np.searchsorted(sums, _FAINT * probes.hamiltonian.one_norm)]
    asked = {string for each in probes.observables.values() for string, _ in each.terms}
    return {string for string, _ in faint} - asked


def _matrix(string: PauliString, qubits: Sequence[int]) -> Array:
    letters = dict(string)
    return reduce(np.kron, [PAULIS[letters[q]] if q in letters else np.eye(2) for q in qubits])


def _bures(first: Array, second: Array) -> float:
    a, b = (
        vectors * np.sqrt(levels.clip(min=0))
        for levels, vectors in map(np.linalg.eigh, (first, second))
    )
    return math.sqrt(max(2 - 2 * float(np.linalg.norm(a.conj().T @ b, "nuc")), 0.0))


def _together(distances: Sequence[float]) -> float:
    """The distance between two products of states, from those between their factors."""
    return math.sqrt(2 - 2 * math.prod(1 - max(each, 0) ** 2 / 2 for each in distances))
