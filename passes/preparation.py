"""Stage 1: from a Hamiltonian and a temperature to the problem that the other stages solve."""

import math
from numbers import Real
from typing import get_args

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.density import density_of_states
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.problem import Goal, Problem, Progress, bell_pairs, silent


def prepare_problem(
    hamiltonian: Hamiltonian,
    *,
    beta: float,
    epsilon: float,
    goal: Goal = "tfd",
    seed: int = 0,
    progress: Progress = silent,
) -> Problem:
    """The task of turning Bell pairs into (e^(-βH/2) ⊗ 1)|Φ⟩, with H's density of states."""
    check_beta(beta)
    check_epsilon(epsilon)
    if goal not in get_args(Goal):
        raise unknown_name("goal", goal, get_args(Goal))
    density = density_of_states(hamiltonian, beta=float(beta), seed=seed, progress=progress)
    start = bell_pairs(hamiltonian.n_qubits)
    return Problem(hamiltonian, float(beta), float(epsilon), goal, start, density)


def check_beta(beta: object) -> None:
    if not isinstance(beta, Real) or not 0 <= float(beta) < math.inf:
        raise InputError(
            f"β is {beta!r}, but must be a finite number, 0 or more. "
            "Give the inverse temperature in the inverse of H's units."
        )


def check_epsilon(epsilon: object) -> None:
    if not isinstance(epsilon, Real) or not 0 < float(epsilon) < 1:
        raise InputError(f"ε is {epsilon!r}, but must lie strictly between 0 and 1. Try 0.01.")
