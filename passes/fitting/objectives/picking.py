"""The choice of an objective for a circuit, by what it would cost and whether it can be trusted."""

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
from dbtfd_compile.passes.fitting.objectives.objective import Objective, WorkMeter
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.thermal_mps import is_narrow, thermal_mps

LARGEST_BURES = 6
"""Sites up to which the goal `gibbs` is fitted as it is. Past that, the whole state is."""
_LARGEST_DENSE = 10  # Sites. The simulator's tables then take a gigabyte.
_STRONGEST_BOND, _STRONGEST_FIELD = 1.2, 4.0  # Times β. Past these, clusters are of no use.
_QUICK_ITERATION = 1e4  # No other objective is worth setting up, if one takes no more work.
_WORTH_OF_EXACTNESS = 4  # In work. Clusters need a margin below ε, and fail for large angles.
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
        strings, exact = frozenset(circuit.ansatz.strings), list[Objective]()

        def work(objective: Objective) -> float:
            return objective.iteration_work(circuit) / (_WORTH_OF_EXACTNESS if objective.is_exact else 1)

        if self._n <= _LARGEST_DENSE:
            goal = self._problem.goal if self._n <= LARGEST_BURES else "tfd"
            dense = DenseObjective(circuit.ansatz, self._target, goal, self._meter, precise=self._precise)
            exact.append(self._dense.setdefault(strings, dense))
            if dense.iteration_work(circuit) <= _QUICK_ITERATION or self._n <= LARGEST_BURES:
                return exact[0]
        if max(columns_for(circuit.ansatz).bonds(circuit)) <= self._budget.most_bond and self._bras:
            exact.append(MpsObjective(self._bras, self._meter, self._precise))
        if exact and (is_chain or min(map(work, exact)) <= _QUICK_ITERATION):
            return min(exact, key=work)
        if strings not in self._clusters and self._suits_clusters():
            with suppress(LimitError):
                hamiltonian, beta = self._problem.hamiltonian, self._problem.beta
                self._clusters[strings] = ClusterObjective(
                    hamiltonian, beta, circuit.ansatz, self._amplitudes, self._meter, self._site_goal
                )
        return min([*exact, *filter(None, [self._clusters.get(strings)])], key=work, default=None)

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

    @cached_property
    def _bras(self) -> list[Matrix]:
        hamiltonian, tolerance = self._problem.hamiltonian, SHARE_OF_ERROR * self._problem.epsilon
        target = thermal_mps(hamiltonian, self._problem.beta, tolerance) if is_narrow(hamiltonian) else None
        return [tensor.conj() for tensor in target.tensors] if target else []

    @cached_property
    def _repeating_bras(self) -> list[Matrix]:
        endless = averaged(self._problem.hamiltonian)
        target = thermal_mps(endless, self._problem.beta, _CELL_SHARE * self._site_goal)
        return repeating_bras(target.tensors) if target else []

    def _suits_clusters(self) -> bool:
        return self._n <= MAX_WIDE_SITES and all(
            self._problem.beta * abs(coefficient) <= (_STRONGEST_BOND if string[1:] else _STRONGEST_FIELD)
            for string, coefficient in self._problem.hamiltonian.terms
        )
