"""Densities of states, as the quadratures that the planner works on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Energies of H less its constant, rising, and positive weights that sum to one."""

    energies: NDArray[np.float64]
    weights: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class DensityOfStates:
    """The distribution of the energy in the start state.

    Attributes:
        coarse: A few dozen nodes, to fit on.
        fine: The best that is known, to check a fit on.
        alternatives: Other densities that the evidence allows. How much worse a program does
            on them than on `fine` is the density's part of the error. Empty when `fine` is exact.
        e_min: The lowest energy of H less its constant, or an estimate of it.
        e_max: Likewise the highest.
        method: How the density was found, for reports.
    """

    coarse: Quadrature
    fine: Quadrature
    alternatives: tuple[Quadrature, ...]
    e_min: float
    e_max: float
    method: str

    @property
    def exact(self) -> bool:
        return not self.alternatives
