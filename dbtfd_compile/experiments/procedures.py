"""The public functions: run an experiment, export it, and analyse the counts that come back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import cirq
import numpy as np
from msgspec.structs import replace

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.experiments import exchange
from dbtfd_compile.experiments.estimators import RoundShots, into_rounds
from dbtfd_compile.experiments.experiment import Experiment, plan_experiment, result_fingerprint
from dbtfd_compile.experiments.interpretation import interpret
from dbtfd_compile.experiments.jobs import run_on_sampler
from dbtfd_compile.experiments.noisy_shots import simulate_shots
from dbtfd_compile.experiments.protocol import KEY
from dbtfd_compile.experiments.readings import ExperimentResult
from dbtfd_compile.experiments.returned_counts import read_counts
from dbtfd_compile.hamiltonians.graph import line_order
from dbtfd_compile.hamiltonians.observables import Observables
from dbtfd_compile.passes.ir.problem import Progress, silent
from dbtfd_compile.result import Result
from dbtfd_compile.storage.folders import Location, check_folder
from dbtfd_compile.storage.measurements import PROTOCOL_FILE
from dbtfd_compile.targets.noise import parse_noise
from dbtfd_compile.verification.workload import check_count

_WITHOUT_SIMULATED_SHOTS = (
    "Or write the circuits for a device with `dbtfd measure --export`, and find local observables "
    "without shots with `dbtfd verify`."
)


def run_experiment(
    result: Result,
    *,
    shots: int = 1_000_000,
    noise: str | None = None,
    mitigation: str | None = None,
    observables: Observables = (),
    times: Iterable[float] = (),
    kick: object = None,
    order: str | None = None,
    response: object = None,
    trotter_error: float = 0.01,
    specific_heat: bool = True,
    decoupling: bool = False,
    sampler: cirq.Sampler | None = None,
    trajectories: int = 4000,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress = silent,
) -> ExperimentResult:
    """Measure the energy, specific heat, effective temperature and observables, with mitigation.

    Args:
        result: From `compile_tfd` or `load`.
        shots: The total, over all circuits and the calibration of readout.
        noise: What to simulate: `none`, `depolarizing:Q`, or `device`, which is the default on a
            calibrated target.
        mitigation: `none`, `readout`, or `full`, which adds twirling, post-selection and zero-noise
            extrapolation. It is `full` by default, unless the simulation has no noise.
        observables: Operators in any form that a Hamiltonian may have. Qubit n + i is the copy of
            qubit i.
        times: Measure the observables after e^(-iHt) on the system too, for each of these. With no
            observables given, the correlation of Z on qubit 0 and any copy is measured.
        kick: A Pauli string W on the system. The evolution is then e^(iHt) W e^(-iHt).
        order: `X`, `Y` or `Z`, for the magnetisation along that axis, its square, the Binder
            cumulant and the structure factor.
        response: An operator A and a Pauli string B, for ⟨[A(t), B]⟩ at the `times`, and its
            spectrum.
        trotter_error: The distance from the exactly evolved state that is allowed.
        specific_heat: Whether to measure H², which takes many more circuits than H.
        decoupling: Whether to add decoupling pulses. They help against slow dephasing, which a
            device has and the simulated noise has not.
        sampler: Runs the circuits, in place of the simulator.
        trajectories: How many noisy runs to simulate in all, for a circuit of over 10 qubits.
        seed: Fixes the twirls and the simulated shots.
        workers: The processes that simulate an ensemble. By default every core, if that takes long.
        cluster: The address of a Dask scheduler to simulate it on.
        progress: Told what is under way, and what share of it is done.
    """
    result_fingerprint(result)
    check_count("trajectories", trajectories, least=1)
    if sampler is not None and noise is not None:
        raise InputError("A sampler brings its own noise. Leave out `noise`, or the sampler.")
    if noise is None:
        noise = "device" if result.target.calibration else "none"
    model = parse_noise(noise, result.target)
    if mitigation is None:
        mitigation = "none" if sampler is None and model.kind == "none" else "full"
    experiment = plan_experiment(
        result,
        shots=shots,
        mitigation=mitigation,
        observables=observables,
        times=times,
        kick=kick,
        order=order,
        response=response,
        trotter_error=trotter_error,
        specific_heat=specific_heat,
        decoupling=decoupling,
        seed=seed,
        progress=progress,
        on_device=sampler is not None,
    )
    protocol = experiment.protocol
    if sampler is not None:
        taken = list(_sampled(experiment, sampler, progress))
        return interpret(result, protocol, taken, source="sampler", progress=progress)
    n = result.hamiltonian.n_qubits
    chain = [range(qubit, n + len(result.copy), n) for qubit in line_order(result.hamiltonian)]
    try:
        taken = simulate_shots(
            experiment,
            model,
            chain=chain,
            trajectories=trajectories,
            progress=progress,
            workers=workers,
            cluster=cluster,
        )
    except LimitError as error:
        raise LimitError(f"{error} {_WITHOUT_SIMULATED_SHOTS}") from None
    return interpret(result, protocol, taken, source=str(model), progress=progress)


def export_experiment(
    result: Result,
    folder: Location,
    *,
    shots: int = 1_000_000,
    mitigation: str = "full",
    observables: Observables = (),
    times: Iterable[float] = (),
    kick: object = None,
    order: str | None = None,
    response: object = None,
    trotter_error: float = 0.01,
    specific_heat: bool = True,
    decoupling: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> Path:
    """Write every circuit of an experiment as Cirq JSON and OpenQASM, and return the folder.

    Its experiment.json lists the circuits, each with its `name`, `shots` and two files.

    Args:
        result: From `compile_tfd` or `load`.
        folder: Where to write. An earlier export there is replaced.
        shots: As for `run_experiment`, as are the rest.
        mitigation: `none`, `readout` or `full`.
        observables: Operators on system and copy.
        times: The times to evolve for.
        kick: A Pauli string between two evolutions.
        order: The axis of the magnetisation.
        response: A and B.
        trotter_error: The distance from the exactly evolved state that is allowed.
        specific_heat: Whether to measure H².
        decoupling: Whether to add decoupling pulses.
        seed: Fixes the twirls.
        progress: Told what is under way.
    """
    check_folder(folder, [PROTOCOL_FILE], kind="experiment")
    experiment = plan_experiment(
        result,
        shots=shots,
        mitigation=mitigation,
        observables=observables,
        times=times,
        kick=kick,
        order=order,
        response=response,
        trotter_error=trotter_error,
        specific_heat=specific_heat,
        decoupling=decoupling,
        seed=seed,
        progress=progress,
        on_device=True,
    )
    progress(f"Writing {len(experiment.protocol.circuits):,} circuits", 1.0)
    return exchange.write_experiment(folder, experiment, result)


def analyze_counts(
    result: Result, folder: Location, counts: object, *, progress: Progress = silent
) -> ExperimentResult:
    """Analyse what a device returned for an exported experiment, as `run_experiment` would.

    Args:
        result: The one that was exported.
        folder: What `export_experiment` wrote.
        counts: A dictionary by circuit name, a list in the circuits' order, or a JSON file of
            either. Each entry is a `cirq.Result`, a histogram from Cirq or Qiskit, or rows of bits.
        progress: Told what is under way.
    """
    protocol = exchange.read_protocol(folder)
    if protocol.fingerprint != result_fingerprint(result):
        raise InputError(
            f"The experiment in {folder} was exported from another circuit, Hamiltonian or β. "
            "Give the compiled folder that it came from."
        )
    found = read_counts(counts, protocol)
    jobs = zip(protocol.circuits, found, strict=True)
    warnings = []
    if other := [(job, each.times.sum()) for job, each in jobs if each.times.sum() != job.shots]:
        job, taken = other[0]
        warnings.append(
            f"{len(other):,} of {len(found):,} circuits have other shots than planned: {job.name} "
            f"has {taken:,} for {job.shots:,}. The errors are those of the shots that came."
        )
    random, jobs = np.random.default_rng(protocol.seed), zip(protocol.circuits, found, strict=True)
    shots = [part for job, each in jobs for part in into_rounds(job, each, protocol, random)]
    return interpret(result, protocol, shots, source="counts", warnings=warnings, progress=progress)


def _sampled(
    experiment: Experiment, sampler: cirq.Sampler, progress: Progress
) -> Iterator[RoundShots]:
    """Round after round, each with its share of every circuit, so that drift falls on all alike.

    Every other round runs backwards, which cancels a steady drift within a round too.
    """
    protocol, rounds = experiment.protocol, experiment.protocol.rounds
    random = np.random.default_rng(protocol.seed)
    jobs = list(zip(protocol.circuits, experiment.circuits(), strict=True))
    for index in range(rounds):
        progress("Sampling", index / rounds)
        due = []
        for job, circuit in jobs[:: (-1) ** index]:
            if job.round is None and not job.reference:
                due.append(
                    (replace(job, round=index, shots=(job.shots + index) // rounds), circuit)
                )
            elif index == (rounds // 2 if job.round is None else job.round):  # Echoes run once.
                due.append((job, circuit))
        found = run_on_sampler(sampler, [c for _, c in due], [j.shots for j, _ in due], key=KEY)
        for (job, _), counts in zip(due, found, strict=True):
            yield from into_rounds(job, counts, protocol, random)
