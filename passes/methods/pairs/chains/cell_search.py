"""The best cell for each pattern, by fits from many starts.

Fits have many local minima. Good starts are the best cell of the pattern before, and the best cell
so far with one step drawn afresh.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.methods.pairs.chains.axes import Axes, axes_for
from dbtfd_compile.passes.methods.pairs.chains.cell import Cell, averaged, repeating_bras
from dbtfd_compile.passes.methods.pairs.chains.patterns import (
    Pattern,
    Site,
    chain_sites,
    joined_ansatz,
)
from dbtfd_compile.passes.methods.pairs.chains.random_starts import shaken, with_random_gates
from dbtfd_compile.passes.methods.pairs.chains.site_tensors import Columns
from dbtfd_compile.passes.methods.pairs.chains.sweeping import transplanted
from dbtfd_compile.passes.methods.pairs.chains.window import CHAIN_END, Window
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import FRESH_DAMPING, Fit, Objective, WorkMeter
from dbtfd_compile.passes.numerics.least_squares import extrapolated
from dbtfd_compile.passes.numerics.thermal_mps import thermal_mps

END_RELIEF = 1.5
"""A chain has about the error of a piece of an endless one that is so many sites shorter."""
_LAST_ONLY = 100  # A rung period so long that only the last gate on each rung is left.
_COMPARED_AT = 3  # At this many steps it shows whether the other gates on the rungs help,
_RUNGS_HELP = 0.87  # which they do if they lower the error to this share.
_MOST_STEPS = 8  # With a stride of 1, the bond dimension is then 256.
_MOST_STEPS_LAST_ONLY = 5  # Past this, more steps gain nothing without more gates on the rungs.
_ZIGZAGS = (Pattern(11, 5, 2), Pattern(7, 2), Pattern(9, 4), Pattern(9, 2))
"""What is tried then. They carry correlations further, with a small bond dimension."""
_WHOLE = 12  # A chain this short has no room to repeat a zigzag, so it is its own cell.
_OUTLOOK = 4  # The search ends if this many more steps, at the last three's pace, would not do.
_WORK = (0.1e6, 0.1e6, 0.3e6, 0.6e6, 1.8e6, 2.5e6, 4e6, 7e6)  # For a pattern, by its steps.
_FRUITLESS_STARTS = 9
_THOROUGH = 4  # Times the effort, with all rungs at three steps. Rare starts there are far better.
_CLEAR_GAIN = 0.97
_START_ITERATIONS, _START_TOLERANCE = 25, 0.008
_POLISH_ITERATIONS, _POLISH_TOLERANCE = 50, 0.001
_WIDE, _NARROW, _NUDGE = 0.45, 0.2, 0.02  # Spreads of random angles.
_TARGET_SHARE = 0.1  # The error of the endless chain's state, as a share of a site's goal.


class CellFit(NamedTuple):
    """A fitted cell, and what it was fitted with."""

    pattern: Pattern
    sites: list[Site]
    objective: Objective
    point: Fit

    @property
    def length(self) -> float:
        """The sites of an endless chain that would add as much error."""
        return len(self.sites) - END_RELIEF * isinstance(self.objective, Window)

    @property
    def site_error(self) -> float:
        """Its square is what each site adds to a chain's squared error."""
        return self.point.error / math.sqrt(self.length)


