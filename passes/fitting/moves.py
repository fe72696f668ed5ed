"""Fitting and thinning circuits of any size: from several starts, and region by region."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives.cell import Cell
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective
from dbtfd_compile.passes.fitting.starts import carried_over, restored, shaken
from dbtfd_compile.passes.fitting.thinning import WELL_WITHIN, prune, squeeze
from dbtfd_compile.passes.ir.budget import SearchBudget

_FELT = 2  # Sites. A change at one is felt little further away.
_END = 5  # Sites at a chain's end, which lack gates that its middle relies on.
_END_RELIEF = 1.5  # A chain has the error of so many sites fewer of an endless one.
_PROMISING = 1.15  # The chain's own angles may gain this much on the cell's.
_CLEAR_GAIN, _SAME = 0.97, 0.01  # Two fits of one minimum differ by less, as they stop early.
_FRESH_DAMPING = 1e-2  # The first steps from random angles must be short.
_FAR = 1.7  # No other start will do, where one misses the goal by this factor.
_ITERATIONS_TO_SQUEEZE = 120  # With work for fewer, it is better spent on pruning.


_error = attrgetter("error")


@dataclass(frozen=True)
class Moves:
    """The steps of a search, for one objective.

    Attributes:
        goal: The error that is allowed, by that objective.
        kept: The `bell_code`s of terms that must keep a rotation.
    """

    objective: Objective
    goal: float
    budget: SearchBudget
    rng: np.random.Generator
    kept: Collection[int] = ()

    def fitted(self, start: FitCircuit) -> Fit:
        """From one start, until the error is far enough within the goal to prune."""

        def fit(objective: Objective, point: Fit, share: float) -> Fit:
            enough = self.goal / 3 * math.sqrt(len(point.circuit.sites) / start.ansatz.n_sites)
            return self._fit(objective, point.circuit, enough)

        return self._by_regions(self.objective.evaluate(start), fit)

    def best_fit(self, start: FitCircuit, shorter: FitCircuit | None, work: float) -> Fit:
        """From the angles of a shorter circuit, from this start, and from others, as work allows.

        Clusters fail for the large angles that other starts have, and a huge circuit has no work
        to spare for them.
        """
        if not self.objective.is_exact or start.free.sum() > self.budget.most_angles:
            return self.fitted(start)
        began, enough = self.objective.meter.spent, WELL_WITHIN * self.goal
        point = self.fitted(carried_over(shorter, start) if shorter else start)
        is_costly = self.objective.meter.spent - began > work
        if shorter and point.error > enough and not is_costly:
            point = min(point, self.fitted(start), key=_error)
        return self._best_of_starts(point, 0 if is_costly else work, enough=enough)

    def by_way_of(
        self, cell: Cell, start: FitCircuit, shorter: FitCircuit | None, work: float
    ) -> Fit:
        """The same for a long chain, whose starts are tried on a few sites that are then repeated.

        If those miss the goal, the chain is not fitted, and its error is the one that they predict.
        """
        period = len(cell.bras)
        scale = math.sqrt((start.ansatz.n_sites - _END_RELIEF) / period)
        moves, small = replace(self, objective=cell, goal=self.goal / scale), start.cell(period)
        best = moves.fitted(carried_over(shorter.cell(period), small) if shorter else small)
        best = moves._best_of_starts(best, work, enough=moves.goal / 2)
        start, predicted = carried_over(best.circuit, start), scale * best.error
        if predicted > _PROMISING * self.goal:
            return Fit(start, predicted)
        enough = max(predicted, WELL_WITHIN * self.goal)
        return self._with_ends_mended(self.fitted(start), work / 2, enough=enough)

    def thinned(self, point: Fit, work: float) -> Fit:
        """With as few gates as meet the goal, for about this much work."""

        def thin(objective: Objective, point: Fit, share: float) -> Fit:
            slack = self.goal**2 - objective.offset - point.error**2
            goal, meter = math.sqrt(point.error**2 + share * max(slack, 0)), objective.meter
            with meter.at_most(share * meter.left):
                if meter.left > _ITERATIONS_TO_SQUEEZE * objective.iteration_work(point.circuit):
                    with meter.at_most(meter.left / 2):
                        point = squeeze(objective, point, goal)
                return prune(objective, point, goal, kept=self.kept)

        with self.objective.meter.at_most(work):
            return self._by_regions(point, thin)

    def redone(self, point: Fit, sites: Collection[int]) -> Fit:
        """With all gates put back on these sites, and then thinned again."""
        n = point.circuit.ansatz.n_sites
        region = range(max(min(sites) - _FELT, 0), min(max(sites) + _FELT + 1, n))
        part, local = self.objective.within(point, region)
        goal = part.error_at(self.goal**2)
        start = restored(local.circuit, list(sites), self.rng)
        local = part.fit(
            start, iterations=self.budget.iterations, enough=WELL_WITHIN * goal, needed=goal
        )
        if local.error > goal:
            return point
        return part.as_whole(prune(part, squeeze(part, local, goal), goal, kept=self.kept))

    def _fit(
        self, objective: Objective, start: FitCircuit, enough: float, needed: float = math.inf
    ) -> Fit:
        limits = {"enough": enough, "needed": needed, "damping": _FRESH_DAMPING}
        return objective.fit(start, iterations=self.budget.iterations, **limits)

    def _best_of_starts(self, best: Fit, work: float, *, enough: float) -> Fit:
        """Other starts near and far, while they gain and this much work allows."""
        meter, fruitless, afresh = self.objective.meter, 0, False
        end = meter.spent + min(work, meter.left)
        while best.error > enough and meter.spent < end and best.circuit.varied.any():
            if fruitless >= (1 if best.error > _FAR * self.goal else 2 * self.budget.patience):
                break
            start = shaken(best.circuit, self.rng, afresh=(afresh := not afresh))
            point = self._fit(self.objective, start, enough, best.error)
            fruitless = 0 if point.error < _CLEAR_GAIN * best.error else fruitless + 1
            # A fresh start that ends at the same minimum is a sign that there are few.
            if afresh and abs(point.error / best.error - 1) < _SAME:
                fruitless += self.budget.patience
            best = min(best, point, key=_error)
        return best

    def _with_ends_mended(self, point: Fit, work: float, *, enough: float) -> Fit:
        """A chain with other starts at each end, for as long as it needs them."""
        n = point.circuit.ansatz.n_sites
        for end in range(_END), range(n - _END, n):
            part, local = self.objective.within(point, end)
            moves = Moves(part, local.error, self.budget, self.rng)
            local = moves._best_of_starts(local, work / 2, enough=part.error_at(enough**2))
            point = part.as_whole(local)
        return point

    def _by_regions(self, point: Fit, improve: Callable[[Objective, Fit, float], Fit]) -> Fit:
        """`improve` is told each region's share of the sites that are still to come."""
        n = point.circuit.ansatz.n_sites
        count = math.ceil(point.circuit.free.sum() / self.budget.most_angles)
        if count <= 1:
            return improve(self.objective, point, 1.0)
        reach = _FELT + int(np.ptp(point.circuit.ansatz.extents, axis=0).max())
        for index in range(count):
            region = range(n * index // count, min(n * (index + 1) // count + reach, n))
            part, local = self.objective.within(point, region)
            point = part.as_whole(improve(part, local, 1 / (count - index)))
        return point
