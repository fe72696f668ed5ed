"""Stage 3: double-bracket steps. Step j turns |ψⱼ⟩ into e^(iθψⱼ) e^(s[ψⱼ,H]) |ψⱼ⟩.

ψⱼ is also the projector on |ψⱼ⟩, and that ties each step to the whole circuit before it.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.polynomial import Polynomial
from dbtfd_compile.passes.spectral import energy_and_variance, normalised, start_amplitudes


@dataclass(frozen=True)
class Step:
    """The duration s, in the inverse of H's units, and the angle θ."""

    duration: float
    angle: float = 0.0


@dataclass(frozen=True)
class Recursion:
    """Steps in time order, each about the state that the steps before it have made."""

    steps: tuple[Step, ...]


def vanilla_recursion(beta: float, count: int) -> Recursion:
    """DB-QITE: `count` equal steps of β/2k."""
    return Recursion(tuple(Step(beta / (2 * count)) for _ in range(count)))


def poly_recursion(polynomial: Polynomial, quadrature: Quadrature) -> Recursion:
    """DB-QSP: a step for each root, from the E and V that exact commutators would give."""
    state, steps = start_amplitudes(quadrature), []
    for root in polynomial.roots:
        steps.append(step_for_root(root, *energy_and_variance(state, quadrature)))
        state = after_exact_step(state, steps[-1], quadrature)
    return Recursion(tuple(steps))


def step_for_root(root: complex, energy: float, variance: float) -> Step:
    """The step that applies H - z: s = -atan2(√V, |E - z|)/√V and θ = arg(E - z).

    A real root above E has θ = π, which up to a global phase is -s and no reflection.
    """
    gap, spread = energy - root, math.sqrt(variance)
    if not spread:
        return Step(0.0)  # An eigenstate stays as it is.
    duration = math.atan2(spread, abs(gap)) / spread
    if root.imag == 0:
        return Step(-math.copysign(duration, gap.real))
    return Step(-duration, cmath.phase(gap))


def after_exact_step(state: Matrix, step: Step, quadrature: Quadrature) -> Matrix:
    """e^(iθ) cos(s√V) ψ - sin(s√V) (H - E) ψ / √V: the step with its exact commutator."""
    energy, variance = energy_and_variance(state, quadrature)
    turn = step.duration * math.sqrt(variance)
    along = cmath.exp(1j * step.angle) * math.cos(turn)
    across = step.duration * float(np.sinc(turn / math.pi))
    return normalised((along - across * (quadrature.energies - energy)) * state)


def exact_amplitudes(recursion: Recursion, quadrature: Quadrature) -> Matrix:
    """The state that `recursion` makes when every commutator is exact."""
    state = start_amplitudes(quadrature)
    for step in recursion.steps:
        state = after_exact_step(state, step, quadrature)
    return state
