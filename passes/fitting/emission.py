"""A fitted circuit as a plan: a start, and layers of rotations on the user's qubits."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.paulis import PauliString, Rotation
from dbtfd_compile.passes.fitting.ansatz import FitGate, string_of
from dbtfd_compile.passes.fitting.checking import Checked
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.interactions import Interactions
from dbtfd_compile.passes.fitting.site_frames import QUARTER, Frame, seen_in
from dbtfd_compile.passes.ir.gates import CNOT, Gate, Matrix, rotation
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.plans import LayeredPlan, Layers, Sweep
from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.passes.ir.problem import Start
from dbtfd_compile.passes.ir.program import Program

_PRODUCT = 1e-7  # A Schmidt coefficient below this is not worth a gate.


def plan_of(
    circuit: FitCircuit, interactions: Interactions, checked: Checked, layout: Layout | None
) -> LayeredPlan:
    """The plan that runs a fitted circuit.

    Args:
        circuit: In the standard basis.
        interactions: What it was fitted to.
        checked: Its error, and what else is known of its state.
        layout: The couplers that it was fitted on. Without them, long strings are left whole, and
            the later stages find gates and a place for them.
    """
    writer = _Writer(circuit, interactions, folds=layout is not None)
    layers = tuple(writer.layers())
    reflections = sum(layer.role == "reflection" for layer in layers)
    settings = dict[str, object](reflection="pairs", layers=reflections)
    if writer.on_copy:  # With these, anyone can check the bound on the error.
        settings["copy_gates"] = [[paulis.label(string), angle] for string, angle in writer.on_copy]
    return LayeredPlan(
        start_with(writer.states),
        Program(layers),
        checked.error,
        {"tuning": checked.error},
        settings,
        state=checked.state,
        note=f"{counted(reflections, 'pair reflection')}, fitted to H's strongest terms",
        fitted_on=layout,
        energy=checked.energy,
        exact_energy=checked.exact_energy,
    )


def start_with(states: list[Matrix]) -> Start:
    """A state on each rung, given as a 2 × 2 matrix, from its Schmidt form with one CNOT."""
    n, gates = len(states), []
    for site, state in enumerate(states):
        left, (cos, sin), right = np.linalg.svd(state)
        if sin > _PRODUCT:
            gates += [Gate((site,), rotation("Y", -np.arctan2(sin, cos)))]
            gates += [Gate((site, n + site), CNOT)]
        gates += [Gate((site,), left), Gate((n + site,), right.T)]
    return Start(2 * n, tuple(gates))


class _Writer:
    """Takes each rotation to its sites' frames, and puts it in the earliest layer that it can.

    Layer 0 is the start. Odd layers have the links' gates, and even ones the rungs'.

    Attributes:
        states: Those of the start, by the user's qubit.
        on_copy: The rotations that would end the circuit, if the copy mattered.
    """

    def __init__(self, circuit: FitCircuit, interactions: Interactions, *, folds: bool) -> None:
        ansatz, self._order, self._folds = circuit.ansatz, interactions.order, folds
        self._n = n = ansatz.n_sites
        self.states: list[Matrix] = [np.eye(2, dtype=complex) / np.sqrt(2)] * n
        self.on_copy: list[Rotation] = []
        self._layers = defaultdict[int, list[Rotation]](list)
        self._layer_at, self._frames = [0] * n, list[Frame]([()] * n)
        frames = [circuit.frames(site) for site in range(n)]
        for index, (gate, slots) in enumerate(zip(ansatz.gates, ansatz.slots, strict=True)):
            turns = []
            for slot, operators in zip(slots, gate.operators, strict=True):
                angle = float(circuit.angles[slot])
                if gate.role == "copy":
                    self.on_copy.append((self._string(gate.sites, operators), angle))
                elif gate.role == "link" and circuit.kinds[slot]:
                    turns.append((operators, angle))
                elif angle:  # An idle link leaves only a Pauli matrix on each site.
                    for site, operator in zip(gate.sites, operators, strict=True):
                        sign, letters = seen_in(self._frames[site], operator)
                        self._turn_site(site, letters, sign * angle)
            if turns:
                for site in gate.sites:
                    self._change_frame(site, frames[site][index])
                self._add_link(gate, turns)
        for site in range(n):
            self._change_frame(site, ())
        for ((qubit, letter),), angle in paulis.on_both_registers(interactions.turns, n):
            site, letters = qubit % n, letter + "I" if qubit < n else "I" + letter
            if qubit >= n and self.on_copy:
                self.on_copy.append((self._string((site,), (letters,)), angle))
            else:
                self._turn_site(site, letters, angle)

    def layers(self) -> Iterator[Layers]:
        for layer, turns in sorted(self._layers.items()):
            strings, angles = zip(*turns, strict=True)
            yield Layers((Sweep(strings, angles),), "evolution" if layer % 2 else "reflection")

    def _change_frame(self, site: int, frame: Frame) -> None:
        if frame != (old := self._frames[site]):
            for letters in old[::-1]:
                self._turn_site(site, letters, -QUARTER)
            for letters in frame:
                self._turn_site(site, letters, QUARTER)
            self._frames[site] = frame

    def _turn_site(self, site: int, letters: str, angle: float) -> None:
        layer = self._layer_at[site]
        if layer == 0:
            qubit, turn = self._order[site], rotation(letters, angle)
            self.states[qubit] = (turn @ self.states[qubit].ravel()).reshape(2, 2)
            return
        self._layer_at[site] = layer = layer + (layer % 2 and "I" not in letters)
        self._layers[layer].append((self._string((site,), (letters,)), angle))

    def _add_link(self, gate: FitGate, turns: list[tuple[tuple[str, ...], float]]) -> None:
        rotations, frames = [], [self._frames[site] for site in gate.sites]
        for operators, angle in turns:
            signs, letters = zip(*map(seen_in, frames, operators), strict=True)
            rotations.append((self._string(gate.sites, letters), float(np.prod(signs)) * angle))
        ends = zip(gate.sites, gate.registers, strict=True)
        qubits = {site: register * self._n + self._order[site] for site, register in ends}
        folds = []
        for leaf, parent in gate.folds if self._folds else ():
            fold, rotations = _folded(rotations, qubits[leaf], qubits[parent])
            folds.append(fold)
        layer = max(self._layer_at[site] for site in gate.sites) | 1
        self._layers[layer] += [(fold, -QUARTER) for fold in folds] + rotations
        self._layers[layer] += [(fold, QUARTER) for fold in folds[::-1]]
        for site in gate.sites:
            self._layer_at[site] = layer

    def _string(self, sites: tuple[int, ...], operators: tuple[str, ...]) -> PauliString:
        return tuple(sorted(string_of(tuple(self._order[s] for s in sites), operators, self._n)))


def _folded(
    rotations: list[Rotation], leaf: int, parent: int
) -> tuple[PauliString, list[Rotation]]:
    """F, and each P as iPF, which has no letter on `leaf`: P = e^(iπF/4)·iPF·e^(-iπF/4)."""
    spare = max(set("XYZ") - {dict(string)[parent] for string, _ in rotations})
    fold = tuple(sorted(((parent, spare), (leaf, dict(rotations[0][0])[leaf]))))
    shorter = []
    for string, angle in rotations:
        phase, masks = paulis.multiply(paulis.to_masks(string), paulis.to_masks(fold))
        shorter.append((paulis.from_masks(masks), (1j * phase).real * angle))
    return fold, shorter
