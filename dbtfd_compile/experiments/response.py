"""The response ⟨[A(t), B]⟩ = iχ(t), and its spectrum. It needs no copy, and no ancilla.

For a Pauli string B, χ(t) is the mean of A(t) after a push e^(-iπB/4), less that after e^(iπB/4).
That holds exactly, and not only for a weak push.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dbtfd_compile.experiments.exact_values import DenseState
from dbtfd_compile.experiments.mitigated import SnapshotMeans
from dbtfd_compile.experiments.protocol import Protocol
from dbtfd_compile.experiments.readings import MeasuredValue, ResponseReadings, TimeReadings
from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.verification.outcome import Estimate

_FEWEST_TIMES = 2


def response_readings(
    protocol: Protocol, means: Sequence[SnapshotMeans], state: DenseState | None
) -> ResponseReadings:
    """`means` are those of A in the snapshots with a push, which come in pairs."""
    assert protocol.response is not None
    name, operator, string = protocol.response.name, protocol.response.a, protocol.response.b
    both = Hamiltonian(len(protocol.qubits), tuple((s, 2 * c) for s, c in operator.terms))
    times, samples = [], []
    for plus, minus in zip(means[::2], means[1::2], strict=True):
        change = replace(plus, raw=plus.raw - minus.raw, corrected=plus.corrected - minus.corrected)
        samples.append(change.raw[0, 1:])
        at = protocol.snapshots[plus.index]
        assert at.t is not None
        reading = change.reading(0, both, state.response(both, string, at.t) / 2 if state else None)
        times.append(
            TimeReadings(
                at.t, {name: reading}, at.two_qubit_gates, at.trotter_error, at.trotter_basis
            )
        )
    values = [each.observables[name] for each in times]
    spectrum = _spectrum(np.array([each.t for each in times]), values, np.array(samples))
    return ResponseReadings(name, paulis.label(string), tuple(times), spectrum)


def _spectrum(
    times: Array, values: Sequence[MeasuredValue], samples: Array
) -> dict[float, MeasuredValue]:
    """-∫ sin(ωt) χ(t) cos²(πt/2T) dt, at each ω that the times resolve. T is a step past their end.

    Errors at different times are correlated as the rounds' `samples` are, since they share members.
    """
    knots, kept = np.unique(times, return_index=True)
    knots, kept = knots[knots > 0], kept[knots > 0]
    if len(knots) < _FEWEST_TIMES:
        return {}
    gaps = np.diff(knots, prepend=0.0)
    window = np.cos(np.pi / 2 * knots / (knots[-1] + gaps[-1])) ** 2
    weights = -(gaps + np.append(gaps[1:], gaps[-1])) / 2 * window
    values, deviations = [values[at] for at in kept], samples[kept] - samples[kept].mean(1)[:, None]
    deviations /= np.linalg.norm(deviations, axis=1, keepdims=True) + 1e-300
    doubt = next((each.doubt for each in values if each.doubt), None)

    def at(frequency: float) -> MeasuredValue:
        row = weights * np.sin(frequency * knots)

        def summed(estimates: Sequence[tuple[float, float]]) -> Estimate:
            means, stderrs = np.transpose(estimates)
            return Estimate(float(row @ means), float(np.linalg.norm(row * stderrs @ deviations)))

        exact = [each.exact for each in values if each.exact is not None]
        mitigated, raw = [(e.value, e.stderr) for e in values], [each.raw for each in values]
        return MeasuredValue(
            *summed(mitigated), summed(raw), float(row @ exact) if exact else None, doubt
        )

    return {float(w): at(w) for w in np.linspace(0, math.pi / gaps.max(), 2 * len(knots) + 1)}
