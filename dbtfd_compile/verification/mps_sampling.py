"""Shots from noisy trajectories on a matrix product state, for circuits too wide for qsim."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.targets.noise import Noise, calibration_of, with_noise
from dbtfd_compile.targets.target import Target
from dbtfd_compile.verification.mps_circuit import (
    MAX_NOISY_ERROR,
    NOISY_CUTOFF,
    FusedCircuit,
    Sites,
    with_other_qubits,
)
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.trajectories import merge_channels

if TYPE_CHECKING:
    import cirq


def noisy_circuit(
    circuit: cirq.AbstractCircuit, sites: Sites, target: Target, noise: Noise
) -> FusedCircuit:
    """A native circuit with Cirq's noise channels written in, ready for trajectories."""
    operations = merge_channels(with_noise(circuit, target, noise)).all_operations()
    return FusedCircuit(operations, sites, cutoff=NOISY_CUTOFF, max_error=MAX_NOISY_ERROR)


def sample_trajectories(
    circuit: cirq.AbstractCircuit,
    sites: Iterable[Iterable[cirq.Qid]],
    target: Target,
    noise: Noise,
    *,
    shots: int,
    trajectories: int,
    seed: int,
) -> list[Array]:
    """Draw shots of a circuit's last moment, which holds its one measurement.

    Shots of one trajectory share its errors, so take standard errors over trajectories. Under the
    noise `device`, each shot has readout errors of its own.

    Args:
        circuit: Native gates, and then a moment with the measurement.
        sites: The qubits of each site, in order along the chain. Any others are added.
        target: The device.
        noise: Its noise.
        shots: How many to draw in all.
        trajectories: How many to share them among, evenly. There are never more than shots.
        seed: Fixes the result.

    Returns:
        For each trajectory, its bits by shot and by the measurement's qubits.

    Raises:
        LimitError: If the circuit is too entangled.
    """
    import cirq

    last = circuit[-1].operations if len(circuit) else ()
    gates = circuit[:-1]
    if len(last) != 1 or not cirq.is_measurement(last[0]) or gates.has_measurements():
        raise InputError("The circuit must end with a moment that holds its one measurement alone.")
    measured = last[0].qubits
    whole = with_other_qubits(circuit, sites)
    fused = noisy_circuit(gates, whole, target, noise)
    place = {q: (i, len(site) - 1 - k) for i, site in enumerate(whole) for k, q in enumerate(site)}
    columns, shifts = np.array([place[qubit] for qubit in measured]).T
    readout = calibration_of(target).readout_error if noise.kind == "device" else {}
    false_one, false_zero = np.array([readout.get(target.index[q], (0, 0)) for q in measured]).T
    inverted = np.array(last[0].gate.full_invert_mask())  # type: ignore[union-attr]

    random, count, groups = np.random.default_rng(seed), min(trajectories, shots), []
    for index in range(count):
        outcomes = fused.trajectory(random).sample((shots + index) // count, random)
        bits = outcomes[:, columns] >> shifts & 1
        misread = random.random(bits.shape) < np.where(bits, false_zero, false_one)
        groups.append((bits ^ misread ^ inverted).astype(np.int8))
    return groups
