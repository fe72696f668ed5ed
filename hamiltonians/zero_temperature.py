"""β = ∞, as a finite β whose thermofield double cannot be told from the limit."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.caveats import STAND_IN, add_note
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array, eigenvalues
from dbtfd_compile.hamiltonians.thermal import check_beta

MAX_QUBITS_AT_ZERO = 12
"""The gap is read from the whole spectrum."""

_DEGENERATE = 1e-9  # Of the spectrum's width. Closer levels count as one.
_SHARE_OF_EPSILON, _LARGEST_DISTANCE = 1e-3, 1e-5
_GROWTH = 1.05  # Between the values of β that are tried.


def finite_beta(hamiltonian: Hamiltonian, beta: float, epsilon: float) -> tuple[Hamiltonian, float]:
    """H and β, checked. For β = ∞ they are a β that is cold enough, and H with a note of that.

    The limit is Σ|g⟩|g*⟩ over the ground states g, so a degenerate level keeps its entropy.

    Args:
        hamiltonian: H.
        beta: The inverse temperature, which may be infinite.
        epsilon: The error allowed, of which the finite β takes at most a thousandth.
    """
    if not (isinstance(beta, Real) and beta == math.inf):
        check_beta(beta)
        return hamiltonian, beta
    if hamiltonian.n_qubits > MAX_QUBITS_AT_ZERO:
        raise LimitError(
            f"β = inf needs the gap above the ground state, which is found for up to "
            f"{MAX_QUBITS_AT_ZERO} qubits, and {hamiltonian.name} has {hamiltonian.n_qubits}. "
            "Give a finite β."
        )
    levels = eigenvalues(hamiltonian)
    gaps = excitations(levels)
    ground, distance = len(levels) - len(gaps), min(_SHARE_OF_EPSILON * epsilon, _LARGEST_DISTANCE)
    beta = 1 / gaps[0] if len(gaps) else 0.0
    # The distance from the limit is at most the root of the excited levels' relative weight.
    while np.exp(-beta * gaps).sum() > ground * distance**2:
        beta = float(f"{_GROWTH * beta:.3g}")
    origin = dict(hamiltonian.origin)
    note = f"{STAND_IN.format(beta)} whose state is within {distance:g} of that limit (bound)"
    add_note(origin, "assumed", note + (f", which has {ground:,} ground states" * (ground > 1)))
    return replace(hamiltonian, origin=origin), beta


def excitations(levels: Array) -> Array:
    """How far each of these rising levels lies above the first, but for the ground states."""
    above = levels - levels[0]
    return np.asarray(above[above > _DEGENERATE * above[-1]])
