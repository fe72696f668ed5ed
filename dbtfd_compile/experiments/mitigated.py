"""Mitigated values, each with its whole error and any reason for doubt."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dbtfd_compile.experiments import references
from dbtfd_compile.experiments.bases import Terms, terms_of
from dbtfd_compile.experiments.estimators import (
    KEEP_ALL,
    RoundShots,
    Selection,
    operator_means,
    pattern_contrast,
)
from dbtfd_compile.experiments.extrapolation import Extrapolated, extrapolate, jackknife_error
from dbtfd_compile.experiments.protocol import Protocol
from dbtfd_compile.experiments.readings import MeasuredValue
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.targets.gate_sets.gate_set import GateSet
from dbtfd_compile.verification.outcome import Estimate

CLEAR = 3.0
"""Standard errors. A difference of this many is taken for real."""

# An error δ in each of a qubit's g gates moves a Pauli string's mean by about this times δ·√g.
# In fitted circuits of 6 to 26 gates, the factor was simulated to lie between 0 and 1.3.
_ANGLE_EFFECT = 0.8
_MOST_ANGLE_EFFECT = 0.1  # Past this, the effect is no longer small, nor that estimate safe.
_CLEAR_CONTRAST = 0.25  # A working qubit has over 0.8, and another circuit's counts about 0.


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the circuits with known answers say of the device."""

    protocol: Protocol
    shots: Sequence[RoundShots]
    readout: Array
    gate_set: GateSet

    def of(self, kind: str, snapshot: int = 0) -> list[RoundShots]:
        return [b for b in self.shots if b.job.reference == kind and b.job.snapshot == snapshot]

    @cached_property
    def angle_error(self) -> float:
        return references.angle_error(self.of("angle"), self.readout, self.gate_set)

    @cached_property
    def is_unfolded(self) -> bool:
        folds = self.of("folds")
        return bool(folds) and not references.folds_add_noise(folds, self.of("echo"), self.readout)

    @cached_property
    def is_noisy(self) -> bool:
        """Whether any shot of an echo, or of the calibration, came out wrong."""
        return any(
            (bits != np.array([letter == "1" for letter in job.basis])).any()
            for job, _, (bits, _) in self.shots
            if job.snapshot is None or job.reference == "echo"
        )

    @cached_property
    def is_jumbled(self) -> bool:
        """Whether the patterns came back unlike themselves, and no readout correction saw it."""
        return self.protocol.mitigation == "none" and pattern_contrast(self.shots) < _CLEAR_CONTRAST

    @cached_property
    def lacks_references(self) -> bool:
        """Whether it extrapolates with no circuit of known answer, as format 1 does."""
        jobs = self.protocol.circuits
        return any(job.scale > 1 for job in jobs) and not any(job.reference for job in jobs)

    @cached_property
    def lacks_patterns(self) -> bool:
        """Whether some bits could change places unseen."""
        patterns = (job.basis for job in self.protocol.circuits if job.snapshot is None)
        return len(set(zip(*patterns, strict=True))) < len(self.protocol.qubits)

    def warnings(self, energies: Array, *, is_simulated: bool) -> list[str]:
        """What may be wrong with the whole experiment, given the energy's samples by scale."""
        notes, is_unchecked = [], self.lacks_references
        rise = energies[-1] - energies[0]
        if self.is_unfolded or (is_unchecked and abs(rise[0]) < CLEAR * jackknife_error(rise)):
            notes.append(
                "Folding added no noise that shows. Unless the gates have next to none, a "
                "transpiler cancelled the folds, and the values are not mitigated. Run the "
                "circuits with their barriers, and without optimisation."
            )
        gaps = ["the order of its bits"] * self.lacks_patterns
        gaps += ["its gates' angles"] * (is_unchecked and not self.gate_set.is_cz)
        if gaps and not is_simulated:
            notes.append(
                f"This export is of format 1, whose circuits cannot check {' or '.join(gaps)}. "
                "The first of `qubits` must be each outcome's leftmost bit, which after Qiskit's "
                "measure_all it is not. A new export has the checks."
            )
        return notes


