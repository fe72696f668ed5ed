"""Sums over simulated states, and estimates with standard errors from batches of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, sub

import numpy as np

from dbtfd_compile.verification.reference import Array, TermMeans

_CHUNK = 2**20
"""Amplitudes held in double precision at a time, so that a large state is never copied whole."""


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums over some shots.

    Attributes:
        weight: The number of shots.
        fidelity: The sum of their TFD fidelities.
        state: That of their states on the system, or an empty array if those are too large.
        means: That of any other means, which `state` cannot give.
        discarded: That of the weight which truncation took from them.
    """

    weight: float
    fidelity: float
    state: Array
    means: Array | float = 0.0
    discarded: float = 0.0

    def __add__(self, other: Sums) -> Sums:
        return Sums(*map(add, vars(self).values(), vars(other).values()))

    def __sub__(self, other: Sums) -> Sums:
        return Sums(*map(sub, vars(self).values(), vars(other).values()))

    def __mul__(self, scale: float) -> Sums:
        return Sums(*(each * scale for each in vars(self).values()))

    def __truediv__(self, scale: float) -> Sums:
        return Sums(*(each / scale for each in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Tally:
    """The sums over all shots of some states, and over the shots whose ancillas are clean."""

    every: Sums
    clean: Sums

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.every + other.every, self.clean + other.clean)

    def __sub__(self, other: Tally) -> Tally:
        return Tally(self.every - other.every, self.clean - other.clean)

    def __mul__(self, scale: float) -> Tally:
        return Tally(self.every * scale, self.clean * scale)


def tally_state(amplitudes: Array, root: Array, meter: TermMeans | None = None) -> Tally:
    """The tally of one state, renormalised, on qubits in the order ancilla, system, copy."""
    blocks = amplitudes.reshape(-1, *root.shape)
    step = max(1, _CHUNK // root.size)
    clean = _sums(blocks[:1], root, meter)
    dirty = (
        _sums(blocks[start : start + step], root, meter) for start in range(1, len(blocks), step)
    )
    every = reduce(add, dirty, clean)
    return Tally(every / every.weight, clean / every.weight)


def _sums(blocks: Array, root: Array, meter: TermMeans | None) -> Sums:
    """`blocks[a]` is the matrix of amplitudes, system by copy, with the ancillas in state a."""
    precise = blocks.astype(np.complex128)
    overlaps = precise.reshape(len(blocks), -1) @ root.conj().ravel()
    state: Array = np.zeros(0)
    if meter is None or meter.with_state:
        rows = precise.transpose(1, 0, 2).reshape(len(root), -1)
        state = rows @ rows.conj().T
    fidelity = float(np.vdot(overlaps, overlaps).real)
    return Sums(
        float(np.vdot(precise, precise).real), fidelity, state, meter(precise) if meter else 0.0
    )


def jackknife(batches: Sequence[Tally], statistic: Callable[[Tally], Array]) -> tuple[Array, Array]:
    """A statistic of all the batches, less its bias of order 1/N, and its standard error.

    The entropy of an average of N pure states is too low, and its trace distance too high.
    With hⱼ = N/Nⱼ, the pseudo-values are tⱼ = hⱼθ - (hⱼ-1)θ₋ⱼ, where θ₋ⱼ leaves out batch j.
    The estimate is t = Σ tⱼ/hⱼ, and its variance the mean of (tⱼ-t)²/(hⱼ-1). For a plain mean,
    t is that mean.
    """
    total = reduce(add, batches)
    whole = statistic(total)
    ratios = np.array([[total.every.weight / batch.every.weight] for batch in batches])
    shifts = (ratios - 1) * np.array([whole - statistic(total - batch) for batch in batches])
    correction = (shifts / ratios).sum(axis=0)
    variance = ((shifts - correction) ** 2 / (ratios - 1)).mean(axis=0)
    return whole + correction, np.sqrt(variance)
