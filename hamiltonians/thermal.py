"""Exact thermal values from a spectrum."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dbtfd_compile.errors import InputError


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


def check_beta(beta: object) -> None:
    """Refuse an inverse temperature that is negative, infinite or not a number."""
    if not isinstance(beta, Real) or not 0 <= float(beta) < math.inf:
        raise InputError(
            f"β is {beta!r}, but must be a finite number, 0 or more. "
            "Give the inverse temperature in the inverse of H's units."
        )
