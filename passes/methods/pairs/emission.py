"""A fitted circuit as a plan: a start, and a program of layers."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from dbtfd_compile.hamiltonians.paulis import label
from dbtfd_compile.passes.ir.chain_layout import ChainLayout
from dbtfd_compile.passes.ir.gates import CNOT, Gate, Matrix, rotation
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, Layers, Sweep
from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.passes.ir.problem import Problem, Start
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.methods.pairs.ansatz import Ansatz, Rotation
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit, without_idle_copy

_FITTED_TO: dict[type, str] = {
    ChainLayout: "a matrix product state",
    LatticeLayout: "linked clusters",
}
_PRODUCT = 1e-12  # A Schmidt coefficient that is only rounding error.


def plan_of(
    circuit: PairCircuit,
    problem: Problem,
    error: ErrorFigure,
    *,
    state: Matrix | None = None,
    fitted_on: ChainLayout | LatticeLayout | None = None,
) -> LayeredPlan:
    """The plan that runs a fitted circuit, less what the goal does not need.

    Args:
        circuit: Its rotations are in time order.
        problem: What it was fitted to.
        error: Its distance from that.
        state: What it prepares, if that is known.
        fitted_on: The couplers that it was fitted on, if it was fitted as a chain or a lattice.
    """
    n, settings = problem.hamiltonian.n_qubits, dict[str, object](reflection="pairs")
    if isinstance(fitted_on, ChainLayout) and problem.goal == "gibbs":
        whole, circuit = circuit, without_idle_copy(circuit, n)
        # With these, anyone can check the bound on the error.
        settings["copy_gates"] = [
            [label(whole.ansatz.rotations[slot].generator[0]), float(whole.angles[slot])]
            for slot in np.flatnonzero(whole.angles != circuit.angles)
        ]
    layers = _layers_of(circuit)
    settings["layers"] = reflections = sum(step.role == "reflection" for step in layers)
    fitted_to = _FITTED_TO.get(type(fitted_on), "the simulated state")
    note = f"{counted(reflections, 'pair reflection')}, fitted to {fitted_to}"
    start, parts = _start_of(circuit, n), {"tuning": error}
    return LayeredPlan(
        start, Program(layers), error, parts, settings, state=state, note=note, fitted_on=fitted_on
    )


def in_time_order(circuit: PairCircuit, order: Sequence[int]) -> PairCircuit:
    """A chain's circuit by layers and not by sites, and with site i on the qubit `order[i]`."""
    qubits = [*order, *(len(order) + qubit for qubit in order)]

    def moved(rotation: Rotation) -> Rotation:
        strings = (tuple(sorted((qubits[q], p) for q, p in each)) for each in rotation.generator)
        return rotation._replace(generator=tuple(strings))

    rotations = circuit.ansatz.rotations
    slots = sorted(range(len(rotations)), key=lambda slot: rotations[slot][:3])
    ansatz = Ansatz(tuple(moved(rotations[slot]) for slot in slots), np.array(slots), groups=())
    return PairCircuit(ansatz, circuit.angles[slots], circuit.free[slots])


def _start_of(circuit: PairCircuit, n_qubits: int) -> Start:
    """Layer 0, as one state on each rung, prepared from its Schmidt form with one CNOT."""
    states = [np.eye(2, dtype=complex) / np.sqrt(2) for _ in range(n_qubits)]
    for slot, angle in zip(circuit.ansatz.rotations, circuit.angles, strict=True):
        if slot.layer == 0:
            letters = dict(slot.generator[0])
            site = min(letters) % n_qubits
            axes = letters.get(site, "I") + letters.get(n_qubits + site, "I")
            turn = rotation(axes.strip("I"), angle)
            if "I" not in axes:
                states[site] = (turn @ states[site].ravel()).reshape(2, 2)
            else:
                states[site] = turn @ states[site] if site in letters else states[site] @ turn.T
    gates = []
    for site, state in enumerate(states):
        left, (cos, sin), right = np.linalg.svd(state)
        if sin > _PRODUCT:
            gates += [Gate((site,), np.array([[cos, -sin], [sin, cos]], complex))]
            gates += [Gate((site, n_qubits + site), CNOT)]
        gates += [Gate((site,), left), Gate((n_qubits + site,), right.T)]
    return Start(2 * n_qubits, tuple(gates))


def _layers_of(circuit: PairCircuit) -> tuple[Layers, ...]:
    """The later layers. Evolutions merge where the reflection between them was cut whole."""
    slots = zip(circuit.ansatz.rotations, circuit.angles.tolist(), strict=True)
    layers: list[Layers] = []
    for (layer, backward), members in groupby(slots, lambda pair: pair[0][:2]):
        rotations = [(slot.generator[0], angle) for slot, angle in members]
        strings, angles = zip(*(rotations[::-1] if backward else rotations), strict=True)
        if layer == 0 or not any(angles):
            continue
        sweep = Sweep(strings, angles, backward)
        reflects = layer % 2 == 0 and any(len(string) > 1 for string, _ in sweep.rotations())
        step = Layers((sweep,), "reflection" if reflects else "evolution")
        if layers and layers[-1].role == step.role:
            step = Layers(layers.pop().sweeps + step.sweeps, step.role)
        layers.append(step)
    return tuple(layers)
