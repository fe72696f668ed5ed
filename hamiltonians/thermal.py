"""Exact thermal values from a spectrum."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class ThermalValues(NamedTuple):
    """The mean energy E, the free energy F = -ln Z / β, and the entropy S = β(E - F) in nats."""

    energy: float
    free_energy: float
    entropy: float


def thermal_values(energies: ArrayLike, beta: float) -> ThermalValues:
    """The values of the Gibbs state over `energies`, one for each state. At β = 0, F is -∞."""
    levels = np.asarray(energies, float)
    ground = float(levels.min())
    factors = np.exp(-beta * (levels - ground))
    excitation = float(factors @ (levels - ground) / factors.sum())
    log_sum = math.log(factors.sum())
    return ThermalValues(
        energy=ground + excitation,
        free_energy=ground - log_sum / beta if beta else -math.inf,
        entropy=log_sum + beta * excitation,
    )
