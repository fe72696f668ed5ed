"""The fidelity of the system's own state under a device's noise, which the goal `gibbs` asks for.

An error on the copy ruins the purification and may leave the system untouched, so a tally of
errors says little. A small circuit is simulated instead, as a density matrix.
"""

import math
from collections.abc import Sequence

import cirq
import numpy as np

from dbtfd_compile.passes.ir.gates import Matrix, adjoint
from dbtfd_compile.passes.lowering.scheduling import Timetable
from dbtfd_compile.targets.fidelity import coupler_cost, qubit_cost
from dbtfd_compile.targets.noise import calibration_of, decay_ns
from dbtfd_compile.targets.target import CoherentError, Target, coupler

_MOST_WORK = 6e7  # Entries of the density matrix, times two-qubit gates: under a second.
_WORK_PER_GATE = 4**8  # What a gate costs in any case, in the same units.


def is_quick_to_simulate(qubits: int, two_qubit_gates: int) -> bool:
    """Whether `simulated_gibbs_fidelity` is quick for a circuit of this size."""
    return bool(max(4**qubits, _WORK_PER_GATE) * (two_qubit_gates + qubits) <= _MOST_WORK)


def tallied_gibbs_fidelity(*, noiseless: float, scrambled: float, intact_share: float) -> float:
    """A rough estimate, for a circuit that is too large to simulate.

    A site that an error reaches is left at infinite temperature, and log F adds up over sites.

    Args:
        noiseless: The fidelity with no errors.
        scrambled: That of the maximally mixed state.
        intact_share: The share of the sites that no error reaches.
    """
    return float(noiseless**intact_share * scrambled ** (1 - intact_share))


def simulated_gibbs_fidelity(
    timetable: Timetable, layout: Sequence[int], target: Target, root: Matrix
) -> float:
    """The Uhlmann fidelity of the system with the Gibbs state, under the target's noise model.

    Args:
        timetable: The native gates.
        layout: The device's qubits that they act on, the system's first.
        target: A calibrated device.
        root: The square root of the Gibbs state.
    """
    width, size = len(layout), len(root)
    state = _final_state(timetable, layout, target).reshape((2, 2) * width)
    rows_first = state.transpose(*range(0, 2 * width, 2), *range(1, 2 * width, 2))
    system = np.einsum("acbc->ab", rows_first.reshape((size, 2**width // size) * 2))
    overlaps = np.linalg.eigvalsh(adjoint(root) @ system @ root)
    return min(float(np.sqrt(overlaps.clip(min=0)).sum() ** 2), 1.0)


def _final_state(timetable: Timetable, layout: Sequence[int], target: Target) -> Matrix:
    """The density matrix, with an axis for each qubit that holds its row and its column."""
    state = np.eye(1, 4 ** len(layout), dtype=complex).reshape((4,) * len(layout))
    waiting = {qubit: np.eye(4, dtype=complex) for qubit in layout}
    decays = {
        time: {qubit: _decay(target, qubit, time) for qubit in layout}
        for time in (target.one_qubit_ns, decay_ns(target))
    }
    pair_channels: dict[tuple[int, int], Matrix] = {}

    def apply(channel: Matrix, *qubits: int) -> None:
        nonlocal state
        axes = [layout.index(qubit) for qubit in qubits]
        front = np.moveaxis(state, axes, range(len(axes)))
        moved = (channel @ front.reshape(len(channel), -1)).reshape(front.shape)
        state = np.moveaxis(moved, range(len(axes)), axes)

    def wait(time: float) -> None:
        waiting.update({qubit: decays[time][qubit] @ waiting[qubit] for qubit in layout})

    for singles, steps in timetable.moments():
        for qubit, matrix in singles:
            waiting[qubit] = _noisy_gate(matrix, qubit_cost(target, qubit)) @ waiting[qubit]
        if singles:
            wait(target.one_qubit_ns)
        for a, b, _, _ in steps:
            if (a, b) not in pair_channels:
                pair_channels[a, b] = _pair_channel(target, a, b)
            apply(pair_channels[a, b] @ np.kron(waiting[a], waiting[b]), a, b)
            waiting[a] = waiting[b] = np.eye(4, dtype=complex)
        if steps:
            wait(decay_ns(target))
    for qubit, channel in waiting.items():
        apply(channel, qubit)
    return state


def _noisy_gate(unitary: Matrix, pauli_error: float) -> Matrix:
    """The superoperator of a gate and then depolarising noise."""
    size = len(unitary)
    mixed = pauli_error * size**2 / (size**2 - 1)
    trace = np.eye(size).ravel()
    return np.asarray(
        (1 - mixed) * np.kron(unitary, unitary.conj()) + mixed * np.outer(trace, trace) / size
    )


def _pair_channel(target: Target, a: int, b: int) -> Matrix:
    pair = coupler(a, b)
    angles = calibration_of(target).coherent_error.get(pair, CoherentError())
    drift = cirq.unitary(cirq.PhasedFSimGate(**angles._asdict()))
    incoherent = max(coupler_cost(target, pair) - (1 - abs(np.trace(drift) / 4) ** 2), 0.0)
    channel = _noisy_gate(drift @ cirq.unitary(target.native_gate), incoherent)
    return channel.reshape((2,) * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)


def _decay(target: Target, qubit: int, nanoseconds: float) -> Matrix:
    calibration = calibration_of(target)
    excited = math.exp(-nanoseconds / calibration.t1_ns[qubit])
    coherence = math.sqrt(excited) * math.exp(-nanoseconds / calibration.tphi_ns[qubit])
    channel = np.diag([1, coherence, coherence, excited]).astype(complex)
    channel[0, 3] = 1 - excited
    return channel
