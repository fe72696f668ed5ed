"""The layers of a chain's circuit, and the rotations that each site has in them.

The circuit prepares a state on each rung. Then gates on the even and on the odd links alternate,
with gates on the rungs between them. So its depth does not depend on the chain's length.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dbtfd_compile.passes.ir.chain_layout import COPY, SYSTEM, ChainShape, link_register
from dbtfd_compile.passes.methods.pairs.ansatz import Ansatz, GateGroup, Rotation
from dbtfd_compile.passes.methods.pairs.chains.axes import Axes

Ending: TypeAlias = Literal["send", "receive", "end"]

BEFORE, GATE, AFTER = range(3)
"""The places in a layer: two-qubit gates, and one-qubit rotations on either side."""
_RUNG = ("XXI", "YYI", "ZZI")


class Pattern(NamedTuple):
    """Which gates a circuit has.

    Correlations spread by one site with each step. With a `stride` above 1, they do so through
    fewer gates, which lie along zigzags. Here are the links' gates for strides 1 and 3:

        ─ ─ ─ ─ ─ ─ ─         ─     ─     ─
         ─ ─ ─ ─ ─ ─           ─   ─ ─   ─       time runs up
        ─ ─ ─ ─ ─ ─ ─           ─ ─   ─ ─
         ─ ─ ─ ─ ─ ─             ─     ─

    Attributes:
        steps: Layers of gates on the links.
        stride: The links that a zigzag crosses before it turns.
        rung_period: A gate on a rung follows its site's last link gate, and every so many before.
        shape: Where the links lie.
        copy_steps: Last steps between the copies, for the goal `gibbs`. They help the fit, but do
            not change the system, and so are never run.
    """

    steps: int
    stride: int = 1
    rung_period: int = 1
    shape: ChainShape = "comb"
    copy_steps: int = 0

    @property
    def period(self) -> int:
        """The sites after which the gates repeat."""
        return 2 * self.stride

    def link_at(self, site: int, steps_to_go: int) -> int | None:
        """Which of a site's two links has a gate, so many steps before the last."""
        period = self.period if steps_to_go >= 0 else 2
        zigzags = steps_to_go % period, -steps_to_go % period
        return next((link for link in (site - 1, site) if link % period in zigzags), None)


class Stretch(NamedTuple):
    """Some rotations of a site, up to and including its next link gate.

    Attributes:
        strings: Three letters for each rotation: on the site's qubit, on its copy, and on the
            next site's end of the link.
        ending: Whether a gate to the next site ends it, one from the last site, or the circuit.
        register: Which of the site's qubits that gate acts on.
    """

    strings: tuple[str, ...]
    ending: Ending
    register: int


class Name(NamedTuple):
    """What like rotations share, on any site and in a pattern of more steps.

    Attributes:
        layer: Counted from the last, or None in the start.
        place: Within that layer.
        string: As in a `Stretch`.
        beyond: A link gate that would reach past the chain's end leaves only a rotation of one
            qubit. For that, this is the offset of the site that the gate would belong to.
    """

    layer: int | None
    place: int
    string: str
    beyond: int | None = None


@dataclass(eq=False)
class Site:
    """The rotations that belong to one site, in time order.

    Attributes:
        rotations: On the whole chain's qubits, where n + i is the copy of qubit i.
        names: One for each.
        stretches: The rotations again, cut at each link gate.
        groups: The slots of each two-qubit gate that is paid for.
        links: For each gate to the next site, its rotations' slots and letters on that site.
    """

    rotations: list[Rotation] = field(default_factory=list)
    names: list[Name] = field(default_factory=list)
    stretches: tuple[Stretch, ...] = ()
    groups: list[tuple[int, ...]] = field(default_factory=list)
    links: list[tuple[tuple[int, str], ...]] = field(default_factory=list)


def chain_sites(axes: Axes, pattern: Pattern) -> list[Site]:
    """The rotations of a whole circuit, site by site."""
    return [_site(index, axes, pattern) for index in range(len(axes.sites))]


def joined_ansatz(sites: Sequence[Site]) -> Ansatz:
    """The rotations of these sites, one site after another."""
    rotations: list[Rotation] = []
    groups = []
    for site in sites:
        for group in site.groups:
            slots = tuple(len(rotations) + slot for slot in group)
            groups.append(GateGroup(slots, copies=1, fuses=True, overhead=0))
        rotations += site.rotations
    return Ansatz(tuple(rotations), np.arange(len(rotations)), tuple(groups))


def _site(index: int, axes: Axes, pattern: Pattern) -> Site:
    n, site = len(axes.sites), Site()
    pending: list[str] = []

    def add(layer: int, place: int, strings: Sequence[str], register: int = 0) -> tuple[int, ...]:
        qubits = (index, n + index, register * n + index + 1)
        for string in strings:
            pauli = tuple(sorted((q, p) for q, p in zip(qubits, string, strict=True) if p != "I"))
            generator = (pauli, ()) if string in _RUNG else (pauli,)
            site.rotations.append(Rotation(layer, False, place, generator))
            site.names.append(Name(layer - 2 * pattern.steps if layer else None, place, string))
        pending.extend(strings)
        return tuple(range(len(site.rotations) - len(strings), len(site.rotations)))

    def add_singles(layer: int, place: int, *registers: int) -> None:
        add(layer, place, [_on(each, p) + "I" for each in registers for p in axes.sites[index]])

    def close(ending: Ending, register: int = SYSTEM) -> None:
        site.stretches += (Stretch(tuple(pending), ending, register),)
        pending.clear()

    add_singles(0, BEFORE, SYSTEM)
    add(0, GATE, _RUNG)
    add_singles(0, AFTER, SYSTEM, COPY)
    times = range(pattern.steps - 1, -1 - pattern.copy_steps, -1)
    gates = [(to_go, pattern.link_at(index, to_go)) for to_go in times]
    turns_left = sum(to_go >= 0 and link is not None for to_go, link in gates)
    for step, (to_go, link) in enumerate(gates):
        if link is None:
            continue
        layer, turns_left = 2 * step + 1, turns_left - 1
        register = COPY if to_go < 0 else link_register(pattern.shape, link)
        pairs = axes.links[min(max(link, 0), n - 2)]
        strings = [_on(register, pair[0]) + pair[1] for pair in pairs]
        if not 0 <= link < n - 1:
            slots = add(layer, GATE, [_on(register, pair[index - link]) + "I" for pair in pairs])
            for slot, string in zip(slots, strings, strict=True):
                site.names[slot] = Name(
                    layer - 2 * pattern.steps, GATE, string, beyond=link - index
                )
        elif pairs:
            if link == index:
                gate = add(layer, GATE, strings, register)
                site.links.append(tuple(zip(gate, (pair[1] for pair in pairs), strict=True)))
                site.groups += [gate] * (to_go >= 0)
            close("send" if link == index else "receive", register)
            add_singles(layer, AFTER, register)
        # Where no link gate came since the last gate on this rung, the two would merge.
        is_merged = any(string in _RUNG for string in pending)
        if to_go >= 0 and turns_left % pattern.rung_period == 0 and not is_merged:
            site.groups.append(add(layer + 1, GATE, _RUNG))
            add_singles(layer + 1, AFTER, SYSTEM, COPY)
    close("end")
    return site


def _on(register: int, letter: str) -> str:
    return "I" + letter if register else letter + "I"
