"""How many reflections any schedule needs, so that a hopeless request is refused at once.

Evolutions leave the weight of every set S of energies as it is. If the start state has amplitude
sin α on S, a reflection turns the state towards S by at most 2α, as in Grover's search. So after
r reflections the amplitude on S is at most sin((2r + 1)α).
"""

import math
from dataclasses import replace

import numpy as np

from dbtfd_compile.errors import NotMetError
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.numerics.spectral import program_distance, target_amplitudes

MAX_REFLECTIONS = 64


def fewest_reflections(problem: Problem) -> int:
    """A lower bound, on the fine quadrature, on the reflections of any program that meets ε."""
    fine = problem.density.fine
    wanted = np.abs(target_amplitudes(problem, fine)) ** 2
    # The sets that are hardest to fill are those where the target gains most on the start.
    ranking = np.argsort(-np.abs(problem.filter(fine.energies)))
    start_angles, target_angles = (
        np.arcsin(np.sqrt(np.minimum(weights[ranking].cumsum(), 1)))
        for weights in (fine.weights, wanted)
    )
    turns = (target_angles - 2 * math.asin(problem.epsilon / 2)) / start_angles
    return max(0, math.ceil((float(turns.max()) - 1) / 2 - 1e-6))


def require_within_reach(problem: Problem) -> None:
    """Raise `NotMetError`, with a β that may do, if ε needs more than `MAX_REFLECTIONS`."""
    needed = fewest_reflections(problem)
    if needed <= MAX_REFLECTIONS:
        return
    unaided = program_distance(problem, Program(()), problem.density.fine)
    remedy = "Start from a state nearer the target, or raise ε."
    if problem.roots is None:
        remedy = f"Lower β to about {_workable_beta(problem):.2g}, or use a smaller system."
    raise NotMetError(
        f"ε = {problem.epsilon:g} needs at least {needed:,.4g} reflections, and tuning stops at "
        f"{MAX_REFLECTIONS}; with none the error is {unaided:.3g}. {remedy}",
        unaided,
    )


def _workable_beta(problem: Problem) -> float:
    """The β at which the bound leaves room to spare, since real fits take more than it says."""
    density = problem.density
    low, high = 1e-3 / (density.e_max - density.e_min), problem.beta
    while high > 1.02 * low:
        middle = math.sqrt(low) * math.sqrt(high)
        fits = fewest_reflections(replace(problem, beta=middle)) <= MAX_REFLECTIONS // 4
        low, high = (middle, high) if fits else (low, middle)
    return low
