"""A simulated device: the shots of an experiment's circuits, and nothing but shots.

Each folded and twirled circuit is simulated once, and serves all its bases. A narrow one gives its
density matrix, so that every shot is independent. A wider one gives trajectories, on qsim or as
matrix product states. A trajectory's shots all go to one round, since they share its errors.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from functools import cache, partial, reduce
from typing import TypeAlias

import cirq
import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.experiments.channels import (
    NoisyDevice,
    outcome_chances,
    pauli_means,
    through_each_qubit,
)
from dbtfd_compile.experiments.estimators import RoundShots, into_rounds
from dbtfd_compile.experiments.experiment import TO_Z, Experiment
from dbtfd_compile.experiments.jobs import Counts
from dbtfd_compile.experiments.protocol import Job
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.parallel import run_tasks
from dbtfd_compile.passes.ir.problem import Progress, silent
from dbtfd_compile.targets.noise import Noise
from dbtfd_compile.verification.mps_circuit import (
    MAX_NOISY_ERROR,
    MAX_RUN_SECONDS,
    NOISY_CUTOFF,
    FusedCircuit,
    with_other_qubits,
)
from dbtfd_compile.verification.trajectories import qsim_options
from dbtfd_compile.verification.transfer_matrices import Channel
from dbtfd_compile.verification.workload import MAX_SECONDS, Workload

DENSITY_QUBITS = 10
"""The widest circuit that is simulated as a density matrix."""

_STATE_VECTOR_QUBITS = 16  # Past this, a matrix product state is tried first.
_MOST_DRAWN_SHOTS = 20_000_000  # Where each shot is a row of bits of its own, in memory.
_TRIAL_SECONDS = 10.0  # A run is followed so far, to say what too many of them would take.
_WORTH_WORKERS = 5_000  # Qubits times circuits. Fewer are done before other processes could start.
_SHOTS_AT_ONCE = 4096
_QUBITS_AT_ONCE = 4  # A change of basis is quickest as matrices of this width.

_Trajectory: TypeAlias = Callable[[Sequence[str], Sequence[int]], list[Array]]
"""Runs one new trajectory, and gives the true bits of so many shots in each basis."""


def simulate_shots(
    experiment: Experiment,
    noise: Noise,
    *,
    chain: Sequence[Sequence[int]],
    trajectories: int,
    progress: Progress,
    workers: int | None = None,
    cluster: str | None = None,
) -> list[RoundShots]:
    """The shots of every job. An ensemble's rounds are simulated side by side.

    Args:
        experiment: What to run.
        noise: The noise to run it under.
        chain: The bits of each system qubit and its copy, in order along the chain or lattice.
        trajectories: How many to share among the circuits, by their shots.
        progress: Told how far it is.
        workers: The number of processes, by default one for each core if the run is long.
        cluster: The address of a Dask scheduler, to use instead.
    """
    protocol, width = experiment.protocol, len(experiment.places)
    if width > DENSITY_QUBITS and sum(job.shots for job in protocol.circuits) > _MOST_DRAWN_SHOTS:
        raise LimitError(
            f"On more than {DENSITY_QUBITS} qubits, at most {_MOST_DRAWN_SHOTS:,} shots are "
            "simulated. Ask for fewer."
        )
    device = NoisyDevice(experiment.target, noise, experiment.places)
    simulate = partial(_shots_of, experiment, device, chain, trajectories)
    if not experiment.result.members:
        return list(simulate(protocol.circuits, np.random.default_rng(protocol.seed), progress))

    def of_round(index: int | None) -> list[RoundShots]:
        random = np.random.default_rng([protocol.seed, 0 if index is None else index + 1])
        return list(simulate([j for j in protocol.circuits if j.round == index], random, silent))

    rounds, done = [None, *range(protocol.rounds)], {}
    if workers is None and width * len(protocol.circuits) < _WORTH_WORKERS:
        workers = 1
    for index, shots in run_tasks(of_round, rounds, workers=workers, cluster=cluster):
        done[index] = shots
        progress(f"Simulating {width} qubits", len(done) / len(rounds))
    return [batch for index in sorted(done) for batch in done[index]]


def _shots_of(
    experiment: Experiment,
    device: NoisyDevice,
    chain: Sequence[Sequence[int]],
    trajectories: int,
    due: Sequence[Job],
    random: np.random.Generator,
    progress: Progress,
) -> Iterator[RoundShots]:
    protocol, width, noise = experiment.protocol, len(experiment.places), device.noise
    total, done = sum(job.shots for job in protocol.circuits), 0
    for body, jobs in experiment.variants(due):
        progress(f"Simulating {width} qubits", done / total)
        shots, bases = [job.shots for job in jobs], [job.basis for job in jobs]
        share, channels = sum(shots) / total, device.channels(body)
        misreads = [device.confusion(experiment.last_layer(body, job).singles) for job in jobs]
        if jobs[0].snapshot is None:
            independent = [_prepared(*each, random) for each in zip(jobs, misreads, strict=True)]
        elif width <= DENSITY_QUBITS:
            means = pauli_means(channels, width)
            chances = (outcome_chances(means, *each) for each in zip(bases, misreads, strict=True))
            independent = [Counts.drawn(*each, random) for each in zip(chances, shots, strict=True)]
        elif noise.kind == "none":
            run = _trajectories(channels, chain, random, runs=round(1 / share))
            independent = [
                _misread(*each, random) for each in zip(run(bases, shots), misreads, strict=True)
            ]
        else:
            # An echo is the deepest circuit. If it alone is out of reach, the rest can do without.
            with suppress(LimitError) if jobs[0].reference == "echo" else nullcontext():
                runs = math.ceil(trajectories * share) if jobs[0].reference else trajectories
                run, found = _trajectories(channels, chain, random, runs=runs), []
                rounds = range(protocol.rounds) if jobs[0].round is None else [jobs[0].round]
                for position, index in enumerate(rounds):
                    sizes = [(size + position) // len(rounds) for size in shots]
                    count = min(math.ceil(trajectories * share / len(rounds)), max(sizes))
                    drawn = [run(bases, [(n + k) // count for n in sizes]) for k in range(count)]
                    for job, confusion, *parts in zip(jobs, misreads, *drawn, strict=True):
                        counts = _misread(np.concatenate(parts), confusion, random)
                        found.append(RoundShots(job, index, counts))
                    done += sum(sizes)
                    progress(f"Simulating {width} qubits", done / total)
                yield from found
            continue
        for job, counts in zip(jobs, independent, strict=True):
            yield from into_rounds(job, counts, protocol, random)
        done += sum(shots)


def _prepared(job: Job, confusion: Array, random: np.random.Generator) -> Counts:
    """The shots of a calibration circuit."""
    pattern = np.array(list(job.basis), np.uint8)
    if len(pattern) > DENSITY_QUBITS:
        return _misread(np.tile(pattern, (job.shots, 1)), confusion, random)
    columns = confusion[np.arange(len(pattern)), :, pattern]
    return Counts.drawn(reduce(np.kron, columns), job.shots, random)


def _misread(bits: Array, confusion: Array, random: np.random.Generator) -> Counts:
    chances = np.where(bits, *confusion[:, [0, 1], [1, 0]].T.astype(np.float32))
    return Counts(bits ^ (random.random(bits.shape, np.float32) < chances), np.ones(len(bits), int))


def _trajectories(
    channels: Sequence[Channel],
    chain: Sequence[Sequence[int]],
    random: np.random.Generator,
    *,
    runs: int,
) -> _Trajectory:
    """The simulator for one circuit. The whole experiment is about `runs` trajectories like it."""
    circuit = cirq.Circuit(map(_operation, channels))
    width = len(circuit.all_qubits())
    work = Workload(width, 0, len(channels), len(channels))
    if width > _STATE_VECTOR_QUBITS:
        try:
            return _on_chain(circuit, chain, random, runs)
        except LimitError as error:
            with suppress(LimitError):
                work.check(threads=1)
                return _on_qsim(circuit, work, random, runs)
            raise error from None
    return _on_qsim(circuit, work, random, runs)


def _operation(channel: Channel) -> cirq.Operation:
    kraus = channel.kraus()
    gate = (
        cirq.KrausChannel(kraus)
        if len(kraus) > 1
        else cirq.MatrixGate(kraus[0], unitary_check=False)
    )
    return gate.on(*map(cirq.LineQubit, channel.qubits))


def _check_time(seconds: float, runs: int) -> None:
    if seconds * runs > MAX_SECONDS:
        raise LimitError(
            f"{runs:,} trajectories of this circuit would take about {seconds * runs / 3600:,.1f} "
            f"hours, and the limit is {MAX_SECONDS / 3600:g}. Ask for fewer trajectories, shorter "
            "times or less mitigation."
        )


def _on_qsim(
    circuit: cirq.Circuit, work: Workload, random: np.random.Generator, runs: int
) -> _Trajectory:
    from qsimcirq.qsim_simulator import QSimSimulator

    _check_time(work.seconds(), runs)
    seed = int(random.integers(2**31))
    simulator = QSimSimulator(qsim_options(work.width), seed=seed, circuit_memoization_size=1)

    def run(bases: Sequence[str], shots: Sequence[int]) -> list[Array]:
        state, found = simulator.simulate(circuit).final_state_vector, []
        for basis, size in zip(bases, shots, strict=True):
            parts = (
                basis[at : at + _QUBITS_AT_ONCE] for at in range(0, len(basis), _QUBITS_AT_ONCE)
            )
            turned = through_each_qubit([_to_z(part) for part in parts], state)
            bits, times = Counts.drawn(turned.real**2 + turned.imag**2, size, random)
            found.append(np.repeat(bits, times, axis=0))
        return found

    return run


def _on_chain(
    circuit: cirq.Circuit, chain: Sequence[Sequence[int]], random: np.random.Generator, runs: int
) -> _Trajectory:
    sites = with_other_qubits(circuit, (map(cirq.LineQubit, site) for site in chain))
    seconds = min(max(MAX_SECONDS / runs, _TRIAL_SECONDS), MAX_RUN_SECONDS)
    fused = FusedCircuit(
        circuit.all_operations(),
        sites,
        cutoff=NOISY_CUTOFF,
        max_error=MAX_NOISY_ERROR,
        max_seconds=seconds,
    )
    _check_time(fused.seconds(), runs)
    order = sorted(circuit.all_qubits())
    columns = [[order.index(qubit) for qubit in site] for site in sites]

    @cache
    def turns(bases: tuple[str, ...]) -> list[Array]:
        return [np.array([_to_z("".join(b[q] for q in site)) for b in bases]) for site in columns]

    def run(bases: Sequence[str], shots: Sequence[int]) -> list[Array]:
        state = fused.trajectory(random)
        state.move_centre(0)
        which = np.repeat(np.arange(len(bases)), shots)
        draw = partial(_draw_from_chain, state.tensors, columns, turns(tuple(bases)), random)
        parts = [
            draw(which[at : at + _SHOTS_AT_ONCE]) for at in range(0, len(which), _SHOTS_AT_ONCE)
        ]
        return np.split(np.concatenate(parts), np.cumsum(shots)[:-1])

    return run


def _draw_from_chain(
    tensors: Sequence[Array],
    columns: Sequence[Sequence[int]],
    turns: Sequence[Array],
    random: np.random.Generator,
    which: Array,
) -> Array:
    """A shot for each basis listed in `which`, all in one pass along a right-canonical chain."""
    shots = np.arange(len(which))
    bits = np.zeros((len(which), sum(map(len, columns))), np.uint8)
    left = np.ones((len(which), 1), np.complex64)
    for tensor, site, turn in zip(tensors, columns, turns, strict=True):
        rows = tensor.reshape(len(tensor), -1).astype(np.complex64)
        options = turn[which] @ (left @ rows).reshape(len(which), *tensor.shape[1:])
        parts = options.view(np.float32)
        chances = np.einsum("sob,sob->so", parts, parts)
        totals = chances.cumsum(axis=1)
        outcome = (totals <= random.random((len(which), 1)) * totals[:, -1:]).sum(axis=1)
        left = options[shots, outcome] / np.sqrt(chances[shots, outcome, None])
        bits[:, site] = outcome[:, None] >> np.arange(len(site))[::-1] & 1
    return bits


@cache
def _to_z(letters: str) -> Array:
    return cirq.kron(*(TO_Z[letter] for letter in letters)).astype(np.complex64)