@dataclass
class CellSearch:
    """Cells for an endless chain with the mean couplings of `chain`.

    Attributes:
        chain_bras: The conjugates of the tensors of that chain's own target.
        start: The pattern to begin with, which has no steps.
        goal: The `site_error` that is wanted.
        report: Called before each fit, to show progress.
    """

    chain: Hamiltonian
    chain_bras: list[Matrix]
    beta: float
    start: Pattern
    goal: float
    rng: np.random.Generator
    meter: WorkMeter
    precise: bool
    report: Callable[[], None]
    _axes: Axes = field(init=False)

    def __post_init__(self) -> None:
        endless = averaged(self.chain)
        state = thermal_mps(endless, self.beta, tolerance=_TARGET_SHARE * self.goal)
        self._axes, self._bras = axes_for(endless), repeating_bras(state.tensors)

    def fits(self) -> Iterator[CellFit]:
        """The best cell of each pattern, from cheap to costly, while the goal seems in reach."""
        free = self.start.copy_steps
        first = self.start._replace(rung_period=_LAST_ONLY if self.start.shape == "comb" else 1)
        so_far = [self._best(first)]
        yield so_far[-1]
        for steps in range(1, _MOST_STEPS + 1 - free):
            last = so_far[-1]
            if self.meter.left <= 0 or (
                steps > _MOST_STEPS_LAST_ONLY and self._is_hopeless(so_far)
            ):
                return
            if steps > _MOST_STEPS_LAST_ONLY and last.pattern.rung_period > 1:
                yield from self._zigzags()
                last = last._replace(pattern=last.pattern._replace(rung_period=1))
            so_far.append(self._best(last.pattern._replace(steps=steps), shorter=last))
            yield so_far[-1]
            if steps == _COMPARED_AT and last.pattern.rung_period > 1:
                full = self._best(so_far[-1].pattern._replace(rung_period=1), sparser=so_far[-1])
                if full.site_error < _RUNGS_HELP * so_far[-1].site_error:
                    so_far[-1] = full
                    yield full

    def _zigzags(self) -> Iterator[CellFit]:
        for pattern in _ZIGZAGS:
            if self.meter.left > 0:
                yield self._best(pattern._replace(copy_steps=self.start.copy_steps))

    def _is_hopeless(self, so_far: list[CellFit]) -> bool:
        errors = [fit.site_error for fit in so_far]
        return extrapolated(errors, _OUTLOOK, window=3) > self.goal

    def _objective(self, pattern: Pattern) -> tuple[list[Site], Objective]:
        if pattern.stride > 1 and self.chain.n_qubits <= _WHOLE:
            sites = chain_sites(axes_for(self.chain), pattern)
            return sites, Window(
                Columns(sites), self.chain_bras, CHAIN_END, CHAIN_END, self.meter, self.precise
            )
        sites = chain_sites(self._axes, pattern)[pattern.period : 2 * pattern.period]
        return sites, Cell(Columns(sites), self._bras * pattern.stride, self.meter, self.precise)

    def _best(
        self, pattern: Pattern, shorter: CellFit | None = None, sparser: CellFit | None = None
    ) -> CellFit:
        sites, cell = self._objective(pattern)
        ansatz = joined_ansatz(sites)
        blank = PairCircuit(ansatz, np.zeros(len(ansatz.gates)), np.ones(len(ansatz.gates), bool))
        grown, filled = (
            transplanted(f.point.circuit, f.sites, sites) if f else blank
            for f in (shorter, sparser)
        )
        found: list[Fit] = []
        layer_of = np.array([rotation.layer for rotation in ansatz.rotations])

        def redrawn(circuit: PairCircuit, spread: float, layers: Sequence[int]) -> PairCircuit:
            return with_random_gates(
                circuit, np.where(np.isin(layer_of, layers), spread, 0.0), self.rng
            )

        def starts() -> Iterator[PairCircuit]:
            yield redrawn(grown, _NARROW, layers=(1, 2))
            if sparser:
                yield shaken(filled, _NUDGE, self.rng)
            for spread in cycle((_WIDE, _NARROW)):
                yield redrawn(blank, spread, layers=range(2 * pattern.steps + 1))
                yield redrawn(grown, spread, layers=(1, 2))
                layer = 2 * int(self.rng.integers(max(pattern.steps, 1))) + 1
                yield redrawn(found[-1].circuit, _WIDE, layers=(layer, layer + 1))

        effort = _THOROUGH if (pattern.steps, pattern.rung_period) == (_COMPARED_AT, 1) else 1
        work = effort * _WORK[min(pattern.steps + pattern.copy_steps, len(_WORK) - 1)]
        deadline = min(self.meter.spent + work, self.meter.limit)
        fruitless = 0
        for start in starts():
            self.report()
            point = cell.fit(
                start,
                iterations=_START_ITERATIONS,
                tolerance=_START_TOLERANCE,
                damping=FRESH_DAMPING,
            )
            fruitless = (
                0 if not found or point.error < _CLEAR_GAIN * found[-1].error else fruitless + 1
            )
            if not found or point.error < found[-1].error:
                found.append(point)
            if fruitless == effort * _FRUITLESS_STARTS or self.meter.spent > deadline:
                break
        # The starts keep symmetries that the best cell need not have.
        nudged = shaken(found[-1].circuit, _NUDGE, self.rng)
        polished = cell.fit(nudged, iterations=_POLISH_ITERATIONS, tolerance=_POLISH_TOLERANCE)
        return CellFit(pattern, sites, cell, min(found[-1], polished, key=lambda fit: fit.error))
