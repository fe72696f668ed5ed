"""The error of a circuit that repeats every few sites, on an endless chain.

The overlap with the target falls by the same factor with each such *cell*: the largest eigenvalue
of the map that adds a cell to the overlap. So a fit of one cell serves a chain of any length.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, shifted
from dbtfd_compile.passes.ir.gates import Matrix, Reals, adjoint
from dbtfd_compile.passes.methods.pairs.chains import tangents
from dbtfd_compile.passes.methods.pairs.chains.site_tensors import Column, Columns
from dbtfd_compile.passes.methods.pairs.chains.window import TINY
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.numerics.thermal_mps import Tensors

_Sides: TypeAlias = tuple[Matrix, Matrix]

_PERIOD = 2  # Of the couplings, so that a chain may have alternating bonds or fields.
_LONG_ENOUGH = 24  # Sites. Beyond a correlation length of about three, no shallow circuit will do.
_MOST_POWERS = 30
_SETTLED = 1e-5  # The change in an eigenvalue, as a share of its distance from 1.
_PASSES = 2  # The work on a cell's site, over that on a window's.
_UNSETTLED = 0.5  # Taken for the eigenvalue where two compete, which happens far from the target.
_LEAD_IN = 4  # Sites after which the circuit's own states have forgotten where they began.


def averaged(chain: Hamiltonian) -> Hamiltonian:
    """A chain that repeats every two sites, with the means of this one's couplings."""
    sums: dict[PauliString, float] = defaultdict(float)
    for string, coefficient in chain.terms:
        sums[shifted(string, -(string[0][0] // _PERIOD * _PERIOD))] += coefficient
    terms = tuple(
        (shifted(string, start), total / len(range(string[-1][0], chain.n_qubits, _PERIOD)))
        for string, total in sums.items()
        for start in range(0, _LONG_ENOUGH - string[-1][0], _PERIOD)
    )
    return replace(chain, n_qubits=_LONG_ENOUGH, terms=terms)


def repeating_bras(state: Tensors) -> list[Matrix]:
    """The conjugates of two sites from the middle of a long state, turned so as to repeat."""
    tensors, middle = list(state), len(state) // (2 * _PERIOD) * _PERIOD
    for at in range(middle + _PERIOD):  # Make the states on the left of each link orthonormal.
        isometry, rest = np.linalg.qr(tensors[at].reshape(-1, tensors[at].shape[2]))
        tensors[at] = isometry.reshape(-1, 4, len(rest))
        tensors[at + 1] = np.tensordot(rest, tensors[at + 1], 1)
    # The overlap of the state with itself, moved by a cell, matches the bases at the cell's ends.
    overlap: Matrix = np.eye(1, len(tensors[_PERIOD]), dtype=complex)
    for first, second in zip(tensors[:middle], tensors[_PERIOD:], strict=False):
        overlap = tangents.overlap_from_left(overlap, first.conj(), second)
    cell = [tensors[middle] + 0j, tensors[middle + 1] @ _nearest_isometry(overlap).T]
    bras = [each.conj() for each in cell]
    return [bras[0] / math.sqrt(_dominant(cell, bras, ())[0]), bras[1]]


@dataclass(eq=False)
class Cell(Objective):
    """A few sites of an endless chain. The squared error is what each cell adds to the chain's.

    A `Fit` keeps the eigenvectors from the left and the right as its state and its residual.
    """

    columns: Columns
    bras: Sequence[Matrix]
    meter: WorkMeter
    precise: bool = False
    last_vectors: Sequence[Matrix] = ()
    last_work: float = 1.0

    def evaluate(self, circuit: PairCircuit) -> Fit:
        tensors = [column.tensor for column in self._columns(circuit)]
        value, self.last_vectors = _dominant(tensors, self.bras, self.last_vectors)
        error = math.sqrt(max(-2 * math.log(value + TINY), TINY))
        return Fit(circuit, error, *(vector.view(float) for vector in self.last_vectors))

    def linearise(self, point: Fit) -> tuple[Reals, Reals]:
        columns = self._columns(point.circuit, np.complex128 if self.precise else np.complex64)
        self.last_work = _PASSES * sum(column.work for column in columns)
        plain = [column.tensor for column in columns]
        left, rights = point.state.view(complex), [point.residual.view(complex)]
        for tensor, bra in zip(plain[:0:-1], self.bras[:0:-1], strict=True):
            rights.append(tangents.overlap_from_right(rights[-1], tensor, bra))
        gradients, sites = [], []
        for column, bra, (states, steps) in zip(
            columns, self.bras, _repeating_bases(plain), strict=True
        ):
            part, vectors = tangents.derivatives(column, bra, (left, rights.pop()), states)
            left = tangents.overlap_from_left(left, column.tensor, bra)
            gradients.append(part)
            sites.append(tangents.Tangents(vectors, *steps))
        # An angle also turns in every other cell, so the overlaps with those add up.
        gradient = np.concatenate(gradients)
        count = len(gradient)
        reached = list(islice(cycle(sites), len(sites) + tangents.REACH))
        rows = tangents.curvature_of(reached, sources=len(sites))[:count]
        rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % count)))
        later = rows[:, count:].reshape(count, -1, count).sum(axis=1)
        return gradient, rows[:, :count] + later + later.T

    def iteration_work(self, gates: int) -> float:
        return self.last_work

    def _columns(
        self, circuit: PairCircuit, dtype: type[np.complexfloating] | None = None
    ) -> list[Column]:
        values = self.columns.sent_values(circuit)
        columns = self.columns.of(circuit, [values[-1], *values], dtype)
        self.meter.spent += _PASSES * sum(column.work for column in columns)
        return columns


