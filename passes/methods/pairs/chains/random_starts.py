"""Random changes to a chain's circuit, from which a fit may find a better minimum."""

import numpy as np

from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.methods.pairs.chains.patterns import GATE
from dbtfd_compile.passes.methods.pairs.circuit import PairCircuit

_TIE_BREAKER = 1e-3  # An exactly symmetric start may be a saddle point.


def shaken(circuit: PairCircuit, spread: float, rng: np.random.Generator) -> PairCircuit:
    """With random changes of about this size to the free angles."""
    changed = circuit.angles + spread * rng.normal(size=len(circuit.angles))
    return circuit.with_free_angles(changed[circuit.free])


def with_random_gates(circuit: PairCircuit, spread: Reals, rng: np.random.Generator) -> PairCircuit:
    """With random evolutions and pair reflections added, of the size `spread` for each slot.

    A gate turns about all its axes alike, as those do. That keeps any symmetry between the axes,
    and a fit then has far fewer places to get stuck in.
    """
    rotations = circuit.ansatz.rotations
    draws = np.zeros(len(rotations))
    for group in circuit.ansatz.groups:
        signs = (1, -1, 1) if rotations[group.slots[0]].joins_registers else 1
        draws[list(group.slots)] += rng.normal() * np.array(signs)
    singles = {
        slot: each.generator[0][0][1]
        for slot, each in enumerate(rotations)
        if len(each.generator[0]) == 1 and each.place != GATE
    }
    if len(set(singles.values())) == 1:  # A single axis is that of a field.
        draws[list(singles)] += rng.normal(size=len(singles))
    changed = circuit.angles + spread * draws + _TIE_BREAKER * rng.normal(size=len(rotations))
    return circuit.with_free_angles(changed[circuit.free])
