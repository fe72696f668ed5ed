"""The best qubits for a chain of sites, by a beam search that adds one site at a time.

Where no free qubit is adjacent, the nearest one is taken, and the router adds swaps. So a chain
that has enough qubits always finds a place.
"""

import heapq
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from dbtfd_compile.passes.ir.chain_layout import SYSTEM, ChainLayout, ChainShape, link_register
from dbtfd_compile.passes.routing.site_prices import LINK_GATES, RUNG_GATES, SitePrices
from dbtfd_compile.targets.target import Target

_LINE_PENALTY = 1.6  # A line needs gates on the rungs after each step, and a comb does not.
_SITES_TRIED = 30_000  # The beam's width times the chain's length,
_WIDTHS = (40, 600)  # within these widths.
_CROWDING_POWER = 4  # Leaving room matters only once a chain fills most of a device.
_BORDER_GATES = 2.0  # What each coupler from a used to a free qubit counts, on a full device.


class ChainPlace(NamedTuple):
    """For each site its system and its copy qubit, and about the cost in gates of mean error."""

    sites: tuple[tuple[int, int], ...]
    cost: float
    needs_swaps: bool


def best_shape(n_sites: int, target: Target) -> ChainShape:
    """The shape of links in which a chain of this length lies best on the target."""
    comb = place_chain(n_sites, target, "comb")
    if comb.needs_swaps and _LINE_PENALTY * place_chain(n_sites, target, "line").cost < comb.cost:
        return "line"
    return "comb"


def chain_home(chain: ChainLayout, target: Target) -> list[int]:
    """The device's qubit for each qubit of the system, and then for each of the copy."""
    sites = dict(
        zip(chain.order, place_chain(len(chain.order), target, chain.shape).sites, strict=True)
    )
    return [sites[qubit][register] for register in range(2) for qubit in sorted(sites)]


class _Partial(NamedTuple):
    """Some first sites. `used` has a bit for each qubit, and the next link starts at `tail`."""

    score: float
    cost: float
    hops: int
    used: int
    tail: int
    site: tuple[int, int]
    earlier: "_Partial | None"


@lru_cache(maxsize=16)
def place_chain(n_sites: int, target: Target, shape: ChainShape) -> ChainPlace:
    """The cheapest place that the search finds."""
    device = _ChainCosts(target, n_sites)
    width = min(max(_SITES_TRIED // n_sites, _WIDTHS[0]), _WIDTHS[1])
    beam = [_Partial(0.0, 0.0, 0, 0, -1, (-1, -1), None)]
    for index in range(n_sites):
        best: dict[tuple[int, int], _Partial] = {}
        for longer in (each for partial in beam for each in device.longer(partial, index, shape)):
            if (key := (longer.used, longer.tail)) not in best or longer.score < best[key].score:
                best[key] = longer
        beam = heapq.nsmallest(width, best.values(), key=lambda partial: partial.score)
    last = whole = min(beam, key=lambda partial: partial.cost)
    sites = []
    while last.earlier is not None:
        sites.append(last.site)
        last = last.earlier
    return ChainPlace(tuple(sites[::-1]), whole.cost, whole.hops > 0)


class _ChainCosts(SitePrices):
    """The ways to lengthen a chain, with their costs."""

    def __init__(self, target: Target, n_sites: int) -> None:
        super().__init__(target)
        # Without a calibration all places tie, and the tidiest is as good as any.
        crowding = (2 * n_sites / len(self.masks)) ** _CROWDING_POWER if target.calibration else 1.0
        self.border_cost = _BORDER_GATES * crowding

    def longer(self, partial: _Partial, index: int, shape: ChainShape) -> Iterator[_Partial]:
        """Each way to add the next site."""
        anywhere = ((qubit, 0.0, 0) for qubit in range(len(self.masks)))
        enters_at_system = link_register(shape, index - 1) == SYSTEM
        for entry, link, link_hops in (
            self.free_near(partial.tail, partial.used) if index else anywhere
        ):
            used = partial.used | 1 << entry
            for other, rung, rung_hops in self.free_near(entry, used):
                site = (entry, other) if enters_at_system else (other, entry)
                cost = LINK_GATES * link + RUNG_GATES * rung + self.readout[site[0]]
                cost += self.idle[entry] + self.idle[other]
                border = self._border_change(entry, partial.used) + self._border_change(other, used)
                yield _Partial(
                    partial.score + cost + self.border_cost * border,
                    partial.cost + cost,
                    partial.hops + link_hops + rung_hops,
                    used | 1 << other,
                    site[link_register(shape, index)],
                    site,
                    partial,
                )

    def _border_change(self, qubit: int, used: int) -> int:
        return len(self.couplers[qubit]) - 2 * (self.masks[qubit] & used).bit_count()
