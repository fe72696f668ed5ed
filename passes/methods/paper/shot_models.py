"""The paper's fast models of shot noise and gate noise, and the shots that `poly` needs.

Shots: a step's N shots are split evenly over the Pauli strings of H and H², and a string that
gets N_P of them is estimated as a normal variable of mean ⟨P⟩ and variance (1 - ⟨P⟩²)/N_P.
Gates: after N queries of error rate q, the state is (1 - q)^N ρ, and otherwise fully mixed.
"""

import math
from dataclasses import dataclass

import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigensystem
from dbtfd_compile.hamiltonians.paulis import Masks, square, to_masks
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.brackets import step_for_root
from dbtfd_compile.passes.expansion import expand
from dbtfd_compile.passes.ir.gates import Matrix, Reals
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import QueryProgram
from dbtfd_compile.passes.ir.recursion import Recursion
from dbtfd_compile.passes.methods.paper.recipe import (
    VARIANCE_FLOOR,
    Moments,
    PaperPlan,
    Recipe,
    RecipeRun,
    run_recipe,
)
from dbtfd_compile.passes.numerics.spectral import amplitudes, energy_and_variance
from dbtfd_compile.passes.polynomial import spectral_window

MAX_SQUARED_TERMS = 1000
MAX_DENSE_QUBITS = 8


@dataclass(frozen=True, eq=False)
class MomentStrings:
    """The Pauli strings of H and H², and a row of coefficients for each of the two operators.

    H is taken less its constant, and H² less its multiple σ² of the identity.
    """

    strings: tuple[Masks, ...]
    coefficients: Reals


def moment_strings(hamiltonian: Hamiltonian) -> MomentStrings:
    """What must be measured to know E and V."""
    if len(hamiltonian.terms) > MAX_SQUARED_TERMS:
        raise LimitError(
            f"H has {len(hamiltonian.terms):,} terms, and H² is only expanded for up to "
            f"{MAX_SQUARED_TERMS:,}. Leave out the shots."
        )
    terms = {to_masks(string): coefficient for string, coefficient in hamiltonian.terms}
    squared = square(terms)
    strings = tuple(terms | squared)
    rows = [[part.get(string, 0.0) for string in strings] for part in (terms, squared)]
    return MomentStrings(strings, np.array(rows))


def sampled_expectations(expectations: Reals, *, shots: float, rng: np.random.Generator) -> Reals:
    """Estimates of Pauli expectations from `shots` in all, split evenly between them."""
    if not shots >= 1:
        raise InputError(f"The number of shots is {shots}. It must be at least 1.")
    variances = np.maximum(1 - expectations**2, 0) * len(expectations) / shots
    return np.asarray(rng.normal(expectations, np.sqrt(variances)), float)


def undisturbed_share(queries: int, error_rate: float) -> float:
    """(1 - q)^N. Global depolarising noise multiplies every Pauli expectation by this."""
    if not 0 <= error_rate <= 1:
        raise InputError(f"The error rate is {error_rate}. It must lie between 0 and 1.")
    return float((1 - error_rate) ** queries)


def depolarised(density_matrix: Matrix, *, queries: int, error_rate: float) -> Matrix:
    """(1 - q)^N ρ + (1 - (1 - q)^N)·1/D."""
    share, size = undisturbed_share(queries, error_rate), len(density_matrix)
    return np.asarray(share * density_matrix + (1 - share) * np.eye(size) / size, complex)


def modelled_moments(
    problem: Problem,
    *,
    shots: float | None = None,
    error_rate: float = 0.0,
    seed: int | np.random.Generator = 0,
) -> Moments:
    """E and V as the two models give them, for `recipe_plan` or `run_recipe`.

    Past 8 qubits, or from a user's own start, each string's variance is taken at its largest,
    1/N_P, which needs no ⟨P⟩.

    Args:
        problem: Gives H and its density of states.
        shots: For each step. None is exact.
        error_rate: q, the depolarising error of each query.
        seed: For the shot noise.
    """
    hamiltonian, quadrature = problem.hamiltonian, problem.density.coarse
    rng = np.random.default_rng(seed)
    measured = None if shots is None else moment_strings(hamiltonian)
    is_dense = hamiltonian.n_qubits <= MAX_DENSE_QUBITS and problem.start.has_copy
    table = _eigenstate_table(hamiltonian, measured) if measured and is_dense else None

    def moments(program: QueryProgram) -> tuple[float, float]:
        share = undisturbed_share(program.size, error_rate) if error_rate else 1.0
        energy, variance = energy_and_variance(amplitudes(program, quadrature), quadrature)
        mean_square = share * (variance + energy**2) + (1 - share) * hamiltonian.spread**2
        values = np.array([share * energy, mean_square])
        if shots is not None and measured is not None:
            exact = np.zeros(len(measured.strings))
            if table is not None:
                exact = share * table[1] @ np.abs(amplitudes(program, table[0])) ** 2
            noise = sampled_expectations(exact, shots=shots, rng=rng) - exact
            values += measured.coefficients @ noise
        return float(values[0]), float(values[1] - values[0] ** 2)

    return moments


