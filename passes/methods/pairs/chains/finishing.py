"""From a cell to a whole chain: repeat it, mend the ends and any disorder, and prune."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice

import numpy as np

from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.methods.pairs.chains.axes import Axes
from dbtfd_compile.passes.methods.pairs.chains.cell_search import CellFit
from dbtfd_compile.passes.methods.pairs.chains.patterns import Site, chain_sites
from dbtfd_compile.passes.methods.pairs.chains.random_starts import with_random_gates
from dbtfd_compile.passes.methods.pairs.chains.sweeping import STRIDE, ChainCircuit, transplanted
from dbtfd_compile.passes.methods.pairs.chains.window import Window
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import FRESH_DAMPING, Fit, WorkMeter
from dbtfd_compile.passes.methods.pairs.thinning import prune, squeeze

_ITERATIONS = 30
_MOST_SWEEPS = 6
# At a chain's ends, gates that the cell relies on are missing, and a fit may have far to go.
_RESTARTS = ((2, True, 0.3), (1, True, 0.6), (2, False, 0.3), (3, True, 0.2))
"""For each: the sites at the end that get random gates, whether they keep theirs, the spread."""
_MOST_RESTARTS = 10
_RESTART_TOLERANCE = 0.008
_CLEAR_GAIN = 0.95
_WIDENED = 2  # The sites at each end that may get their cut gates back.
_ORTHOGONAL = 25.0  # A cost this far above what the sites could add means an overlap of zero.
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
        chain = self._in_symmetry_sector(sites, circuit)
        chain.sweep(self._refit)
        for attempt in range(sweeps):
            if chain.cost <= enough or self.meter.left <= 0:
                break
            before = chain.cost
            chain.sweep(partial(self._mend_end, enough=enough, widen=attempt > 0), ends_only=True)
            if chain.cost > enough:
                chain.sweep(self._refit)
            if attempt and chain.cost - (before - chain.cost) * (sweeps - attempt) > needed:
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

    def _in_symmetry_sector(self, sites: list[Site], circuit: PairCircuit) -> ChainCircuit:
        """The chain, without the Pauli matrices at its ends if they would change a symmetry's sign.

        That can happen where the two ends cut unlike links. No fit could undo it.
        """
        chain = ChainCircuit(sites, circuit, self.bras, self.meter, self.precise)
        if len(sites) % 2:
            chain.sweep(lambda window, point, span: point, ends_only=True)
        if _ORTHOGONAL + len(sites) / 10 < chain.cost < math.inf:
            at_end = [name.beyond is not None for site in sites for name in site.names]
            plain = replace(circuit, angles=np.where(at_end, 0.0, circuit.angles))
            return ChainCircuit(sites, plain, self.bras, self.meter, self.precise)
        return chain

    def _refit(self, window: Window, point: Fit, span: range) -> Fit:
        self.report()
        return window.fit(point.circuit, iterations=_ITERATIONS) if self.meter.left > 0 else point

    def _mend_end(
        self, window: Window, point: Fit, span: range, *, enough: float, widen: bool
    ) -> Fit:
        """Fit the last few sites from other angles, and with their cut gates back if `widen`."""
        n, sizes = len(self.bras), [len(site.rotations) for site in window.columns.sites]
        from_end = np.repeat([min(at, n - 1 - at) for at in span], sizes)
        fruitless = 0
        for reach, keeps, spread in islice(cycle(_RESTARTS), _MOST_RESTARTS):
            is_done = point.error**2 + window.offset <= enough or fruitless == len(_RESTARTS)
            if is_done or self.meter.left <= 0:
                break
            self.report()
            near, circuit = from_end < reach, point.circuit
            free = circuit.free | (widen & (from_end < _WIDENED))
            angles = np.where(near & free & (not keeps), 0.0, circuit.angles)
            start = with_random_gates(
                replace(circuit, angles=angles, free=free), np.where(near, spread, 0.0), self.rng
            )
            trial = window.fit(
                start,
                iterations=_ITERATIONS,
                tolerance=_RESTART_TOLERANCE,
                needed=point.error,
                damping=FRESH_DAMPING,
            )
            fruitless = 0 if trial.error < _CLEAR_GAIN * point.error else fruitless + 1
            if trial.error < (_CLEAR_GAIN if widen else 1) * point.error:
                point = trial
        return point
