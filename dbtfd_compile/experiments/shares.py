"""Sharing the shots among bases, noise scales, twirls and the calibration of readout."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from dbtfd_compile.errors import InputError
from dbtfd_compile.experiments.protocol import Job, Mitigation

SCALES = (1, 3, 5)
"""The factors on the noise. The first two give the extrapolation, and the third checks it."""

MAX_SHOTS = 10**15

_SCALE_WEIGHTS = {1: 0.58, 3: 0.27, 5: 0.15}  # The first counts most in the extrapolation.
_ROUNDS = (16, 8)  # Sixteen fix an error to 18% of itself. Eight serve if shots are very few.
# A round has four twirls and not one where their scatter would outweigh that of the shots: if each
# circuit still gets ample shots, and has too few qubits and gates to average over.
_PARTNERS, _AMPLE_SHOTS, _NARROW = 4, 500, 12
_CALIBRATION_SHARE = 0.1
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
    width: int,
) -> tuple[int, list[Job]]:
    """The number of rounds, and jobs without names whose shots add up to `shots`."""
    if not settings:
        raise InputError("H is a constant, so there is nothing to measure. Give an observable.")
    # Read backwards, each pattern is nearly the other, so that counts in the wrong order show.
    half = width // 2
    patterns = [a * half + b * (width - half) for a, b in ("01", "10") if mitigation != "none"]
    runs = [(scale, setting) for scale in scales for setting in settings]
    least = np.array([1] * len(runs) + [_LEAST_CALIBRATION] * len(patterns))
    rounds = next((count for count in _ROUNDS if count * least.sum() <= shots), 0)
    if not rounds or shots > MAX_SHOTS:
        raise InputError(
            f"{shots:,} shots cannot be shared among the circuits of this experiment. "
            f"Give from {_ROUNDS[-1] * least.sum():,} to 10^15."
        )
    weights = np.array([_SCALE_WEIGHTS[scale] * setting.weight for scale, setting in runs])
    weights *= (1 - _CALIBRATION_SHARE) / weights.sum()
    totals = np.cumsum([*weights, *[_CALIBRATION_SHARE / 2] * len(patterns)])
    is_ample = shots >= _AMPLE_SHOTS * _PARTNERS * rounds * len(runs)
    is_small = width <= _NARROW and not any(setting.snapshot for setting in settings)
    partners = _PARTNERS if mitigation == "full" and is_ample and is_small else 1
    parts = rounds * partners
    ends = np.rint(totals / totals[-1] * (shots // parts - least.sum())).astype(np.int64)
    each_part = (least + np.diff(ends, prepend=0)).tolist()

    twirls = list(product(range(rounds), range(partners))) if mitigation == "full" else [(None, 0)]
    jobs = [
        Job("", share * parts // len(twirls), setting.basis, setting.snapshot, scale, *twirl)
        for twirl in twirls
        for (scale, setting), share in zip(runs, each_part, strict=False)
    ]
    jobs += [Job("", parts * n, p) for p, n in zip(patterns, each_part[len(runs) :], strict=True)]
    jobs[-1] = replace(jobs[-1], shots=jobs[-1].shots + shots % parts)
    return rounds, jobs
