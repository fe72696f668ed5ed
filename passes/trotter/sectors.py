"""The problem in the eigenbasis of H, cut into sectors: blocks that no group of terms leaves.

Every symmetry that the groups share shows as blocks here, without being named. The blocks are
packed into bins of one size, so that a layer is one batched product of small matrices.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dbtfd_compile.hamiltonians.matrices import Array, connected_states, sparse_matrix
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.gates import Matrix, adjoint
from dbtfd_compile.passes.ir.problem import Goal, Problem
from dbtfd_compile.passes.numerics.dense import cached_eigensystem
from dbtfd_compile.passes.numerics.distances import distance, normalised
from dbtfd_compile.passes.numerics.spectral import start_amplitudes, target_amplitudes
from dbtfd_compile.passes.trotter.ordering import Splitting
from dbtfd_compile.passes.trotter.products import Layer

_NO_COUPLING = 1e-8  # of σ: rounding, as magnified by small gaps


@dataclass(frozen=True, eq=False)
class Sectors:
    """States and groups of terms as stacks of blocks.

    Attributes:
        paired: Whether the start is Bell pairs, so that the columns fall into the blocks too.
        spectra: The eigenvalues of each group.
        bases: The eigenvectors of each group.
        energies: For each bin, the eigenvalues of H that it holds.
        eigenvectors: Their eigenvectors, and zeros where the bin is not full.
    """

    goal: Goal
    paired: bool
    start: Matrix
    target: Matrix
    spectra: tuple[NDArray[np.float64], ...]
    bases: tuple[Array, ...]
    energies: NDArray[np.float64]
    eigenvectors: Array
    _changes: dict[tuple[int | None, int | None], Array] = field(default_factory=dict)

    @property
    def layer_work(self) -> float:
        """The time that a layer takes, in complex multiplications."""
        bins, size, _ = self.bases[0].shape
        return float(bins * size * size * (size + 16) + 30_000)

    def change_basis(self, matrices: Matrix, old: int | None, new: int | None) -> Matrix:
        """Rows from the eigenbasis of one group to that of another. None stands for H."""
        if old == new:
            return matrices
        if (old, new) not in self._changes:
            change = np.eye(self.start.shape[1]) if old is None else self.bases[old]
            self._changes[old, new] = change if new is None else adjoint(self.bases[new]) @ change
        change = self._changes[old, new]
        if change.dtype == float:  # Reals and imaginary parts as columns take half the work.
            return np.asarray(change @ np.ascontiguousarray(matrices).view(float)).view(complex)
        return change @ matrices

    def evolve(self, matrices: Matrix, layers: Iterable[Layer]) -> Matrix:
        """`matrices` with the layers apply_to from the left."""
        basis = None
        for group, time in layers:
            phases = np.exp(1j * time * self.spectra[group])[:, :, None]
            matrices, basis = phases * self.change_basis(matrices, basis, group), group
        return self.change_basis(matrices, basis, None)

    def identity(self) -> Matrix:
        return np.tile(np.eye(self.start.shape[1], dtype=complex), (len(self.start), 1, 1))

    def distance(self, state: Matrix, other: Matrix | None = None) -> float:
        """The distance from `other`, by default the target, in the sense of the goal."""
        return distance(state, self.target if other is None else other, self.goal)

    def whole(self, state: Matrix) -> Matrix:
        """The state in the form of `Problem.start_state`."""
        rows = self.eigenvectors @ state
        if not self.paired:
            return np.asarray(rows.sum(axis=0))
        return np.asarray(np.tensordot(rows, self.eigenvectors.conj(), axes=([0, 2], [0, 2])))


@lru_cache(maxsize=2)
def sectors_of(problem: Problem, splitting: Splitting) -> Sectors:
    """The problem in the blocks of these groups."""
    hamiltonian = problem.hamiltonian
    energies, vectors = cached_eigensystem(hamiltonian)
    matrices = [
        sparse_matrix(replace(hamiltonian, terms=group)) for group in splitting.groups or [()]
    ]
    vectors = _separate_degenerate(
        energies, vectors, matrices, _NO_COUPLING * hamiltonian.spread / 1e4
    )
    groups = [adjoint(vectors) @ (matrix @ vectors) for matrix in matrices]
    coupled = sum(np.abs(group) for group in groups) > _NO_COUPLING * hamiltonian.spread
    states = _pack_into_bins(
        [row for rows in connected_states(sparse.csr_array(coupled)) for row in rows]
    )
    used = states >= 0
    both_used = used[:, :, None] & used[:, None, :]
    diagonalised = [
        np.linalg.eigh(group[states[:, :, None], states[:, None, :]] * both_used)
        for group in groups
    ]
    eigenvectors = vectors.T[states].swapaxes(1, 2) * used[:, None, :]
    paired = problem.start.has_copy
    if paired:
        start = both_used * np.eye(states.shape[1], dtype=complex) / np.sqrt(len(energies))
    else:
        start = adjoint(eigenvectors) @ problem.start_state().astype(complex)
    return Sectors(
        goal=problem.goal,
        paired=paired,
        start=start,
        target=normalised(problem.filter(energies)[states][:, :, None] * start),
        spectra=tuple(spectrum for spectrum, _ in diagonalised),
        bases=tuple(basis for _, basis in diagonalised),
        energies=energies[states],
        eigenvectors=eigenvectors,
    )


def sectors_of_levels(problem: Problem, quadrature: Quadrature) -> Sectors:
    """A block of size one for each node, with H itself as the only group: exact evolutions."""
    ones = np.ones((len(quadrature.energies), 1, 1))
    return Sectors(
        goal=problem.goal,
        paired=True,
        start=start_amplitudes(quadrature)[:, None, None],
        target=target_amplitudes(problem, quadrature)[:, None, None],
        spectra=(quadrature.energies[:, None],),
        bases=(ones,),
        energies=quadrature.energies[:, None],
        eigenvectors=ones,
    )


def _separate_degenerate(
    energies: NDArray[np.float64], vectors: Array, groups: list[sparse.csr_array], gap: float
) -> Array:
    """Eigenvectors of H that do not straddle two blocks where the blocks share a level."""
    generic = sum(np.sqrt(index + 2) * group for index, group in enumerate(groups))
    images, unmixed = generic @ vectors, vectors.copy()
    for level in np.split(np.arange(len(energies)), np.flatnonzero(np.diff(energies) > gap) + 1):
        if len(level) > 1:
            within = np.linalg.eigh(adjoint(vectors[:, level]) @ images[:, level])[1]
            unmixed[:, level] = vectors[:, level] @ within
    return unmixed


def _pack_into_bins(sets: list[NDArray[np.intp]]) -> NDArray[np.intp]:
    """The sets in bins the size of the largest, a row each, padded with -1."""
    size = max(map(len, sets))
    bins: list[list[int]] = []
    for states in sorted(sets, key=len, reverse=True):
        home = next((held for held in bins if len(held) + len(states) <= size), None)
        if home is None:
            bins.append(list(states))
        else:
            home.extend(states)
    return np.array([held + [-1] * (size - len(held)) for held in bins])
