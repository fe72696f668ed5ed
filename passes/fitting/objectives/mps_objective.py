"""The error of a circuit that is contracted exactly with the target's matrix product state.

Sites outside a region enter only through a `Boundary` on each side. So a step of a fit there costs
the same in a chain of any length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import fmean

import numpy as np

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives import tangents
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.fitting.objectives.site_columns import Column, Columns
from dbtfd_compile.passes.fitting.objectives.tangents import TINY, Boundary
from dbtfd_compile.passes.ir.gates import Matrix, Reals

_NO_SITES = Boundary()
columns_for = lru_cache(maxsize=4)(Columns)


@dataclass(eq=False)
class MpsObjective(Objective):
    """Its squared error is -2 ln|⟨target|ψ⟩|, which is never below the squared distance.

    Attributes:
        bras: The conjugates of the target's tensors.
    """

    bras: Sequence[Matrix]
    meter: WorkMeter
    precise: bool = False
    offset: float = 0.0
    left: Boundary = _NO_SITES
    right: Boundary = _NO_SITES

    def evaluate(self, circuit: FitCircuit) -> Fit:
        side = self.left.without_states()
        for site, column in zip(circuit.sites, self._columns(circuit), strict=True):
            side = tangents.from_left(side, column, self.bras[site])
        whole = abs(np.sum(side.overlap * self.right.overlap)) + TINY
        cost = -2 * (side.log_scale + self.right.log_scale + math.log(whole))
        return Fit(circuit, self.error_at(cost))

    def linearise(self, circuit: FitCircuit) -> tuple[Reals, Reals]:
        columns = self._columns(circuit, with_derivatives=True)
        bras = self.bras[circuit.sites.start : circuit.sites.stop]
        rights = [self.right]
        for column, bra in zip(columns[::-1], bras[::-1], strict=True):
            rights.insert(0, tangents.from_right(rights[0], column, bra))
        left, gradients, sites = self.left, [], []
        for column, bra, own, right in zip(columns, bras, rights, rights[1:], strict=False):
            gradient, vectors, left = tangents.derivatives(left, column, bra, right)
            gradients.append(gradient)
            sites.append(tangents.Tangents(vectors, left.step, own.step))
        return self._by_slot(circuit, gradients, tangents.curvature_of(sites))

    def iteration_work(self, circuit: FitCircuit) -> float:
        columns, sites = columns_for(circuit.ansatz), len(circuit.sites)
        bond = fmean(columns.bonds(circuit)[circuit.sites.start : circuit.sites.stop])
        width = min(bond, tangents.BASIS) + fmean(len(bra) for bra in self.bras)
        size = bond * width * (1 if columns.is_real else 2)
        return float(700 * sites + (8 * sites + circuit.varied.sum()) * (15 + 0.03 * size))

    def within(self, point: Fit, region: range) -> tuple[Objective, Fit]:
        circuit, left, right = point.circuit, self.left, self.right
        columns = self._columns(circuit)
        for column, bra in zip(columns[: region.start], self.bras, strict=False):
            left = tangents.from_left(left, column, bra)
        for column, bra in zip(columns[region.stop :][::-1], self.bras[::-1], strict=False):
            right = tangents.from_right(right, column, bra)
        self.meter.spent += 200 * len(columns)
        return Objective.within(replace(self, left=left, right=right), point, region)

    def _columns(self, circuit: FitCircuit, *, with_derivatives: bool = False) -> list[Column]:
        columns = columns_for(circuit.ansatz)
        is_real = columns.is_real and not any(np.iscomplexobj(bra) for bra in self.bras)
        precision = np.float32 if with_derivatives and not self.precise else np.float64
        dtype = np.result_type(precision, 1.0 if is_real else 1j)
        self.meter.spent += (300 if with_derivatives else 40) * len(circuit.sites)
        return columns.of(circuit, self.meter, dtype, with_derivatives=with_derivatives)

    def _by_slot(
        self, circuit: FitCircuit, gradients: list[Reals], curvature: Reals
    ) -> tuple[Reals, Reals]:
        order = np.argsort(columns_for(circuit.ansatz).varied_slots(circuit))
        self.meter.spent += 20 * len(order) + 0.004 * len(order) ** 2
        return np.concatenate(gradients)[order], curvature[order][:, order]
