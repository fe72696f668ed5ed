"""The quantities that the paper's bounds speak of, computed on the density of states."""

import math
from dataclasses import dataclass

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.brackets import after_exact_step
from dbtfd_compile.passes.ir.plans import QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import QueryProgram
from dbtfd_compile.passes.methods.paper.recipe import (
    MAX_STEPS,
    PaperPlan,
    Recipe,
    ideal_amplitudes,
    run_recipe,
)
from dbtfd_compile.passes.numerics import spectral
from dbtfd_compile.passes.numerics.distances import distance
from dbtfd_compile.passes.polynomial import polynomial_for, spectral_window

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Accumulation:
    """How the product formula's error builds up over a recursion.

    Attributes:
        error: Δ_k, the distance from the same steps with exact commutators.
        contraction: A(k) = Σᵢ Π_{j≥i} aⱼ, where aⱼ is the factor by which exact step j scales Δⱼ.
        longest_step: The largest |s|, for H mapped to [-1, 1].
    """

    error: float
    contraction: float
    longest_step: float


@dataclass(frozen=True)
class ShotNoise:
    """The distance that shots have caused, and the arguments of `shot_noise_bound`."""

    error: float
    eta: float
    deviation: float


def accumulation(problem: Problem, recipe: Recipe) -> Accumulation:
    """Run the recipe beside its own steps with exact commutators.

    Args:
        problem: The output of stage 1, such as `result.stages["preparation"]`.
        recipe: The paper's method, with its k and m.
    """
    quadrature, run = problem.density.coarse, run_recipe(problem, recipe)
    exact, contraction = run.states[0], 0.0
    for index, step in enumerate(run.recursion.steps):
        before = distance(exact, run.states[index])
        exact = after_exact_step(exact, step, quadrature)
        after = distance(exact, after_exact_step(run.states[index], step, quadrature))
        if index:
            contraction = (after / before if before > _ROUNDING else 1.0) * (1 + contraction)
    longest = max((abs(step.duration) for step in run.recursion.steps), default=0.0)
    _, half_width = spectral_window(problem.density)
    return Accumulation(distance(exact, run.states[-1]), contraction, longest * half_width)


def shot_noise(problem: Problem, plan: QueryPlan) -> ShotNoise:
    """Compare a plan of `poly` that was made from estimates of E and V with the exact one.

    Args:
        problem: The output of stage 1, such as `result.stages["preparation"]`.
        plan: Such as `result.stages["expansion"]`, from a compile with shots.
    """
    if not (isinstance(plan, PaperPlan) and plan.measured_moments):
        raise InputError("This plan has no measured E and V. Make it with poly and shots.")
    recipe = plan.recipe
    _, half_width = spectral_window(problem.density)
    roots = np.array(polynomial_for(problem, recipe.steps, kind=recipe.polynomial).roots)
    both = np.array([run_recipe(problem, recipe).moments, plan.measured_moments])
    both /= [half_width, half_width**2]
    gaps = np.abs(both[..., 0] - roots / half_width)
    nearest = float(min(gaps.min(), np.sqrt(both[..., 1].min())))
    deviation = float(np.abs(both[0] - both[1]).max())
    return ShotNoise(plan.parts["shots"].value, 1 / nearest if nearest else math.inf, deviation)


def fewest_exact_steps(problem: Problem, method: str) -> int | None:
    """The least k that meets ε with exact commutators, or None if that is past `MAX_STEPS`.

    Args:
        problem: The output of stage 1, such as `result.stages["preparation"]`.
        method: `poly` or `vanilla`.
    """
    quadrature = problem.density.coarse
    target = spectral.target_amplitudes(problem, quadrature)
    for steps in range(MAX_STEPS + 1):
        state = ideal_amplitudes(problem, Recipe(method, steps, order=2), quadrature)
        if distance(state, target, problem.goal) <= problem.epsilon:
            return steps
    return None


def relative_entropy(problem: Problem, program: QueryProgram) -> float:
    """S(ρ‖ρ_β) in nats, for the system's state ρ after `program` has run on Bell pairs.

    Args:
        problem: The output of stage 1, such as `result.stages["preparation"]`.
        program: Exact evolutions and reflections.
    """
    if not problem.is_thermal:
        raise InputError("The relative entropy is to a Gibbs state, and this problem has none.")
    fine = problem.density.fine
    prepared = np.abs(spectral.amplitudes(program, fine)) ** 2
    # Logarithms throughout, since cold Boltzmann weights underflow.
    log_gibbs = np.log(fine.weights) - problem.beta * (fine.energies - fine.energies[0])
    log_gibbs -= np.logaddexp.reduce(log_gibbs)
    present = prepared > 0
    return max(0.0, float(prepared[present] @ (np.log(prepared[present]) - log_gibbs[present])))


def free_energy_gap(problem: Problem, program: QueryProgram) -> float:
    """F(ρ) - F(ρ_β) = S(ρ‖ρ_β)/β, in the units of H.

    Args:
        problem: The output of stage 1, such as `result.stages["preparation"]`.
        program: Exact evolutions and reflections.
    """
    if not problem.beta:
        raise InputError("At β = 0 the free energy is infinite. Use the relative entropy.")
    return relative_entropy(problem, program) / problem.beta
