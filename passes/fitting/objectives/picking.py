"""The choice of an objective for a circuit, by what it would cost and whether it can be trusted."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.fitting.checking import SHARE_OF_ERROR
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.interactions import MAX_WIDE_SITES
from dbtfd_compile.passes.fitting.objectives.cell import Cell, averaged, repeating_bras
from dbtfd_compile.passes.fitting.objectives.cluster_objective import ClusterObjective
from dbtfd_compile.passes.fitting.objectives.dense_objective import DenseObjective
from dbtfd_compile.passes.fitting.objectives.mps_objective import MpsObjective, columns_for
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.thermal_mps import is_narrow, thermal_mps

LARGEST_BURES = 6
"""Sites up to which the goal `gibbs` is fitted as it is. Past that, the whole state is."""
_LARGEST_DENSE = 10  # Sites. The simulator's tables then take a gigabyte.
_STRONGEST_BOND, _STRONGEST_FIELD = 1.2, 4.0  # Times β. Past these, clusters are of no use.
_QUICK_ITERATION = 1e3  # Clusters never take less work.
_AGREEMENT = 0.05  # Of ε. Pruning then takes the circuit only to smaller angles and fewer gates.
_WORTH_OF_EXACTNESS = 2  # In work. Clusters need a margin below ε, and fail for large angles.
_MORE_AMPLITUDES, _MOST_AMPLITUDES = 4, 150_000
_NEEDS_DOUBLE_PRECISION = 5e-4  # A site's error whose square is lost in single precision.
_CELL_SHARE = 0.1  # The error of the endless chain's state, as a share of a site's goal.


class Objectives:
    """Those of one target. Each is set up when it is first needed.

    Args:
        problem: With H in the basis and the order of the circuits.
        budget: Limits their sizes.
        meter: Counts the work.
    """

    def __init__(self, problem: Problem, budget: SearchBudget, meter: WorkMeter) -> None:
        self._problem, self._budget, self._meter = problem, budget, meter
        self._n = problem.hamiltonian.n_qubits
        self._site_goal = problem.epsilon / self._n**0.5
        self._precise = self._site_goal < _NEEDS_DOUBLE_PRECISION
        self._amplitudes = budget.amplitudes_per_site * self._n
        self._target = cache(lambda: target_state(problem))
        self._dense: dict[frozenset[PauliString], DenseObjective] = {}
        self._clusters: dict[frozenset[PauliString], ClusterObjective] = {}

    def at(self, beta: float) -> "Objectives":
        """The same at another temperature."""
        return Objectives(replace(self._problem, beta=beta), self._budget, self._meter)

    def cheapest(self, circuit: FitCircuit, *, is_chain: bool) -> Objective | None:
        """The best for this circuit, if any is in reach.

        A chain is fitted when far colder than clusters allow, so it always gets an exact one.
        """
        options = sorted(self._exact(circuit), key=lambda each: each.iteration_work(circuit))
        exact = options[0] if options else None
        return exact if exact and is_chain else self._clusters_unless(exact, circuit)

    def quicker(self, objective: Objective, point: Fit) -> tuple[Objective, Fit]:
        """Clusters in place of an exact objective, if they are quicker and find the same error."""
        if objective.is_exact and (other := self._clusters_unless(objective, point.circuit)):
            again = other.evaluate(point.circuit)
            if abs(again.error - point.error) < _AGREEMENT * self._problem.epsilon:
                return other, again
        return objective, point

    def distrust_clusters(self) -> bool:
        """Store more amplitudes from now on. False if there is no room for more."""
        if _MORE_AMPLITUDES * self._amplitudes > _MOST_AMPLITUDES:
            return False
        self._amplitudes *= _MORE_AMPLITUDES
        self._clusters.clear()
        return True

    def cell(self, period: int) -> Cell | None:
        """That for so many sites of an endless chain with this one's mean couplings."""
        bras = self._repeating_bras
        return Cell(bras * (period // len(bras)), self._meter, self._precise) if bras else None

    def _exact(self, circuit: FitCircuit) -> Iterator[Objective]:
        ansatz = circuit.ansatz
        if self._n <= _LARGEST_DENSE:
            goal = self._problem.goal if self._n <= LARGEST_BURES else "tfd"
            dense = DenseObjective(ansatz, self._target, goal, self._meter, precise=self._precise)
            yield self._dense.setdefault(frozenset(ansatz.strings), dense)
        bond = max(columns_for(ansatz).bonds(circuit)) if self._n > LARGEST_BURES else math.inf
        if bond <= self._budget.most_bond and self._bras:
            yield MpsObjective(self._bras, self._meter, self._precise)

    def _clusters_unless(self, exact: Objective | None, circuit: FitCircuit) -> Objective | None:
        """The exact objective if it takes little more work, or if the state is too cold."""
        work = exact.iteration_work(circuit) / _WORTH_OF_EXACTNESS if exact else math.inf
        if self._n <= LARGEST_BURES or work <= _QUICK_ITERATION or not self._suits_clusters():
            return exact
        if (strings := frozenset(circuit.ansatz.strings)) not in self._clusters:
            fitted = self._problem.hamiltonian, self._problem.beta, circuit.ansatz
            with suppress(LimitError):
                made = ClusterObjective(*fitted, self._amplitudes, self._meter, self._site_goal)
                self._clusters[strings] = made
        clusters = self._clusters.get(strings)
        return clusters if clusters and clusters.iteration_work(circuit) < work else exact

    @cached_property
    def _bras(self) -> list[Matrix]:
        hamiltonian, tolerance = self._problem.hamiltonian, SHARE_OF_ERROR * self._problem.epsilon
        target = is_narrow(hamiltonian) and thermal_mps(hamiltonian, self._problem.beta, tolerance)
        return [tensor.conj() for tensor in target.tensors] if target else []

    @cached_property
    def _repeating_bras(self) -> list[Matrix]:
        endless = averaged(self._problem.hamiltonian)
        target = thermal_mps(endless, self._problem.beta, _CELL_SHARE * self._site_goal)
        return repeating_bras(target) if target else []

    def _suits_clusters(self) -> bool:
        terms, beta = self._problem.hamiltonian.terms, self._problem.beta
        shares = (abs(c) / (_STRONGEST_BOND if s[1:] else _STRONGEST_FIELD) for s, c in terms)
        return self._n <= MAX_WIDE_SITES and beta * max(shares, default=0) <= 1
