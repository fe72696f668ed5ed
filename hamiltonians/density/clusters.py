"""The characteristic function χ(z) = tr e^(zH) / 2^n of a local H, from small clusters.

Qubits are added one at a time. Adding a qubit multiplies χ by a factor that depends mostly on its
surroundings, so the factor is taken from the exact spectra of the nearest few qubits so far, with
and without the new one. This sums every cumulant of every linked cluster that fits those
surroundings: on a chain, with w qubits in view, all cumulants below order 2w are exact. The cost
is linear in n, and equal surroundings are diagonalised once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.density.quadrature import gauss_quadrature, merged_levels
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigenvalues
from dbtfd_compile.hamiltonians.paulis import PauliString, transpose_sign
from dbtfd_compile.hamiltonians.spectrum import Quadrature

Term = tuple[PauliString, float]

_WINDOWS = (11, 10, 9, 8, 7)
_WORK = 5e10  # the sum of the cubes of the matrices' sizes
_MOST_NEIGHBOURS = 16


@dataclass(frozen=True, eq=False)
class ClusterProduct:
    """χ as a product of powers of the characteristic functions of clusters."""

    factors: tuple[tuple[Quadrature, int], ...]
    e_min: float
    e_max: float

    def log_characteristic(self, z: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """ln χ(z), up to multiples of 2πi, for Re z ≤ 0."""
        logarithm = np.zeros_like(z)
        for density, power in self.factors:
            ground = density.energies[0]
            sums = np.exp(np.outer(z, density.energies - ground)) @ density.weights
            logarithm += power * (np.log(sums + 1e-300) + z * ground)
        return logarithm


def cluster_products(
    hamiltonian: Hamiltonian, *, progress: Callable[[float], None]
) -> tuple[int, list[ClusterProduct]] | None:
    """The largest affordable number of qubits in view, and χ with that many, one and two fewer.

    None if H is not local enough for its terms to fit in view.
    """
    if (walk := _walk(hamiltonian)) is None:
        return None
    for window in _WINDOWS:
        powers = [walk.powers(size) for size in (window, window - 1, window - 2)]
        distinct = list(dict.fromkeys(cluster for counts in powers for cluster in counts))
        if walk.covers(window - 2) and sum(map(_work, distinct)) <= _WORK:
            break
    else:
        return None
    spectra = {}
    for done, cluster in enumerate(distinct):
        progress(done / len(distinct))
        energies = eigenvalues(cluster)
        levels = merged_levels(energies, np.ones(len(energies)))
        spectra[cluster] = gauss_quadrature(levels, 48), energies[0], energies[-1]
    return window, [
        ClusterProduct(
            tuple((spectra[cluster][0], power) for cluster, power in counts.items()),
            float(sum(power * spectra[cluster][1] for cluster, power in counts.items())),
            float(sum(power * spectra[cluster][2] for cluster, power in counts.items())),
        )
        for counts in powers
    ]


@dataclass(frozen=True, eq=False)
class _Walk:
    """The qubits, numbered in the order in which they are added.

    Attributes:
        terms: For each qubit, the terms that it completes.
        nearest: For each qubit, itself and then the earlier ones that matter most to it.
    """

    terms: dict[int, list[Term]]
    nearest: dict[int, list[int]]

    def covers(self, window: int) -> bool:
        """Whether every term is in view when its last qubit is added."""
        return all(
            qubit in self.nearest[last][:window]
            for last, terms in self.terms.items()
            for string, _ in terms
            for qubit, _ in string
        )

    def powers(self, window: int) -> dict[Hamiltonian, int]:
        """The power of each distinct cluster in χ. Along a chain most of them cancel."""
        counts: Counter[Hamiltonian] = Counter()
        for nearest in self.nearest.values():
            counts[self._cluster(nearest[:window])] += 1
            counts[self._cluster(nearest[1:window])] -= 1
        return {cluster: power for cluster, power in counts.items() if power and cluster.terms}

    def _cluster(self, qubits: list[int]) -> Hamiltonian:
        index = {qubit: position for position, qubit in enumerate(sorted(qubits))}
        inside = [
            (tuple((index[qubit], letter) for qubit, letter in string), coefficient)
            for last in qubits
            for string, coefficient in self.terms.get(last, ())
            if all(qubit in index for qubit, _ in string)
        ]
        return Hamiltonian(len(qubits), tuple(sorted(inside)))


def _walk(hamiltonian: Hamiltonian) -> _Walk | None:
    graph = nx.empty_graph(hamiltonian.n_qubits)
    for string, coefficient in hamiltonian.terms:
        if len(string) > _WINDOWS[0] - 2:
            return None
        for (a, _), (b, _) in combinations(string, 2):
            strength = graph.get_edge_data(a, b, {"strength": 0.0})["strength"]
            graph.add_edge(a, b, strength=strength + (coefficient / hamiltonian.spread) ** 2)
    if max(degree for _, degree in graph.degree) > _MOST_NEIGHBOURS:
        return None
    # An order of small bandwidth keeps the earlier neighbours of a qubit close to each other.
    number = {qubit: at for at, qubit in enumerate(nx.utils.cuthill_mckee_ordering(graph))}
    graph = nx.relabel_nodes(graph, number)
    terms = defaultdict(list)
    for string, coefficient in hamiltonian.terms:
        renumbered = tuple(sorted((number[qubit], letter) for qubit, letter in string))
        terms[renumbered[-1][0]].append((renumbered, coefficient))
    return _Walk(dict(terms), {qubit: _nearest(graph, qubit) for qubit in sorted(graph)})


def _nearest(graph: nx.Graph, qubit: int) -> list[int]:
    """`qubit`, and earlier ones by rising distance, the more strongly tied to the rest first."""
    nearest = [qubit]
    while len(nearest) < _WINDOWS[0]:
        ties: defaultdict[int, float] = defaultdict(float)
        for inner in nearest:
            for other, edge in graph[inner].items():
                if other < qubit and other not in nearest:
                    ties[other] += edge["strength"]
        if not ties:
            break
        nearest += sorted(ties, key=lambda other: (-ties[other], -other))
    return nearest[: _WINDOWS[0]]


def _work(cluster: Hamiltonian) -> float:
    is_complex = any(transpose_sign(string) < 0 for string, _ in cluster.terms)
    return float((4 if is_complex else 1) * 8**cluster.n_qubits + 5e7)
