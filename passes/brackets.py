"""Stage 3: double-bracket steps. Step j turns |ψⱼ⟩ into e^(iθψⱼ) e^(s[ψⱼ,H]) |ψⱼ⟩.

ψⱼ is also the projector on |ψⱼ⟩, and that ties each step to the whole circuit before it.
"""

import cmath
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.recursion import BracketStep, Polynomial, Recursion
from dbtfd_compile.passes.numerics.distances import normalised
from dbtfd_compile.passes.numerics.spectral import energy_and_variance, start_amplitudes

StepMoments: TypeAlias = Callable[[Recursion], tuple[float, float]]
"""Gives the energy E and its variance V in the state that the steps so far make."""


def unroll_brackets(
    problem: Problem,
    polynomial: Polynomial | None,
    *,
    count: int,
    moments: StepMoments | None = None,
) -> Recursion:
    """Stage 3: choose the steps |ψ⟩ → e^(iθψ) e^(s[ψ,H]) |ψ⟩.

    Args:
        problem: What to prepare.
        polynomial: The method `poly` takes a step for each of its roots. `vanilla` has none.
        count: The number of equal steps to take if there is no polynomial.
        moments: As in `poly_recursion`.

    Returns:
        The duration s and angle θ of each step.
    """
    if polynomial is None:
        return vanilla_recursion(problem.beta, count)
    return poly_recursion(polynomial, problem.density.coarse, moments=moments)


def vanilla_recursion(beta: float, count: int) -> Recursion:
    """DB-QITE: k equal steps, with s = β/2k and θ = 0.

    Args:
        beta: The inverse temperature β.
        count: k.
    """
    return Recursion(tuple(BracketStep(beta / (2 * count)) for _ in range(count)))


def poly_recursion(
    polynomial: Polynomial, quadrature: Quadrature, *, moments: StepMoments | None = None
) -> Recursion:
    """DB-QSP: a step for each root z, which applies H - z to the state.

    Args:
        polynomial: The roots.
        quadrature: The density of states.
        moments: Gives E and V before each step. By default they are those of exact commutators.
    """
    state = start_amplitudes(quadrature)
    steps: tuple[BracketStep, ...] = ()
    for root in polynomial.roots:
        if moments:
            steps += (step_for_root(root, *moments(Recursion(steps))),)
        else:
            steps += (step_for_root(root, *energy_and_variance(state, quadrature)),)
            state = after_exact_step(state, steps[-1], quadrature)
    return Recursion(steps)


def step_for_root(root: complex, energy: float, variance: float) -> BracketStep:
    """The step that applies H - z: s = -atan2(√V, |E - z|)/√V and θ = arg(E - z).

    A real root above E has θ = π, which up to a global phase is -s and no reflection.
    """
    gap, spread = energy - root, math.sqrt(variance)
    if not spread:
        return BracketStep(0.0)  # An eigenstate stays as it is.
    duration = math.atan2(spread, abs(gap)) / spread
    if root.imag == 0:
        return BracketStep(-math.copysign(duration, gap.real))
    return BracketStep(-duration, cmath.phase(gap))


def after_exact_step(state: Matrix, step: BracketStep, quadrature: Quadrature) -> Matrix:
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
