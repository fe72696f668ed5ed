"""Zero-noise extrapolation, with the reasons for which it may not be trusted."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.matrices import Array

# Lagrange's weights at scale 0: for the line through scales 1 and 3, and the parabola through all.
_LINE = np.array([1.5, -0.5, 0.0])
_PARABOLA = np.array([15, -10, 3]) / 8

_CLEAR = 4.0  # Standard errors. A signal this far from zero has a usable logarithm.
_SIGNIFICANT = 3.5  # Standard errors. With 16 rounds, chance passes this once in 300 times.
_NEGLIGIBLE_BEND = 0.02  # Of the value. A smaller disagreement is no reason for doubt.
_LARGEST_GAIN = 1.5  # Past this, the fit's own bias can be several percent, unseen by the check.
_HEAVY_NOISE = 0.3  # Errors on one qubit, past which a signal near zero may simply be lost.


class Extrapolated(NamedTuple):
    """A value at zero noise, as `jackknife_error` takes it, and why to doubt it, if at all."""

    samples: Array
    doubt: str | None


def jackknife_error(samples: Array) -> float:
    """The standard error of `samples[0]`. Each other sample leaves out one round."""
    return math.sqrt((len(samples) - 2) * float(np.var(samples[1:])))


def extrapolate(
    values: Array, *, largest: float, busiest_qubit_error: float, decays: bool = True
) -> Extrapolated:
    """The value at zero noise, from those at 1, 3 and 5 times the noise.

    Twirled noise shrinks a Pauli string's mean by a factor for each gate. So the fit is
    y = a·e^(-bλ) through the first two scales, or a line if the signal is not clear of zero.

    Args:
        values: A row of jackknife samples for each scale, for an operator less its constant.
        largest: The most that the operator's mean can be.
        busiest_qubit_error: As in `Snapshot`.
        decays: Whether noise takes the value to zero. If not, the fit is always a line.
    """
    if len(values) == 1:
        return Extrapolated(values[0], None)
    sign = np.sign(values[0, 0])
    clear = [sign * row[0] > _CLEAR * jackknife_error(row) for row in values]
    samples, check = _LINE @ values, _PARABOLA @ values
    if decays and clear[0] and clear[1]:
        samples = values[0] * np.sqrt(values[0] / values[1])
        # How far the third scale is from the fit, carried back to zero noise as a parabola would.
        miss = values[2] - values[1] ** 2 / values[0]
        check = samples + _PARABOLA[2] * miss * samples / (values[1] ** 2 / values[0])

    value, error, bend = samples[0], jackknife_error(samples), check - samples
    faded = sign * (values[0] / _LARGEST_GAIN**2 - values[1])
    doubt = None
    if decays and clear[0] and faded[0] > (0 if clear[1] else jackknife_error(faded)):
        doubt = "noise takes more than a third of its signal"
    elif decays and not clear[1] and busiest_qubit_error > _HEAVY_NOISE:
        doubt = "no signal is left to extrapolate, and the noise is heavy"
    elif abs(bend[0]) > max(_SIGNIFICANT * jackknife_error(bend), _NEGLIGIBLE_BEND * abs(value)):
        doubt = f"the third noise scale would move it by {bend[0]:+.2g}"
    elif abs(value) > largest * (1 + _NEGLIGIBLE_BEND) + _SIGNIFICANT * error:
        doubt = "it is outside the operator's range"
    return Extrapolated(samples, doubt)
