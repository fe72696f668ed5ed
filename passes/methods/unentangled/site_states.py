"""A state for each site and its copy, as a 2 × 2 matrix of amplitudes, and its gates."""

import math
from functools import reduce

import numpy as np

from dbtfd_compile.hamiltonians.graph import line_order
from dbtfd_compile.passes.fitting.emission import start_with
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, Matrix, Reals
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.methods.unentangled.mean_field import MeanField
from dbtfd_compile.passes.methods.unentangled.overlaps import estimated_error
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.distances import distance, normalised
from dbtfd_compile.passes.numerics.thermal_mps import PairedMps, rough_target

MAX_FITTED_QUBITS = 10
"""Up to this size the states are fitted to the exact target, as a chain's are at any size."""

_SWEEPS = 25  # From mean field's states, the overlap settles in about ten.


def unentangled_plans(problem: Problem) -> list[LayeredPlan]:
    """The best product state that is found, and the best state on each rung.

    Args:
        problem: A thermofield double. Any other problem gets no plans.
    """
    if not problem.is_thermal or not problem.beta:
        return []
    field, plans = MeanField(problem.hamiltonian), []
    for pure in (True, False):
        solutions = field.solutions(math.inf if pure else problem.beta)
        if problem.hamiltonian.n_qubits <= MAX_FITTED_QUBITS:
            found = [_fitted_plan(problem, spins, pure=pure) for spins in solutions]
        elif problem.is_long_chain:
            target = rough_target(problem)  # None if it is too cold to be found.
            found = [_fitted_chain_plan(problem, target, s, pure=pure) for s in solutions if target]
        else:
            # With no mean field, the rungs are the Bell pairs.
            figures = [(s, estimated_error(problem, field, s)) for s in solutions if s.any()]
            found = [_plan(_from_spins(spins), error) for spins, error in figures if error]
        plans += sorted(found, key=lambda plan: plan.error.value)[:1]
    return plans


def _from_spins(spins: Reals) -> list[Matrix]:
    """√ρ for each spin, which is ρ + √(det ρ) up to a factor."""
    states = []
    for spin in spins:
        rho = (IDENTITY + sum(m * PAULI[axis] for m, axis in zip(spin, "XYZ", strict=True))) / 2
        states.append(normalised(rho + math.sqrt(max(1 - spin @ spin, 0)) / 2 * IDENTITY))
    return states


def _fitted_plan(problem: Problem, spins: Reals, *, pure: bool) -> LayeredPlan:
    """Each site in turn takes the state that overlaps most, given the others."""
    states, target, n = _from_spins(spins), target_state(problem), len(spins)
    # The Gibbs fidelity of a pure state is its weight in ρ, and the target is √ρ.
    aim = target @ target if pure and problem.goal == "gibbs" else target
    by_site = aim.reshape((2,) * 2 * n).transpose(np.arange(2 * n).reshape(2, n).T.ravel()).ravel()
    for _ in range(_SWEEPS):
        later = [np.ones(1, complex)]
        for state in states[:0:-1]:
            later.append(np.kron(state.conj().ravel(), later[-1]))
        rest = by_site
        for site in range(n):
            states[site] = _nearest_state(rest.reshape(4, -1) @ later.pop(), pure=pure)
            rest = states[site].conj().ravel() @ rest.reshape(4, -1)
    whole = reduce(lambda a, b: np.asarray(np.kron(a, b), complex), states)
    return _plan(states, ErrorFigure(distance(whole, target, problem.goal), "simulated"), whole)


def _fitted_chain_plan(
    problem: Problem, target: PairedMps, spins: Reals, *, pure: bool
) -> LayeredPlan:
    """The same fit on a matrix product state. Its error is that of the thermofield double."""
    states, sites = (
        _from_spins(spins),
        list(zip(line_order(problem.hamiltonian), target.tensors, strict=True)),
    )
    for _ in range(_SWEEPS):
        later: list[Matrix] = [np.ones(1, complex)]
        for site, tensor in sites[:0:-1]:
            later.append(tensor @ later[-1] @ states[site].conj().ravel())
        earlier: Matrix = np.ones(1, complex)
        for site, tensor in sites:
            rest = np.tensordot(earlier, tensor, 1)
            states[site] = _nearest_state(rest @ later.pop(), pure=pure)
            earlier = states[site].conj().ravel() @ rest
    error = math.sqrt(max(2 - 2 * abs(earlier.item()), 0)) + target.error
    return _plan(states, ErrorFigure(error, "simulated" if problem.goal == "tfd" else "bound"))


def _nearest_state(amplitudes: Matrix, *, pure: bool) -> Matrix:
    matrix = np.asarray(amplitudes.reshape(2, 2), complex)
    if not pure and matrix.any():
        return normalised(matrix)
    left, _, right = np.linalg.svd(matrix)
    return np.outer(left[:, 0], right[0])


def _plan(states: list[Matrix], error: ErrorFigure, whole: Matrix | None = None) -> LayeredPlan:
    start = start_with(states)
    has_rungs = any(len(gate.qubits) == 2 for gate in start.gates)
    return LayeredPlan(
        start,
        Program(()),
        error,
        {"fit": error},
        {"reflection": "pairs"},
        state=whole,
        note="one state on each rung" if has_rungs else "a product state",
    )
