"""Levenberg-Marquardt on many flat schedules at once.

A schedule with r reflections is a row (t₀, …, t_r, θ₁, …, θ_r): evolve for t₀, reflect by θ₁,
evolve for t₁, and so on. Times are in units of 1/σ, the start state's spread of energy.

No loop runs over a schedule's steps. Reflection j adds some multiple aⱼ of the start state u,
which then evolves for the remaining time τⱼ = tⱼ + … + t_r. So ψ = Σ aⱼvⱼ with vⱼ = e^(iτⱼx)u,
a₀ = 1 and aⱼ = (e^(iθⱼ) - 1) Σ_{k<j} ⟨vⱼ|v_k⟩a_k: one triangular system, whose inverse also gives
the exact Jacobian.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.problem import Goal, Problem
from dbtfd_compile.passes.spectral import energy_and_variance, start_amplitudes, target_amplitudes

Reals: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Landscape:
    """What schedules are fitted to.

    Attributes:
        energies: The nodes x, centred, in units of `spread`.
        spread: σ in the user's units.
        slowest: The longest time that can matter: it resolves the temperature or the least gap.
    """

    energies: Reals
    start: Matrix
    target: Matrix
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


def landscape_of(problem: Problem, quadrature: Quadrature) -> Landscape:
    start = start_amplitudes(quadrature)
    energy, variance = energy_and_variance(start, quadrature)
    spread = variance**0.5 or 1.0
    target = target_amplitudes(problem, quadrature)
    energies = (quadrature.energies - energy) / spread
    least_gap = max(float(np.diff(energies).min(initial=1.0)), 1e-9)
    slowest = min(problem.beta * spread, np.pi / least_gap)
    return Landscape(energies, start, target, problem.goal, spread, slowest)


def times_and_angles(schedule: Reals) -> tuple[Reals, Reals]:
    return schedule[: len(schedule) // 2 + 1], schedule[len(schedule) // 2 + 1 :]


def states_and_derivatives(landscape: Landscape, schedules: Reals) -> tuple[Matrix, Matrix]:
    """ψ by schedule and node, and ∂ψ by schedule, parameter and node."""
    size = schedules.shape[1] // 2 + 1
    remaining = schedules[:, size - 1 :: -1].cumsum(axis=1)[:, ::-1]
    waves = np.exp(1j * (remaining[:, :, None] * landscape.energies)) * landscape.start
    slopes = waves * (1j * landscape.energies)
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


def residuals_and_jacobians(landscape: Landscape, schedules: Reals) -> tuple[Reals, Reals]:
    """Real vectors whose norms are the distances from the target, and Gauss-Newton Jacobians."""
    states, derivatives = states_and_derivatives(landscape, schedules)
    target = landscape.target
    if landscape.goal == "gibbs":
        excess = np.abs(states) - np.abs(target)
        jacobians = derivatives * np.exp(-1j * np.angle(states))[:, None, :]
        # A move across ψ also lengthens it, which matters where the target is much smaller.
        jacobians.imag *= np.sqrt(np.maximum(excess, 0) / (np.abs(states) + 1e-300))[:, None, :]
        return excess.astype(complex).view(float), jacobians.view(float)
    phased = np.exp(1j * np.angle(states @ target.conj()))[:, None] * target
    # The global phase is free, so no move along i·target counts.
    free = (1j * phased).view(float)[:, None, :]
    jacobians = derivatives.view(float)
    return (states - phased).view(float), jacobians - (jacobians @ free.mT) * free


def fit(
    landscape: Landscape,
    schedules: Reals,
    *,
    penalty: float,
    iterations: int,
    tolerance: float = 1e-3,
    last_evolution: bool = True,
) -> Fits:
    """Minimise distance² + penalty²·Σt² from each row of `schedules`.

    A row stops once a step with little damping gains less than `tolerance` of its cost. Without
    `last_evolution`, t_r is held at zero.
    """
    width = schedules.shape[1]
    diagonal = np.arange(width)
    stiffness = np.where(diagonal <= width // 2, penalty**2, 0.0)

    def expand(rows: Reals) -> tuple[Reals, Reals, Reals, Reals]:
        residuals, jacobians = residuals_and_jacobians(landscape, rows)
        if not last_evolution:
            jacobians[:, width // 2] = 0
        squares = np.einsum("bn,bn->b", residuals, residuals)
        gradients = (jacobians @ residuals[:, :, None])[:, :, 0] + stiffness * rows
        return squares, squares + rows**2 @ stiffness, gradients, jacobians @ jacobians.mT

    schedules = schedules * (last_evolution | (diagonal != width // 2))
    squares, costs, gradients, curvatures = expand(schedules)
    damping = 0.1 * np.sqrt(costs) + 1e-12
    active = np.arange(len(schedules))
    work = _work(len(active), width, len(landscape.energies))
    for _ in range(iterations):
        damped = curvatures[active]
        damped[:, diagonal, diagonal] += stiffness + damping[active, None]
        steps = np.linalg.solve(damped, gradients[active, :, None])[:, :, 0]
        promised = np.einsum("bp,bp->b", steps, gradients[active] + damping[active, None] * steps)
        trials = schedules[active] - steps
        expansion = expand(trials)
        work += _work(len(active), width, len(landscape.energies))

        gains = costs[active] - expansion[1]
        better = gains > 0
        for kept, found in zip(
            (schedules, squares, costs, gradients, curvatures), (trials, *expansion), strict=True
        ):
            kept[active[better]] = found[better]
        # Nielsen's rule: the better the quadratic model held, the less damping.
        agreement = np.clip(gains / (promised + 1e-300), 0, 1)
        factors = np.where(better, np.maximum(0.25, 1 - (2 * agreement - 1) ** 3), 4.0)
        damping[active] = np.maximum(damping[active] * factors, 1e-12)
        active = active[(promised > tolerance * costs[active] + 1e-26) | (factors <= 0.25)]
        if not len(active):
            break
    order = np.argsort(costs, kind="stable")
    return Fits(schedules[order], np.sqrt(squares[order]), costs[order], penalty, work)


def _work(rows: int, width: int, nodes: int) -> float:
    """The cost of one iteration, in units of about a microsecond."""
    return 150 + rows * width * (0.03 * nodes + 0.0004 * width * (nodes + width))
