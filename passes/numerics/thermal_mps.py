"""The thermofield double of a chain as a matrix product state, by imaginary-time evolution.

A site is a system qubit with its copy. Its tensor has the indices (left bond, site, right bond),
and the site index is 2·system + copy. H is cut into one piece for each site at which terms
begin. Sweeps of e^(-τ·piece) run to and fro, with the times of a fourth-order product formula.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache, reduce
from statistics import fmean
from typing import TypeAlias

import numpy as np
from scipy.linalg import expm, svd

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.chains import renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.trotter.products import SIX_STAGE_SHARES

Tensors: TypeAlias = list[Array]

MAX_BOND = 96
"""A state that needs more is far too entangled for a shallow circuit."""
_FIRST_STEP = 1.0  # The longest step in imaginary time, times the largest piece's norm.
_MOST_STEPS = 64
_MOST_WORK = 3e7  # Sweeps times the mean cube of the bond dimension: some seconds for each site.
_SHARE_OF_EPSILON = 0.01  # The target's own error is added to that of a fit.
_ERROR_RATIO = 15  # At fourth order, halving the step leaves a fifteenth of the change as error.
_CUT_DURING_SWEEPS = 0.01  # Cuts add up over the sweeps, so each is this much finer than the last.


@dataclass(frozen=True, eq=False)
class ThermalMps:
    """A normalised state, and an estimate of its distance from the true thermofield double."""

    tensors: Tensors
    error: float


def chain_target(problem: Problem) -> ThermalMps:
    """The target of a problem that is a chain, with its sites in their order along it."""
    if (target := _target_within_reach(problem)) is None:
        raise _too_cold()
    return target


@lru_cache(maxsize=1)
def _target_within_reach(problem: Problem) -> ThermalMps | None:
    """A failure is remembered too, since it takes the longest."""
    assert problem.chain is not None
    chain = renumbered(problem.hamiltonian, problem.chain)
    try:
        return thermal_mps(chain, problem.beta, tolerance=_SHARE_OF_EPSILON * problem.epsilon)
    except LimitError:
        return None


def thermal_mps(hamiltonian: Hamiltonian, beta: float, *, tolerance: float) -> ThermalMps:
    """(e^(-βH/2) ⊗ 1)|Φ⟩, with time steps that are halved until the error is small enough.

    Args:
        hamiltonian: Its qubits must be numbered along the chain.
        beta: The inverse temperature.
        tolerance: The distance from the true state that is allowed.

    Raises:
        LimitError: If the state needs too large a bond dimension, or too much work.
    """
    pieces, n = _pieces(hamiltonian), hamiltonian.n_qubits
    strongest = max((np.linalg.norm(piece, 2) for piece in pieces.values()), default=0.0)
    steps = max(1, math.ceil(min(beta / 2 * strongest / _FIRST_STEP, _MOST_STEPS)))
    if 2 * steps > _MOST_STEPS:  # The error is known only from a second, finer evolution.
        raise _too_cold()
    cut = tolerance / 2 / math.sqrt(n)
    coarse = None
    while steps <= _MOST_STEPS:
        fine = _evolve(pieces, n, beta / 2, steps, _CUT_DURING_SWEEPS * cut)
        error = math.inf if coarse is None else mps_distance(coarse, fine) / _ERROR_RATIO
        if error <= tolerance / 2:
            short = list(fine)
            _sweep(short, {}, backward=False, cut=cut)
            return ThermalMps(short, error + mps_distance(short, fine))
        coarse, steps = fine, 2 * steps
    raise _too_cold()


def mps_distance(first: Tensors, second: Tensors) -> float:
    """The distance between two normalised states, least over a global phase."""
    overlap = np.ones((1, 1))
    for bra, ket in zip(first, second, strict=True):
        joined = (overlap @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
        overlap = bra.reshape(-1, bra.shape[2]).conj().T @ joined
    return math.sqrt(max(0.0, 2 - 2 * abs(overlap.item())))


def bell_pair_error(problem: Problem) -> ErrorFigure:
    """How far Bell pairs are from a chain's target. For Bell pairs, both goals agree."""
    if (target := _target_within_reach(problem)) is None:
        return ErrorFigure(math.sqrt(2), "bound")
    distance = mps_distance(bell_tensors(len(target.tensors)), target.tensors)
    return ErrorFigure(distance + target.error, "simulated")


