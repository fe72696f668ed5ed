"""The error of a chain's circuit as a function of the angles on a few neighbouring sites.

The sites outside the window stay as they are, and enter only through a `Boundary` on each side.
So a step of a fit costs the same in a chain of any length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dbtfd_compile.passes.ir.gates import Matrix, Reals
from dbtfd_compile.passes.methods.pairs.chains import tangents
from dbtfd_compile.passes.methods.pairs.chains.site_tensors import Column, Columns, LinkValues
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import Fit, Objective, WorkMeter


class Boundary(NamedTuple):
    """All the sites on one side of a link.

    Attributes:
        overlap: With the target's states on that side, scaled to unit norm.
        log_scale: The logarithm of what that scaling took out.
        states: The circuit's own states there, in an orthonormal basis.
        values: Those that the link's indices take.
    """

    overlap: Matrix
    log_scale: float
    states: Matrix
    values: LinkValues

    def moved(self, overlap: Matrix, side: tangents.Side, values: LinkValues) -> "Boundary":
        """The boundary that is one site further on, from what `tangents` gives for that site."""
        scale = float(np.linalg.norm(overlap)) + TINY
        states = side.states / np.linalg.norm(side.states)
        return Boundary(overlap / scale, self.log_scale + math.log(scale), states, values)


TINY = 1e-300
CHAIN_END = Boundary(np.ones((1, 1), complex), 0.0, np.ones((1, 1), complex), ())


@dataclass(eq=False)
class Window(Objective):
    """Some sites between two boundaries.

    Attributes:
        bras: The conjugates of the target's tensors on those sites.
        offset: What is taken off the squared error, as the share of the other sites.
    """

    columns: Columns
    bras: Sequence[Matrix]
    left: Boundary
    right: Boundary
    meter: WorkMeter
    precise: bool = False
    offset: float = 0.0
    last_work: float = 1.0

    def cost(self, circuit: PairCircuit) -> float:
        """-2 ln|⟨target|ψ⟩| for the whole chain."""
        overlap = self.left.overlap
        for column, bra in zip(self._columns(circuit), self.bras, strict=True):
            overlap = column.after(overlap).reshape(-1, column.sent).T @ bra.reshape(
                -1, bra.shape[2]
            )
        whole = abs(np.sum(overlap * self.right.overlap)) + TINY
        return -2 * (self.left.log_scale + self.right.log_scale + math.log(whole))

    def evaluate(self, circuit: PairCircuit) -> Fit:
        return Fit(circuit, math.sqrt(max(self.cost(circuit) - self.offset, TINY)))

    def linearise(self, point: Fit) -> tuple[Reals, Reals]:
        dtype: type[Any] = np.complex128 if self.precise else np.complex64
        columns = self._columns(point.circuit, dtype)
        self.last_work = sum(column.work for column in columns)
        plain = [column.tensor for column in columns]
        overlaps, states = [self.right.overlap], self.right.states.astype(dtype)
        rights = [tangents.Side(states, states)]
        for at in reversed(range(1, len(plain))):
            overlaps.append(tangents.overlap_from_right(overlaps[-1], plain[at], self.bras[at]))
            rights.append(tangents.side_from_right(rights[-1].states, plain[at], plain[at - 1]))
        overlap, states = self.left.overlap, self.left.states.astype(dtype)
        gradients, sites = [], []
        right_step = states  # The first site's is never used.
        for column, bra, right in zip(columns, self.bras, rights[::-1], strict=True):
            sides = (overlap, overlaps.pop()), (states, right.states)
            gradient, vectors = tangents.derivatives(column, bra, *sides)
            gradients.append(gradient)
            overlap = tangents.overlap_from_left(overlap, column.tensor, bra)
            states, step = tangents.side_from_left(states, column.tensor)
            sites.append(tangents.Tangents(vectors, step, right_step))
            right_step = right.step
        return np.concatenate(gradients), tangents.curvature_of(sites)

    def iteration_work(self, gates: int) -> float:
        return self.last_work

    def _columns(
        self, circuit: PairCircuit, dtype: type[np.complexfloating] | None = None
    ) -> list[Column]:
        values = [self.left.values, *self.columns.sent_values(circuit)[:-1], self.right.values]
        columns = self.columns.of(circuit, values, dtype)
        self.meter.spent += sum(column.work for column in columns)
        return columns
