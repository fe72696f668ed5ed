"""Zero-noise extrapolation, with its own uncertainty and the reasons for doubting it."""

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
_LEAST_SIGNAL = 0.6  # By the echo, which is a rougher guide than a signal's own decay.
# Folding scales noise only roughly: it leaves out the last layer, and half the gates that it adds
# between folds are turns about Z, which cost hardware nothing.
_SCALING_ERROR = 0.04  # Of the correction.


class Extrapolated(NamedTuple):
    """A value at zero noise, with its whole error, and why to doubt it, if at all."""

    value: float
    stderr: float
    doubt: str | None


def jackknife_error(samples: Array) -> float:
    """The standard error of `samples[0]`. Each other sample leaves out one round."""
    return math.sqrt((len(samples) - 2) * float(np.var(samples[1:])))


def extrapolate(
    values: Array, *, signal_left: float | None, decays: bool = True, halfway: bool = True
) -> Extrapolated:
    """The value at zero noise, from those at 1, 3 and 5 times the noise.

    Twirled noise shrinks a Pauli string's mean by a factor for each gate. So the fit is
    y = a·e^(-bλ) through the first two scales, or a line if the signal is not clear of zero.
    The third scale bends that fit. The straight one is biased and the bent one noisy, so the value
    lies halfway, and the distance to either joins the shots' error in quadrature.

    Args:
        values: A row of jackknife samples for each scale, for an operator less its constant.
        signal_left: The share of it that the echo says is left at scale 1, if there is an echo.
        decays: Whether noise takes the value to zero. If not, the fit is always a line.
        halfway: If false, the value is the straight fit's, and the whole bend joins its error.
    """
    if len(values) == 1:
        return Extrapolated(float(values[0, 0]), jackknife_error(values[0]), None)
    sign = np.sign(values[0, 0])
    clear = [sign * row[0] > _CLEAR * jackknife_error(row) for row in values]
    samples, bend = _LINE @ values, (_PARABOLA - _LINE) @ values
    # Through a decay by f for each scale, a line corrects too little by the factor 2/(f + f²).
    left = 1.0 if signal_left is None else min(max(signal_left, _LEAST_SIGNAL), 1.0)
    shortfall = (2 / (left + left**2) - 1) * (samples - values[0])[0]
    if decays and clear[0] and clear[1]:
        samples = values[0] * np.sqrt(values[0] / values[1])
        shortfall = 0.0
        # How far the third scale is from the fit, carried back to zero noise as a parabola would.
        bend = _PARABOLA[2] * samples * (values[2] * values[0] / values[1] ** 2 - 1)

    faded = sign * (values[0] / _LARGEST_GAIN**2 - values[1])
    most_bend = max(_SIGNIFICANT * jackknife_error(bend), _NEGLIGIBLE_BEND * abs(samples[0]))
    doubt = None
    if decays and clear[0] and faded[0] > (0 if clear[1] else jackknife_error(faded)):
        doubt = "noise takes more than a third of its signal"
        halfway = False  # The third scale has too little left to say.
    elif signal_left is None and decays and not clear[1]:
        doubt = "it is near zero, and there is no echo to show whether noise made it so"
    elif signal_left is not None and signal_left < _LEAST_SIGNAL:
        doubt = f"the circuit's echo shows that noise leaves about {signal_left:.0%} of a signal"
    elif abs(bend[0]) > most_bend:
        doubt = f"the third noise scale bends the fit by {bend[0]:+.2g}"
    if halfway:
        samples, bend = samples + bend / 2, bend / 2
    rough = _SCALING_ERROR * (samples - values[0])[0]
    error = math.hypot(jackknife_error(samples), bend[0], shortfall, rough)
    return Extrapolated(float(samples[0]), error, doubt)
