"""The error of a circuit that repeats every few sites, on an endless chain.

The overlap with the target falls by the same factor with each such *cell*: the largest eigenvalue
of the map that adds a cell to the overlap. So a fit of one cell serves a chain of any length.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.paulis import PauliString, shifted
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives import tangents
from dbtfd_compile.passes.fitting.objectives.mps_objective import MpsObjective
from dbtfd_compile.passes.fitting.objectives.objective import Fit
from dbtfd_compile.passes.fitting.objectives.site_columns import Column
from dbtfd_compile.passes.fitting.objectives.tangents import TINY, Boundary
from dbtfd_compile.passes.ir.gates import Matrix, Reals, adjoint
from dbtfd_compile.passes.numerics.thermal_mps import PairedMps, extended

_PERIOD = 2  # Of the couplings, so that a chain may have alternating bonds or fields.
_LONG_ENOUGH = 24  # Sites. Beyond a correlation length of about three, no shallow circuit will do.
_MOST_POWERS = 30
_SETTLED = 1e-5  # The change in an eigenvalue, as a share of its distance from 1.
_PASSES = 3  # The work on a cell's site, over that on a whole chain's.
_UNSETTLED = 0.5  # Taken for the eigenvalue where two compete, which happens far from the target.
_LEAD_IN = 4  # Sites after which the circuit's own states have forgotten where they began.


def averaged(chain: Hamiltonian) -> Hamiltonian:
    """A chain that repeats every two sites, with the means of this one's couplings."""
    sums: dict[PauliString, float] = defaultdict(float)
    for string, coefficient in chain.terms:
        if string[-1][0] - string[0][0] < _LEAD_IN:
            sums[shifted(string, -(string[0][0] // _PERIOD * _PERIOD))] += coefficient
    terms = tuple(
        (shifted(string, start), total / len(range(string[-1][0], chain.n_qubits, _PERIOD)))
        for string, total in sums.items()
        for start in range(0, _LONG_ENOUGH - string[-1][0], _PERIOD)
    )
    return replace(chain, n_qubits=_LONG_ENOUGH, terms=terms)


def repeating_bras(state: PairedMps) -> list[Matrix]:
    """The conjugates of two sites from the middle of a long state, turned so as to repeat."""
    tensors, middle = state.tensors, len(state.tensors) // (2 * _PERIOD) * _PERIOD
    state.move_centre(len(tensors) - 1)  # The states on the left of each cut are then orthonormal.
    # The overlap of the state with itself, moved by a cell, matches the bases at the cell's ends.
    overlap: Array = np.eye(1, len(tensors[_PERIOD]))
    for first, second in zip(tensors[:middle], tensors[_PERIOD:], strict=False):
        overlap = extended(overlap, first, second)
    cell = [tensors[middle], tensors[middle + 1] @ _nearest_isometry(overlap).T]
    norm = np.eye(len(cell[0]))
    for _ in range(_MOST_POWERS):
        norm = extended(extended(norm / np.linalg.norm(norm), cell[0], cell[0]), cell[1], cell[1])
    return [cell[0].conj() / math.sqrt(np.linalg.norm(norm)), cell[1].conj()]


@dataclass(eq=False)
class Cell(MpsObjective):
    """A few sites of an endless chain. The squared error is what each cell adds to the chain's.

    Attributes:
        vectors: The last eigenvectors from the left and the right, from which the next are found.
    """

    vectors: Sequence[Array] = ()

    def evaluate(self, circuit: FitCircuit) -> Fit:
        value = self._dominant(self._columns(circuit))
        return Fit(circuit, self.error_at(-2 * math.log(value + TINY)))

    def linearise(self, circuit: FitCircuit) -> tuple[Reals, Reals]:
        """It must follow `evaluate` of the same circuit, as it does in a fit."""
        columns = self._columns(circuit, with_derivatives=True)
        lefts, rights = self._boundaries(columns)
        gradients, sites = [], []
        for at, (column, bra) in enumerate(zip(columns, self.bras, strict=True)):
            gradient, vectors, _ = tangents.derivatives(lefts[at], column, bra, rights[at + 1])
            gradients.append(gradient)
            sites.append(tangents.Tangents(vectors, lefts[at + 1].step, rights[at].step))
        # An angle also turns in every other cell, so the overlaps with those add up.
        count = sum(map(len, gradients))
        reached = list(islice(cycle(sites), len(sites) + tangents.REACH))
        rows = tangents.curvature_of(reached, sources=len(sites))[:count]
        rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % count)))
        later = rows[:, count:].reshape(count, -1, count).sum(axis=1)
        self.meter.spent += 700
        return self._by_slot(circuit, gradients, rows[:, :count] + later + later.T)

    def iteration_work(self, circuit: FitCircuit) -> float:
        return _PASSES * super().iteration_work(circuit)

    def _dominant(self, columns: Sequence[Column]) -> float:
        """The size of the largest eigenvalue, by power iteration from both sides."""
        shape = len(columns[0].demand()), len(self.bras[0])
        if not self.vectors or self.vectors[0].shape != shape:
            start: Array = np.ones(shape) + np.eye(*shape)
            self.vectors = [start, start]
        left, right = (Boundary(each, states=each[:, :0]) for each in self.vectors)
        value = 0j
        for _ in range(_MOST_POWERS):
            moved = left
            for column, bra in zip(columns, self.bras, strict=True):
                moved = tangents.from_left(moved, column, bra)
            after, before = (np.sum(each.overlap * right.overlap) for each in (moved, left))
            growth = math.exp(moved.log_scale - left.log_scale)
            last, value = value, growth * complex(after / (before or 1))
            for column, bra in zip(columns[::-1], self.bras[::-1], strict=True):
                right = tangents.from_right(right, column, bra)
            left, self.vectors = moved, (moved.overlap, right.overlap)
            self.meter.spent += 80 * len(columns)
            if abs(value - last) < _SETTLED * abs(1 - abs(value)) + 1e-14:
                return abs(value)
        return _UNSETTLED

    def _boundaries(self, cell: Sequence[Column]) -> tuple[list[Boundary], list[Boundary]]:
        """Those on either side of each cut, in bases that agree at the cell's two ends."""
        size = len(cell)
        lefts, rights = ([Boundary(each, states=each)] for each in self.vectors)
        for at in range(size * (1 + math.ceil(_LEAD_IN / size))):
            forth, back = at % size, -1 - at % size
            lefts.append(tangents.from_left(lefts[-1], cell[forth], self.bras[forth]))
            rights.insert(0, tangents.from_right(rights[0], cell[back], self.bras[back]))
        self.meter.spent += 100 * len(lefts)
        lefts, rights = lefts[-size - 1 :], rights[: size + 1]
        lefts[-1], rights[0] = _turned(lefts[-1], lefts[0]), _turned(rights[0], rights[-1])
        return lefts, rights


def _turned(side: Boundary, other: Boundary) -> Boundary:
    """A boundary in the basis that another has for the same states."""
    turn = _nearest_isometry(adjoint(side.states) @ other.states)
    return side._replace(states=other.states, step=side.step @ turn.conj())


def _nearest_isometry(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left @ right)
