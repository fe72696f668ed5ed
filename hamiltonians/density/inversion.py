"""From estimates of the characteristic function to densities of states.

A schedule sees the density through χ(it), and the target through χ(-β/2 + it) and χ(-β). So
positive weights on a grid of energies are fitted to χ along those three lines.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from dbtfd_compile.hamiltonians.density.clusters import ClusterProduct
from dbtfd_compile.hamiltonians.density.quadrature import merged_levels
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.spectrum import Quadrature

# Both in units set by σ, the spread of the energy at infinite temperature.
_LONGEST_TIME = 24.0
_TAIL = 7.0
MOST_TILT = 12.0
"""The largest βσ for which the Gibbs state's energies and the start's fit on one grid."""


@dataclass(frozen=True, eq=False)
class Inverted:
    """A density for each estimate of χ, and one that differs from the first where none is known.

    Attributes:
        doubt: The largest difference in χ(-b + it)/χ(-b) between the first estimate and the
            others, or between it and its density, with late times counting less.
    """

    densities: list[Quadrature]
    doubt: float


def inverted(hamiltonian: Hamiltonian, products: list[ClusterProduct], beta: float) -> Inverted:
    """The densities for these estimates of χ, of which the first is the best."""
    sigma, best = hamiltonian.spread, products[0]
    low = max(-(_TAIL + beta * sigma) * sigma, best.e_min - sigma / 2)
    high = min(_TAIL * sigma, best.e_max + sigma / 2)
    grid = np.arange(low, high, sigma / _LONGEST_TIME)
    times = np.arange(0, _LONGEST_TIME / sigma, np.pi / (high - low))
    tilts = np.array([0, beta / 2, beta])

    logarithms = np.array(
        [[product.log_characteristic(1j * times - b) for b in tilts] for product in products]
    )
    normalisers = logarithms[0, :, 0].real
    relative = logarithms - normalisers[:, None]
    values = np.exp(np.minimum(relative.real, 1.0) + 1j * relative.imag)
    trusted = _trusted(values)
    # At late times any spectrum of D levels leaves χ at about 1/√D, which clusters cannot see.
    plateau = 2.0 ** (-hamiltonian.n_qubits / 2) * np.exp(1j * (sigma * times) ** 2 / 8)
    values = np.array([*(values * trusted), np.where(trusted, values[0], plateau)])

    tilted = np.exp(-np.outer(tilts, grid) - normalisers[:, None])
    scales = tilted.max(axis=0)
    waves = (tilted / scales)[:, None, :] * np.exp(1j * np.outer(times, grid))
    design = _real_rows(waves.reshape(-1, len(grid)))
    # Where χ has died away, or is not known, it should not outvote the times that decide a fit.
    emphasis = np.tile(1 / (1 + (sigma * times / 4) ** 2), 2 * len(tilts))
    fits = [
        nnls(emphasis[:, None] * design, emphasis * _real_rows(line.ravel()), maxiter=10**5)[0]
        for line in values
    ]
    lines = [design @ fits[0], *(_real_rows(line.ravel()) for line in values[1:])]
    doubt = np.max(emphasis * np.abs(np.array(lines) - _real_rows(values[0].ravel())))
    return Inverted([merged_levels(grid, fit / scales) for fit in fits], float(doubt))


def _trusted(values: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """For each tilt and time, whether the estimates mean anything there.

    They part company near a zero of a cluster's χ, where the whole system's is normally tiny
    already. After that they count only where all agree again, as at a revival.
    """
    sizes, spread = np.abs(values[0]), np.abs(values[1:] - values[0]).max(axis=0)
    lost = np.cumsum(spread > sizes + 1e-9, axis=1) > 0
    return np.asarray((~lost | (spread < 0.3 * sizes)) & (sizes < 1.001))


def _real_rows(rows: NDArray[np.complex128]) -> NDArray[np.float64]:
    return np.concatenate([rows.real, rows.imag])
