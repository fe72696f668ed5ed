"""An ansatz with its angles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.paulis import Rotation
from dbtfd_compile.passes.fitting.ansatz import Ansatz
from dbtfd_compile.passes.fitting.pricing import FREE, Kinds, Pricing
from dbtfd_compile.passes.fitting.site_frames import QUARTER, Frame
from dbtfd_compile.passes.ir.gates import Indices, Reals
from dbtfd_compile.passes.numerics.pruning import Cut

_pricing = lru_cache(maxsize=4)(Pricing)


@dataclass(frozen=True, eq=False)
class FitCircuit:
    """Angles for an ansatz.

    Attributes:
        angles: One for each slot.
        free: Those that are not free have been fixed for good, at multiples of π/4.
        region: If this is given, only gates within these sites may change for now.
    """

    ansatz: Ansatz
    angles: Reals
    free: NDArray[np.bool_]
    region: range | None = None

    @cached_property
    def inside(self) -> NDArray[np.bool_]:
        """Whether each slot lies in the region."""
        if self.region is None:
            return np.ones_like(self.free)
        first, last = self.ansatz.extents
        return np.asarray((self.region.start <= first) & (last < self.region.stop))

    @cached_property
    def varied(self) -> NDArray[np.bool_]:
        """The slots that a fit may change."""
        return self.free & self.inside

    @cached_property
    def present(self) -> Indices:
        """The slots that have to be simulated."""
        return np.flatnonzero(self.free | (self.angles != 0))

    @cached_property
    def kinds(self) -> Kinds:
        return np.where(self.free, FREE, np.rint(self.angles / QUARTER) % 2).astype(np.int8)

    @cached_property
    def price(self) -> int:
        """The CZ gates of the region, with a guess at those for swaps."""
        return self.pricing.price(self.kinds, self.sites)

    @property
    def pricing(self) -> Pricing:
        return _pricing(self.ansatz)

    @property
    def sites(self) -> range:
        return self.region or range(self.ansatz.n_sites)

    def frames(self, site: int) -> dict[int, Frame]:
        """The site's frame at each of its link gates, by the gate's position."""
        return self.pricing.frames(site, self.kinds)

    def rotations(self) -> list[Rotation]:
        """Those that turn, in time order."""
        return [t for t in zip(self.ansatz.strings, self.angles.tolist(), strict=True) if t[1]]

    def with_angles(self, values: Reals) -> "FitCircuit":
        """With other values for those that are varied."""
        angles = self.angles.copy()
        angles[self.varied] = values
        return replace(self, angles=angles)

    def cell(self, period: int) -> "FitCircuit":
        """That of `Ansatz.cell`, with these angles."""
        slots = (self.ansatz.extents[0] - self.ansatz.middle(period)) // period == 0
        return FitCircuit(self.ansatz.cell(period), self.angles[slots], self.free[slots])

    def after(self, cut: Cut) -> "FitCircuit":
        angles, free = self.angles.copy(), self.free.copy()
        angles[cut.indices], free[cut.indices] = cut.values, False
        return replace(self, angles=angles, free=free)

    def cuts(self) -> Iterator[Cut]:
        """Each cut in the region that might save gates, with about the most that it could."""
        angles, inside, pricing = self.angles.tolist(), self.inside.tolist(), self.pricing
        by_site = (pricing.simplifications(site, self.kinds) for site in self.sites)
        for groups, is_clifford in chain.from_iterable(by_site):
            slots, values, odd = list[int](), list[float](), int(is_clifford)
            for group in groups:
                quarters = sum(angles[slot] for slot in group) / QUARTER
                nearest = QUARTER * (odd + 2 * round((quarters - odd) / 2))
                values += [nearest] + [0.0] * (len(group) - 1)
                slots, odd = [*slots, *group], 0
            if all(inside[slot] for slot in slots):
                yield Cut(slots, values, pricing.most_saved(slots))

    def saving(self, cut: Cut) -> int:
        """The gates that a cut really saves."""
        sites, kinds = self.pricing.sites_of(cut.indices), self.kinds.copy()
        kinds[cut.indices] = [round(value / QUARTER) % 2 for value in cut.values]
        return self.pricing.price(self.kinds, sites) - self.pricing.price(kinds, sites)
