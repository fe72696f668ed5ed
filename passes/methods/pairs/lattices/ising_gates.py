"""An Ising lattice's circuit as gates on couplers, with the changes of encoding that it needs.

Both changes of encoding, e^(∓iπ/4·ZY) and e^(∓iπ/4·YZ), commute with the rung's fitted rotations,
and so only add to their angles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from dbtfd_compile.passes.ir.chain_layout import COPY, SYSTEM
from dbtfd_compile.passes.methods.pairs.circuit import QUARTER
from dbtfd_compile.passes.methods.pairs.lattices.encodings import BOTH, rung_price
from dbtfd_compile.passes.methods.pairs.lattices.family import RotationList
from dbtfd_compile.passes.methods.pairs.lattices.ising_circuit import (
    IsingCircuit,
    LinkEnd,
    RungGate,
)


def with_encodings(circuit: IsingCircuit) -> RotationList:
    """Rotations of Bell pairs that give the circuit's state, at the circuit's price."""
    n, made, rotations = len(circuit.histories.by_site), RotationList(), circuit.ansatz.rotations
    sites = [_Site(site, n, made, iter(circuit.encodings(site))) for site in range(n)]
    gates: dict[int, list[tuple[_Site, LinkEnd | RungGate]]] = {}
    for site, history in zip(sites, circuit.histories.by_site, strict=True):
        for gate in history:
            gates.setdefault(min(gate[-2:]), []).append((site, gate))
    in_gates = {slot for group in circuit.ansatz.groups for slot in group.slots}
    angles, last_layer = circuit.angles.tolist(), rotations[-1].layer + rotations[-1].layer % 2
    finally_turned = []
    for slot, (layer, _, _, (string, *_)) in enumerate(rotations):
        match gates.get(slot):
            case [(site, RungGate() as rung)]:
                site.add_to_rung([angles[each] for each in rung], circuit.free[list(rung)].tolist())
            case [(a, LinkEnd() as at_a), (b, LinkEnd() as at_b)]:
                turns = [(a, at_a, b, at_b), (b, at_b, a, at_a)]
                turns = [turn for turn in turns if circuit.free[turn[1].reads]]
                are_fresh = [target.is_fresh for _, _, target, _ in turns]
                for site in (a, b) if turns else ():
                    site.encode(layer - 1, next(site.encodings))
                for control, near, target, far in turns:
                    qubits = control.qubits[near.register], target.qubits[far.register]
                    tilt = target.tilt if are_fresh == [True] else None
                    _add_zy(made, layer, *qubits, angles[near.reads], tilt)
            case None if slot not in in_gates and layer == 0:  # From the longitudinal field.
                sites[string[0][0]].tilt = angles[slot]
                made.add(0, string, angles[slot])
            case None if slot not in in_gates:
                finally_turned.append((string, angles[slot]))
    for site in sites:
        site.encode(last_layer, BOTH)
    for string, angle in finally_turned:
        made.add(last_layer, string, angle)
    return made


@dataclass
class _Site:
    """A site on its way through the circuit.

    Attributes:
        encodings: Those of its link gates that are still to come.
        tilt: Its spin begins as e^(i·tilt·Y)|+⟩.
        angles: Of the rung's fitted rotations since its last link gate.
        turned: Whether there were any, about each axis.
        is_plain: Whether there were none before those.
        has_begun: Whether its start is complete.
    """

    index: int
    n_sites: int
    made: RotationList
    encodings: Iterator[int]
    encoding: int = BOTH
    tilt: float = 0.0
    angles: list[float] = field(default_factory=lambda: [0.0, 0.0])
    turned: tuple[bool, bool] = (False, False)
    is_plain: bool = True
    has_begun: bool = False

    @property
    def qubits(self) -> tuple[int, int]:
        return self.index, self.n_sites + self.index

    @property
    def is_fresh(self) -> bool:
        """Whether its spin is not yet entangled with anything."""
        return not self.has_begun and not any(self.turned)

    def add_to_rung(self, angles: list[float], turned: list[bool]) -> None:
        self.angles = [old + new for old, new in zip(self.angles, angles, strict=True)]
        self.turned = self.turned[0] or turned[0], self.turned[1] or turned[1]

    def encode(self, layer: int, encoding: int) -> None:
        """Add the rung's gate: the rotations that are waiting, and the change to this encoding."""
        price = rung_price(self.encoding, encoding, self.turned, self.is_plain)
        has_fresh_target = self.has_begun and any(self.turned) and price == 1
        for axis in (SYSTEM, COPY):
            if angle := self.angles[axis] + QUARTER * (
                (self.encoding == axis) - (encoding == axis)
            ):
                qubits = self.qubits[axis], self.qubits[1 - axis]
                tilt = 0.0 if has_fresh_target else None
                _add_zy(self.made, layer if self.has_begun else 0, *qubits, angle, tilt)
        self.is_plain &= not any(self.turned)
        self.encoding, self.has_begun = encoding, True
        self.angles, self.turned = [0.0, 0.0], (False, False)


def _add_zy(
    made: RotationList, layer: int, control: int, target: int, angle: float, tilt: float | None
) -> None:
    """e^(i·angle·ZY). If the target is known to be in e^(i·tilt·Y)|+⟩, one CNOT does the same.

    That is because X takes e^(iθY)|+⟩ to e^(-iθY)|+⟩.
    """
    if tilt is None:
        made.add(layer, ((control, "Z"), (target, "Y")), angle)
        return
    made.add(layer, ((target, "Y"),), angle - tilt)
    made.add(layer, ((control, "Z"),), -QUARTER)
    made.add(layer, ((target, "X"),), -QUARTER)
    made.add(layer, ((control, "Z"), (target, "X")), QUARTER)
    made.add(layer, ((target, "Y"),), tilt)