def _eigenstate_table(
    hamiltonian: Hamiltonian, measured: MomentStrings
) -> tuple[Quadrature, Reals]:
    """The whole spectrum, and ⟨P⟩ by string and eigenstate."""
    energies, vectors = eigensystem(hamiltonian)
    # Masks count qubits from the least significant bit, and matrices from the most.
    n, size = hamiltonian.n_qubits, len(energies)
    vectors = vectors.reshape((2,) * n + (size,)).transpose(*range(n)[::-1], n).reshape(size, size)
    rows, table = np.arange(size), np.empty((len(measured.strings), size))
    for index, (x, z) in enumerate(measured.strings):
        signs = 1j ** (x & z).bit_count() * (-1.0) ** np.bitwise_count(rows & z)
        table[index] = (signs @ (vectors[rows ^ x].conj() * vectors)).real
    return Quadrature(energies, np.full(size, 1 / size)), table


def shots_needed(problem: Problem, plan: PaperPlan, *, tolerance: float | None = None) -> int:
    """An estimate of the shots, over all steps of `poly`, that keep shot noise within `tolerance`.

    It holds the root-mean-square distance from the noiseless state to `tolerance`, to first order
    in the noise of the Gaussian model, with each string's variance at its largest. The default is
    the room that the plan leaves, √(ε² - error²), but at least ε/10.
    """
    recipe = plan.recipe
    if tolerance is None:
        room = problem.epsilon**2 - plan.error.value**2
        tolerance = math.sqrt(max(room, problem.epsilon**2 / 100))
    run = run_recipe(problem, recipe)
    if not run.moments:
        return 0
    _, half_width = spectral_window(problem.density)
    count, covariance = _covariance(problem.hamiltonian)
    nudges = 1e-6 * np.array([half_width, half_width**2])
    final, total = run.states[-1], 0.0
    for step in range(len(run.moments)):
        slopes = []
        for nudge in np.diag(nudges):
            state = _after_nudge(problem, recipe, run, step, nudge)
            aligned = state * np.exp(-1j * np.angle(np.vdot(final, state)))
            change = np.abs(state) - np.abs(final) if problem.goal == "gibbs" else aligned - final
            slopes.append(change / nudge.sum())
        total += float(np.sum((np.conj(slopes) @ np.transpose(slopes)).real * covariance))
    return len(run.moments) * max(count, math.ceil(count * total / tolerance**2))


def _after_nudge(
    problem: Problem, recipe: Recipe, run: RecipeRun, first: int, nudge: Reals
) -> Matrix:
    """The last state, if ⟨H⟩ and ⟨H²⟩ are off by `nudge` at step `first` and exact elsewhere."""
    assert run.polynomial is not None
    quadrature, (_, half_width) = problem.density.coarse, spectral_window(problem.density)
    state, formula = run.states[first], recipe.formula
    for root in run.polynomial.roots[first:]:
        energy, variance = energy_and_variance(state, quadrature)
        variance = max(variance + nudge[1] - 2 * energy * nudge[0], VARIANCE_FLOOR * half_width**2)
        step = step_for_root(root, energy + nudge[0], variance)
        program = expand(Recursion((step,)), formula, half_width=half_width)
        state, nudge = amplitudes(program, quadrature, state), 0 * nudge
    return state


def _covariance(hamiltonian: Hamiltonian) -> tuple[int, Reals]:
    """The number of strings, and the covariance of ⟨H⟩ and ⟨H²⟩ at one shot for each."""
    terms, spread = len(hamiltonian.terms), hamiltonian.spread
    if terms > MAX_SQUARED_TERMS:  # As if all terms commuted and no two products were equal.
        return terms * (terms + 1) // 2, np.diag([spread**2, 2 * spread**4])
    measured = moment_strings(hamiltonian)
    return len(measured.strings), measured.coefficients @ measured.coefficients.T
