"""From a Hamiltonian and a temperature to the problem of its thermofield double."""

from functools import cache, partial
from numbers import Real
from typing import get_args

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.density import density_of_states
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.thermal import check_beta
from dbtfd_compile.passes.ir.problem import Goal, Problem, Progress, bell_pairs, silent


def prepare_problem(
    hamiltonian: Hamiltonian,
    *,
    beta: float,
    epsilon: float,
    goal: Goal = "tfd",
    seed: int = 0,
    progress: Progress = silent,
) -> Problem:
    """Stage 1: state the task of turning Bell pairs into the thermofield double.

        |TFD⟩ ∝ (e^(-βH/2) ⊗ 1)|Φ⟩,    |Φ⟩ ∝ Σᵢ |i⟩|i⟩

    Args:
        hamiltonian: H.
        beta: The inverse temperature β, in the inverse of H's units.
        epsilon: The distance from that state which is allowed.
        goal: `tfd` if the whole state matters, and `gibbs` if only the system does.
        seed: For the density of states of a large system, which is sampled.
        progress: Told how far that is.

    Returns:
        The problem. Its density of states is worked out when it is first needed.
    """
    check_beta(beta)
    check_epsilon(epsilon)
    if goal not in get_args(Goal):
        raise unknown_name("goal", goal, get_args(Goal))
    density = cache(
        partial(density_of_states, hamiltonian, beta=float(beta), seed=seed, progress=progress)
    )
    start = bell_pairs(hamiltonian.n_qubits)
    return Problem(hamiltonian, float(beta), float(epsilon), goal, start, density)


def check_epsilon(epsilon: object) -> None:
    if not isinstance(epsilon, Real) or not 0 < float(epsilon) < 1:
        raise InputError(f"ε is {epsilon!r}, but must lie strictly between 0 and 1. Try 0.01.")
