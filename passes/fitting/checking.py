"""The error that is stated for a fitted circuit: always that from the whole H.

It is simulated on a state vector or a matrix product state where either is in reach, and otherwise
estimated from larger clusters than the fit's, which a fit may have learned to deceive.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.paulis import Rotation, on_both_registers, to_masks
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.interactions import Interactions
from dbtfd_compile.passes.fitting.objectives.cluster_objective import ClusterObjective
from dbtfd_compile.passes.fitting.objectives.objective import WorkMeter
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.numerics.dense import mean_energy, target_state
from dbtfd_compile.passes.numerics.distances import distance, distance_at_cost
from dbtfd_compile.passes.numerics.thermal_mps import PairedMps, is_narrow, thermal_mps

_MARGIN = 1.03
"""An estimate is raised by this factor. `benchmarks.fits` sets it beside simulated errors."""
_STILL_TO_COME, _SPANNED = 3, 12
"""Near a transition, clusters converge slowly: simulations of 5 × 5 and 6 × 6 found up to 2.4 times
their last change still to come. On up to so many sites they span the system, and none was found."""
SHARE_OF_ERROR = 0.01
"""What a matrix product state's time steps and its cuts may each add to an error."""
_QUICK_VECTOR, _LARGEST_VECTOR = 9, 10  # Sites. A state vector then takes a second, and several.
_TRIES = 3  # That may fail. Pruning lowers the entanglement, so a later circuit may still succeed.
_COARSER = 3  # A circuit that misses ε by this factor is checked less finely by as much.
_AMPLITUDES_PER_SITE, _MOST_AMPLITUDES = 5_000, 250_000  # Seconds to set up, and under 1 GB.


class Checked(NamedTuple):
    """A circuit's error, its ⟨H⟩ and the target's less H's constant, and its state if small."""

    error: ErrorFigure
    energy: float | None = None
    exact_energy: float | None = None
    state: Matrix | None = None


class Checker:
    """Finds the errors of one problem's circuits.

    Attributes:
        floor: No estimate is lower. It is left at 0 while a simulation may be possible.
    """

    def __init__(self, problem: Problem, interactions: Interactions) -> None:
        self._problem, self._interactions, self._n = problem, interactions, interactions.n_sites
        self._tries = _TRIES if is_narrow(problem.hamiltonian) and self._n > _QUICK_VECTOR else 0
        self._larger: ClusterObjective | None = None
        self._worst_ratio = 0.0  # Of a simulated error to the fitted one.
        self._unseen = 0.0  # The most error² that a fit within ε was found to have overlooked.
        self.floor = 0.0

    def check(self, circuit: FitCircuit, fitted_error: float) -> Checked:
        """The best figure that can be had. `fitted_error` is that of the fit's objective."""
        turns = circuit.rotations()
        if self._tries:
            with suppress(LimitError):
                return self._on_mps(turns, fitted_error)
            self._tries -= 1
        if self._n <= _LARGEST_VECTOR:
            return self._on_vector(turns)
        return self.estimated(circuit, fitted_error)

    def estimated(self, circuit: FitCircuit, fitted_error: float) -> Checked:
        """On larger clusters than the fit's. If they find more error, as much again is added.

        So is, in quadrature, the clusters' own error in the target, which a fit learns as well.
        It is never more hopeful than the simulations of earlier circuits allow.
        """
        hamiltonian, beta = self._interactions.hamiltonian, self._problem.beta
        if not (self._larger and self._larger.knows(circuit.ansatz)):
            size = min(_AMPLITUDES_PER_SITE * self._n, _MOST_AMPLITUDES)
            self._larger = ClusterObjective(hamiltonian, beta, circuit.ansatz, size, WorkMeter(0))
        finer = self._larger.evaluate(circuit).error
        raised = _MARGIN * finer + max(finer - fitted_error, 0)
        own = _STILL_TO_COME * self._larger.target_change if self._n > _SPANNED else 0.0
        self.floor = 0.0 if self._worst_ratio or self._tries else own
        least = max((self._worst_ratio * fitted_error) ** 2, fitted_error**2 + self._unseen)
        value = distance_at_cost(max(raised**2 + own**2, least))
        return Checked(ErrorFigure(value, "estimate"), *self._larger.energies(circuit))

    def _on_mps(self, turns: list[Rotation], fitted_error: float) -> Checked:
        """The errors of both states are added."""
        problem, hamiltonian = self._problem, self._interactions.hamiltonian
        scale = problem.epsilon
        while _COARSER * scale < min(fitted_error, 1):
            scale *= _COARSER
        if not (target := thermal_mps(hamiltonian, problem.beta, SHARE_OF_ERROR * scale)):
            raise LimitError("The target is too entangled for a matrix product state.")
        state = PairedMps.turned(self._n, turns, tolerance=SHARE_OF_ERROR * scale)
        value = state.distance(target) + math.hypot(state.error, target.error)
        self._worst_ratio = max(self._worst_ratio, value / max(fitted_error, problem.epsilon / 2))
        if fitted_error <= problem.epsilon:
            self._unseen = max(self._unseen, value**2 - fitted_error**2)
        error = ErrorFigure(value, "bound" if problem.goal == "gibbs" else "simulated")
        return Checked(error, state.energy(hamiltonian), target.energy(hamiltonian))

    def _on_vector(self, turns: list[Rotation]) -> Checked:
        """On the user's qubits, in the user's basis."""
        from dbtfd_compile.passes.numerics.kernels import turn_amplitudes

        n, order, state = self._n, self._interactions.order, self._problem.start_state()
        turns += on_both_registers(self._interactions.turns, n)
        bits = [2 * n - 1 - qubit for qubit in (*order, *(n + each for each in order))]
        masks, factors = np.zeros((len(turns), 2), int), np.zeros((len(turns), 2), complex)
        for at, (string, angle) in enumerate(turns):
            masks[at] = x, z = to_masks(tuple((bits[qubit], letter) for qubit, letter in string))
            factors[at] = math.cos(angle), 1j ** (1 + (x & z).bit_count()) * math.sin(angle)
        turn_amplitudes(state.reshape(-1), masks, factors)
        error = ErrorFigure(distance(state, self._target, self._problem.goal), "simulated")
        energies = (mean_energy(self._problem.hamiltonian, each) for each in (state, self._target))
        return Checked(error, next(energies), next(energies), state)

    @cached_property
    def _target(self) -> Matrix:
        return target_state(self._problem)
