"""A fitted circuit as a start and a program of layers."""

from itertools import groupby

import numpy as np

from dbtfd_compile.passes.ir.gates import CNOT, Gate, rotation
from dbtfd_compile.passes.ir.plans import Layers, Sweep
from dbtfd_compile.passes.ir.problem import Start
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit


def start_of(circuit: PairCircuit, n_qubits: int) -> Start:
    """Layer 0, as one state on each rung, prepared from its Schmidt form with one CNOT."""
    states = [np.eye(2, dtype=complex) / np.sqrt(2) for _ in range(n_qubits)]
    for slot, angle in zip(circuit.ansatz.slots, circuit.angles, strict=True):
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
        gates += [
            Gate((site,), np.array([[cos, -sin], [sin, cos]], complex)),
            Gate((site, n_qubits + site), CNOT),
            Gate((site,), left),
            Gate((n_qubits + site,), right.T),
        ]
    return Start(2 * n_qubits, tuple(gates))


def layers_of(circuit: PairCircuit) -> tuple[Layers, ...]:
    """The later layers. Evolutions merge where the reflection between them was cut whole."""
    slots = zip(circuit.ansatz.slots, circuit.angles.tolist(), strict=True)
    layers: list[Layers] = []
    for (layer, backward), members in groupby(slots, lambda pair: pair[0][:2]):
        rotations = [(slot.generator[0], angle) for slot, angle in members]
        strings, angles = zip(*(rotations[::-1] if backward else rotations), strict=True)
        if layer == 0 or not any(angles):
            continue
        step = Layers(
            (Sweep(strings, angles, backward),), "evolution" if layer % 2 else "reflection"
        )
        if layers and layers[-1].role == step.role:
            step = Layers(layers.pop().sweeps + step.sweeps, step.role)
        layers.append(step)
    return tuple(layers)
