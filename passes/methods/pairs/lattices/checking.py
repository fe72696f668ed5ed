"""The error stated for a lattice's circuit: simulated if it is narrow, and otherwise estimated."""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.bonds import snake_order, width_along
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.lattices.cluster_objective import ClusterObjective
from dbtfd_compile.passes.methods.pairs.lattices.family import Family
from dbtfd_compile.passes.methods.pairs.objective import WorkMeter
from dbtfd_compile.passes.numerics.snake_mps import SnakeState, snake_target

MARGIN = 1.03
"""An estimate is raised by this factor. `benchmarks.lattices` sets it beside simulated errors."""
_WIDEST = 6  # Bonds across a cut. Past this, a matrix product state takes minutes.
_MOST_FAILURES = 3  # A pruned circuit is less entangled, so one failure is not the last word.
_SHARE_OF_EPSILON = 0.01  # For each of the target's time steps, its cuts and the circuit's cuts.
_AMPLITUDES_PER_SITE, _MOST_AMPLITUDES = 5_000, 250_000


class Checked(NamedTuple):
    """A circuit's error, and its ⟨H⟩ less H's constant if that was simulated."""

    error: ErrorFigure
    energy: float | None = None


def distance_at(root_cost: float) -> float:
    """The distance between two states for which -2 ln|⟨a|b⟩| is this number's square."""
    return math.sqrt(-2 * math.expm1(-(root_cost**2) / 2))


class Checker:
    """Finds errors by other means than the fit's own, which a fit may have learned to deceive."""

    def __init__(self, problem: Problem, family: Family) -> None:
        self._problem, self._family = problem, family
        self._tolerance, self._failures = _SHARE_OF_EPSILON * problem.epsilon, 0

    def check(self, circuit: PairCircuit, fitted_error: float) -> Checked:
        """The best figure that can be had. `fitted_error` is that of the fit's objective."""
        if self._target and self._failures < _MOST_FAILURES:
            try:
                return self._simulated(circuit, self._target)
            except LimitError:
                self._failures += 1
        return Checked(self.estimated(circuit, fitted_error))

    def _simulated(self, circuit: PairCircuit, target: SnakeState) -> Checked:
        """On a matrix product state, with the errors of both states added."""
        turns = (
            (circuit.ansatz.rotations[s].generator[0], circuit.angles[s]) for s in circuit.present
        )
        factors = ((string, math.cos(angle), 1j * math.sin(angle)) for string, angle in turns)
        state = SnakeState.after(factors, target.order, tolerance=self._tolerance)
        distance = state.distance(target) + math.hypot(state.error, target.error)
        error = ErrorFigure(distance, "bound" if self._problem.goal == "gibbs" else "simulated")
        return Checked(error, state.energy(self._family.hamiltonian))

    def estimated(self, circuit: PairCircuit, fitted_error: float) -> ErrorFigure:
        """On larger clusters than the fit's. If they find more error, as much again is added."""
        finer = self._larger_clusters.evaluate(circuit).error
        return ErrorFigure(distance_at(MARGIN * finer + max(finer - fitted_error, 0)), "estimate")

    @cached_property
    def _target(self) -> SnakeState | None:
        hamiltonian = self._family.hamiltonian
        order = snake_order(hamiltonian)
        with suppress(LimitError):
            if width_along(hamiltonian, order) <= _WIDEST:
                beta = self._problem.beta
                return snake_target(hamiltonian, beta, order, tolerance=self._tolerance)
        return None

    @cached_property
    def _larger_clusters(self) -> ClusterObjective:
        hamiltonian, strings = self._family.hamiltonian, self._family.strings
        size = min(_AMPLITUDES_PER_SITE * hamiltonian.n_qubits, _MOST_AMPLITUDES)
        return ClusterObjective(
            hamiltonian,
            self._problem.beta,
            strings,
            amplitudes=size,
            site_goal=0.0,
            meter=WorkMeter(0),
        )
