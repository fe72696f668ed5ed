"""Circuits for any lattice: Bell pairs, and then short evolutions and pair reflections by turns.

An evolution gives its bond an imaginary amplitude. The reflections that follow on the two sites
turn that toward the real amplitude that the thermofield double has.
"""

from collections.abc import Sequence

import numpy as np

from dbtfd_compile.hamiltonians.bonds import Bond
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, multiply, to_masks
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout
from dbtfd_compile.passes.methods.pairs.circuit import QUARTER, PairCircuit
from dbtfd_compile.passes.methods.pairs.lattices.family import RotationList
from dbtfd_compile.passes.methods.pairs.lattices.steps import one_round

_REFLECTION = {"X": 1, "Y": -1, "Z": 1}  # |Φ⟩⟨Φ| = (1 + XX - YY + ZZ)/4
_THIRD_QUBIT_GATES = 2
_PHASE_SPREAD, _SPREAD = 0.15, 0.02  # Of the reflections that a fit starts from, and of each angle.


class ReflectionFamily:
    """A `Family` that turns about H's own terms, on whichever qubits the links join."""

    def __init__(
        self, hamiltonian: Hamiltonian, bonds: Sequence[Bond], layout: LatticeLayout
    ) -> None:
        self.hamiltonian, self._bonds, self._layout = hamiltonian, bonds, layout
        self._n, self._towards = layout.n_sites, layout.qubit_towards()
        self._fields = [string[0] for string, _ in hamiltonian.terms if len(string) == 1]
        self._with_third = {
            self._placed(bond, string): bond
            for bond in bonds
            for string in bond.strings
            if bond.third is not None
        }
        self.strings = self._rotations([bonds], [0.0]).strings()

    def one_round(self, rng: np.random.Generator) -> list[list[Bond]]:
        return one_round(self._bonds, self._layout, rng, by_qubit=False)

    def start(self, steps: Sequence[Sequence[Bond]], rng: np.random.Generator) -> PairCircuit:
        # The last reflections turn two sites' amplitude by a right angle.
        phases = [*rng.normal(scale=_PHASE_SPREAD, size=len(steps) - 1), QUARTER / 4]
        made = self._rotations(steps, phases)
        angles = made.angles + rng.normal(scale=_SPREAD, size=len(made.angles))
        return PairCircuit(made.ansatz(self.strings), angles, np.ones(len(angles), bool))

    def on_couplers(self, circuit: PairCircuit) -> PairCircuit:
        made = RotationList()
        for slot in circuit.present:
            layer, _, _, (string, *_) = circuit.ansatz.rotations[slot]
            turns = [(string, circuit.angles[slot])]
            if bond := self._with_third.get(string):
                turns = self._on_two_qubits(bond, *turns[0])
            for turn in turns:
                made.add(layer, *turn)
        return made.fixed()

    def _rotations(self, steps: Sequence[Sequence[Bond]], phases: Sequence[float]) -> RotationList:
        n, made = self._n, RotationList()

        def add_fields(layer: int, sites: set[int]) -> None:
            for site, letter in self._fields:
                for qubit in (site, n + site) if site in sites else ():
                    made.add(layer, ((qubit, letter),))

        for site, letter in self._fields:  # These two letters give the field a real amplitude.
            made.add(0, tuple(zip((site, n + site), "XYZ".replace(letter, ""), strict=True)))
        add_fields(0, set(range(n)))
        for step, (bonds, phase) in enumerate(zip(steps, phases, strict=True)):
            for bond in bonds:
                slots = [made.add(2 * step + 1, self._placed(bond, s)) for s in bond.strings]
                made.add_gate(slots, _THIRD_QUBIT_GATES * (bond.third is not None))
            is_last = step == len(steps) - 1
            pairs = self._layout.bonds if is_last else [p for bond in bonds for p in bond.pairs]
            sites = {site for pair in pairs for site in pair}
            add_fields(2 * step + 1, sites)
            for site in sorted(sites):
                made.add_gate(
                    [
                        made.add(2 * step + 2, ((site, letter), (n + site, letter)), sign * phase)
                        for letter, sign in _REFLECTION.items()
                    ]
                )
        add_fields(2 * len(steps), set(range(n)))
        return made

    def _placed(self, bond: Bond, string: PauliString) -> PauliString:
        """A term on the qubits at which its links end."""
        near, far = bond.ends
        qubits = ((self._towards[site, far if site == near else near], p) for site, p in string)
        return tuple(sorted(qubits))

    def _on_two_qubits(
        self, bond: Bond, string: PauliString, angle: float
    ) -> list[tuple[PauliString, float]]:
        """e^(iθP) = V·e^(±iθQ)·V†, where V = e^(iπ/4·F) and P = ±iFQ, with Q on the bond's ends.

        The bond's strings have the same F, so that V and V† cancel between them.
        """
        factors = {qubit % self._n: (qubit, letter) for qubit, letter in string}
        assert bond.third is not None
        near, used = factors[bond.ends[0]], {dict(each)[bond.ends[0]] for each in bond.strings}
        spare = max(set("XYZ") - used)
        (inner,) = set("XYZ") - {spare, near[1]}
        frame = ((near[0], spare), factors[bond.third])
        short = ((near[0], inner), factors[bond.ends[1]])
        sign = (1j * multiply(to_masks(frame), to_masks(short))[0]).real
        return [(frame, -QUARTER), (short, sign * angle), (frame, QUARTER)]
