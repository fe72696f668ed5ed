"""From counts to the means of operators, with readout corrected and bad shots left out.

Nothing here sees a simulator or an exact answer. Every mean comes as jackknife samples: first
that of all rounds, and then one for each round left out. Rounds share no twirl, no trajectory and
no calibration shot, so their scatter carries all three into the error.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.experiments.bases import Symmetry, Terms, fits, readable_symmetries
from dbtfd_compile.experiments.jobs import Counts
from dbtfd_compile.experiments.protocol import Job, Protocol
from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.paulis import Masks

_LEAST_CONTRAST = 0.05  # 1 - P(1|0) - P(0|1). Below this a qubit's bit says next to nothing.
_SHOTS_AT_ONCE = 4096
_LEAST_SYMMETRIC = 0.9
"""A symmetry is used only if this share of shots keep it. When fewer do, the selected means stop
decaying exponentially, and extrapolation loses more than selection gains."""
_LEAST_KEPT = 20  # Shots of a basis. With fewer, post-selection would divide by noise.

_TRIVIAL = Symmetry(frozenset(), 1)


class RoundShots(NamedTuple):
    """The shots of one job that belong to one round."""

    job: Job
    round: int
    counts: Counts


def into_rounds(
    job: Job, counts: Counts, protocol: Protocol, random: np.random.Generator
) -> list[RoundShots]:
    """A job's independent shots, in its own round or else dealt among all."""
    if job.round is not None:
        return [RoundShots(job, job.round, counts)]
    return [RoundShots(job, *hand) for hand in enumerate(counts.dealt(protocol.rounds, random))]


def readout_values(protocol: Protocol, batches: Sequence[RoundShots]) -> Array:
    """For each round, qubit and bit read, the number whose mean is the true ⟨Z⟩.

    This inverts each qubit's confusion matrix shot by shot, so it needs no table of 2^N outcomes.
    """
    shape = (protocol.rounds, len(protocol.qubits), 2)
    signs = np.array([1.0, -1.0])
    pattern_contrast(batches)
    if protocol.mitigation == "none":
        return np.broadcast_to(signs, shape)
    sums, shots = np.zeros(shape), np.zeros(shape)
    for job, index, (bits, times) in batches:
        if job.snapshot is None:
            where = index, np.arange(shape[1]), np.array(list(job.basis), int)
            sums[where] += times @ signs[bits]
            shots[where] += times.sum()
    means = sums / shots.clip(min=1)
    contrast = (means[..., :1] - means[..., 1:]) / 2
    if contrast.min() < _LEAST_CONTRAST:
        qubit = int(contrast.min(axis=0).argmin())
        raise InputError(
            f"In the readout calibration, bit {qubit} (qubit {protocol.qubits[qubit]}) does not "
            "follow the bit that was prepared. Check that the counts belong to their circuits and "
            "keep their bit order. If so, take more shots, or exclude that qubit and compile again."
        )
    return np.asarray((signs - means.mean(axis=2, keepdims=True)) / contrast)


def pattern_contrast(batches: Sequence[RoundShots]) -> float:
    """The least by which any bit follows the prepared patterns, where 1 is perfect.

    A bit in another's place reads the opposite of some pattern and its complement, and is refused.
    """
    parts, least = defaultdict(list), 1.0
    for job, _, counts in batches:
        if job.snapshot is None:
            parts[job.basis].append(counts)
    joined = {pattern: Counts.joined(each) for pattern, each in parts.items()}
    ones = {pattern: times @ bits / times.sum() for pattern, (bits, times) in joined.items()}
    for pattern, mean in ones.items():
        rise = mean - ones[pattern.translate(str.maketrans("01", "10"))]
        least = min(least, float(np.where(np.array(list(pattern), int), rise, -rise).min()))
        if least < -0.5:
            raise InputError(
                f"The counts are in another bit order: where {pattern:.80} was prepared, "
                f"{''.join(str(int(r > 0)) for r in rise):.80} was read. From left to right, the "
                f"bits must be those of `qubits` in experiment.json. Keep each circuit's own "
                "measurement, and not Qiskit's measure_all. Reverse the strings if the first "
                "classical bit is on the left, as in pytket and Braket."
            )
    return least