@dataclass(frozen=True, eq=False)
class SnapshotMeans:
    """Jackknife samples for one snapshot: raw by operator, and corrected by operator and scale."""

    index: int
    raw: Array
    corrected: Array
    selection: Selection
    evidence: Evidence

    @classmethod
    def of(
        cls,
        index: int,
        batches: Sequence[RoundShots],
        operators: Sequence[Terms],
        selection: Selection,
        evidence: Evidence,
    ) -> SnapshotMeans:
        def samples(own: Sequence[RoundShots], readout: Array) -> Array:
            is_corrected = readout is evidence.readout
            return operator_means(own, operators, readout, selection if is_corrected else KEEP_ALL)

        return replace(cls.by(samples, index, batches, evidence), selection=selection)

    @classmethod
    def by(
        cls,
        samples: Callable[[Sequence[RoundShots], Array], Array],
        index: int,
        batches: Sequence[RoundShots],
        evidence: Evidence,
    ) -> SnapshotMeans:
        """From a function that gives the rows of some shots, for these values of their bits."""
        scales = sorted({1, *(batch.job.scale for batch in batches)})
        by_scale = [[batch for batch in batches if batch.job.scale == scale] for scale in scales]
        raw = samples(by_scale[0], np.broadcast_to([1.0, -1.0], evidence.readout.shape))
        corrected = np.stack([samples(own, evidence.readout) for own in by_scale], axis=1)
        return cls(index, raw, corrected, KEEP_ALL, evidence)

    def reading(
        self,
        row: int,
        operator: Hamiltonian,
        exact: float | None,
        ends: tuple[float, float] | None = None,
    ) -> MeasuredValue:
        """The mean of an operator, whose spectrum has these `ends` if they are known."""
        shift, found = operator.constant, self._extrapolated(self.corrected[row], operator)
        value, stderr, doubt = self._judged(
            found._replace(value=found.value + shift),
            operator.spread,
            ends or (shift - operator.one_norm, shift + operator.one_norm),
        )
        return MeasuredValue(value, stderr, estimate_of(self.raw[row] + shift), exact, doubt)

    def specific_heat(
        self, hamiltonian: Hamiltonian, beta: float, exact: float | None
    ) -> MeasuredValue:
        """From the last two rows, H and H². Their small difference is what is extrapolated."""

        def heat(means: Array) -> Array:
            return np.asarray(beta**2 * (means[-1] + hamiltonian.spread**2 - means[-2] ** 2))

        ends = 0.0, (beta * hamiltonian.one_norm) ** 2
        return self.derived(heat, hamiltonian, exact, (beta * hamiltonian.spread) ** 2, ends)

    def derived(
        self,
        function: Callable[[Array], Array],
        operator: Hamiltonian,
        exact: float | None,
        size: float = 1.0,
        ends: tuple[float, float] = (-math.inf, math.inf),
    ) -> MeasuredValue:
        """A function of the rows that noise does not take to zero. `operator` is for the echo."""
        found = self._extrapolated(function(self.corrected), operator, decays=False)
        value, stderr, doubt = self._judged(found, size, ends)
        return MeasuredValue(value, stderr, estimate_of(function(self.raw)), exact, doubt)

    def _extrapolated(
        self, values: Array, operator: Hamiltonian, decays: bool = True
    ) -> Extrapolated:
        """Without an echo the fit is straight, so counts of format 1 keep their first values."""
        echo, left = self.evidence.of("echo", self.index), None if operator.terms else 1.0
        if echo and operator.terms:
            left = references.signal_left(echo, terms_of(operator), self.evidence.readout)
        return extrapolate(values, signal_left=left, decays=decays, halfway=bool(echo))

    def _judged(self, found: Extrapolated, size: float, ends: tuple[float, float]) -> Extrapolated:
        """With what folding cannot see. `size` is the root of the coefficients' summed squares."""
        evidence, (value, stderr, doubt), (low, high) = self.evidence, found, ends
        gates = evidence.protocol.snapshots[self.index].two_qubit_gates
        share = evidence.angle_error * math.sqrt(2 * gates / len(evidence.protocol.qubits))
        stderr = math.hypot(stderr, _ANGLE_EFFECT * share * size)
        if max(low - value, value - high) > CLEAR * stderr + 1e-9 * (abs(low) + abs(high)):
            doubt = f"it is outside its possible range, from {low:.4g} to {high:.4g}"
        elif size and evidence.is_jumbled:
            doubt = "the bit patterns were not read back, so the counts may be of other circuits"
        elif size and evidence.is_unfolded and evidence.is_noisy:
            doubt = "folding added no noise, so a transpiler may have cancelled the folds"
        elif size and not doubt and _ANGLE_EFFECT * share > _MOST_ANGLE_EFFECT:
            doubt = "the two-qubit gate's angle is far off, which folding does not show"
        return Extrapolated(value, stderr, doubt)


def estimate_of(samples: Array) -> Estimate:
    return Estimate(float(samples[0]), jackknife_error(samples))
