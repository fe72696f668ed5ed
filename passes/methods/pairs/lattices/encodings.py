"""Where a site of an Ising lattice keeps its spin, and what moving it costs.

A Bell pair holds one spin twice, once on each qubit. A CNOT on the rung leaves that spin on one
qubit alone, and |+⟩ on the other. So a site has three *encodings*, one CZ apart:

    on the system's qubit  ↔  on both  ↔  on the copy

A link's gate that only reads the spin can run at any qubit that holds it. A gate that flips the
spin needs it on the link's own qubit alone. A site may begin on one qubit for free, and it ends
on both. A gate whose target is still in |+⟩ takes one CZ, where any other takes two.
"""

from functools import lru_cache
from typing import NamedTuple

from dbtfd_compile.passes.ir.chain_layout import COPY, SYSTEM

BOTH = 2
"""The third encoding, beside `SYSTEM` and `COPY`."""


class Visit(NamedTuple):
    """A link's gate at a site: the register at which it ends, and what it does with the spin."""

    register: int
    reads: bool
    flips: bool


RungTurns = tuple[bool, bool]
"""Whether there is a fitted rotation about ZY, and about YZ, on a rung."""


class Encodings(NamedTuple):
    """The encoding at each visit, and the site's CZs less any that its first link saves."""

    price: int
    at_visits: tuple[int, ...]


@lru_cache(maxsize=1 << 16)
def cheapest_encodings(visits: tuple[Visit, ...], turns: tuple[RungTurns, ...]) -> Encodings:
    """The best encodings for a site, by dynamic programming.

    Args:
        visits: The site's link gates, in time order.
        turns: The rung's rotations before each, and after the last.
    """
    if not visits:
        return Encodings(1, ())
    options = [(v.register,) if v.flips else (v.register, BOTH) for v in visits] + [(BOTH,)]
    is_plain = not any(turns[0])
    saving = is_plain and not visits[0].reads
    best = [Encodings(int(now == BOTH or not is_plain) - saving, (now,)) for now in options[0]]
    for turned, following in zip(turns[1:], options[1:], strict=True):
        best = [
            min(
                Encodings(price + rung_price(path[-1], now, turned, is_plain), (*path, now))
                for price, path in best
            )
            for now in following
        ]
        is_plain &= not any(turned)
    return Encodings(best[0].price, best[0].at_visits[:-1])


def rung_price(before: int, after: int, turned: RungTurns, is_plain: bool) -> int:
    """The CZs of a gate on a rung, which changes the encoding and may have fitted rotations too.

    Args:
        before: The encoding before it.
        after: That after it.
        turned: Its fitted rotations.
        is_plain: Whether the rung has had none so far, so that a qubit without the spin is in |+⟩.
    """
    axes = [axis for axis in (SYSTEM, COPY) if turned[axis] or (before == axis) != (after == axis)]
    if len(axes) == 1 and any(turned) and not (is_plain and axes == [before]):
        return 2
    return len(axes)
