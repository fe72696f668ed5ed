"""Circuits for Ising lattices in any fields.

The thermofield double is close to a state of one spin for each site, with amplitudes e^(-βE/2),
that is then copied. Rotations about ZY and YZ on the links make that state. The same rotations on
the rungs copy it, and add the transverse field. All of this is real.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dbtfd_compile.hamiltonians.bonds import Bond
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit
from dbtfd_compile.passes.methods.pairs.lattices.family import RotationList
from dbtfd_compile.passes.methods.pairs.lattices.ising_basis import IsingBasis
from dbtfd_compile.passes.methods.pairs.lattices.ising_circuit import (
    Histories,
    IsingCircuit,
    LinkEnd,
    RungGate,
)
from dbtfd_compile.passes.methods.pairs.lattices.ising_gates import with_encodings
from dbtfd_compile.passes.methods.pairs.lattices.steps import one_round

_SPREAD = 0.1  # Of the angles that a fit starts from.


class IsingFamily:
    """A `Family` whose sites keep their spins on one qubit for as long as that saves gates."""

    def __init__(self, basis: IsingBasis, bonds: Sequence[Bond], layout: LatticeLayout) -> None:
        self.hamiltonian, self._turns = basis
        self._bonds, self._layout, self._n = bonds, layout, layout.n_sites
        self._fields = {string[0] for string, _ in self.hamiltonian.terms if len(string) == 1}
        self.strings = self._rotations([bonds])[0].strings()

    def one_round(self, rng: np.random.Generator) -> list[list[Bond]]:
        return one_round(self._bonds, self._layout, rng, by_qubit=True)

    def start(self, steps: Sequence[Sequence[Bond]], rng: np.random.Generator) -> PairCircuit:
        made, histories = self._rotations(steps)
        angles = rng.normal(scale=_SPREAD, size=len(made.angles))
        return IsingCircuit(
            made.ansatz(self.strings), angles, np.ones(len(angles), bool), histories
        )

    def on_couplers(self, circuit: PairCircuit) -> PairCircuit:
        assert isinstance(circuit, IsingCircuit)
        made, last = with_encodings(circuit), circuit.ansatz.rotations[-1].layer + 2
        for site, letter, angle in self._turns:  # U on the system, and U* on the copy.
            made.add(last, ((site, letter),), angle)
            made.add(last, ((self._n + site, letter),), angle if letter == "Y" else -angle)
        return made.fixed()

    def _rotations(self, steps: Sequence[Sequence[Bond]]) -> tuple[RotationList, Histories]:
        """A rung has a gate at the start and the end, where its spin moves, and after a round."""
        n, made, towards = self._n, RotationList(), self._layout.qubit_towards()
        histories: list[list[LinkEnd | RungGate]] = [[] for _ in range(n)]
        degrees, visited = Counter(site for site, _ in towards), [list[int]() for _ in range(n)]

        def add_rung(layer: int, site: int) -> None:
            if (site, "X") in self._fields:
                slots = [made.add(layer, ((site, a), (n + site, b))) for a, b in ("ZY", "YZ")]
                made.add_gate(slots)
                histories[site].append(RungGate(*slots))

        for site in range(n):
            if (site, "Z") in self._fields:
                made.add(0, self._flip(site))
            add_rung(0, site)
        for step, bonds in enumerate(steps):
            for a, b in (bond.ends for bond in bonds):
                first, second = towards[a, b], towards[b, a]
                for site, qubit in ((a, first), (b, second)):
                    earlier = visited[site]
                    if earlier and (earlier[-1] != qubit or len(earlier) % degrees[site] == 0):
                        add_rung(2 * step, site)
                    earlier.append(qubit)
                forth = made.add(2 * step + 1, ((first, "Z"), *self._flip(second)))
                back = made.add(2 * step + 1, ((second, "Z"), *self._flip(first)))
                made.add_gate([forth, back])
                histories[a].append(LinkEnd(first // n, reads=forth, flips=back))
                histories[b].append(LinkEnd(second // n, reads=back, flips=forth))
        for site in range(n):
            add_rung(2 * len(steps), site)
            if {(site, "X"), (site, "Z")} <= self._fields:
                for qubit in (site, n + site):
                    made.add(2 * len(steps), ((qubit, "Y"),))
        return made, Histories(histories)

    def _flip(self, qubit: int) -> PauliString:
        """What acts on a Bell pair as Y does on its spin, when this qubit alone holds that."""
        return (qubit, "X"), ((qubit + self._n) % (2 * self._n), "Y")
