"""From an experiment's shots to its readings, whoever took the shots."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dbtfd_compile.experiments import estimators
from dbtfd_compile.experiments.bases import terms_of
from dbtfd_compile.experiments.estimators import KEEP_ALL, RoundShots, Selection
from dbtfd_compile.experiments.exact_values import (
    ThermalCurve,
    dense_state,
    exact_curves,
    thermal_reference,
)
from dbtfd_compile.experiments.mitigated import CLEAR, Evidence, SnapshotMeans, estimate_of
from dbtfd_compile.experiments.order_parameter import order_readings
from dbtfd_compile.experiments.protocol import Protocol
from dbtfd_compile.experiments.readings import ExperimentResult, MeasuredValue, TimeReadings
from dbtfd_compile.experiments.response import response_readings
from dbtfd_compile.experiments.shares import SCALES
from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.two_registers import acts_on_copy
from dbtfd_compile.passes.ir.problem import Progress
from dbtfd_compile.passes.numerics.thermal_mps import is_narrow
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.verification.outcome import Estimate

_LOST = 0.1  # Of an observable's range. A value further off than this is lost to noise.
_NO_CHANCE = 4.0  # Standard errors. With 16 rounds, chance passes this once in 800 times.


def interpret(
    result: Result,
    protocol: Protocol,
    shots: Sequence[RoundShots],
    *,
    source: str,
    warnings: Sequence[str] = (),
    progress: Progress,
) -> ExperimentResult:
    """The readings. `source` says who took the shots."""
    claim = Claim.from_json(result.report)
    hamiltonian, beta, is_tfd = result.hamiltonian, claim.problem.beta, claim.problem.goal == "tfd"
    named, notes = protocol.operators, [*claim.caveats, *warnings, *protocol.notes]
    known = {k: o for k, o in named.items() if is_tfd or not acts_on_copy(o, hamiltonian.n_qubits)}
    if len(known) < len(named):
        notes.append(
            "The goal gibbs leaves the copy in no set basis, so observables on the copy are not "
            "those of the thermofield double. Compile with the goal tfd."
        )
    readout = estimators.readout_values(protocol, shots)
    noise = Evidence(protocol, shots, readout, result.target.gate_set)
    asked, energy_terms = [terms_of(each) for each in named.values()], terms_of(hamiltonian)
    own = [energy_terms, paulis.square(energy_terms) if protocol.specific_heat else {}]

    progress("Finding the exact values", 0.0)
    curve, exact = None, dict[str, float]()
    # An ensemble may be wide and cold, where the exact state takes longer than all its shots.
    if not result.members or is_narrow(hamiltonian):
        curve, exact = thermal_reference(hamiltonian, claim.problem, known)
    needs_state = protocol.order or protocol.snapshots[1:]
    state = dense_state(hamiltonian, beta, claim.problem.particles) if needs_state else None
    means, observed, pushed, order = [], [], [], None
    for index, snapshot in enumerate(protocol.snapshots):
        progress("Analysing the shots", index / len(protocol.snapshots))
        batches = [
            batch for batch in shots if batch.job.snapshot == index and not batch.job.reference
        ]
        if snapshot.push and protocol.response:
            responding = {paulis.to_masks(string): c for string, c in protocol.response.a.terms}
            pushed.append(SnapshotMeans.of(index, batches, [responding], KEEP_ALL, noise))
            continue
        if protocol.order and not index:
            order = order_readings(protocol.order, batches, noise, hamiltonian, state)
        kick = protocol.kick if index else ()
        selection = KEEP_ALL
        if protocol.mitigation == "full":
            masks = paulis.to_masks(kick) if is_tfd else None
            selection = estimators.choose_selection(batches, readout, hamiltonian, masks)
        operators = asked if index else asked + own
        means.append(SnapshotMeans.of(index, batches, operators, selection, noise))
        if snapshot.t is not None:
            exact = state.means(known, snapshot.t, kick) if state else {}
        rows = enumerate(named.items())
        observed.append({k: means[-1].reading(row, o, exact.get(k)) for row, (k, o) in rows})

    mean, variance = curve.moments(beta) if curve else (None, None)
    energy = means[0].reading(-2, hamiltonian, mean, curve.energy_range if curve else None)
    if source == "counts" and (doubt := _unexplained(energy, noise, hamiltonian, claim)):
        energy = replace(energy, doubt=energy.doubt or doubt)
        observed = [
            {k: replace(r, doubt=r.doubt or doubt) for k, r in at.items()} for at in observed
        ]
    heat = None
    if protocol.specific_heat:
        heat = means[0].specific_heat(hamiltonian, beta, variance and beta**2 * variance)
        heat = replace(heat, doubt=heat.doubt or energy.doubt)
    effective = _effective_beta(energy, curve, beta) if curve else None
    temperature = _inverse(effective) if effective else None
    if claim.at_zero_temperature:
        effective = effective and replace(effective, exact=None)
        temperature = temperature and replace(temperature, exact=0.0)
    if curve and _is_too_cold(energy.value, energy.stderr, curve):
        notes.append(
            "The effective temperature was left out, since the energy is not clearly above the "
            "coldest that is known."
        )
    times = tuple(
        TimeReadings(s.t, found, s.two_qubit_gates, s.trotter_error, s.trotter_basis)
        for s, found in zip(protocol.snapshots, observed, strict=False)
        if s.t is not None
    )
    doubts = {"the energy": energy, "the specific heat": heat, **observed[0]}
    if order:
        doubts |= {"⟨m⟩": order.m, "⟨m²⟩": order.m2, "the Binder cumulant": order.binder}
    notes += noise.warnings(
        means[0].corrected[-2], is_simulated=source not in ("sampler", "counts")
    )
    notes += [
        f"The value of {name} cannot be trusted: {reading.doubt}."
        for name, reading in doubts.items()
        if reading and reading.doubt
    ]
    return ExperimentResult(
        energy=energy,
        specific_heat=heat,
        effective_beta=effective,
        effective_temperature=temperature,
        observables=observed[0],
        times=times,
        energy_by_scale={
            scale: estimate_of(samples + hamiltonian.constant)
            for scale, samples in zip(SCALES, means[0].corrected[-2], strict=False)
        },
        exact_curves=exact_curves(state, known, [t.t for t in times], protocol.kick),
        kick=protocol.kick_label,
        noise_takes_over=None if source == "none" else _first_lost(times, named),
        source=source,
        mitigation=protocol.mitigation,
        steps=_steps(protocol, [each.selection for each in means]),
        shots=sum(int(batch.counts.times.sum()) for batch in shots),
        circuits=len(protocol.circuits),
        seed=protocol.seed,
        exact_basis=curve.basis if curve else None,
        warnings=tuple(notes),
        order=order,
        response=response_readings(protocol, pushed, state) if pushed else None,
        members=len(result.members) if result.members else None,
    )


def _unexplained(
    energy: MeasuredValue, evidence: Evidence, hamiltonian: Hamiltonian, claim: Claim
) -> str | None:
    """An export of format 1 has only one known answer, the energy. A miss puts all in doubt."""
    if energy.exact is None or not (evidence.lacks_references or evidence.lacks_patterns):
        return None
    # Without extrapolation, the gates' noise may take its share.
    share = 2 * claim.error.total + (0.0 if evidence.lacks_references else _LOST)
    allowed = share * hamiltonian.one_norm + _NO_CHANCE * energy.stderr
    if abs(energy.value - energy.exact) <= allowed + 1e-9 * abs(energy.exact):
        return None
    return "the energy misses the exact one, and an export of format 1 cannot show why"


def _is_too_cold(energy: float, stderr: float, curve: ThermalCurve) -> bool:
    """Whether the error reaches past the coldest energy, so that β has no upper limit."""
    return energy - CLEAR * stderr < curve.moments(curve.betas[1])[0]


def _effective_beta(
    energy: MeasuredValue, curve: ThermalCurve, exact: float
) -> MeasuredValue | None:
    def convert(value: float, stderr: float) -> Estimate:
        beta = curve.beta_at(value)
        if beta is None or _is_too_cold(value, stderr, curve):
            return Estimate(math.nan, math.nan)
        variance = curve.moments(beta)[1]  # It is -dE/dβ.
        return Estimate(beta, stderr / variance if variance else math.inf)

    found, raw = convert(energy.value, energy.stderr), convert(*energy.raw)
    is_known = math.isfinite(found.value) or math.isfinite(raw.value)
    return MeasuredValue(*found, raw, exact, energy.doubt) if is_known else None


def _inverse(beta: MeasuredValue) -> MeasuredValue | None:
    def invert(value: float, stderr: float) -> Estimate:
        is_clear = value > CLEAR * stderr
        return Estimate(1 / value, stderr / value**2) if is_clear else Estimate(math.nan, math.nan)

    found, raw = invert(beta.value, beta.stderr), invert(*beta.raw)
    is_known = math.isfinite(found.value) or math.isfinite(raw.value)
    exact = 1 / beta.exact if beta.exact else None
    return MeasuredValue(*found, raw, exact, beta.doubt) if is_known else None


def _first_lost(times: Sequence[TimeReadings], named: Mapping[str, Hamiltonian]) -> float | None:
    """The shortest time with an untrusted extrapolation, or a value that is clearly far off."""

    def is_lost(reading: MeasuredValue, size: float, trotter_error: float) -> bool:
        miss = 0.0 if reading.exact is None else abs(reading.value - reading.exact)
        allowed = size * (_LOST + 2 * trotter_error)
        return bool(reading.doubt) or max(reading.stderr, miss - reading.stderr) > allowed

    lost = (
        each.t
        for each in times
        for name, reading in each.observables.items()
        if is_lost(reading, named[name].one_norm, each.trotter_error)
    )
    return min(lost, key=abs, default=None)


def _steps(protocol: Protocol, selections: Sequence[Selection]) -> tuple[str, ...]:
    applied = {
        "readout correction": protocol.mitigation != "none",
        "post-selection on ancillas": any(each.ancillas for each in selections),
        "post-selection on symmetries": any(each.symmetries for each in selections),
        "twirling": protocol.mitigation == "full",
        "dynamical decoupling": protocol.decoupling,
        "zero-noise extrapolation": any(job.scale > 1 for job in protocol.circuits),
    }
    return tuple(name for name, is_used in applied.items() if is_used)
