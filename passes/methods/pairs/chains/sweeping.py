"""A circuit on a whole chain, improved a few sites at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, Matrix
from dbtfd_compile.passes.methods.pairs.chains import tangents
from dbtfd_compile.passes.methods.pairs.chains.patterns import Name, Site, joined_ansatz
from dbtfd_compile.passes.methods.pairs.chains.site_tensors import Columns, LinkValues
from dbtfd_compile.passes.methods.pairs.chains.window import CHAIN_END, Boundary, Window
from dbtfd_compile.passes.methods.pairs.circuit import QUARTER, PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import Fit, WorkMeter

WINDOW = 6
"""Sites fitted together. A change at one is felt little more than two sites away."""
STRIDE = 4
_WHOLE = 8  # A chain this short is fitted in one piece.


class ChainCircuit:
    """The angles of all sites, and the target that they are fitted to.

    Attributes:
        cost: -2 ln|⟨target|ψ⟩|, which is never below the squared distance.
    """

    def __init__(
        self,
        sites: Sequence[Site],
        circuit: PairCircuit,
        bras: Sequence[Matrix],
        meter: WorkMeter,
        precise: bool,
    ) -> None:
        self.sites, self.bras, self.meter, self.precise = sites, bras, meter, precise
        self._ansatz = circuit.ansatz
        self._angles, self._free = circuit.angles.copy(), circuit.free.copy()
        self._starts = [0, *accumulate(len(site.rotations) for site in sites)]
        self.cost = math.inf

    @property
    def circuit(self) -> PairCircuit:
        return PairCircuit(self._ansatz, self._angles.copy(), self._free.copy())

    def sweep(
        self, improve: Callable[[Window, Fit, range], Fit], *, ends_only: bool = False
    ) -> None:
        """Go along the chain, and let `improve` replace the circuit in each window.

        It is given the window, its circuit and its sites. Errors there are the window's share of
        the chain's. It may move and fix angles, but not free those of its last site's links.
        """
        n = len(self.sites)
        rights, left, reached = self._right_boundaries(), CHAIN_END, 0
        for span in self._spans():
            if ends_only and span.start > 0 and span.stop < n:
                continue
            for at in range(reached, span.start):
                tensor, values = self._tensor(at, left.values)
                overlap = tangents.overlap_from_left(left.overlap, tensor, self.bras[at])
                left = left.moved(overlap, tangents.side_from_left(left.states, tensor), values)
            reached, part = span.start, slice(span.start, span.stop)
            columns, circuit = Columns(self.sites[part]), self._part(span)
            window = Window(
                columns, self.bras[part], left, rights[span.stop], self.meter, self.precise
            )
            self.cost = window.cost(circuit)
            window.offset = self.cost * (1 - len(span) / n)
            point = Fit(circuit, math.sqrt(max(self.cost - window.offset, 0.0)))
            point = improve(window, point, span)
            slots = slice(self._starts[span.start], self._starts[span.stop])
            self._angles[slots], self._free[slots] = point.circuit.angles, point.circuit.free
            self.cost = point.error**2 + window.offset

    def energy(self, chain: Hamiltonian) -> float:
        """⟨H⟩ less its constant, for an H that is numbered along the chain."""
        tensors: list[Matrix] = []
        values: LinkValues = ()
        for at in range(len(self.sites)):
            tensor, values = self._tensor(at, values)
            tensors.append(tensor)
        lefts, rights = [CHAIN_END.overlap], [CHAIN_END.overlap]
        for first, last in zip(tensors, tensors[::-1], strict=True):
            lefts.append(tangents.overlap_from_left(lefts[-1], first, first.conj()))
            rights.insert(0, tangents.overlap_from_right(rights[0], last, last.conj()))
        total = 0.0
        for string, coefficient in chain.terms:
            letters, span = dict(string), range(string[0][0], string[-1][0] + 1)
            overlap = lefts[span.start]
            for at in span:
                turned = np.kron(PAULI.get(letters.get(at, "I"), IDENTITY), IDENTITY) @ tensors[at]
                overlap = tangents.overlap_from_left(overlap, turned, tensors[at].conj())
            total += coefficient * float(np.sum(overlap * rights[span.stop]).real)
        return total

    def _spans(self) -> Iterator[range]:
        n = len(self.sites)
        width = n if n <= _WHOLE else WINDOW
        return (range(start, start + width) for start in (*range(0, n - width, STRIDE), n - width))

    def _right_boundaries(self) -> dict[int, Boundary]:
        """For each site, the boundary that it and all later sites make."""
        n = len(self.sites)
        sent = [
            (),
            *(
                Columns([self.sites[at]]).sent_values(self._part(range(at, at + 1)))[0]
                for at in range(n)
            ),
        ]
        boundaries, tensor = {n: CHAIN_END}, self._tensor(n - 1, sent[n - 1])[0]
        for at in reversed(range(next(self._spans()).stop, n)):
            right, sender = boundaries[at + 1], self._tensor(at - 1, sent[at - 1])[0]
            overlap = tangents.overlap_from_right(right.overlap, tensor, self.bras[at])
            side = tangents.side_from_right(right.states, tensor, sender)
            boundaries[at], tensor = right.moved(overlap, side, sent[at]), sender
        return boundaries

    def _tensor(self, at: int, received: LinkValues) -> tuple[Matrix, LinkValues]:
        """One site's tensor, and what it sends."""
        columns, circuit = Columns([self.sites[at]]), self._part(range(at, at + 1))
        (sent,) = columns.sent_values(circuit)
        (column,) = columns.of(circuit, [received, sent])
        self.meter.spent += 2 * column.work
        return column.tensor, sent

    def _part(self, span: range) -> PairCircuit:
        slots = slice(self._starts[span.start], self._starts[span.stop])
        ansatz = joined_ansatz(self.sites[span.start : span.stop])
        return PairCircuit(ansatz, self._angles[slots].copy(), self._free[slots].copy())


def transplanted(
    circuit: PairCircuit, source: Sequence[Site], sites: Sequence[Site]
) -> PairCircuit:
    """A circuit on `sites` that repeats one on `source`. Rotations that it lacks are free, at 0."""
    names = ((at, name) for at, site in enumerate(source) for name in site.names)
    known = dict(zip(names, zip(circuit.angles, circuit.free, strict=True), strict=True))

    def setting(at: int, name: Name) -> tuple[float, bool]:
        if name.beyond is None or (at % len(source), name) in known:
            return known.get((at % len(source), name), (0.0, True))
        # A link gate near π/2 is nearly a Pauli matrix on each side, and the end needs its own.
        angle, _ = known.get(
            ((at + name.beyond) % len(source), name._replace(beyond=None)), (0.0, True)
        )
        return 2 * QUARTER * round(angle / (2 * QUARTER)), False

    angles, free = zip(
        *(setting(at, name) for at, site in enumerate(sites) for name in site.names), strict=True
    )
    return PairCircuit(joined_ansatz(sites), np.array(angles), np.array(free))
