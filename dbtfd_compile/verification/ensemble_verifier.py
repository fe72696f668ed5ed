"""`verify` for an ensemble: whether each member is its cooled state, and the sample is fair.

Every member's circuit is simulated without noise. What is slow is done for a few members of each
group, and gives the difference from that. All standard errors are from the scatter among groups.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.graph import line_order
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.parallel import run_tasks
from dbtfd_compile.passes.ir.ensemble_plan import START_STATES, MemberTable
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.verification.interface import Progress, tolerance_of
from dbtfd_compile.verification.member_simulations import MemberChains, MemberVectors
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.outcome import Estimate, Figures, Verification
from dbtfd_compile.verification.probes import Probes
from dbtfd_compile.verification.simulators import SimulatorChoice

_LARGEST_VECTOR, _QUICK_VECTOR = 22, 20  # Qubits, for a group's states at once.
_FEW = 2  # Members of each group. Their noise, and their error, differ far less than their means.
_FALSE_ALARM = 1e-4  # The chance that a fair sample is failed.
_GAP = 4  # The energy of an excitation, in strongest terms: a flipped spin breaks two bonds.
_ACCURACY = 0.1  # Of ε, for a matrix product state.
_SINGLE_PRECISION = 1e-3  # Of a distance from qsim.
_QUICK = 2**20  # Members times amplitudes. Fewer are simulated before other processes could start.


class _Task(NamedTuple):
    """One group's members, in random order: with how many of the first are cooled and noisy."""

    members: Sequence[int]
    cooled: int
    noisy: int
    trajectories: int
    seed: int


class _GroupMeans(NamedTuple):
    """The operators' means less their constants, the mean |⟨φ|ψ⟩|, and the simulator's error."""

    noiseless: Array
    cooled: Array
    noisy: Array
    overlap: float
    noisy_overlap: float
    error: float


@dataclass(frozen=True, eq=False)
class _GroupSimulator:
    result: Result
    simulation: Any
    noise: Noise

    def __call__(self, task: _Task) -> _GroupMeans:
        result, simulation, members = self.result, self.simulation, self.result.members
        assert members is not None
        starts = [members.starts[member] for member in task.members[: task.cooled]]
        targets = simulation.cooled([[np.array(START_STATES[p]) for p in s] for s in starts])
        own, cooled, noisy = [], [], []
        for at, member in enumerate(task.members):
            (state,) = simulation.runs(circuit := result.member(member), 1, 0)
            own.append(means := simulation.means(state))
            if at < task.cooled:
                target, error = targets[at]
                overlap = math.sqrt(simulation.fidelity(state, target))
                error = math.hypot(error, simulation.error(state))
                cooled.append([*(simulation.means(target) - means), overlap, error])
            if at < task.noisy:
                faulty = with_noise(circuit, result.target, self.noise)
                runs = simulation.runs(faulty, task.trajectories, task.seed + at)
                rows = [[*simulation.means(s), simulation.fidelity(s, target)] for s in runs]
                *found, fidelity = np.mean(rows, axis=0)
                noisy.append([*(found - means), math.sqrt(fidelity)])
        weights = members.weights[list(task.members)]
        mean, on_cooled, on_noisy = (
            np.average(rows, axis=0, weights=weights[: len(rows)])
            for rows in (own, cooled, noisy or [[0.0] * (len(means) + 1)])
        )
        return _GroupMeans(
            mean,
            mean + on_cooled[:-2],
            mean + on_noisy[:-1],
            on_cooled[-2],
            on_noisy[-1],
            on_cooled[-1],
        )