def _dominant(
    tensors: Sequence[Matrix], bras: Sequence[Matrix], guess: Sequence[Matrix]
) -> tuple[float, Sequence[Matrix]]:
    """The size of the largest eigenvalue, and its left and right vectors, by power iteration."""
    shape = len(tensors[0]), len(bras[0])
    afresh: Sequence[Matrix] = [np.ones(shape, complex) + np.eye(*shape, dtype=complex)] * 2
    left, right = guess if guess and guess[0].shape == shape else afresh
    value = 0j
    for _ in range(_MOST_POWERS):
        moved = left
        for tensor, bra in zip(tensors, bras, strict=True):
            moved = tangents.overlap_from_left(moved, tensor, bra)
        last, value = value, complex(np.sum(moved * right) / np.sum(left * right))
        for tensor, bra in zip(tensors[::-1], bras[::-1], strict=True):
            right = tangents.overlap_from_right(right, tensor, bra)
        left, right = moved / np.linalg.norm(moved), right / np.linalg.norm(right)
        if abs(value - last) < _SETTLED * abs(1 - abs(value)) + 1e-14:
            return abs(value), (left, right)
    return _UNSETTLED, (left, right)


def _repeating_bases(cell: Sequence[Matrix]) -> list[tuple[_Sides, _Sides]]:
    """For each site, the states beside it and its steps, in bases that agree at the cell's ends."""
    size, anything = len(cell), np.eye(len(cell[0]), dtype=cell[0].dtype)
    lefts, rights = [tangents.Side(anything, anything)], [tangents.Side(anything, anything)]
    for at in range(size * (1 + math.ceil(_LEAD_IN / size))):
        lefts.append(tangents.side_from_left(lefts[-1].states, cell[at % size]))
        sites = cell[(-1 - at) % size], cell[(-2 - at) % size]
        rights.append(tangents.side_from_right(rights[-1].states, *sites))
    lefts, rights = (
        lefts[-size - 1 :],
        rights[: -size - 2 : -1],
    )  # One for each link, from the left.
    lefts[-1], rights[0] = _turned(lefts[-1], lefts[0]), _turned(rights[0], rights[-1])
    return [
        ((lefts[at].states, rights[at + 1].states), (lefts[at + 1].step, rights[at].step))
        for at in range(size)
    ]


def _turned(side: tangents.Side, other: tangents.Side) -> tangents.Side:
    """A side in the basis that another has for the same states."""
    turn = _nearest_isometry(adjoint(side.states) @ other.states)
    return tangents.Side(other.states, side.step @ turn.conj())


def _nearest_isometry(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left @ right)
