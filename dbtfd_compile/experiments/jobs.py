"""Running circuits on any sampler, in jobs that Google's Quantum Engine accepts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.matrices import Array

if TYPE_CHECKING:
    import cirq

MAX_REPETITIONS = 5_000_000
"""The most shots that Quantum Engine takes in one job, over all its circuits."""

_MOST_IN_BATCH = 64  # Circuits. It keeps a job's message small.


class Counts(NamedTuple):
    """Outcomes as rows of bits, and how often each came. A row may be listed more than once."""

    bits: Array
    times: Array

    @classmethod
    def of_shots(cls, shots: Array) -> Counts:
        """From a row of bits for each shot."""
        packed = np.ascontiguousarray(np.packbits(np.asarray(shots, np.uint8), axis=1))
        rows = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, times = np.unique(rows, return_index=True, return_counts=True)
        return cls(np.asarray(shots[first], np.uint8), times)

    @classmethod
    def drawn(cls, chances: Array, shots: int, random: np.random.Generator) -> Counts:
        """From the chance of each outcome, in which qubit 0 is the most significant bit."""
        if shots < len(chances):
            totals = np.cumsum(chances, dtype=np.float64)
            seen = np.searchsorted(totals, totals[-1] * random.random(shots), side="right")
            times = np.ones(shots, int)
        else:
            chances = chances.astype(np.float64).clip(min=0)
            times = random.multinomial(shots, chances / chances.sum())
            (seen,) = times.nonzero()
            times = times[seen]
        places = np.arange(len(chances).bit_length() - 1)[::-1]
        return cls((seen[:, None] >> places & 1).astype(np.uint8), times)

    @classmethod
    def joined(cls, parts: Iterable[Counts]) -> Counts:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def dealt(self, hands: int, random: np.random.Generator) -> list[Counts]:
        """The shots, each given to one of `hands` at random."""
        shares = random.multinomial(self.times, np.full(hands, 1 / hands)).T
        return [Counts(self.bits[share > 0], share[share > 0]) for share in shares]


def run_on_sampler(
    sampler: cirq.Sampler,
    circuits: Sequence[cirq.AbstractCircuit],
    shots: Sequence[int],
    *,
    key: str,
) -> list[Counts]:
    """The counts of each circuit. A batch has equal repetitions, and `MAX_REPETITIONS` in all."""
    if not hasattr(sampler, "run_batch"):
        raise InputError(f"The sampler is {sampler!r}. Give a cirq.Sampler.")
    by_repetitions = defaultdict(list)
    for index, total in enumerate(shots):
        whole, rest = divmod(total, MAX_REPETITIONS)
        for repetitions in [MAX_REPETITIONS] * whole + [rest] * bool(rest):
            by_repetitions[repetitions].append(index)
    parts: list[list[Counts]] = [[] for _ in circuits]
    for repetitions, indices in by_repetitions.items():
        size = min(MAX_REPETITIONS // repetitions, _MOST_IN_BATCH)
        for batch in (indices[at : at + size] for at in range(0, len(indices), size)):
            programs = [circuits[index].unfreeze() for index in batch]
            results = sampler.run_batch(programs, repetitions=repetitions)
            for index, (result,) in zip(batch, results, strict=True):
                parts[index].append(Counts.of_shots(result.measurements[key]))
    return [Counts.joined(each) for each in parts]