@dataclass(frozen=True, eq=False)
class Selection:
    """Which shots count: those with these ancillas clean, and each basis's symmetries kept."""

    ancillas: tuple[int, ...]
    symmetries: dict[str, list[Symmetry]]

    def weights(self, basis: str, values: Array) -> list[tuple[Symmetry, Array]]:
        """The projector as a sum over the symmetries' group, with each term's value by shot."""
        group = [_TRIVIAL]
        for generator in self.symmetries.get(basis, ()):
            group += [element.times(generator) for element in group]
        clean = ((1 + values[list(self.ancillas)]) / 2).prod(axis=0) / len(group)
        return [(g, g.sign * clean * values[sorted(g.qubits)].prod(axis=0)) for g in group]

    def kept(self, batches: Sequence[RoundShots], readout: Array) -> float:
        """How many of these shots count."""
        return sum(
            float(weights @ batch.counts.times)
            for batch in batches
            for _, weights in self.weights(
                batch.job.basis, bit_values(batch.counts.bits, readout[batch.round])
            )
        )


KEEP_ALL = Selection((), {})


def choose_selection(
    batches: Sequence[RoundShots], readout: Array, hamiltonian: Hamiltonian, kick: Masks | None
) -> Selection:
    """The post-selection that one snapshot's shots can bear. A `kick` of None bars symmetries."""
    runs: defaultdict[tuple[str, int], list[RoundShots]] = defaultdict(list)
    for batch in batches:
        runs[batch.job.basis, batch.job.scale].append(batch)
    clean = Selection(tuple(range(2 * hamiltonian.n_qubits, readout.shape[1])), {})
    if clean.ancillas and any(clean.kept(run, readout) < _LEAST_KEPT for run in runs.values()):
        clean = KEEP_ALL
    chosen = {}
    for (basis, scale), run in runs.items():
        if (
            kick is not None
            and scale == 1
            and (found := readable_symmetries(hamiltonian, basis, kick))
        ):
            trial = Selection(clean.ancillas, {basis: found})
            kept = [trial.kept(other, readout) for (b, _), other in runs.items() if b == basis]
            share = trial.kept(run, readout) / clean.kept(run, readout)
            if share >= _LEAST_SYMMETRIC and min(kept) >= _LEAST_KEPT:
                chosen[basis] = found
    return Selection(clean.ancillas, chosen)


def operator_means(
    batches: Sequence[RoundShots], operators: Sequence[Terms], readout: Array, selection: Selection
) -> Array:
    """A row of jackknife samples for each operator. A string is read in each basis that fits."""
    strings = list(dict.fromkeys(string for operator in operators for string in operator))
    supports = [paulis.set_bits(x | z) for x, z in strings]
    # Short strings are padded with a row of ones, which comes after the qubits.
    longest = max(map(len, supports), default=1)
    factors = np.array([support + [-1] * (longest - len(support)) for support in supports], int)

    @cache
    def readable(basis: str) -> list[int]:
        joint = paulis.to_masks(tuple(enumerate(basis)))
        return [index for index, string in enumerate(strings) if fits(string, joint)]

    sums, shots = np.zeros((2, len(readout), len(strings)))
    for job, index, (bits, times) in batches:
        read = readable(job.basis)
        for at in range(0, len(bits) if read else 0, _SHOTS_AT_ONCE):
            values = bit_values(bits[at : at + _SHOTS_AT_ONCE], readout[index])
            for symmetry, weights in selection.weights(job.basis, values):
                weighted = weights * times[at : at + _SHOTS_AT_ONCE]
                # In a string times a symmetry, a qubit of both drops out, since Z² = 1.
                table = np.vstack([values, np.ones(values.shape[1])])
                table[sorted(symmetry.qubits)] **= -1
                products = table[factors[read, 0]]
                for column in factors[read, 1:].T:
                    products *= table[column]
                sums[index, read] += products @ weighted
                shots[index, read] += weighted.sum()
    kept = leaving_out(shots)
    if not (kept > 0).all():
        raise InputError("Some bases have too few shots to give an error. Take more shots.")
    coefficients = np.array([[op.get(string, 0.0) for string in strings] for op in operators])
    return np.asarray(coefficients @ (leaving_out(sums) / kept).T)


def bit_values(bits: Array, readout: Array) -> Array:
    """A row for each qubit, with the value of its bit in each shot."""
    return np.where(bits.T, readout[:, 1:], readout[:, :1])


def leaving_out(by_round: Array) -> Array:
    """The sum over all rounds, and then over all but each."""
    total = by_round.sum(axis=0)
    return np.vstack([total, total - by_round])
