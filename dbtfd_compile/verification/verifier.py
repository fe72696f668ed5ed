"""`verify`: the verdict on a circuit without noise, and then its figures under noise."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.graph import line_order
from dbtfd_compile.hamiltonians.observables import Observables, named_observables
from dbtfd_compile.hamiltonians.two_registers import two_register_observables
from dbtfd_compile.parallel import run_tasks
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.targets.noise import Noise, parse_noise
from dbtfd_compile.verification.baselines import nearest_product, noisy_bell_pairs, noisy_product
from dbtfd_compile.verification.ensemble_verifier import verify_ensemble
from dbtfd_compile.verification.interface import Simulation
from dbtfd_compile.verification.judging import better_rival, judge, judge_locally, too_few_errors
from dbtfd_compile.verification.local_simulation import LocalSimulation, local_means, local_product
from dbtfd_compile.verification.outcome import Estimate, Verification
from dbtfd_compile.verification.probes import Probes
from dbtfd_compile.verification.simulators import (
    SimulatorChoice,
    noise_needs_cones,
    start_simulation,
)
from dbtfd_compile.verification.tally import Tally, jackknife
from dbtfd_compile.verification.trajectories import split_into_batches
from dbtfd_compile.verification.workload import check_count


def verify(
    result: Result,
    *,
    noise: str = "none",
    trajectories: int = 1000,
    observables: Observables = (),
    seed: int = 0,
    simulator: str = "auto",
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[str, float], None] = lambda task, share: None,
) -> Verification:
    """Simulate a result's circuit, and compare its state with the exact one.

    It passes if the target accepts it, and its noiseless error is within ε or, where none was
    enforced, within the error that its report states. A lattice that is too large for that is held
    to the same on a few sites at a time, and `whole_state_checked` is then false. An ensemble
    must also be a fair sample, and its figures are the weighted means of its members.

    Args:
        result: From `compile_tfd` or `load`.
        noise: `none`, `device` for the target's calibrated model, or `depolarizing:Q`.
        trajectories: How many noisy runs to average.
        observables: Operators in any form that a Hamiltonian may have. Qubit n + i is the copy of
            qubit i.
        seed: Fixes the trajectories, whatever the number of workers.
        simulator: `qsim`, `mps` for a matrix product state, `matchgates` for free fermions,
            `cones` for local observables alone, or `auto` for the first of these that is quick.
        workers: The number of processes. By default every core, if the run is long enough.
        cluster: The address of a Dask scheduler to run the trajectories on.
        progress: Told what is under way, and what share of it is done.

    Raises:
        LimitError: If the simulation would need too much memory or time.
    """
    if isinstance(result, str | os.PathLike):
        raise InputError(f"verify takes a Result, not a path. Use verify(load('{result}')).")
    model = parse_noise(noise, result.target)
    check_count("trajectories", trajectories, least=2)
    check_count("seed", seed, least=0)
    _check_registers(result)
    hamiltonian, claim, refusal = (
        result.hamiltonian,
        Claim.from_json(result.report),
        _refusal(result),
    )
    request = SimulatorChoice(
        simulator, 0 if model.kind == "none" else trajectories, workers, cluster
    )
    if result.members:
        named = named_observables(observables, hamiltonian.n_qubits)
        if refusal:  # Noise is defined only for the target's own gates.
            model, request = Noise("none"), replace(request, trajectories=0)
        found = verify_ensemble(result, named, model, request, seed, progress)
        return replace(found, failures=(*filter(None, [refusal]), *found.failures))

    chain = line_order(hamiltonian)
    probes = Probes(hamiltonian, two_register_observables(observables, hamiltonian.n_qubits), chain)
    simulation = start_simulation(result, claim, probes, request, progress)
    if claim.at_zero_temperature:
        simulation.figures = replace(simulation.figures, is_ground_state=True)
    if isinstance(simulation, LocalSimulation):
        noiseless = local_means(result, probes, Noise("none"), progress)
        verdict = judge_locally(claim, simulation, noiseless)
    else:
        verdict = judge(claim, simulation)
    failures = (refusal, *verdict.failures) if refusal else verdict.failures
    verdict = replace(verdict, failures=failures, chain=chain)
    if model.kind == "none":
        return verdict
    if refusal:
        skipped = "Noise was not simulated, since it is defined only for the target's own gates."
        return replace(verdict, warnings=(*verdict.warnings, skipped))

    bell = noisy_bell_pairs(hamiltonian.n_qubits, result.target, model)
    verdict = replace(verdict, noise=str(model), seed=int(seed))

    def in_light_cones() -> Verification:
        found = replace(
            verdict,
            noisy_simulator=LocalSimulation.name,
            noisy=simulation.figures(local_means(result, probes, model, progress)),
            noisy_bell_pairs=simulation.figures(local_product(probes, bell)),
        )
        return replace(found, warnings=(*found.warnings, *better_rival(found, claim)))

    if isinstance(simulation, LocalSimulation):
        return in_light_cones()
    if noise_needs_cones(simulation, probes, request):
        with suppress(LimitError):
            return in_light_cones()

    progress("Noisy trajectories", 0.0)
    most = min(request.threads, simulation.batches)
    runner, useful = simulation.trajectories(
        model, trajectories, most_workers=most, local=cluster is None
    )
    batches = split_into_batches(trajectories, simulation.batches, seed)
    done: dict[int, Tally] = {}
    for index, batch in run_tasks(
        runner, batches, workers=min(most, workers or useful), cluster=cluster
    ):
        done[index] = batch
        progress("Noisy trajectories", len(done) / len(batches))
    product = noisy_product(nearest_product(*simulation.exact_chain()), result.target, model)
    found = replace(
        _with_noise(verdict, simulation, [done[index] for index in sorted(done)]),
        noisy_simulator=simulation.name,
        trajectories=int(trajectories),
        noisy_bell_pairs=simulation.figures(simulation.product(bell)),
        noisy_product=simulation.figures(simulation.product(product)),
    )
    return replace(
        found, warnings=(*found.warnings, *better_rival(found, claim), *too_few_errors(found))
    )


def _check_registers(result: Result) -> None:
    n_qubits = result.hamiltonian.n_qubits
    if result.members:
        if strangers := result.circuit.all_qubits().difference(result.system):
            raise InputError(
                f"The ensemble's circuit acts on {min(strangers)}, which is no qubit of H. "
                "Compile it again."
            )
        return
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


def _refusal(result: Result) -> str | None:
    """Why the target refuses the circuit, if it does."""
    import cirq

    for operation in result.first_circuit.all_operations():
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


def _with_noise(
    verdict: Verification, simulation: Simulation, batches: Sequence[Tally]
) -> Verification:
    warnings, truncation = list(verdict.warnings), verdict.truncation
    noisy = simulation.figures(*jackknife(batches, lambda t: simulation.values(t.every)))
    share, stderr = jackknife(batches, lambda t: np.array([t.clean.weight / t.every.weight]))
    # Each sum that leaves out a batch must still hold some clean shots.
    clean = sorted(batch.clean.weight for batch in batches)
    if sum(clean[:-1]) > 0.1:
        selected = simulation.figures(*jackknife(batches, lambda t: simulation.values(t.clean)))
    else:
        selected = None
        warnings.append("Too few trajectories left the ancillas clean to post-select. Run more.")
    if truncation:
        total = sum((batch.every for batch in batches[1:]), batches[0].every)
        truncation = truncation._replace(noisy=math.sqrt(total.discarded / total.weight))
    return replace(
        verdict,
        noisy=noisy,
        postselected=selected,
        kept=Estimate(float(np.clip(share[0], 0, 1)), float(stderr[0])),
        truncation=truncation,
        warnings=tuple(warnings),
    )
