"""The error stated for a lattice's circuit: simulated if it is narrow, and otherwise estimated."""

import math
from contextlib import suppress
from functools import cache, cached_property
from typing import NamedTuple

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.bonds import snake_order, width_along
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.lattices.cluster_objective import ClusterObjective
from dbtfd_compile.passes.methods.pairs.lattices.family import Family
from dbtfd_compile.passes.methods.pairs.objective import WorkMeter
from dbtfd_compile.passes.numerics.distances import distance_at_cost
from dbtfd_compile.passes.numerics.snake_mps import SnakeState, snake_target

MARGIN = 1.03
"""An estimate is raised by this factor. `benchmarks.lattices` sets it beside simulated errors."""
_WIDEST = 6  # Bonds across a cut. A search checks many circuits, so each must take only seconds.
_TRIES = 3  # That may fail. A pruned circuit is less entangled, so one is not the last word.
_SHARE_OF_ERROR = 0.01  # For each of the target's time steps, its cuts and the circuit's cuts.
_COARSER = 3  # A circuit that misses ε by this factor is checked less finely by as much.
_AMPLITUDES_PER_SITE, _MOST_AMPLITUDES = 5_000, 250_000


class Checked(NamedTuple):
    """A circuit's error, and its ⟨H⟩ less H's constant if that was simulated."""

    error: ErrorFigure
    energy: float | None = None


class Checker:
    """Finds errors by other means than the fit's own, which a fit may have learned to deceive."""

    def __init__(self, problem: Problem, family: Family) -> None:
        self._problem, self._family = problem, family
        self._order, self._target = snake_order(problem.hamiltonian), cache(self._find_target)
        self._tries = _TRIES if width_along(problem.hamiltonian, self._order) <= _WIDEST else 0

    def check(self, circuit: PairCircuit, fitted_error: float) -> Checked:
        """The best figure that can be had. `fitted_error` is that of the fit's objective."""
        scale = self._problem.epsilon
        while _COARSER * scale < min(fitted_error, 1):
            scale *= _COARSER
        if self._tries:
            with suppress(LimitError):
                if target := self._target(tolerance := _SHARE_OF_ERROR * scale):
                    return self._simulated(self._family.on_couplers(circuit), target, tolerance)
            self._tries -= 1
        return Checked(self.estimated(circuit, fitted_error))

    def _simulated(self, circuit: PairCircuit, target: SnakeState, tolerance: float) -> Checked:
        """On a matrix product state, with the errors of both states added."""
        turns = zip(circuit.ansatz.rotations, circuit.angles, strict=True)
        factors = [(r.generator[0], math.cos(a), 1j * math.sin(a)) for r, a in turns if a]
        state = SnakeState.after(factors, self._order, tolerance=tolerance)
        distance = state.distance(target) + math.hypot(state.error, target.error)
        error = ErrorFigure(distance, "bound" if self._problem.goal == "gibbs" else "simulated")
        return Checked(error, state.energy(self._problem.hamiltonian))

    def estimated(self, circuit: PairCircuit, fitted_error: float) -> ErrorFigure:
        """On larger clusters than the fit's. If they find more error, as much again is added."""
        finer = self._larger_clusters.evaluate(circuit).error
        raised = MARGIN * finer + max(finer - fitted_error, 0)
        return ErrorFigure(distance_at_cost(raised**2), "estimate")

    def _find_target(self, tolerance: float) -> SnakeState | None:
        """A failure is remembered too, since it takes the longest."""
        hamiltonian, beta = self._problem.hamiltonian, self._problem.beta
        with suppress(LimitError):
            return snake_target(hamiltonian, beta, self._order, tolerance=tolerance)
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
