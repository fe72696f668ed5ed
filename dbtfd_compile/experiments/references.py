"""Circuits whose answers are known, and what their shots say of the noise.

An echo is a circuit followed by its inverse, which leaves every qubit in |0⟩. It shows how much of
a signal the noise leaves, even where the signal itself is gone. The echo of one layer, folded
many times over, shows whether folding adds noise at all.

An error in the angle of √iSWAP or SYC commutes with their twirl, and G† undoes it, so neither
folding nor an echo sees it. A power of the gate that is local does: all that it turns is error.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import cirq
import numpy as np

from dbtfd_compile.experiments import cycles as layers
from dbtfd_compile.experiments.bases import Terms
from dbtfd_compile.experiments.cycles import Cycle
from dbtfd_compile.experiments.estimators import KEEP_ALL, RoundShots, operator_means
from dbtfd_compile.experiments.extrapolation import jackknife_error
from dbtfd_compile.experiments.protocol import Job
from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.ir.gates import HADAMARD
from dbtfd_compile.targets.gate_sets.gate_set import GateSet
from dbtfd_compile.targets.target import coupler

_Body: TypeAlias = Sequence[Cycle]

_MANY_FOLDS = 101  # With the echo, 202 layers: 14 µs on Willow, which loses over half the signal.
_MOST_LEFT = 0.75  # Of that signal, where each layer has an error of 0.15% or more.
_MOST_REPEATS = 24  # Of the gate, for a power that is local. √iSWAP takes 4, and SYC 12.


def reference_jobs(
    bodies: Sequence[_Body], gate_set: GateSet, places: Sequence[int], *, on_device: bool
) -> list[Job]:
    """The reference circuits, without shots. Only on the way to a device can folds be cancelled."""
    in_z = "Z" * len(places)
    jobs = [Job("", 0, in_z, index, reference="echo") for index in range(len(bodies))]
    bit = {place: index for index, place in enumerate(places)}
    used = {coupler(bit[a], bit[b]) for body in bodies for c in body for a, b in c.pairs}
    groups = [tuple(group) for group in _apart(sorted(used))]
    if on_device and groups:
        jobs.append(Job("", 0, in_z, 0, _MANY_FOLDS, reference="folds", pairs=groups[0]))
    # Folding turns back the error of each coefficient that is not 0, and a twirl that of π/4.
    x, _, z = cirq.kak_vector(cirq.unitary(gate_set.gate))
    unseen = [not _is_multiple(coefficient, math.pi / 4) for coefficient in (x, z)]
    for pairs in groups if any(unseen) and _repeats(gate_set) else ():
        read = {q for pair in pairs for q, is_read in zip(pair, unseen, strict=True) if is_read}
        basis = "".join("Y" if q in read else "Z" for q in range(len(places)))
        jobs.append(Job("", 0, basis, 0, reference="angle", pairs=pairs))
    return jobs


def reference_body(job: Job, body: _Body, gate_set: GateSet, places: Sequence[int]) -> list[Cycle]:
    """The gates of a reference circuit, given those of its snapshot.

    Between its one-qubit factors, a gate is exp i(x·XX + y·YY + z·ZZ). After k of those on |0⟩|+⟩,
    Y has the mean ±sin 2k·δx on the first qubit, and ±sin 2k·δz on the second.
    """
    pairs = tuple((places[a], places[b]) for a, b in job.pairs)
    if job.reference == "folds":
        body = [Cycle(layers.on_pairs(pairs, [HADAMARD] * 2), pairs), Cycle({})]
    if job.reference != "angle":
        return layers.followed_by(body, layers.inverse(body, gate_set))
    kak = cirq.kak_decomposition(cirq.unitary(gate_set.gate))
    before, after = (
        layers.on_pairs(pairs, [gate.conj().T for gate in gates])
        for gates in (kak.single_qubit_operations_before, kak.single_qubit_operations_after)
    )
    cycles = [Cycle({second: HADAMARD for _, second in pairs})]
    for _ in range(_repeats(gate_set)):
        cycles = layers.followed_by(cycles, [Cycle(before, pairs), Cycle(after)])
    return cycles


def signal_left(echo: Sequence[RoundShots], operator: Terms, readout: Array) -> float:
    """The share of an operator's signal that survives the circuit, which is half of its echo."""
    in_z: Terms = {}
    for (x, z), value in operator.items():
        in_z[0, x | z] = in_z.get((0, x | z), 0.0) + abs(value)
    mean = operator_means(echo, [in_z], readout, KEEP_ALL)[0, 0] / sum(in_z.values())
    return math.sqrt(max(mean, 0.0))


def folds_add_noise(
    folds: Sequence[RoundShots], echo: Sequence[RoundShots], readout: Array
) -> bool:
    """Whether the many folds lose much of their signal, or clearly more than the plain echo."""
    qubits = [qubit for pair in folds[0].job.pairs for qubit in pair]
    mean_z = {(0, 1 << qubit): 1 / len(qubits) for qubit in qubits}
    folded, plain = (operator_means(each, [mean_z], readout, KEEP_ALL)[0] for each in (folds, echo))
    more = plain - folded
    return bool(folded[0] < _MOST_LEFT or more[0] > 4 * jackknife_error(more) + 1e-9)


def angle_error(batches: Sequence[RoundShots], readout: Array, gate_set: GateSet) -> float:
    """The root mean square over the couplers of δx or δz, with the shots' own scatter in it."""
    means: list[float] = []
    for pairs, basis in dict.fromkeys((batch.job.pairs, batch.job.basis) for batch in batches):
        read = [{paulis.to_masks(((q, "Y"),)): 1.0} for q, p in enumerate(basis) if p == "Y"]
        own = [batch for batch in batches if batch.job.pairs == pairs]
        means += operator_means(own, read, readout, KEEP_ALL)[:, 0].tolist()
    return math.sqrt(np.mean(np.square(means))) / (2 * _repeats(gate_set)) if means else 0.0


def _repeats(gate_set: GateSet) -> int:
    """The lowest power that is local, or 0 if none is within reach."""
    coefficients = cirq.kak_vector(cirq.unitary(gate_set.gate))
    powers = range(1, _MOST_REPEATS + 1)
    return next(
        (k for k in powers if all(_is_multiple(k * c, math.pi / 2) for c in coefficients)), 0
    )


def _is_multiple(angle: float, unit: float) -> bool:
    return abs(math.remainder(angle, unit)) < 1e-6


def _apart(pairs: Iterable[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    """The pairs, in a few layers within which none shares a qubit."""
    groups: list[list[tuple[int, int]]] = []
    for pair in pairs:
        free = (group for group in groups if all(set(pair).isdisjoint(p) for p in group))
        if (group := next(free, None)) is None:
            groups.append(group := [])
        group.append(pair)
    return groups
