"""Sharing the shots among bases, noise scales, twirls, references and readout calibration."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from dbtfd_compile.errors import InputError
from dbtfd_compile.experiments.protocol import Job, Mitigation
from dbtfd_compile.passes.ir.ensemble_plan import MemberTable

SCALES = (1, 3, 5)
"""The factors on the noise. The first two give a fit, and the third how far it bends."""

MAX_SHOTS = 10**15

_SCALE_WEIGHTS = {1: 0.58, 3: 0.27, 5: 0.15}  # The first counts most in the extrapolation.
_ROUNDS = (16, 8)  # Sixteen fix an error to 18% of itself. Eight serve if shots are very few.
# A round has four twirls and not one where their scatter would outweigh that of the shots: if each
# circuit still gets ample shots, and has too few qubits and gates to average over.
_PARTNERS, _AMPLE_SHOTS, _NARROW = 4, 500, 12
_CALIBRATION_SHARE = 0.1
_ORDER_SHARE = 0.01  # For the same circuits, if they only have to tell the bits apart.
_REFERENCE_SHARE = 0.02  # For each kind.
_LEAST_CALIBRATION = 25  # Shots of each bit in each round. With fewer, a round may be singular.


class Setting(NamedTuple):
    """A basis in which a snapshot is read, and its claim on the shots."""

    snapshot: int
    basis: str
    weight: float


def share_shots(
    shots: int,
    settings: Sequence[Setting],
    mitigation: Mitigation,
    scales: Sequence[int],
    references: Sequence[Job],
    patterns: Sequence[str],
    members: MemberTable | None = None,
) -> tuple[int, list[Job]]:
    """The number of rounds, and jobs without names whose shots add up to `shots`.

    Twirled jobs are listed round by round, each round with its own calibration. A device that
    drifts while it runs them in that order then drifts alike for every noise scale.

    An ensemble has a round for each group, so the scatter among rounds holds the sample's error
    too. Its members share a job's shots by their weights, and the few that are left over go unused.
    """
    if not settings:
        raise InputError("H is a constant, so there is nothing to measure. Give an observable.")
    runs = [Job("", 0, each.basis, each.snapshot, scale) for scale in scales for each in settings]
    weights = np.array([_SCALE_WEIGHTS[k] * each.weight for k in scales for each in settings])
    kinds = [job.reference for job in references]
    sizes = np.bincount(members.groups) if members else [1]
    choices = (len(sizes),) if members else _ROUNDS
    # A round that is twirled takes one pattern and its complement, and the next round the next.
    slots = (
        2 * math.ceil(len(patterns) / 2 / choices[-1]) if mitigation == "full" else len(patterns)
    )
    share, fewest = _CALIBRATION_SHARE, 2 * _LEAST_CALIBRATION
    if mitigation == "none":
        share, fewest = _ORDER_SHARE, slots
    aside = [_REFERENCE_SHARE / kinds.count(kind) for kind in kinds] + [
        share / slots for _ in range(slots)
    ]
    least = np.array(
        [max(sizes)] * len(runs) + [1] * len(kinds) + [-(-fewest // slots) for _ in range(slots)]
    )
    rounds = next((count for count in choices if count * least.sum() <= shots), 0)
    if not rounds or shots > MAX_SHOTS:
        raise InputError(
            f"{shots:,} shots cannot be shared among the circuits of this experiment. "
            f"Give from {choices[-1] * least.sum():,} to 10^15."
        )
    totals = np.cumsum([*weights * (1 - sum(aside)) / weights.sum(), *aside])
    is_ample = shots >= _AMPLE_SHOTS * _PARTNERS * rounds * len(runs)
    is_small = len(runs[0].basis) <= _NARROW and not any(each.snapshot for each in settings)
    partners = _PARTNERS if mitigation == "full" and is_ample and is_small and not members else 1
    parts = rounds * partners
    ends = np.rint(totals / totals[-1] * (shots // parts - least.sum())).astype(np.int64)
    each_part = (least + np.diff(ends, prepend=0)).tolist()

    sized = [replace(job, shots=n) for job, n in zip([*runs, *references], each_part, strict=False)]
    runs, references, calibration = sized[: len(runs)], sized[len(runs) :], each_part[len(sized) :]
    jobs: list[Job] = []
    upcoming = cycle(patterns)
    for index in range(rounds) if mitigation == "full" or members else [None]:
        repeats = parts if index is None else partners
        own = [
            replace(job, shots=job.shots * (parts if index is None else 1), twirl=partner)
            for partner in range(partners)
            for job in runs
        ]
        if members:
            own = [
                replace(
                    job,
                    member=at,
                    shots=max(int(job.shots * rounds * members.weights[at] + 1e-6), 1),
                )
                for at in np.flatnonzero(members.groups == index).tolist()
                for job in own
            ]
        own += [
            replace(job, shots=job.shots * repeats)
            for job in references
            if job.reference == "angle"
        ]
        own += [Job("", repeats * n, next(upcoming)) for n in calibration]
        jobs += [replace(job, round=index) for job in own]
    jobs += [
        replace(job, shots=job.shots * parts) for job in references if job.reference != "angle"
    ]
    jobs[-1] = replace(jobs[-1], shots=jobs[-1].shots + (0 if members else shots % parts))
    return rounds, jobs


def bit_patterns(width: int) -> list[str]:
    """Patterns that tell every bit from every other, each followed by its complement."""
    places = reversed(range(max((width - 1).bit_length(), 1)))
    return ["".join(s[q >> k & 1] for q in range(width)) for k in places for s in ("01", "10")]
