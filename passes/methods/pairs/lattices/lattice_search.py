"""The search for a lattice's circuit: add steps until ε is met, prune, and try other orders."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, cycle, islice
from typing import NamedTuple

import networkx as nx
import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.paulis import label
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.ir.fusion import cz_count
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.emission import plan_of
from dbtfd_compile.passes.methods.pairs.lattices.any_bonds import ReflectionFamily
from dbtfd_compile.passes.methods.pairs.lattices.checking import Checked, Checker
from dbtfd_compile.passes.methods.pairs.lattices.cluster_objective import ClusterObjective
from dbtfd_compile.passes.methods.pairs.lattices.family import Family
from dbtfd_compile.passes.methods.pairs.lattices.ising import IsingFamily
from dbtfd_compile.passes.methods.pairs.lattices.ising_basis import ising_basis
from dbtfd_compile.passes.methods.pairs.objective import FRESH_DAMPING, Fit, WorkMeter
from dbtfd_compile.passes.methods.pairs.thinning import WELL_WITHIN, prune, squeeze
from dbtfd_compile.passes.numerics.least_squares import extrapolated

MAX_SITES = 150
"""All angles are fitted together, and past this size that takes too long."""
_DEPTH_PRICE = 0.25  # What a layer of CZ gates counts, in gates for each site.
_AMPLITUDES_PER_SITE = 400
_STRONGEST_BOND, _STRONGEST_FIELD = 1.2, 4.0  # Times β. Past these, clusters are of no use.
_WORK_PER_SITE, _MOST_WORK = 1.0e6, 60e6
_WORK_WITH_REFLECTIONS = 2.5  # Those have more angles, and complex amplitudes.
_UNTIL_GROWN, _UNTIL_DRAWN = 0.4, 0.7  # Shares of the work. The rest is for redoing small parts.
_SHARE_OF_ONE_PRUNING = 0.2  # With less work, more gates are cut at a time.
_ROUNDS = (1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0)
_SPARE_ROUNDS = (0.0, 1.0, 0.5, 0.0, 1.0, 1.5)  # Spare gates give pruning a wider choice.
_ITERATIONS = 40
_FRUITLESS_DRAWS, _FRUITLESS_PER_SITE = 10, 1.5
_CHECKS = 2  # For one fit.
_NUDGE = 0.1  # The spread of the angles of gates that are put back.
_AIM_BELOW = 0.997  # A circuit's checked error is not quite proportional to its fitted one.
_ROUGH_SPARES = (0.0, 1.0, 0.0, 0.5, 1.0)
_ROUGHEST = 2.0  # Of a fit's errors. The fidelity is then e⁻⁴.
_ROUGH_GROWTH = 1.25  # For ε auto, a fit is pruned to errors that grow by this factor,
_ROUGH_GAIN = 1.1  # and a plan is offered if it is this much better than the last.
_MOST_MISSING_ENERGY = 0.02
"""On a noisy device it pays in fidelity to leave bonds out, but that gives another lattice."""


class _Found(NamedTuple):
    """A pruned circuit, and its CZ gates with its depth priced in."""

    cost: float
    point: Fit


class LatticeSearch:
    """Plans for a problem that is a lattice, on the couplers of a layout.

    Raises:
        LimitError: If the lattice is too cold.
    """

    def __init__(
        self, problem: Problem, layout: LatticeLayout, rng: np.random.Generator, progress: Progress
    ) -> None:
        assert problem.bonds is not None
        self.problem, self.layout, self.rng, self.progress = problem, layout, rng, progress
        hamiltonian, bonds, self.n = problem.hamiltonian, problem.bonds, layout.n_sites
        _require_warm(problem)
        self.family: Family
        if basis := ising_basis(hamiltonian, bonds):
            self.family, effort = IsingFamily(basis, bonds, layout), 1.0
        else:
            self.family, effort = (
                ReflectionFamily(hamiltonian, bonds, layout),
                _WORK_WITH_REFLECTIONS,
            )
        self.budget = min(effort * _WORK_PER_SITE * self.n, _MOST_WORK)
        self.meter, self.goal = WorkMeter(self.budget), problem.error_limit
        self._report()
        self.objective = ClusterObjective(
            self.family.hamiltonian,
            problem.beta,
            self.family.strings,
            amplitudes=_AMPLITUDES_PER_SITE * self.n,
            site_goal=self.goal / math.sqrt(self.n),
            meter=self.meter,
        )
        self.checker = Checker(problem, self.family)
        self._best: tuple[_Found, Checked] | None = None

    def best(self) -> LayeredPlan:
        """The cheapest plan found that meets ε or, if none does, the most accurate."""
        with self.meter.at_most(_UNTIL_GROWN * self.budget):
            rounds, grown, checked = self._grown()
        if checked.error.value > self.problem.error_limit:
            return self._plan(grown.circuit, checked)
        self._best, self.goal = (self._priced(grown), checked), self._goal_like(grown, checked)
        draws = (self._fitted(rounds + spare) for spare in cycle(_SPARE_ROUNDS))
        with self.meter.at_most(_UNTIL_DRAWN * self.budget - self.meter.spent):
            self._try_all(chain([grown], draws), patience=_FRUITLESS_DRAWS)
        self._try_all(self._partly_redone(), patience=_FRUITLESS_PER_SITE * self.n)
        found, checked = self._best
        return self._plan(found.point.circuit, checked)

    def rough(self) -> Iterator[LayeredPlan]:
        """Ever more accurate plans. Those of more rounds are made only when asked for."""
        offered = math.inf
        for rounds in _ROUNDS:
            paths = [list(self._ever_rougher(rounds + spare, offered)) for spare in _ROUGH_SPARES]
            for _, point in sorted(chain(*paths), key=lambda each: each.cost):
                if _ROUGH_GAIN * point.error < offered:
                    offered, point = point.error, self.objective.with_right_energy(point)
                    yield self._plan(point.circuit, self.checker.check(point.circuit, point.error))
            if offered < self.goal or not any(paths) or self.meter.left <= 0:
                return

    def _grown(self) -> tuple[float, Fit, Checked]:
        """The first fit that meets ε, or else the closest, with its rounds and its error."""
        fits: list[tuple[float, Fit, Checked]] = []
        for rounds in _ROUNDS:
            point = self._fitted(rounds)
            fits.append((rounds, point, self.checker.check(point.circuit, point.error)))
            errors = [checked.error.value for _, _, checked in fits]
            limit, left = self.problem.error_limit, len(_ROUNDS) - len(errors)
            is_hopeless = len(errors) > 2 and extrapolated(errors, left, window=2) > limit
            if errors[-1] <= limit or is_hopeless or self.meter.left <= 0:
                break
        return min(fits, key=lambda each: each[2].error.value)

    def _fitted(self, rounds: float) -> Fit:
        """A fit from random angles, with the bonds in a random order."""
        self._report()
        steps = self.family.one_round(self.rng)
        start = self.family.start(
            list(islice(cycle(steps), math.ceil(rounds * len(steps)))), self.rng
        )
        return self.objective.fit(
            start, iterations=_ITERATIONS, enough=self.goal / 4, damping=FRESH_DAMPING
        )

    def _partly_redone(self) -> Iterator[Fit]:
        """The best circuit so far, with all gates put back around one site after another."""
        graph = nx.Graph(self.layout.bonds)
        for centre in cycle(self.rng.permutation(list(graph)).tolist()):
            assert self._best is not None
            circuit, near = self._best[0].point.circuit, {centre, *graph[centre]}
            strings = (rotation.generator[0] for rotation in circuit.ansatz.rotations)
            is_near = np.array([any(q % self.n in near for q, _ in string) for string in strings])
            angles = circuit.angles + is_near * self.rng.normal(scale=_NUDGE, size=len(is_near))
            start = replace(circuit, angles=angles, free=circuit.free | is_near)
            yield self.objective.fit(start, iterations=_ITERATIONS, enough=WELL_WITHIN * self.goal)

    def _try_all(self, fits: Iterator[Fit], *, patience: float) -> None:
        """Prune each fit, and keep the cheapest that passes its check."""
        fruitless = 0
        while fruitless < patience and self.meter.left > 0 and (point := next(fits, None)):
            self._report()
            fruitless = 0 if self._improves(point) else fruitless + 1

    def _improves(self, point: Fit) -> bool:
        """Whether pruning it gives a new best circuit. After a failed check it is pruned less."""
        assert self._best is not None
        goal = self.goal
        for _ in range(_CHECKS):
            if point.error > goal:
                break
            found = self._priced(self._pruned(point, goal))
            if found.cost >= self._best[0].cost:
                break
            checked = self.checker.check(found.point.circuit, found.point.error)
            goal = self._goal_like(found.point, checked)
            if checked.error.value <= self.problem.error_limit:
                self._best, self.goal = (found, checked), goal
                return True
        return False

    def _goal_like(self, point: Fit, checked: Checked) -> float:
        """The fitted error at which a circuit like this one would just pass its check."""
        limit = self.problem.error_limit
        if checked.error.value < limit / 2:  # Too far from the limit to tell.
            return self.goal
        return _AIM_BELOW * point.error * limit / checked.error.value

    def _pruned(self, point: Fit, goal: float) -> Fit:
        with self.meter.at_most(_SHARE_OF_ONE_PRUNING * self.budget):
            return prune(self.objective, squeeze(self.objective, point, goal), goal)

    def _ever_rougher(self, rounds: float, roughest: float) -> Iterator[_Found]:
        """A fit, pruned to ever larger errors below `roughest`, while it keeps its energy."""
        point = self._fitted(rounds)
        goal = max(point.error, self.goal / 2)
        while (goal := _ROUGH_GROWTH * goal) < min(roughest, _ROUGHEST) and self.meter.left > 0:
            point = self._pruned(point, goal)
            if self.objective.missing_energy(point.circuit) > _MOST_MISSING_ENERGY:
                return
            yield self._priced(point)

    def _priced(self, point: Fit) -> _Found:
        plan = self._plan(point.circuit, Checked(ErrorFigure(point.error, "estimate")))
        (circuit,) = decompose(plan, max_qubits=plan.start.width)
        gates, times = 0, defaultdict[int, int](int)
        for qubits, matrix in circuit.flattened().start:
            if len(qubits) == 2:
                gates += (count := cz_count(matrix))
                times.update(dict.fromkeys(qubits, max(times[q] for q in qubits) + count))
        return _Found(gates + _DEPTH_PRICE * self.n * max(times.values(), default=0), point)

    def _plan(self, circuit: PairCircuit, checked: Checked) -> LayeredPlan:
        on_couplers = self.family.on_couplers(circuit)
        plan = plan_of(on_couplers, self.problem, checked.error, fitted_on=self.layout)
        return replace(plan, energy=checked.energy)

    def _report(self) -> None:
        self.progress("Fitting the lattice", min(1.0, self.meter.spent / self.budget))


def _require_warm(problem: Problem) -> None:
    for string, coefficient in problem.hamiltonian.terms:
        most = _STRONGEST_BOND if len(string) > 1 else _STRONGEST_FIELD
        if problem.beta * abs(coefficient) > most:
            raise LimitError(
                f"This lattice is too cold for the method pairs: with its term {coefficient:g} "
                f"{label(string)}, β can be at most {most / abs(coefficient):.3g}. Lower β."
            )
