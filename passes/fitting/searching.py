"""The search for a circuit: grow until ε is met, prune, check, and try again while that gains."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import networkx as nx
import numpy as np

from dbtfd_compile.passes.fitting.checking import Checked, Checker
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.emission import plan_of
from dbtfd_compile.passes.fitting.interactions import interactions_of
from dbtfd_compile.passes.fitting.moves import Moves
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, WorkMeter
from dbtfd_compile.passes.fitting.objectives.picking import LARGEST_BURES, Objectives
from dbtfd_compile.passes.fitting.prospects import Prospect
from dbtfd_compile.passes.fitting.starts import carried_over, gentle_start
from dbtfd_compile.passes.fitting.styles import Family, Style, first_styles
from dbtfd_compile.passes.fitting.thinning import WELL_WITHIN
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress
import os, time
def log(*a,end=None):
    if os.environ.get("FITLOG"): print(f"[{time.process_time():.1f}]", *a, flush=True,end=end)  # DEBUG

SECOND = 1e6
"""In units of work."""
_UNTIL_REDOING = 0.7  # The share of the work for whole fits. The rest is for redoing small parts.
_ONE_PRUNING, _FIRST_PRUNING = 0.2, 0.5  # Shares of the work, and of all that was spent before.
_FEWEST_ITERATIONS = 15  # A fit that the work would not carry this far is not begun.
_RANKING = 1500  # The work of taking a circuit through the later stages, for each of its gates.
_CHECKS = 2  # For one fit. After a failed check it is pruned less.
_AIM_BELOW = 0.997  # A circuit's checked error is not quite proportional to its fitted one.
_DECEIVED = 1.3  # A check that finds this many times the error shows that clusters are too small.
_END_RELIEF = 1.5  # A chain has the error of a piece of an endless one that is so many sites shorter.
_PROMISING = 1.15  # A cell is tried on the chain if it misses its goal by less than this factor.


class Found(NamedTuple):
    """A circuit that has been checked, and its cost on the device if it meets its goal."""

    point: Fit
    checked: Checked
    objective: Objective
    prospect: Prospect
    cost: float = math.inf


class FitSearch:
    """Circuits for one problem on the couplers of some layouts.

    Attributes:
        rank: Gives a plan's cost, once it has been through the later stages.
        kept: The `bell_code`s of terms that pruning must leave a rotation.
        misses: The first fit that missed its goal, and the closest.
    """

    def __init__(
        self,
        problem: Problem,
        layouts: Sequence[Layout],
        rank: Callable[[LayeredPlan], float],
        budget: SearchBudget,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self.problem, self.rank, self._budget, self._rng, self._progress = problem, rank, budget, rng, progress
        self.interactions, self._meter = interactions_of(problem), WorkMeter(math.inf)
        self._n, self.checker = self.interactions.n_sites, Checker(problem, self.interactions)
        standard = replace(problem, hamiltonian=self.interactions.hamiltonian)
        self.objectives, self.kept = Objectives(standard, budget, self._meter), set[int]()
        self.misses: list[tuple[Fit, Objective, Prospect]] = []
        self._prospects: dict[Style, Prospect] = {}
        self._best: Found | None = None
        self._goal, self._work = problem.error_limit, 0.0
        for style in first_styles(self.interactions, layouts):
            self._add(style)

    def bare(self) -> tuple[Fit, Objective, Prospect] | None:
        """The best state on each rung, with no gate between sites."""
        prospect = next(iter(self._prospects.values()))
        start = gentle_start(prospect.family.ansatz(0), self._rng)
        if not (objective := self.objectives.cheapest(start, is_chain=prospect.family.is_chain)):
            return None
        return Moves(objective, 0.0, self._budget, self._rng).fitted(start), objective, prospect

    def cheapest(self, goal: float, *, share: float = 1.0) -> Found | None:
        """The cheapest circuit found with at most this error, for a share of the budget."""
        budget, meter, begun = self._budget, self._meter, self._meter.spent
        self._best, self._goal, self._work = None, goal, share * budget.work(self._n) * SECOND
        most = min(budget.persistence * self._work, share * budget.limit(self._n) * SECOND) / (1 + _FIRST_PRUNING)
        for prospect in self._prospects.values():
            prospect.tries = 0
        fruitless = 0
        while fruitless < budget.patience:
            left = begun + (_UNTIL_REDOING * self._work if self._best else most) - meter.spent
            prospect = min(self._prospects.values(), key=lambda each: each.promise)
            if left <= 0 or prospect.promise == math.inf:
                break
            self._progress("Fitting", min((meter.spent - begun) / self._work, 1.0))
            best = self._best
            self._try(prospect, left, meter.spent - begun)
            fruitless = fruitless + 1 if best and best is self._best else 0
        with meter.at_most(min(begun + self._work - meter.spent, self._work / 2)):
            self._redo_parts()
        return self._best

    def checked(self, point: Fit, objective: Objective, prospect: Prospect) -> Found:
        """With the error that is to be stated."""
        return Found(point, self.checker.check(point.circuit, point.error), objective, prospect)

    def plan(self, found: Found) -> LayeredPlan:
        layout = found.prospect.family.style.layout
        return plan_of(found.point.circuit, self.interactions, found.checked, layout)

    def _add(self, style: Style, passes: int = 1) -> None:
        if style not in self._prospects:
            family = self._family(style)
            prospect = self._prospects[style] = Prospect(family, 1 + passes * (family.pass_steps - 1))
            prospect.expect(gentle_start(family.ansatz(prospect.steps), self._rng).price)

    def _family(self, style: Style) -> Family:
        free_copy = self.problem.goal == "gibbs" and self._n > LARGEST_BURES
        return Family(self.interactions, style, self._rng, free_copy=free_copy)

    def _moves(self, objective: Objective, prospect: Prospect) -> Moves:
        return Moves(objective, self._goal / prospect.ratio / objective.margin, self._budget, self._rng, self.kept)

    def _try(self, prospect: Prospect, left: float, spent: float) -> None:
        """One fit of a style and, if that meets the goal, its pruning."""
        if prospect.tries:
            prospect.family = self._family(prospect.family.style)
        start = gentle_start(prospect.family.ansatz(prospect.next_steps), self._rng)
        objective = self.objectives.cheapest(start, is_chain=prospect.family.is_chain)
        if objective is None or _FEWEST_ITERATIONS * objective.iteration_work(start) > left:
            log("unaffordable", prospect.next_steps, objective and objective.iteration_work(start), left)  # DEBUG
            prospect.promise = math.inf
            return
        with self._meter.at_most(left):
            point, error = self._fitted(start, self._moves(objective, prospect), prospect)
        s=prospect.family.style; log(f"w{self._meter.spent/1e6:.1f} dbl{s.layout.doubled:d} L{len(s.layout.links)} f{s.flips:d} e{s.eager:d} s{s.stride} t{s.thorough:d} y{s.symmetric:d} steps {prospect.next_steps}/{prospect.family.pass_steps} {type(objective).__name__} P{len(start.angles)} price {start.price} err {error:.4f}")  # DEBUG
        error *= prospect.ratio * objective.margin
        if error <= self._goal:
            objective, point = self.objectives.quicker(objective, point)
            log("   cost quicker", type(objective).__name__)  # DEBUG
            work = _ONE_PRUNING * self._work if self._best else _FIRST_PRUNING * max(spent, self._work)
            cost = self._keep_if_cheaper(lambda moves: moves.thinned(point, work), point, objective, prospect)
            if cost is not None:
                return prospect.note_success(cost)
            if prospect.ratio > _DECEIVED and not objective.is_exact and self.objectives.distrust_clusters():
                prospect.ratio = 1.0
                return
            error = max(point.error * prospect.ratio, self._goal / _AIM_BELOW)
        if not self.misses or point.error * prospect.ratio < self.misses[-1][0].error * self.misses[-1][2].ratio:
            self.misses[1:] = [(point, objective, prospect)]
        prospect.note_miss(start if point.circuit.ansatz is not start.ansatz else point.circuit, error, self._goal)
        if not prospect.tries:
            for style in prospect.variations(any(b.is_optional for b in self.interactions.bonds), self._n):
                self._add(style, 2 if style.stride > 1 and not style.flips else 1)

    def _fitted(self, start: FitCircuit, moves: Moves, prospect: Prospect) -> tuple[Fit, float]:
        """The best fit found, and the error that a whole fit has or would have."""
        period, work = 2 * prospect.family.style.stride, self._work / (10 if self._best else 2)
        is_long = prospect.family.is_chain and self._n >= max(10, 2 * period + 2)
        if is_long and (cell := self.objectives.cell(period)):
            cells = math.sqrt((self._n - _END_RELIEF) / period)
            on_cell = replace(moves, objective=cell, goal=moves.goal / cells)
            small = gentle_start(start.ansatz.cell(period), self._rng)
            best = on_cell.best_of_starts(self._first_fit(small, on_cell, prospect), work, enough=on_cell.goal / 2)
            log("   cell", best.error*cells)  # DEBUG
            start = carried_over(best.circuit, start)
            if best.error > _PROMISING * on_cell.goal:
                return Fit(start, cells * best.error), cells * best.error
            point = moves.with_ends_mended(moves.fitted(start), work / 2, enough=max(cells * best.error / _AIM_BELOW, WELL_WITHIN * moves.goal))
        else:
            point = self._first_fit(start, moves, prospect)
            if moves.objective.is_exact and start.free.sum() <= self._budget.most_angles:
                point = moves.best_of_starts(point, work / 5, enough=WELL_WITHIN * moves.goal)
        return point, point.error

    def _first_fit(self, start: FitCircuit, moves: Moves, prospect: Prospect) -> Fit:
        """A shorter circuit's angles are a good start, while the style is still growing."""
        if prospect.last and not prospect.tries:
            last = prospect.last if start.ansatz.n_sites == self._n else prospect.last.cell(start.ansatz.n_sites)
            start = carried_over(last, start)
        return moves.fitted(start)

    def _keep_if_cheaper(
        self, shorten: Callable[[Moves], Fit], whole: Fit, objective: Objective, prospect: Prospect
    ) -> float | None:
        """The cost of what `shorten` gives, or None if that fails its checks."""
        for _ in range(_CHECKS):
            moves = self._moves(objective, prospect)
            if whole.error > moves.goal:
                break
            point = shorten(moves)
            log(f"   w{self._meter.spent/1e6:.1f} pruned", point.circuit.price, point.error)  # DEBUG
            if self._best and whole is self._best.point and point.circuit.price >= whole.circuit.price:
                return self._best.cost
            self._meter.spent += _RANKING * point.circuit.price
            draft = Found(point, Checked(ErrorFigure(point.error, "estimate")), objective, prospect)
            cost = self.rank(self.plan(draft))
            if self._best and cost >= self._best.cost:
                return cost
            found = self.checked(point, objective, prospect)._replace(cost=cost)
            log("   cost", cost, found.checked.error)  # DEBUG
            if (error := found.checked.error.value) > self._goal / 2:
                prospect.ratio = error / point.error / objective.margin / _AIM_BELOW
            if error <= self._goal:
                self._best = found
                return cost
        return None

    def _redo_parts(self) -> None:
        """Put the gates around one site after another back, and prune again."""
        graph = nx.empty_graph(self._n)
        graph.add_edges_from(p for b in self.interactions.bonds if not b.is_optional for p in b.pairs)
        fruitless, centres = 0, cycle(self._rng.permutation(self._n).tolist())
        while (best := self._best) and self._meter.left > 0 and fruitless < self._budget.patience * self._n / 6:
            centre = next(centres)
            sites = [centre, *graph[centre]]
            self._keep_if_cheaper(lambda moves: moves.redone(best.point, sites), best.point, best.objective, best.prospect)
            fruitless = fruitless + 1 if best is self._best else 0
