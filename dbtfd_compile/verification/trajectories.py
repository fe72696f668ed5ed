"""Runs on qsim: one noiseless state, or batches of noisy trajectories."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.targets.target import Target
from dbtfd_compile.verification.reference import Array, TermMeans
from dbtfd_compile.verification.tally import Tally, tally_state

if TYPE_CHECKING:
    import cirq

_WIDE = 18
"""From this many qubits on, threads and larger fused gates pay for themselves."""


def qsim_options(width: int, *, threads: int = 1) -> dict[str, int]:
    """qsim's thread count, and the size up to which it fuses gates, for this many qubits."""
    return {"t": threads if width >= _WIDE else 1, "f": 3 if width >= _WIDE else 2}


def final_state(
    circuit: cirq.AbstractCircuit,
    order: Sequence[cirq.Qid],
    *,
    start: Array | None = None,
    threads: int = 1,
) -> Array:
    """The amplitudes, in single precision and not renormalised."""
    from qsimcirq.qsim_simulator import QSimSimulator

    simulator = QSimSimulator(qsim_options(len(order), threads=threads))
    _, amplitudes, _ = simulator.simulate_into_1d_array(circuit, None, order, start)
    return np.asarray(amplitudes)


class Batch(NamedTuple):
    """Some trajectories with a seed of their own, so that it does not matter who runs them."""

    size: int
    seed: int


def split_into_batches(trajectories: int, count: int, seed: int) -> list[Batch]:
    """At most `count` batches whose sizes differ by at most one."""
    count = min(count, trajectories)
    seeds = np.random.SeedSequence(seed).generate_state(count)
    return [Batch((trajectories + k) // count, int(seeds[k])) for k in range(count)]


@dataclass(frozen=True, eq=False)
class TrajectoryRunner:
    """Tallies batches of one noisy circuit. Each process adds the noise and translates it once."""

    circuit: cirq.FrozenCircuit
    order: tuple[cirq.Qid, ...]
    target: Target
    noise: Noise
    root: Array
    meter: TermMeans

    def __call__(self, batch: Batch) -> Tally:
        return self._run(batch)

    @cached_property
    def _run(self) -> Callable[[Batch], Tally]:
        from qsimcirq.qsim_simulator import QSimSimulator

        noisy = merge_channels(with_noise(self.circuit, self.target, self.noise))
        random = np.random.RandomState()
        simulator = QSimSimulator(
            qsim_options(len(self.order)), seed=random, circuit_memoization_size=1
        )
        turn = threading.Lock()  # The threads of a Dask worker share `random`.

        def run(batch: Batch) -> Tally:
            with turn:
                random.seed(batch.seed)
                runs = simulator.simulate_sweep_iter(noisy, [{}] * batch.size, self.order)
                states = (each.final_state_vector for each in runs)
                return reduce(add, (tally_state(s, self.root, self.meter) for s in states))

        return run


def merge_channels(noisy: cirq.AbstractCircuit) -> cirq.Circuit:
    """The same quantum operation, with each run of one-qubit gates and channels made one channel.

    Cirq's model gives every qubit a channel in every moment, and most of them merge.
    """
    import cirq

    pending: dict[cirq.Qid, Array] = {}

    def flush(qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for qubit in qubits:
            if qubit in pending:
                # The likeliest comes first, since qsim tries them in turn.
                kraus = cirq.superoperator_to_kraus(pending.pop(qubit))
                yield cirq.KrausChannel(sorted(kraus, key=lambda k: -np.linalg.norm(k))).on(qubit)

    merged: list[cirq.Operation] = []
    for operation in noisy.all_operations():
        if len(operation.qubits) > 1 or isinstance(operation.gate, cirq.MeasurementGate):
            merged += [*flush(operation.qubits), operation.untagged]
        else:
            (qubit,) = operation.qubits
            kraus = np.array(cirq.kraus(operation.gate))
            step = np.einsum("kab,kcd->acbd", kraus, kraus.conj()).reshape(4, 4)
            pending[qubit] = step @ pending[qubit] if qubit in pending else step
    return cirq.Circuit(merged, flush(list(pending)))
