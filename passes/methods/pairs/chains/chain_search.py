"""The search for a chain's circuit: deepen a cell until it would meet ε, prune it, repeat it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dbtfd_compile.hamiltonians.chains import renumbered
from dbtfd_compile.passes.ir.chain_layout import ChainLayout, ChainShape
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress
from dbtfd_compile.passes.methods.pairs.ansatz import lies_on_line
from dbtfd_compile.passes.methods.pairs.chains.axes import axes_for
from dbtfd_compile.passes.methods.pairs.chains.cell_search import END_RELIEF, CellFit, CellSearch
from dbtfd_compile.passes.methods.pairs.chains.finishing import Finisher
from dbtfd_compile.passes.methods.pairs.chains.patterns import Pattern
from dbtfd_compile.passes.methods.pairs.chains.sweeping import ChainCircuit
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.emission import in_time_order, plan_of
from dbtfd_compile.passes.methods.pairs.objective import WorkMeter
from dbtfd_compile.passes.methods.pairs.thinning import prune, squeeze
from dbtfd_compile.passes.numerics.distances import distance_at_cost
from dbtfd_compile.passes.numerics.thermal_mps import chain_target

DEPTH_PRICE = 0.5
"""What a layer of CZ gates counts, in gates for each site. On Willow its harm is that of 0.8."""
# In units of work: for finding cells, for one pruning of a cell, and for all that follows.
_SEARCH_WORK, _CELL_PRUNING_WORK = 50e6, 10e6
_LATER_WORK, _LATER_WORK_PER_SITE, _PRUNING_WORK_PER_SITE = 25e6, 0.8e6, 0.4e6
_SHARE_IF_SKIPPING = 0.25  # Where terms skip sites, as on a ladder, long searches seldom pay.
_SQUEEZE_ITERATIONS = 150  # A cell is squeezed only if pruning could pay for so many.
_NEEDS_DOUBLE_PRECISION = 5e-4
_COPY_STEPS = 2  # One free gate between each two copies.
_WORTH_FINISHING = 0.85  # If none will do, a longer cell must gain this to be worth its slow fit.
_SLOW_GAIN = 2e-4  # The gain of an iteration, below which a cell near its goal is left as it is.
_FRESH_SEARCHES = 2
_BROKEN_ENDS = 3  # A chain whose cost is this many times too high has a cell that cannot end.
_PROMISING = 1.12  # A cell is tried on the chain if it misses its goal by less than this factor.
_GOAL_SHARES = (0.98, 0.85)  # Of a cell's goal, to prune to. The ends and disorder need the rest.
_ROUGH_GROWTH = (1.0, 1.15, 1.5, 2.2)  # For ε auto, a cell is pruned to these times its error,
_ROUGH_GAIN = 0.85  # and offered if that is below this share of the last one's.
_ROUGH_ENDS = 1.1  # Its ends are fitted again if they raise the squared error by more than this.


@dataclass
class ChainSearch:
    """Plans for a problem that is a chain.

    Raises:
        LimitError: If the target is too entangled.
    """

    problem: Problem
    shape: ChainShape
    rng: np.random.Generator
    progress: Progress

    def __post_init__(self) -> None:
        problem = self.problem
        assert problem.chain is not None
        self.layout = ChainLayout(tuple(problem.chain), self.shape)
        chain, self.n = renumbered(problem.hamiltonian, problem.chain), len(problem.chain)
        share = 1.0 if lies_on_line(string for string, _ in chain.terms) else _SHARE_IF_SKIPPING
        self.search_work = share * _SEARCH_WORK
        self.budget = self.search_work + share * _LATER_WORK + _LATER_WORK_PER_SITE * self.n
        self.meter = WorkMeter(self.budget)
        self._report()
        self.target = chain_target(problem)
        goal = problem.error_limit - self.target.error
        self.limit = -2 * math.log1p(-(goal**2) / 2)  # The cost at that distance.
        self.site_goal = math.sqrt(self.limit / (self.n - END_RELIEF))
        bras = [np.asarray(tensor.conj(), complex) for tensor in self.target.tensors]
        tools = self.rng, self.meter, self.site_goal < _NEEDS_DOUBLE_PRECISION
        self.finisher = Finisher(axes_for(chain), bras, *tools, self._report)
        start = Pattern(0, shape=self.shape, copy_steps=_COPY_STEPS * (problem.goal == "gibbs"))
        self.cells = CellSearch(
            chain, bras, problem.beta, start, self.site_goal, *tools, self._report
        )

    def best(self) -> LayeredPlan:
        """The cheapest plan found that meets ε or, if none does, the most accurate."""
        closest = min(self._chains(), key=lambda chain: chain.cost)
        if closest.cost <= self.limit:
            with self.meter.at_most(_PRUNING_WORK_PER_SITE * self.n):
                self.finisher.prune(closest, self.limit)
        return self._plan(closest)

    def rough(self) -> Iterator[LayeredPlan]:
        """Ever more accurate plans, from the start alone. Each is made only when asked for."""
        offered = math.inf
        for cell in self.cells.fits():
            path = [cell]
            for growth in _ROUGH_GROWTH[1:]:
                if growth * cell.site_error < _ROUGH_GAIN * offered:
                    path.append(self._pruned(path[-1], growth * cell.site_error))
            for each in reversed(path):
                if each.site_error < _ROUGH_GAIN * offered and self.meter.left > 0:
                    offered = each.site_error
                    enough = _ROUGH_ENDS * self.n * offered**2
                    yield self._plan(self.finisher.fitted(each, enough=enough, sweeps=1))
            if offered < self.site_goal:
                return

    def _chains(self) -> Iterator[ChainCircuit]:
        """Ever costlier circuits, up to the first that meets ε. There is at least one."""
        closest, cells, misses = None, self.cells.fits(), 0
        while cell := self._next_of(cells):
            if closest is None or cell.site_error < _WORTH_FINISHING * closest.site_error:
                closest = cell
            for start in self._thinned(cell):
                chain = self.finisher.fitted(start, enough=self.limit, needed=self.limit)
                yield chain
                if chain.cost <= self.limit:
                    return
                misses += 1
                if chain.cost > _BROKEN_ENDS * self.limit:
                    if misses <= _FRESH_SEARCHES:  # Longer cells would grow from this one.
                        cells = self.cells.fits()
                    break
        if closest and not misses:
            yield self.finisher.fitted(closest, enough=self.limit, needed=self.limit)

    def _next_of(self, cells: Iterator[CellFit]) -> CellFit | None:
        if self.meter.spent > self.search_work:
            return None
        with self.meter.at_most(self.search_work - self.meter.spent):
            return next(cells, None)

    def _thinned(self, cell: CellFit) -> Iterator[CellFit]:
        """A promising cell pruned to its goal, and then less, in case the chain needs more."""
        if cell.site_error > _PROMISING * self.site_goal:
            return
        if cell.site_error > _GOAL_SHARES[-1] * self.site_goal:  # Slow gains matter now.
            with self.meter.at_most(_CELL_PRUNING_WORK):
                circuit = cell.point.circuit
                enough = _GOAL_SHARES[-1] * self.site_goal * math.sqrt(cell.length)
                point = cell.objective.fit(
                    circuit, iterations=_SQUEEZE_ITERATIONS, enough=enough, tolerance=_SLOW_GAIN
                )
                cell = cell._replace(point=point)
        prices = set()
        for goal in (share * self.site_goal for share in _GOAL_SHARES):
            if cell.site_error < goal:
                thin = self._pruned(cell, goal)
                if thin.point.circuit.price not in prices:
                    prices.add(thin.point.circuit.price)
                    yield thin
        if cell.point.circuit.price not in prices:
            yield cell

    def _pruned(self, cell: CellFit, site_goal: float) -> CellFit:
        """The cell pruned with or without squeezing first, whichever comes out cheaper."""
        objective, goal = cell.objective, site_goal * math.sqrt(cell.length)
        self._report()
        iteration = objective.iteration_work(len(cell.point.circuit.angles))
        with self.meter.at_most(_CELL_PRUNING_WORK):
            points = []
            if _SQUEEZE_ITERATIONS * iteration < self.meter.left:
                points.append(prune(objective, squeeze(objective, cell.point, goal), goal))
            if not points or cell.pattern.stride == 1:
                points.append(prune(objective, cell.point, goal))
        return cell._replace(point=min(points, key=lambda p: _cost(p.circuit, len(cell.sites))))

    def _plan(self, chain: ChainCircuit) -> LayeredPlan:
        distance = distance_at_cost(chain.cost) + self.target.error
        error = ErrorFigure(distance, "bound" if self.problem.goal == "gibbs" else "simulated")
        circuit = in_time_order(chain.circuit, self.layout.order)
        plan = plan_of(circuit, self.problem, error, fitted_on=self.layout)
        return replace(plan, energy=chain.energy(self.cells.chain))

    def _report(self) -> None:
        self.progress("Fitting the chain", min(1.0, self.meter.spent / self.budget))


def _cost(circuit: PairCircuit, n_sites: int) -> float:
    return circuit.price + DEPTH_PRICE * n_sites * circuit.depth
