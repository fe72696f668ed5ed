"""Imaginary-time evolution of a few qubits: a whole small system, or a window of a large one.

A member's gates depend only on its spins nearby. So a large system is cooled in one window around
each site, with the spins outside it replaced by their mean fields.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from dbtfd_compile.hamiltonians.graph import renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array, sparse_matrix
from dbtfd_compile.hamiltonians.paulis import PauliString

_LONGEST_STEP = 4.0  # Times the norm of H. A longer series would lose single precision's digits.
_LAST_TERM = 1e-6
_FADING = 0.25  # Roughly what is left of a site's influence after each step away from it.
_MEAN_FIELD_ROUNDS = 3  # A fourth changes a field less than the method's own error.


def cooled(
    act: Callable[[Array], Array], vectors: Array, time: float, norm: float
) -> tuple[Array, Array]:
    """e^(-time·H) on each column by Taylor's series: the normalised columns, and their ln ‖·‖².

    Args:
        act: Multiplies columns by H.
        vectors: Normalised columns.
        time: β/2.
        norm: A bound on that of H.
    """
    steps = math.ceil(time * norm / _LONGEST_STEP)
    logarithms = np.zeros(vectors.shape[1])
    for _ in range(steps):
        term, moved, order = vectors, act(vectors), 1
        energies = _products(vectors, moved)  # About its own energy, a series ends soonest.
        while True:
            moved -= energies * term
            term = moved
            term *= -time / steps / order
            vectors = vectors + term
            if _products(term, term).max() < _LAST_TERM**2:
                break
            moved, order = act(term), order + 1
        squares = _products(vectors, vectors)
        vectors /= np.sqrt(squares)
        logarithms += np.log(squares) - 2 * time / steps * energies
    return vectors, logarithms


def single_precision(hamiltonian: Hamiltonian) -> Any:
    """H less its constant, as a sparse matrix."""
    matrix = sparse_matrix(hamiltonian)
    return matrix.astype(np.complex64 if np.iscomplexobj(matrix) else np.float32)


def window_around(site: int, couplings: nx.Graph, size: int) -> list[int]:
    """The site, and then one by one the site that is most strongly coupled to those so far."""
    sites, influence = list[int](), defaultdict(float, {site: 1.0})
    while influence and len(sites) < size:
        sites.append(site := min(influence, key=lambda s: (-round(influence[s], 12), s)))
        own = influence.pop(site)
        for other, edge in couplings[site].items():
            if other not in sites:
                influence[other] += _FADING * own * edge["weight"]
    return sites


def mean_fields(hamiltonian: Hamiltonian, beta: float, starts: Array) -> Array:
    """What each spin looks like to its neighbours while it cools, by site, letter and member.

    Alone in a field, a spin's mean along its start falls about as a parabola, whose average is a
    third of the way back from the end.
    """
    start = np.zeros((hamiltonian.n_qubits, 3, len(starts)))
    start[:, 2] = 1.0 - 2.0 * starts.T
    means = start
    for _ in range(_MEAN_FIELD_ROUNDS):
        fields = np.zeros_like(start)
        for string, coefficient in hamiltonian.terms:
            for at, (site, letter) in enumerate(string):
                others = product_mean(string[:at] + string[at + 1 :], means)
                fields[site, "XYZ".index(letter)] += coefficient * others
        size = np.linalg.norm(fields, axis=1, keepdims=True)
        axis, tanh = fields / (size + 1e-300), np.tanh(beta * size).clip(max=1 - 1e-9)
        along = np.sum(start * axis, axis=1, keepdims=True)
        across = (start - along * axis) * np.sqrt(1 - tanh**2)
        means = (across + (along - tanh) * axis) / (1 - tanh * along)
        means[:, 2] = (start[:, 2] + 2 * means[:, 2]) / 3
    return means


def cooled_in(
    sites: Sequence[int], hamiltonian: Hamiltonian, beta: float, starts: Array, outside: Array
) -> Array:
    """A column of amplitudes on these sites for each member.

    Args:
        sites: The window. The first is the most significant bit.
        hamiltonian: At least the terms that touch it.
        beta: The inverse temperature.
        starts: A row of all sites' bits for each member.
        outside: From `mean_fields`.
    """
    place, size = {site: at for at, site in enumerate(sites)}, 2 ** len(sites)
    inside = renumbered(hamiltonian, sites)
    rim = defaultdict[PauliString, Array](lambda: np.zeros(len(starts), np.float32))
    for string, coefficient in hamiltonian.terms:
        inner = tuple(sorted((place[site], letter) for site, letter in string if site in place))
        if 0 < len(inner) < len(string):
            rim[inner] += coefficient * product_mean(
                [e for e in string if e[0] not in place], outside
            )
    matrix, diagonal, flipping = single_precision(inside), np.zeros((size, 1), np.float32), []
    for string, sizes in rim.items():
        if sizes.any():
            pauli = single_precision(Hamiltonian(len(sites), ((string, 1.0),)))
            if all(letter == "Z" for _, letter in string):
                diagonal = diagonal + np.outer(pauli.diagonal(), sizes)
            else:
                flipping.append((pauli, sizes))

    def act(vectors: Array) -> Array:
        moved = matrix @ vectors
        if rim:
            moved += sum(
                ((pauli @ vectors) * sizes for pauli, sizes in flipping), diagonal * vectors
            )
        return np.asarray(moved)

    kind = np.result_type(matrix.dtype, *(pauli.dtype for pauli, _ in flipping))
    vectors = np.zeros((size, len(starts)), kind)
    vectors[starts[:, sites] @ 2 ** np.arange(len(sites))[::-1], range(len(starts))] = 1
    norm = norm_bound(matrix) + sum(float(np.abs(sizes).max()) for sizes in rim.values())
    return cooled(act, vectors, beta / 2, norm)[0]


def norm_bound(matrix: Any) -> float:
    """The largest sum over a row, which bounds every eigenvalue."""
    return float(abs(matrix).sum(axis=1).max())


def product_mean(factors: Sequence[tuple[int, str]], means: Array) -> Any:
    """That of a Pauli string, given the `mean_fields`."""
    return math.prod(means[site, "XYZ".index(letter)] for site, letter in factors)


def _products(first: Array, second: Array) -> Array:
    """The real part of each column's inner product."""
    return np.asarray(np.einsum("ij,ij->j", first.conj(), second).real)
