"""From a cell to a whole chain: repeat it, mend the ends and any disorder, and prune."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.methods.pairs.chains.axes import Axes
from dbtfd_compile.passes.methods.pairs.chains.cell_search import CellFit
from dbtfd_compile.passes.methods.pairs.chains.patterns import chain_sites
from dbtfd_compile.passes.methods.pairs.chains.sweeping import STRIDE, ChainCircuit, transplanted
from dbtfd_compile.passes.methods.pairs.chains.window import Window
from dbtfd_compile.passes.methods.pairs.circuit import shaken
from dbtfd_compile.passes.methods.pairs.objective import FRESH_DAMPING, Fit, WorkMeter
from dbtfd_compile.passes.methods.pairs.thinning import prune, squeeze

_ITERATIONS = 30
_TOLERANCE = 0.004
_MOST_SWEEPS = 5
_RESTARTS = 3
_RESTART_SPREAD = 0.3
_END = 2  # Sites at each end of the chain, where gates that the cell relies on are missing.
_NUDGE = 0.01
_TRIES = 2  # Cuts that may fail in a row. The cell was pruned already, so few succeed.
_SLACK_SHARES = (1.5, 5.0)  # What a window may spend in each pruning sweep, over its fair share.


@dataclass(frozen=True)
class Finisher:
    """Fits cells to one chain.

    Attributes:
        bras: The conjugates of the target's tensors.
        report: Called at each window, to show progress.
    """

    axes: Axes
    bras: list[Matrix]
    rng: np.random.Generator
    meter: WorkMeter
    precise: bool
    report: Callable[[], None]

    def fitted(
        self, cell: CellFit, *, enough: float, needed: float = math.inf, sweeps: int = _MOST_SWEEPS
    ) -> ChainCircuit:
        """The cell on the whole chain, swept until the cost is `enough`.

        It is given up once its pace would not bring the cost to `needed`.
        """
        sites = chain_sites(self.axes, cell.pattern)
        circuit = transplanted(cell.point.circuit, cell.sites, sites)
        chain = ChainCircuit(sites, circuit, self.bras, self.meter, self.precise)
        for sweep in range(sweeps):
            before = chain.cost
            chain.sweep(partial(self._refit, restarts=_RESTARTS * (sweep % 2), enough=enough))
            hope = chain.cost - (before - chain.cost) * (sweeps - sweep - 1)
            if chain.cost <= enough or hope > needed or self.meter.left <= 0:
                break
        return chain

    def prune(self, chain: ChainCircuit, limit: float) -> None:
        """Cut gates for as long as the cost stays within `limit`."""
        n = len(chain.sites)

        def cut(boldness: float, window: Window, point: Fit, span: range) -> Fit:
            self.report()
            if self.meter.left <= 0:
                return point
            share = min(1.0, boldness * STRIDE / (n - span.stop + STRIDE))
            goal = math.sqrt(point.error**2 + share * max(limit - chain.cost, 0.0))
            if len(span) == n:
                return prune(window, squeeze(window, point, goal), goal)
            return prune(window, point, goal, tries=_TRIES)

        for boldness in _SLACK_SHARES:
            price = chain.circuit.price
            chain.sweep(partial(cut, boldness))
            if chain.circuit.price == price:
                break

    def _refit(
        self, window: Window, point: Fit, span: range, *, restarts: int, enough: float
    ) -> Fit:
        """Fit a window. At the chain's ends, try from other angles too."""
        self.report()
        if self.meter.left <= 0:
            return point
        fit = partial(window.fit, iterations=_ITERATIONS, tolerance=_TOLERANCE)
        best = fit(point.circuit)
        n = len(self.bras)
        sizes = [len(site.rotations) for site in window.columns.sites]
        at_end = np.repeat([not _END <= at < n - _END for at in span], sizes)
        for _ in range(restarts if at_end.any() else 0):
            if best.error**2 + window.offset <= enough or self.meter.left <= 0:
                break
            start = shaken(best.circuit, _NUDGE + _RESTART_SPREAD * at_end, self.rng)
            best = min(best, fit(start, damping=FRESH_DAMPING), key=lambda each: each.error)
        return best