def bell_tensors(n_sites: int) -> Tensors:
    return [np.eye(2).reshape(1, 4, 1) / math.sqrt(2)] * n_sites


def _pieces(hamiltonian: Hamiltonian) -> dict[int, Array]:
    """For each site, the sum of the terms that begin there, as a matrix on the next few."""
    by_start = defaultdict(list)
    for string, coefficient in hamiltonian.terms:
        by_start[string[0][0]].append((dict(string), coefficient))
    pieces = {}
    for start, terms in by_start.items():
        sites = range(start, max(max(letters) for letters, _ in terms) + 1)
        piece = np.zeros((2 ** len(sites),) * 2, complex)
        for letters, weight in terms:
            factors = (PAULI.get(letters.get(site, "I"), IDENTITY) for site in sites)
            piece += weight * reduce(lambda a, b: np.asarray(np.kron(a, b), complex), factors)
        pieces[start] = piece if np.imag(piece).any() else np.real(piece)
    return pieces


def _evolve(pieces: dict[int, Array], n_sites: int, time: float, steps: int, cut: float) -> Tensors:
    tensors = bell_tensors(n_sites)
    gates = {
        share: {start: expm(-share * time / steps * piece) for start, piece in pieces.items()}
        for share in set(SIX_STAGE_SHARES)
    }
    shares = SIX_STAGE_SHARES * steps
    for index, share in enumerate(shares):
        if (len(shares) - index) * fmean(len(tensor) ** 3 for tensor in tensors) > _MOST_WORK:
            raise _too_cold()
        _sweep(tensors, gates[share], backward=index % 2 == 1, cut=cut)
    return tensors


def _sweep(tensors: Tensors, gates: dict[int, Array], *, backward: bool, cut: float) -> None:
    """Apply each gate in turn. The state's norm travels along, which makes each cut optimal."""
    n = len(tensors)
    for start in reversed(range(n)) if backward else range(n):
        gate = gates.get(start, np.eye(2))
        width = len(gate).bit_length() - 1
        span = min(max(width, 2), n - start)
        block = reduce(lambda a, b: np.tensordot(a, b, 1), tensors[start : start + span])
        block = block.reshape(len(block), *(2,) * 2 * span, -1)
        system = list(range(1, 2 * width, 2))
        block = np.tensordot(
            gate.reshape((2,) * 2 * width), block, (range(width, 2 * width), system)
        )
        block = np.moveaxis(block, range(width), system)
        # Split from the right, so that the norm ends on the first site.
        for site in range(start + span - 1, start, -1):
            left, right = split(block.reshape(-1, 4 * block.shape[-1]), cut)
            tensors[site], block = right.reshape(len(right), 4, -1), left
        tensors[start] = block.reshape(-1, 4, block.shape[-1]) / np.linalg.norm(block)
        if not backward and start + 1 < n:
            isometry, rest = np.linalg.qr(tensors[start].reshape(-1, block.shape[-1]))
            tensors[start] = isometry.reshape(-1, 4, len(rest))
            tensors[start + 1] = np.tensordot(rest, tensors[start + 1], 1)


def split(matrix: Array, cut: float) -> tuple[Array, Array]:
    """matrix ≈ left·right, to within `cut` of its norm, where `right` has orthonormal rows."""
    left, values, right = svd(matrix, full_matrices=False, lapack_driver="gesvd")
    tails = np.sqrt(np.cumsum(values[::-1] ** 2))[::-1]
    kept = max(1, int(np.count_nonzero(tails > cut * tails[0])))
    if kept > MAX_BOND:
        raise _too_cold()
    return left[:, :kept] * values[:kept], right[:kept]


def _too_cold() -> LimitError:
    return LimitError(
        "This chain is too cold for the method pairs: its thermofield double needs a bond "
        f"dimension above {MAX_BOND}, or too many steps in imaginary time. Lower β, or raise ε."
    )
