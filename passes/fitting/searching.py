"""The search for a circuit: grow until ε is met, prune, check, and try again while that gains."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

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
from dbtfd_compile.passes.fitting.starts import gentle_start
from dbtfd_compile.passes.fitting.styles import Family, Style, first_styles
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress

_SECOND = 1e6  # In units of work.
_UNTIL_REDOING = 0.7  # The share of the work for whole fits. The rest is for redoing small parts.
_FIRST_TRY, _LATER_TRY = 0.5, 0.25
"""Shares of the work for one try's starts, and again for its pruning. The first that meets ε may be
the only one, while later ones must leave work for each other."""
_COSTLY_TRIES = 3  # If meeting ε took long, the work is raised to so many times what that took,
_COSTLY_SHARE = 1 / 3  # but to no more than this share of the limit.
_NEAR = 1.3  # Once a miss is within this factor of the goal, the work may pass its limit by it.
_FEWEST_ITERATIONS = 15  # A fit that the work would not carry this far is not begun.
_CAREFUL_ITERATIONS, _MOST_CAREFUL = 250, 15e6  # With less work, pruning cuts too much at a time.
_RANKING = 1500  # The work of taking a circuit through the later stages, for each of its gates.
_CHECKS = 2  # For one fit. After a failed check it is pruned less.
_AIM_BELOW = 0.997  # A circuit's checked error is not quite proportional to its fitted one.
_MOST_CAUTIOUS = 0.85  # One check may be an unlucky one, so it lowers the aim only so much further.
_DECEIVED = 1.3  # A check that finds this many times the error shows that clusters are too small.
_SITES_FOR_A_TRY = 6  # Redoing parts has the budget's patience for each so many sites.


@dataclass(frozen=True, eq=False)
class Found:
    """A fit, with what it was fitted by.

    Attributes:
        checked: Its error by the objective, until a check has replaced that.
        cost: On the device, once it has been ranked.
    """

    point: Fit
    objective: Objective
    prospect: Prospect
    checked: Checked
    cost: float = math.inf

    @classmethod
    def of(cls, point: Fit, objective: Objective, prospect: Prospect) -> "Found":
        error = point.error * objective.margin * prospect.ratio
        return cls(point, objective, prospect, Checked(ErrorFigure(error, "estimate")))

    @property
    def error(self) -> float:
        return self.checked.error.value

    @property
    def price(self) -> int:
        return self.point.circuit.price


class FitSearch:
    """Circuits for one problem, on the couplers of some layouts.

    Attributes:
        rank: Gives a plan's cost, once it has been through the later stages.
        kept: The `bell_code`s of terms that pruning must leave a rotation.
        misses: The first fit that missed its goal and, if another came closer, the closest.
    """

    def __init__(
        self,
        problem: Problem,
        layouts: Sequence[Layout],
        rank: Callable[[LayeredPlan], float],
        budget: SearchBudget,
        seed: int,
        progress: Progress,
    ) -> None:
        self.problem, self.rank, self.interactions = problem, rank, interactions_of(problem)
        self._budget, self._rng, self._progress = budget, np.random.default_rng(seed), progress
        self._n, self._meter = self.interactions.n_sites, WorkMeter(math.inf)
        standard = replace(problem, hamiltonian=self.interactions.hamiltonian)
        self.objectives = Objectives(standard, budget, self._meter)
        self.checker = Checker(problem, self.interactions)
        self.kept, self.misses = set[int](), list[Found]()
        self._best: Found | None = None
        self._goal, self._work, self._begun = problem.error_limit, 0.0, 0.0
        self._prospects: dict[Style, Prospect] = {}
        for style in first_styles(self.interactions, layouts):
            self._add(style)

    def bare(self) -> Found | None:
        """The best state on each rung, unless no objective is in reach even for that."""
        prospect = next(iter(self._prospects.values()))
        start = gentle_start(prospect.family.ansatz(0), self._rng)
        if not (objective := self.objectives.cheapest(start, is_chain=prospect.family.is_chain)):
            return None
        moves = Moves(objective, 0.0, self._budget, self._rng)
        return Found.of(moves.fitted(start), objective, prospect)

    def cheapest(
        self, goal: float, *, share: float = 1.0, to_beat: float = math.inf
    ) -> Found | None:
        """The cheapest circuit found with at most this error, for a share of the budget.

        The search ends once no style promises fewer gates than `to_beat`.
        """
        budget, fruitless = self._budget, 0
        self._best, self._goal, self._begun = None, goal, self._meter.spent
        self._work = share * budget.work(self._n) * _SECOND
        most = min(budget.persistence * self._work, share * budget.limit(self._n) * _SECOND)
        for prospect in self._prospects.values():
            prospect.tries = 0
        while fruitless < budget.patience:
            best = self._best
            prospect = min(self._prospects.values(), key=lambda each: each.promise)
            is_near = not best and self._spent > most / 3 and self._is_near()
            until_met = most * (_NEAR if is_near else 1 / (1 + _FIRST_TRY))
            left = (_UNTIL_REDOING * self._work if best else until_met) - self._spent
            if left <= 0 or prospect.promise >= to_beat or self.checker.floor > goal:
                break
            self._progress("Fitting", min(self._spent / self._work, 1.0))
            self._try(prospect, left)
            fruitless = fruitless + 1 if best and best is self._best else 0
            if self._best and not best:
                needed = min(_COSTLY_TRIES * self._spent, _COSTLY_SHARE * most)
                self._work = max(self._work, budget.effort * needed)
        with self._meter.at_most(min(self._work - self._spent, self._work / 2)):
            self._redo_parts()
        return self._best

    def checked(self, found: Found) -> Found:
        """With the error that is to be stated."""
        return replace(found, checked=self.checker.check(found.point.circuit, found.point.error))

    def plan(self, found: Found) -> LayeredPlan:
        layout = found.prospect.family.style.layout
        return plan_of(found.point.circuit, self.interactions, found.checked, layout)

    @property
    def _spent(self) -> float:
        return self._meter.spent - self._begun

    def _add(self, style: Style, passes: int = 1) -> None:
        if style not in self._prospects:
            self._prospects[style] = Prospect.of(self._family(style), passes, self._rng)

    def _family(self, style: Style) -> Family:
        free_copy = self.problem.goal == "gibbs" and self._n > LARGEST_BURES
        return Family(self.interactions, style, self._rng, free_copy=free_copy)

    def _moves(self, objective: Objective, prospect: Prospect) -> Moves:
        goal = self._goal / objective.margin / prospect.ratio
        return Moves(objective, goal, self._budget, self._rng, self.kept)

    def _try(self, prospect: Prospect, left: float) -> None:
        """One fit of a style and, if that meets the goal, its pruning."""
        if prospect.tries:  # The bonds come in another order.
            prospect.change_to(self._family(prospect.family.style))
        start = gentle_start(prospect.family.ansatz(prospect.next_steps), self._rng)
        objective = self.objectives.cheapest(start, is_chain=prospect.family.is_chain)
        if objective is None or _FEWEST_ITERATIONS * objective.iteration_work(start) > left:
            prospect.promise = math.inf
            return
        with self._meter.at_most(left):
            found = Found.of(self._fitted(start, objective, prospect), objective, prospect)
        if found.error > self._goal or not self._prune(found):
            self._note_miss(Found.of(found.point, objective, prospect))

    def _prune(self, found: Found) -> bool:
        """Prune a fit that meets the goal. False if it turns out to be a miss after all."""
        prospect = found.prospect
        objective, point = self.objectives.quicker(found.objective, found.point)
        share = _LATER_TRY * self._work if self._best else _FIRST_TRY * max(self._spent, self._work)
        careful = min(_CAREFUL_ITERATIONS * objective.iteration_work(point.circuit), _MOST_CAREFUL)
        thin = partial(Moves.thinned, work=max(share, self._budget.effort * careful))
        if (cost := self._keep_if_cheaper(Found.of(point, objective, prospect), thin)) is not None:
            prospect.note_success(cost)
            return True
        is_deceived = prospect.ratio > _DECEIVED and not objective.is_exact
        if is_retried := is_deceived and self.objectives.distrust_clusters():
            prospect.ratio = 1.0
        return is_retried

    def _fitted(self, start: FitCircuit, objective: Objective, prospect: Prospect) -> Fit:
        """A shorter circuit's angles are a good start, while the style is still growing."""
        moves, shorter = self._moves(objective, prospect), None if prospect.tries else prospect.last
        work = self._work * (_LATER_TRY if self._best else _FIRST_TRY)
        if (period := prospect.family.period) and (cell := self.objectives.cell(period)):
            return moves.by_way_of(cell, start, shorter, work)
        return moves.best_fit(start, shorter, work / 4)

    def _note_miss(self, found: Found) -> None:
        prospect = found.prospect
        if not self.misses or self._is_closer(found, self.misses[-1]):
            self.misses[1:] = [found]
        error = max(found.error, self._goal / _AIM_BELOW)  # Even if only its pruning failed.
        prospect.note_miss(found.point.circuit, error, self._goal)
        for style, passes in prospect.variations() if not prospect.tries else ():
            self._add(style, passes)

    def _is_near(self) -> bool:
        """Whether the closest miss nearly meets the goal, by a check if clusters may flatter it."""
        if not self.misses or (closest := self.misses[-1]).error >= _NEAR * self._goal:
            return False
        if not closest.objective.is_exact and closest.checked.energy is None:
            closest = self.misses[-1] = self.checked(closest)
        return closest.error < _NEAR * self._goal

    def _is_closer(self, found: Found, other: Found) -> bool:
        """Clusters may flatter a fit, so only a check lets it displace one with an exact error."""
        if found.error < other.error and other.objective.is_exact and not found.objective.is_exact:
            found = self.checked(found)
        return found.error < other.error

    def _keep_if_cheaper(self, whole: Found, shorten: Callable[[Moves, Fit], Fit]) -> float | None:
        """The cost of what `shorten` makes of a fit, or None if that fails its checks."""
        best, objective, prospect = self._best, whole.objective, whole.prospect
        for _ in range(_CHECKS):
            moves = self._moves(objective, prospect)
            if whole.point.error > moves.goal or self.checker.floor > self._goal:
                break
            found = Found.of(shorten(moves, whole.point), objective, prospect)
            if whole is best and found.price >= whole.price:
                return whole.cost
            self._meter.spent += _RANKING * found.price
            cost = self.rank(self.plan(found))
            if best and cost >= best.cost:
                return cost
            found = replace(self.checked(found), cost=cost)
            if found.error > self._goal / 2:  # Further below, it says little about the goal.
                prospect.ratio = self._goal / self._aim_after(found) / objective.margin
            if found.error <= self._goal:
                self._best = found
                return cost
        return None

    def _aim_after(self, checked: Found) -> float:
        """The fitted error at which a circuit like this one should just pass its check.

        What made one fail was overlooked by its objective, and does not shrink with the rest.
        """
        fitted, goal = checked.point.error, _AIM_BELOW * self._goal
        in_proportion = fitted * goal / checked.error
        in_quadrature = math.sqrt(max(goal**2 + fitted**2 - checked.error**2, 0.0))
        return max(min(in_proportion, in_quadrature), _MOST_CAUTIOUS * in_proportion)

    def _redo_parts(self) -> None:
        """Put the gates around one site after another back, and prune again."""
        graph, bonds = nx.empty_graph(self._n), self.interactions.bonds
        graph.add_edges_from(pair for each in bonds if not each.is_optional for pair in each.pairs)
        fruitless, patience = 0, self._budget.patience * self._n / _SITES_FOR_A_TRY
        for centre in cycle(self._rng.permutation(self._n).tolist()):
            if not (best := self._best) or self._meter.left <= 0 or fruitless >= patience:
                return
            self._keep_if_cheaper(best, partial(Moves.redone, sites=[centre, *graph[centre]]))
            fruitless = fruitless + 1 if best is self._best else 0
