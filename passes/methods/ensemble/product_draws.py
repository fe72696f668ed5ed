"""Drawing product states s with the chances p(s) = ⟨s|e^(-βH)|s⟩ / Z.

The draws come in groups that share nothing. So the scatter among the groups' members gives the
sample's error for any observable, whatever the strata and any autocorrelation do to it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.graph import line_order, renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.particles import sector_states
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.ensemble.cooling import cooled, norm_bound, single_precision
from dbtfd_compile.passes.methods.ensemble.loop_algorithm import LoopChains
from dbtfd_compile.passes.methods.ensemble.strata import autocorrelation_time, features
from dbtfd_compile.passes.numerics.thermal_mps import is_narrow, thermal_mps

LARGEST_VECTOR = 20
"""Qubits. Sixteen state vectors then take seconds to cool."""

_AMPLITUDES_A_GROUP = 2**18  # Random vectors are cooled until they hold so many.
_SHARE_OF_EPSILON = 0.1  # For an approximate p. It then takes a hundredth of ε².
_FEWEST_INDEPENDENT = 100  # Draws of one chain. With fewer, it may not have forgotten its start.
_MOST_LOOP_WORK = 1.5e9  # Places in the series that all sweeps visit: under a minute.


class Draws(NamedTuple):
    """Product states.

    Attributes:
        bits: By group, draw and site.
        source: How they were drawn.
        error: An estimate of the distance that an approximate p adds.
        autocorrelation: How many successive draws are worth one independent one.
    """

    bits: Array
    source: str
    error: float = 0.0
    autocorrelation: float = 1.0


def draw_products(
    problem: Problem, shape: tuple[int, int], particles: int | None, rng: np.random.Generator
) -> Draws:
    """So many groups of so many draws. Only a small system's all have the number of `particles`.

    Raises:
        LimitError: If there is no way to draw them.
    """
    if problem.hamiltonian.n_qubits <= LARGEST_VECTOR:
        return _from_vectors(problem, shape, particles, rng)
    reasons = []
    for source in (_from_chain, _from_loops)[:: 1 if problem.is_long_chain else -1]:
        try:
            return source(problem, shape, rng)
        except LimitError as error:
            reasons.append(str(error))
    raise LimitError(
        f"The method ensemble cannot draw the states of these {problem.hamiltonian.n_qubits} "
        f"qubits: {'; '.join(reasons)}. Take at most {LARGEST_VECTOR} qubits, or another method."
    )


def may_be_drawn(problem: Problem) -> bool:
    """Whether nothing that is quick to see stands in the way."""
    if problem.hamiltonian.n_qubits <= LARGEST_VECTOR or problem.is_long_chain:
        return True
    try:
        return bool(LoopChains(_without_weakest(problem)[0], problem.beta))
    except LimitError:
        return False


def _from_vectors(
    problem: Problem, shape: tuple[int, int], particles: int | None, rng: np.random.Generator
) -> Draws:
    """For a random vector r, |⟨s|e^(-βH/2)|r⟩|² is p(s) on average, up to a factor.

    That factor is taken from each group's own vectors, which biases p a little. How far the groups
    are from all vectors together shows by how much.
    """
    n, (groups, count) = problem.hamiltonian.n_qubits, shape
    states, matrix = sector_states(n, particles), single_precision(problem.hamiltonian)
    matrix = matrix if particles is None else matrix[states][:, states]
    size, each = len(states), math.ceil(_AMPLITUDES_A_GROUP / len(states))

    def log_weights(vectors: Array) -> Array:
        """ln Σ|⟨s|e^(-βH/2)|r⟩|² for each s, over each group's vectors r."""
        start = vectors.reshape(size, -1).astype(matrix.dtype)
        found, scales = cooled(matrix.dot, start, problem.beta / 2, norm_bound(matrix))
        weights = np.abs(found) ** 2 * np.exp(scales - scales.max())
        return np.asarray(
            np.log(weights.reshape(vectors.shape).sum(axis=2).T + 1e-300) + scales.max()
        )

    if size <= groups * each // 4:
        logs = np.repeat(log_weights(np.eye(size)[:, None]), groups, axis=0)
    else:
        signs = rng.integers(2, size=(size, groups, each), dtype=np.int8)
        logs = log_weights((2 * signs - 1) / np.float32(math.sqrt(size)))
    weights = np.exp(logs - logs.max())
    chances = weights / weights.sum(axis=1, keepdims=True)
    error = np.linalg.norm(
        np.sqrt(chances.mean(axis=0)) - np.sqrt(weights.sum(axis=0) / weights.sum())
    )
    drawn = np.array([rng.choice(states, count, p=row) for row in chances])
    bits = (drawn[..., None] >> np.arange(n)[::-1] & 1).astype(np.uint8)
    return Draws(bits, "state vectors", float(error))


def _from_chain(problem: Problem, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
    """Measure both halves of the thermofield double, site by site, and keep the copy."""
    if not is_narrow(problem.hamiltonian):
        raise LimitError("H is too wide for a matrix product state")
    order, tolerance = line_order(problem.hamiltonian), _SHARE_OF_EPSILON * problem.epsilon
    if not (state := thermal_mps(renumbered(problem.hamiltonian, order), problem.beta, tolerance)):
        raise LimitError("the state is too cold for a matrix product state")
    state.move_centre(0)

    def group() -> Iterator[Array]:
        left, draws = np.ones((shape[1], 1)), np.arange(shape[1])
        for tensor in state.tensors:
            options = (left @ tensor.reshape(len(tensor), -1)).reshape(len(left), 4, -1)
            chances = np.vecdot(options, options).real
            totals = chances.cumsum(axis=1)
            outcomes = (totals <= rng.random((len(left), 1)) * totals[:, -1:]).sum(axis=1)
            left = options[draws, outcomes] / np.sqrt(chances[draws, outcomes, None])
            yield (outcomes % 2).astype(np.uint8)

    bits = np.array([np.stack(list(group()), axis=1) for _ in range(shape[0])])
    return Draws(bits[..., np.argsort(order)], "a matrix product state", state.error)


def _from_loops(problem: Problem, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
    """With ever more sweeps between draws, until each chain holds enough independent ones."""
    hamiltonian, error = _without_weakest(problem)
    chains, sweeps, (groups, count) = LoopChains(hamiltonian, problem.beta), 1, shape
    while sweeps * groups * count * chains.length <= _MOST_LOOP_WORK:
        bits = np.array([chains.draw(count, sweeps, rng) for _ in range(groups)])
        time = max(map(autocorrelation_time, features(hamiltonian, problem.beta, bits)))
        if count >= _FEWEST_INDEPENDENT * time:
            return Draws(bits, "quantum Monte Carlo", error, time)
        sweeps *= math.ceil(2 * _FEWEST_INDEPENDENT * time / count)
    raise LimitError("at this β, Monte Carlo would take too long to give independent draws")


def _without_weakest(problem: Problem) -> tuple[Hamiltonian, float]:
    """H less a part V that could bring a sign problem, and the bound β‖V‖/2 on what that does."""
    terms = sorted(problem.hamiltonian.terms, key=lambda term: abs(term[1]))
    bounds = np.cumsum([0.0, *(problem.beta / 2 * abs(size) for _, size in terms)])
    dropped = np.count_nonzero(bounds[1:] <= _SHARE_OF_EPSILON * problem.epsilon)
    return replace(problem.hamiltonian, terms=tuple(terms[dropped:])), float(bounds[dropped])