def verify_ensemble(
    result: Result,
    observables: Mapping[str, Hamiltonian],
    noise: Noise,
    request: SimulatorChoice,
    seed: int,
    progress: Progress,
) -> Verification:
    """The verdict, and the figures of the members' weighted mean."""
    assert result.members is not None
    claim, hamiltonian = Claim.from_json(result.report), result.hamiltonian
    probes = Probes(hamiltonian, observables, line_order(hamiltonian))
    simulation = _simulation(result, claim, probes, request.simulator)
    tasks = _tasks(result.members, simulation, request.trajectories, seed)
    is_quick = len(result.members) * 2**hamiltonian.n_qubits <= _QUICK and not request.trajectories
    workers, done = 1 if is_quick and request.workers is None else request.workers, {}
    progress("Simulating the members", 0.0)
    simulate = _GroupSimulator(result, simulation, noise)
    for index, group in run_tasks(simulate, tasks, workers=workers, cluster=request.cluster):
        done[index] = group
        progress("Simulating the members", len(done) / len(tasks))
    by_field = zip(*(done[index] for index in sorted(done)), strict=True)
    noiseless, cooled, noisy, overlap, noisy_overlap, (error, _) = (
        (np.mean(each, axis=0), np.std(each, axis=0, ddof=1) / math.sqrt(len(tasks)))
        for each in by_field
    )

    progress("Finding the exact values", 0.0)
    exact, tolerance = simulation.gibbs_means(claim.problem.particles), tolerance_of(claim)
    distance, checked = math.sqrt(max(2 - 2 * overlap[0], 0.0)), sum(t.cooled for t in tasks)
    stderr, factor = float(overlap[1]) / (distance or 1), _rare_deviation(len(tasks))
    allowance = error + (_SINGLE_PRECISION**2 / tolerance)
    if checked < len(result.members):
        allowance += factor * stderr
    failures, warnings = [], []
    if not distance <= tolerance + allowance:
        failures.append(f"The members' error is {distance:.4g}, above ε = {tolerance:.4g}.")
    if exact is None:
        warnings.append(
            "The Gibbs state itself is out of reach here, so it was not checked that the members "
            "are a fair sample. The exact figures are those of their cooled states."
        )
    else:
        miss, doubt = abs(cooled[0][0] - exact[0][0]), math.hypot(cooled[1][0], exact[1][0])
        # Excitations too rare to be among the members do not show in their scatter.
        strongest = max((abs(size) for _, size in hamiltonian.terms), default=0.0)
        unseen = -math.log(_FALSE_ALARM) / len(result.members) * _GAP * strongest
        if miss > factor * doubt + unseen + 2 * _ACCURACY * tolerance * hamiltonian.spread:
            failures.append(
                f"The members are no fair sample of this Gibbs state: the energy of their cooled "
                f"states is {miss:.3g} from the exact one, with a standard error of {doubt:.2g}."
            )
    return Verification(
        distance=distance,
        distance_stderr=stderr,
        tolerance=tolerance,
        allowance=float(allowance),
        goal="gibbs",
        failures=tuple(failures),
        warnings=tuple(warnings),
        exact=_figures(probes, exact or cooled, None),
        noiseless=_figures(probes, noiseless, overlap),
        bell_pairs=None,
        noise=str(noise),
        trajectories=sum(task.noisy * task.trajectories for task in tasks),
        seed=int(seed),
        noisy=_figures(probes, noisy, noisy_overlap) if request.trajectories else None,
        simulator=simulation.name,
        noisy_simulator=simulation.name if request.trajectories else None,
        members=len(result.members),
        members_cooled=checked,
    )


def _simulation(
    result: Result, claim: Claim, probes: Probes, name: str
) -> MemberVectors | MemberChains:
    n, beta = probes.hamiltonian.n_qubits, claim.problem.beta
    if name not in ("auto", "qsim", "mps"):
        raise InputError(f"The simulator {name} takes no ensemble. Use auto, qsim or mps.")
    if name == "qsim" and n > _LARGEST_VECTOR:
        raise LimitError(f"qsim takes an ensemble of up to {_LARGEST_VECTOR} qubits. Use mps.")
    if name == "qsim" or (name == "auto" and n <= _QUICK_VECTOR):
        return MemberVectors(probes, result.system, beta)
    return MemberChains(probes, result.system, beta, _ACCURACY * tolerance_of(claim))


def _tasks(
    members: MemberTable, simulation: MemberVectors | MemberChains, trajectories: int, seed: int
) -> list[_Task]:
    random, groups = np.random.default_rng(seed), np.unique(members.groups)
    is_vector = isinstance(simulation, MemberVectors)
    tasks = []
    for group in groups:
        own = random.permutation(np.flatnonzero(members.groups == group)).tolist()
        few = min(_FEW if is_vector or simulation.probes.is_chain else 1, len(own))
        runs = max(math.ceil(trajectories / few / len(groups)), 2)
        task = _Task(own, few, few * bool(trajectories), runs, int(random.integers(2**30)))
        tasks.append(task._replace(cooled=len(own)) if is_vector else task)
    return tasks


def _rare_deviation(groups: int) -> float:
    """In standard errors, which are themselves uncertain with few groups."""
    from scipy.special import stdtrit

    return float(stdtrit(groups - 1, 1 - _FALSE_ALARM / 2))


def _figures(
    probes: Probes, means: tuple[Array, Array], overlap: tuple[float, float] | None
) -> Figures:
    """The mean of the members' √F bounds that of the whole ensemble from below."""
    energy, *others = (
        Estimate(float(value + constant), float(stderr))
        for value, stderr, constant in zip(*means, probes.constants, strict=False)
    )
    figures = Figures(
        None, None, None, energy, None, None, dict(zip(probes.observables, others, strict=True))
    )
    if overlap is None:
        return figures
    root, stderr = map(float, overlap)
    return replace(figures, gibbs_fidelity_bound=Estimate(min(root**2, 1.0), 2 * root * stderr))
