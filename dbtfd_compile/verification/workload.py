"""What a simulation will cost, so that one that cannot end well is refused before it starts."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from dbtfd_compile.errors import InputError, LimitError

if TYPE_CHECKING:
    import cirq

MAX_SECONDS = 2 * 3600.0
"""The longest run that is accepted, as `Workload` estimates it for the workers in use."""

MAX_NOISY_GATES = 200_000
"""Past this, Cirq's noisy circuit takes gigabytes, and no fidelity is left to measure."""

# Rough costs on one core. They only set the scale of what is refused, or worth a worker.
_SECONDS_PER_AMPLITUDE = 1e-9  # for each two-qubit gate
_SECONDS_PER_NOISY_GATE = 4e-6
_SECONDS_PER_MULTIPLICATION = 2e-10
_WORKER_BYTES = 400 << 20
_WORKER_SECONDS = 5.0  # To import Cirq and prepare the noisy circuit.


@dataclass(frozen=True)
class Workload:
    """A circuit to simulate: its width, the system's share of that, and its gate counts."""

    width: int
    n_qubits: int
    gates: int
    two_qubit_gates: int

    @classmethod
    def of(cls, circuit: cirq.AbstractCircuit, width: int, *, n_qubits: int) -> Workload:
        sizes = [len(operation.qubits) for operation in circuit.all_operations()]
        return cls(width, n_qubits, len(sizes), sizes.count(2))

    @property
    def batches(self) -> int:
        """How many the jackknife uses. Each costs memory and diagonalisations of size 2ⁿ."""
        return 32 if self.n_qubits <= 7 else 16

    def seconds(self) -> float:
        """The time of one run on one core, roughly."""
        amplitudes = 2.0**self.width
        return (
            self.gates * _SECONDS_PER_NOISY_GATE
            + amplitudes * (self.two_qubit_gates + 10) * _SECONDS_PER_AMPLITUDE
            + amplitudes * 2.0**self.n_qubits * _SECONDS_PER_MULTIPLICATION
        )

    def memory(self, *, workers: int = 0) -> int:
        """The peak in bytes: without noise, or with noise on this many workers."""
        state, matrix = 8 << self.width, 16 << 2 * self.n_qubits
        if not workers:
            return state + 10 * matrix
        each = 4 * state + 10 * matrix + _WORKER_BYTES * (workers > 1)
        return workers * each + (2 * self.batches + 10) * matrix

    def useful_workers(self, trajectories: int) -> int:
        """The most that fit in memory, and each have more work than it costs to start them."""
        count = min(workers_worth_starting(trajectories * self.seconds()), self.batches)
        while count > 1 and self.memory(workers=count) > machine_memory() / 2:
            count -= 1
        return count

    def check(self, *, threads: int) -> None:
        """Raise `LimitError` unless the noiseless state fits in memory and time."""
        remedy = "Compile with a lower --max-qubits, or verify a smaller system."
        self._check_memory(self.memory(), remedy)
        if (seconds := self.seconds() / threads) > MAX_SECONDS:
            raise LimitError(f"Simulating {self} {_too_long(seconds)}. {remedy}")

    def check_noisy_gates(self) -> None:
        if self.gates > MAX_NOISY_GATES:
            raise LimitError(
                f"Noise is simulated on up to {MAX_NOISY_GATES:,} gates, and this circuit has "
                f"{self.gates:,}. Read its predicted fidelity, or compile with a larger ε."
            )

    def check_noisy(self, trajectories: int, *, workers: int, local: bool) -> None:
        """As `check`, for trajectories. A cluster is taken to have a worker for each batch."""
        self._check_memory(
            self.memory(workers=workers if local else 1),
            "Use fewer workers, or compile with a lower --max-qubits.",
        )
        each = self.seconds() / (workers if local else self.batches)
        check_seconds(trajectories, each, of=str(self))

    def _check_memory(self, needed: int, remedy: str) -> None:
        if needed > (present := machine_memory()):
            raise LimitError(
                f"Simulating {self.width} qubits needs {_size(needed)} of memory, and this "
                f"machine has {_size(present)}. {remedy}"
            )

    def __str__(self) -> str:
        return f"{self.width} qubits and {self.gates:,} gates"


def workers_worth_starting(seconds: float) -> int:
    """The most workers that each have more of this much work than it costs to start them."""
    return max(int(seconds / _WORKER_SECONDS), 1)


def check_seconds(trajectories: int, each: float, *, of: str) -> None:
    """Raise `LimitError` if trajectories of this many seconds each would take too long."""
    if trajectories > MAX_SECONDS / each:
        fitting = int(MAX_SECONDS / each)
        fewer = f"Run at most {fitting:,}, use" if fitting >= 2 else "Use"
        raise LimitError(
            f"{trajectories:,} trajectories of {of} {_too_long(trajectories * each)}. "
            f"{fewer} more workers, or compile with a lower --max-qubits."
        )


def check_count(name: str, value: object, *, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")


def machine_memory() -> int:
    """The bytes of physical memory, or a container's limit if that is lower."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits, default=8 << 30)


def _size(count: int) -> str:
    return f"{count / 2**30:,.1f} GB" if count < 2**54 else f"2^{count.bit_length() - 1} bytes"


def _too_long(seconds: float) -> str:
    return f"would take about {seconds / 3600:,.1f} hours, and the limit is {MAX_SECONDS / 3600:g}"
