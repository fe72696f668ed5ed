"""A noisy circuit as one channel for each run of gates on a pair, and its density matrix.

The noise is that of `with_noise`. It depends on where the pulses of a moment are and not on their
angles, so it is asked for once for each kind of moment, and then serves every twirl. Channels
are Pauli transfer matrices, which are real.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import takewhile
from typing import NamedTuple

import cirq
import numpy as np

from dbtfd_compile.experiments.cycles import Cycle, Singles, to_moments
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.ir.gates import PAULI
from dbtfd_compile.targets.noise import NO_TILT, Noise, with_noise
from dbtfd_compile.targets.target import Target
from dbtfd_compile.verification.transfer_matrices import Channel, composed, side_by_side, transfers


class _MomentNoise(NamedTuple):
    """What one moment does: to each qubit that is not in a pair, and to each pair."""

    singles: Array
    pairs: list[Array]


class NoisyDevice:
    """The measured qubits of a target, under one kind of noise."""

    def __init__(self, target: Target, noise: Noise, places: Sequence[int]) -> None:
        self.target, self.noise, self.places = target, noise, tuple(places)
        self._bit = {place: bit for bit, place in enumerate(places)}
        self._moment = cache(self._probe)

    def __reduce__(self) -> tuple[object, ...]:
        return NoisyDevice, (self.target, self.noise, self.places)

    def channels(self, cycles: Sequence[Cycle]) -> list[Channel]:
        """The noisy cycles. The noise of the last layer is left to `confusion`."""
        channels: list[Channel] = []
        latest: dict[int, int] = {}
        waiting = np.tile(np.eye(4), (len(self.places), 1, 1))
        for singles, pairs in cycles:
            if singles:
                bits = [self._bit[place] for place in singles]
                waiting[bits] = transfers(np.array(list(singles.values()))) @ waiting[bits]
            if not pairs:
                break
            waiting = self._after(singles) @ waiting
            moment = self._moment(frozenset(), pairs)
            for pair, gate in zip(pairs, moment.pairs, strict=True):
                a, b = (self._bit[place] for place in pair)
                transfer = gate @ side_by_side(waiting[a], waiting[b])
                waiting[[a, b]] = np.eye(4)
                if a in latest and latest[a] == latest.get(b):
                    channels[latest[a]] = composed(channels[latest[a]], Channel((a, b), transfer))
                else:
                    latest[a] = latest[b] = len(channels)
                    channels.append(Channel((a, b), transfer))
            waiting = moment.singles @ waiting
        for bit, transfer in enumerate(waiting):
            if bit in latest:
                channels[latest[bit]] = composed(channels[latest[bit]], Channel((bit,), transfer))
            else:
                channels.append(Channel((bit,), transfer))
        return channels

    def confusion(self, layer: Singles) -> Array:
        """For each qubit, the chance of reading each bit (row), given the true one (column).

        It takes in the noise of the last `layer` of gates, which only ever flips a bit.
        """
        last = self._after(layer)
        signs = np.array([1.0, -1.0])
        mean_z = last[:, 3, 0, None] + last[:, 3, 3, None] * signs
        chances = (1 + signs[:, None] * mean_z[:, None, :]) / 2
        calibration = self.target.calibration
        if self.noise.kind == "device" and calibration is not None:
            for bit, place in enumerate(self.places):
                up, down = calibration.readout_error.get(place, (0.0, 0.0))
                chances[bit] = np.array([[1 - up, down], [up, 1 - down]]) @ chances[bit]
        return np.asarray(chances.clip(0, 1))

    def _after(self, layer: Singles) -> Array:
        """Each qubit's noise in a layer of one-qubit gates. A device plays no pulse for Z."""
        is_free = self.noise.kind == "device"
        pulsed = [
            self._bit[q] for q, gate in layer.items() if not is_free or abs(gate[0, 1]) >= NO_TILT
        ]
        if not pulsed:
            return np.tile(np.eye(4), (len(self.places), 1, 1))
        noise = self._idle.copy()
        noise[pulsed] = self._moment(frozenset(self.places), ()).singles[pulsed]
        return noise

    @cached_property
    def _idle(self) -> Array:
        """Each qubit's noise while another has a pulse."""
        if len(self.places) == 1:
            return np.eye(4)[None]
        first, second = (self._moment(frozenset([place]), ()).singles for place in self.places[:2])
        return np.concatenate([second[:1], first[1:]])

    def _probe(self, singles: frozenset[int], pairs: tuple[tuple[int, int], ...]) -> _MomentNoise:
        # A second moment brings in the idle qubits, which otherwise would not decay.
        cycles = [Cycle(dict.fromkeys(singles, PAULI["X"]), pairs)]
        cycles.append(Cycle(dict.fromkeys(self.places, PAULI["X"])))
        circuit = cirq.Circuit.from_moments(*to_moments(cycles, self.target))
        first, *rest = with_noise(circuit, self.target, self.noise)
        later = takewhile(lambda m: not any(type(op.gate) is cirq.PhasedXZGate for op in m), rest)
        alone = np.tile(np.eye(4), (len(self.places), 1, 1))
        joint = [Channel((self._bit[a], self._bit[b]), np.eye(16)) for a, b in pairs]
        owner = {bit: index for index, channel in enumerate(joint) for bit in channel.qubits}
        for operation in (op for moment in (first, *later) for op in moment):
            if type(operation.gate) is cirq.PhasedXZGate:
                continue
            bits = tuple(self._bit[self.target.index[qubit]] for qubit in operation.qubits)
            transfer = transfers(np.array(cirq.kraus(operation))).sum(axis=0)
            if bits[0] in owner:
                joint[owner[bits[0]]] = composed(joint[owner[bits[0]]], Channel(bits, transfer))
            else:
                alone[bits[0]] = transfer @ alone[bits[0]]
        return _MomentNoise(alone, [channel.transfer for channel in joint])


def pauli_means(channels: Sequence[Channel], width: int) -> Array:
    """The density matrix that the channels make of |0…0⟩, as the mean of every Pauli string."""
    zero = np.array([1.0, 0.0, 0.0, 1.0])
    state, axes = np.ones(()), list[int]()
    for qubits, transfer in channels:
        # A qubit joins the state with its first gate, which keeps the early steps small.
        for qubit in set(qubits).difference(axes):
            state, axes = np.multiply.outer(zero, state), [qubit, *axes]
        moved = np.moveaxis(state, [axes.index(qubit) for qubit in qubits], range(len(qubits)))
        state = (transfer @ moved.reshape(len(transfer), -1)).reshape(moved.shape)
        axes = [*qubits, *(qubit for qubit in axes if qubit not in qubits)]
    return state.transpose([axes.index(qubit) for qubit in range(width)])


def outcome_chances(means: Array, basis: str, confusion: Array) -> Array:
    """The chance of reading each bit string, with qubit 0 the most significant."""
    values = means[np.ix_(*([0, "IXYZ".index(letter)] for letter in basis))]
    return through_each_qubit(confusion @ np.array([[0.5, 0.5], [0.5, -0.5]]), values)


def through_each_qubit(matrices: Sequence[Array] | Array, values: Array) -> Array:
    """The tensor product of `matrices` times `values`, as a flat array."""
    for matrix in matrices:
        values = values.reshape(len(matrix), -1).T @ matrix.T
    return values.ravel()
