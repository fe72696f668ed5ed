"""`verify`: the verdict on a circuit without noise, and then its figures under noise."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.observables import Observables, named_observables
from dbtfd_compile.parallel import run_tasks, worker_count
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.targets.noise import parse_noise
from dbtfd_compile.verification.bell_pairs import noisy_bell_pairs
from dbtfd_compile.verification.outcome import Estimate, Figures, Verification
from dbtfd_compile.verification.reference import Array, Reference, exact_reference
from dbtfd_compile.verification.tally import Sums, Tally, jackknife, tally_state
from dbtfd_compile.verification.trajectories import (
    TrajectoryRunner,
    final_state,
    split_into_batches,
)
from dbtfd_compile.verification.workload import Workload, check_count

if TYPE_CHECKING:
    import cirq

# In single precision, repeated blocks drift by about 1.5e-8 for each gate.
ALLOWANCE = 1e-5
ALLOWANCE_PER_GATE = 3e-8


def verify(
    result: Result,
    *,
    noise: str = "none",
    trajectories: int = 1000,
    observables: Observables = (),
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[str, float], None] = lambda task, share: None,
) -> Verification:
    """Run a result's circuit on qsim, and compare its state with the exact one.

    It passes if the target accepts it, and its noiseless error is within ε or, where none was
    enforced, within the error that its report states.

    Args:
        result: From `compile_tfd` or `load`.
        noise: `none`, `device` for the target's calibrated model, or `depolarizing:Q`.
        trajectories: How many noisy runs to average.
        observables: Operators on the system, in any form that a Hamiltonian may have.
        seed: Fixes the trajectories, whatever the number of workers.
        workers: The number of processes. By default every core, if the run is long enough.
        cluster: The address of a Dask scheduler to run the trajectories on.
        progress: Told what is under way, and what share of it is done.

    Raises:
        LimitError: Before any work, if the simulation would need too much memory or time.
    """
    if isinstance(result, str | os.PathLike):
        raise InputError(f"verify takes a Result, not a path. Use verify(load('{result}')).")
    model = parse_noise(noise, result.target)
    check_count("trajectories", trajectories, least=2)
    check_count("seed", seed, least=0)
    order = _qubit_order(result)
    n_qubits = result.hamiltonian.n_qubits
    named = named_observables(observables, n_qubits)
    work = Workload.of(result.circuit, len(order), n_qubits=n_qubits)
    threads = worker_count(workers)
    work.check(threads=threads)
    if model.kind != "none":
        workers = min(threads, workers or work.useful_workers(trajectories), work.batches)
        work.check_noisy(trajectories, workers=workers, local=cluster is None)
    claim, refusal = Claim.from_json(result.report), _refusal(result)

    progress("Diagonalising", 0.0)
    reference = exact_reference(result.hamiltonian, claim.problem.beta, named)
    progress(f"Simulating {len(order)} qubits", 0.0)
    amplitudes = final_state(result.circuit, order, threads=threads)
    verdict = _judge(claim, reference, amplitudes, gates=work.gates, refusal=refusal)
    del amplitudes
    progress(f"Simulating {len(order)} qubits", 1.0)
    if model.kind == "none":
        return verdict
    if refusal:
        skipped = "Noise was not simulated, since it is defined only for the target's own gates."
        return replace(verdict, warnings=(*verdict.warnings, skipped))

    runner = TrajectoryRunner(result.circuit.freeze(), order, result.target, model, reference.root)
    batches = split_into_batches(trajectories, work.batches, seed)
    done: dict[int, Tally] = {}
    progress("Noisy trajectories", 0.0)
    for index, batch in run_tasks(runner, batches, workers=workers, cluster=cluster):
        done[index] = batch
        progress("Noisy trajectories", len(done) / len(batches))
    baseline = noisy_bell_pairs(reference, n_qubits, result.target, model)
    noisy = _with_noise(verdict, reference, [done[index] for index in sorted(done)], baseline)
    return replace(noisy, noise=str(model), trajectories=int(trajectories), seed=int(seed))


def _qubit_order(result: Result) -> tuple[cirq.Qid, ...]:
    """Ancillas, system, copy. Any other qubit that has a gate counts as an ancilla."""
    n_qubits = result.hamiltonian.n_qubits
    if not result.copy:
        raise InputError(
            "This circuit begins from a user's own start and has no copy register, so there is no "
            "thermofield double to compare it with. Simulate result.circuit directly."
        )
    paired = (*result.system, *result.copy)
    if not len(result.system) == len(result.copy) == n_qubits or len(set(paired)) < len(paired):
        raise InputError(
            f"The result does not name {n_qubits} system qubits and {n_qubits} others as their "
            "copy, as its Hamiltonian needs. Compile it again."
        )
    return (*sorted(result.circuit.all_qubits().difference(paired)), *paired)


def _refusal(result: Result) -> str | None:
    """Why the target refuses the circuit, if it does."""
    import cirq

    for operation in result.circuit.all_operations():
        if not cirq.has_unitary(operation):
            raise InputError(
                f"The circuit holds {' '.join(str(operation).split())[:80]}, which is not a "
                "unitary gate, so it prepares no single state. Remove that, or compile again."
            )
    try:
        result.target.validate(result.circuit)
    except InputError as error:
        return str(error)
    return None


def _judge(
    claim: Claim, reference: Reference, amplitudes: Array, *, gates: int, refusal: str | None
) -> Verification:
    problem = claim.problem
    enforced = problem.epsilon is not None
    tolerance = claim.error.total if problem.epsilon is None else problem.epsilon
    allowance = ALLOWANCE + ALLOWANCE_PER_GATE * gates
    tally = tally_state(amplitudes, reference.root)
    clean = amplitudes[: reference.root.size].reshape(reference.root.shape)
    distance = reference.distance(clean, tally.clean.weight, problem.goal)

    failures = [refusal] if refusal else []
    if not distance <= tolerance + allowance:
        bar = f"ε = {tolerance:.4g}" if enforced else f"the {tolerance:.4g} that its report states"
        dirty = 1 - tally.clean.weight
        leak = f" Its ancillas end dirty with probability {dirty:.2g}." if dirty > 1e-6 else ""
        failures.append(f"The circuit's error is {distance:.4g}, above {bar}.{leak}")
    warnings = []
    if enforced and allowance > tolerance / 10:
        warnings.append(
            f"qsim's single precision resolves this circuit's error only to {allowance:.1g}, "
            f"which is not small beside ε = {tolerance:.4g}."
        )
    return Verification(
        distance=distance,
        tolerance=tolerance,
        allowance=allowance,
        goal=problem.goal,
        failures=tuple(failures),
        warnings=tuple(warnings),
        exact=reference.exact(),
        noiseless=reference.figures(_values(reference, tally.every)),
        bell_pairs=reference.bell_pairs(),
    )


def _with_noise(
    verdict: Verification, reference: Reference, batches: Sequence[Tally], baseline: Figures
) -> Verification:
    warnings = list(verdict.warnings)
    noisy = reference.figures(*jackknife(batches, lambda t: _values(reference, t.every)))
    share, stderr = jackknife(batches, lambda t: np.array([t.clean.weight / t.every.weight]))
    # Each sum that leaves out a batch must still hold some clean shots.
    clean = sorted(batch.clean.weight for batch in batches)
    if sum(clean[:-1]) > 0.1:
        selected = reference.figures(*jackknife(batches, lambda t: _values(reference, t.clean)))
    else:
        selected = None
        warnings.append("Too few trajectories left the ancillas clean to post-select. Run more.")

    figure = "fidelity" if verdict.goal == "tfd" else "gibbs_fidelity"
    ours, theirs = getattr(noisy, figure), getattr(baseline, figure)
    if ours.value + 2 * ours.stderr < theirs.value - 0.001:
        warnings.append(
            f"Under this noise Bell pairs alone do better: {theirs.value:.3f} against "
            f"{ours.value:.3f} in {'TFD' if verdict.goal == 'tfd' else 'Gibbs'} fidelity. "
            "Try --epsilon auto."
        )
    return replace(
        verdict,
        noisy=noisy,
        postselected=selected,
        kept=Estimate(float(np.clip(share[0], 0, 1)), float(stderr[0])),
        noisy_bell_pairs=baseline,
        warnings=tuple(warnings),
    )


def _values(reference: Reference, sums: Sums) -> Array:
    mean = sums / sums.weight
    return reference.values(mean.fidelity, mean.state)
