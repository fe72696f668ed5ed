"""From fitted gates to CZs that all members share, and one-qubit gates that differ among them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.ir.gates import CZ, HADAMARD, IDENTITY, PAULI, Gate
from dbtfd_compile.passes.methods.ensemble.flip_gates import (
    Angles,
    FlipGate,
    Turn,
    with_fresh_sites,
)
from dbtfd_compile.passes.routing.shared_circuit import cnot


def shared_gates(angles: Angles, *, is_real: bool) -> Iterator[Gate]:
    """In time order. A one-qubit gate's matrix may be a stack, with one for each member."""
    for gate, fresh in with_fresh_sites(list(angles)):
        own = angles[gate]
        if gate.n_joint:
            signs = [site for site in gate.signs if site not in fresh]
            folds = [g for pair in pairwise(signs) for g in cnot(*pair)]
            folds += [Gate((site, gate.sites[0]), CZ) for site in signs[-1:]]
            is_first = fresh.issuperset(gate.sites)
            yield from (*folds, *_joint(gate, own[: gate.n_joint], is_first), *folds[::-1])
        for turn, each in list(zip(gate.turns(is_real=is_real), own, strict=True))[gate.n_joint :]:
            yield _alone(turn, each)


def _joint(gate: FlipGate, angles: Array, is_first: bool) -> list[Gate]:
    """On |00⟩ a pair's two rotations do the same, so they are one."""
    if gate.both_ways and not is_first:
        frame = [*(Gate((site,), HADAMARD) for site in gate.sites), Gate(gate.sites, CZ)]
        turns = [
            _alone(Turn((s,), (s,)), -each) for s, each in zip(gate.sites, angles, strict=True)
        ]
    else:
        frame = [g for pair in reversed([*pairwise(gate.sites)]) for g in cnot(*pair)]
        turns = [_alone(Turn(gate.sites[:1], gate.sites[:1]), angles.sum(axis=0))]
    return [*frame, *turns, *frame[::-1]]


def _alone(turn: Turn, angles: Array) -> Gate:
    generator = (PAULI["X"] if turn.x else IDENTITY) @ (PAULI["Z"] if turn.z else IDENTITY)
    cos, sin = np.cos(angles)[:, None, None], np.sin(angles)[:, None, None]
    return Gate(turn.x or turn.z, cos * IDENTITY + (1 if turn.is_real else 1j) * sin * generator)
