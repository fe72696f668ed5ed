"""Fitting many flat schedules at once.

A schedule with r reflections is a row (t₀, …, t_r, θ₁, …, θ_r): evolve for t₀, reflect by θ₁,
evolve for t₁, and so on. Times are in units of 1/σ, the start state's spread of energy.

No loop runs over a schedule's steps. Reflection j adds some multiple aⱼ of the start state u,
which then evolves for the remaining time τⱼ = tⱼ + … + t_r. So ψ = Σ aⱼvⱼ with vⱼ = e^(iτⱼx)u,
a₀ = 1 and aⱼ = (e^(iθⱼ) - 1) Σ_{k<j} ⟨vⱼ|v_k⟩a_k: one triangular system, whose inverse also gives
the exact Jacobian.
"""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.gates import Matrix, Reals
from dbtfd_compile.passes.ir.problem import Goal, Problem
from dbtfd_compile.passes.numerics.distances import nearest
from dbtfd_compile.passes.numerics.least_squares import Evaluation, Quadratic, descend
from dbtfd_compile.passes.numerics.spectral import (
    energy_and_variance,
    start_amplitudes,
    target_amplitudes,
)

_FIRST_DAMPING = 0.1
"""Times the first distance: far from the target, the quadratic model holds for short steps only."""
_LEAST_GAP = 1e-9
"""In units of σ. Levels closer than this count as one."""


@dataclass(frozen=True, eq=False)
class FitTarget:
    """What schedules are fitted to.

    Attributes:
        energies: The nodes x, centred, in units of `spread`.
        start: The start state's amplitudes on them.
        state: The amplitudes that are wanted.
        spread: σ in the user's units.
        slowest: The longest time that can matter: it resolves the temperature or the least gap.
    """

    energies: Reals
    start: Matrix
    state: Matrix
    goal: Goal
    spread: float
    slowest: float


class Fits(NamedTuple):
    """Schedules, best first, with their distances and their costs under `penalty`."""

    schedules: Reals
    errors: Reals
    costs: Reals
    penalty: float
    work: float


def fit_target(problem: Problem, quadrature: Quadrature) -> FitTarget:
    """The problem on this quadrature, with energies in units of their spread."""
    start = start_amplitudes(quadrature)
    energy, variance = energy_and_variance(start, quadrature)
    spread = variance**0.5 or 1.0
    state = target_amplitudes(problem, quadrature)
    energies = (quadrature.energies - energy) / spread
    least_gap = max(float(np.diff(energies).min(initial=1.0)), _LEAST_GAP)
    slowest = min(problem.beta * spread, np.pi / least_gap)
    return FitTarget(energies, start, state, problem.goal, spread, slowest)


def times_and_angles(schedule: Reals) -> tuple[Reals, Reals]:
    """The two halves of a schedule's row."""
    return schedule[: len(schedule) // 2 + 1], schedule[len(schedule) // 2 + 1 :]


def states_and_derivatives(target: FitTarget, schedules: Reals) -> tuple[Matrix, Matrix]:
    """ψ by schedule and node, and ∂ψ by schedule, parameter and node."""
    size = schedules.shape[1] // 2 + 1
    remaining = schedules[:, size - 1 :: -1].cumsum(axis=1)[:, ::-1]
    waves = np.exp(1j * (remaining[:, :, None] * target.energies)) * target.start
    slopes = waves * (1j * target.energies)
    bras, earlier = waves.conj(), np.tri(size, k=-1)
    overlaps = (bras @ waves.mT) * earlier
    overlap_slopes = (bras @ slopes.mT) * earlier

    phases = np.ones((len(schedules), size, 1), complex)
    phases[:, 1:, 0] = np.exp(1j * schedules[:, size:])
    inverse = np.linalg.inv(np.eye(size) - (phases - 1) * overlaps)
    shares = inverse[:, :, :1]
    # Row j is what a unit of u, added at reflection j, has become by the end.
    outcomes = inverse.mT @ waves

    couplings = overlap_slopes.mT * shares
    couplings[:, range(size), range(size)] = -(overlap_slopes @ shares)[:, :, 0]
    by_remaining = shares * slopes + (couplings * (phases - 1).mT) @ outcomes
    by_angle = (1j * phases * (overlaps @ shares))[:, 1:] * outcomes[:, 1:]
    by_time = np.tri(size) @ by_remaining.view(float)
    return outcomes[:, 0], np.concatenate([by_time.view(complex), by_angle], axis=1)


def residuals_and_jacobians(target: FitTarget, schedules: Reals) -> tuple[Reals, Reals]:
    """Real vectors whose norms are the distances from the target, and Gauss-Newton Jacobians."""
    states, derivatives = states_and_derivatives(target, schedules)
    wanted = nearest(states, target.state, target.goal)
    if target.goal == "gibbs":
        # Each amplitude is turned to the real axis, since its phase is free.
        excess = np.abs(states) - np.abs(wanted)
        jacobians = derivatives * np.exp(-1j * np.angle(states))[:, None, :]
        # A move across ψ also lengthens it, which matters where the target is much smaller.
        jacobians.imag *= np.sqrt(np.maximum(excess, 0) / (np.abs(states) + 1e-300))[:, None, :]
        return excess.astype(complex).view(float), jacobians.view(float)
    # The global phase is free, so no move along i·target counts.
    free = (1j * wanted).view(float)[:, None, :]
    jacobians = derivatives.view(float)
    return (states - wanted).view(float), jacobians - (jacobians @ free.mT) * free


def fit(
    target: FitTarget,
    schedules: Reals,
    *,
    penalty: float,
    iterations: int,
    tolerance: float = 1e-3,
    last_evolution: bool = True,
) -> Fits:
    """Minimise distance² + penalty²·Σt².

    Args:
        target: What to fit to.
        schedules: A row to start from for each fit.
        penalty: What a unit of time costs, as a distance.
        iterations: The most steps to take.
        tolerance: A row stops once a step would gain less than this share of its cost.
        last_evolution: If false, t_r is held at zero.
    """
    width = schedules.shape[1]
    columns = np.arange(width)
    stiffness = np.where(columns <= width // 2, penalty**2, 0.0)
    work = 0.0

    def evaluate(rows: Reals) -> Evaluation:
        nonlocal work
        work += _iteration_work(len(rows), width, len(target.energies))
        residuals, jacobians = residuals_and_jacobians(target, rows)
        if not last_evolution:
            jacobians[:, width // 2] = 0
        costs = np.einsum("bn,bn->b", residuals, residuals) + rows**2 @ stiffness

        def linearise(chosen: NDArray[np.bool_]) -> Quadratic:
            slopes = jacobians[chosen]
            gradients = (slopes @ residuals[chosen, :, None])[:, :, 0] + stiffness * rows[chosen]
            return Quadratic(costs[chosen], gradients, slopes @ slopes.mT + np.diag(stiffness))

        return Evaluation(costs, linearise)

    descent = descend(
        evaluate,
        schedules * (last_evolution | (columns != width // 2)),
        damping=lambda costs: _FIRST_DAMPING * np.sqrt(costs),
        tolerance=tolerance,
    )
    *_, (schedules, costs, _) = islice(descent, iterations + 1)
    order = np.argsort(costs, kind="stable")
    errors = np.sqrt(np.maximum(costs - schedules**2 @ stiffness, 0))
    return Fits(schedules[order], errors[order], costs[order], penalty, work)


def _iteration_work(rows: int, width: int, nodes: int) -> float:
    """About the microseconds of one iteration, as timed: overhead, exponentials and products."""
    return 150 + rows * width * (0.03 * nodes + 0.0004 * width * (nodes + width))
