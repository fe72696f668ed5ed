"""The choice between qsim, a matrix product state, matchgates and light cones."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from dbtfd_compile.errors import InputError, LimitError, unknown_name
from dbtfd_compile.parallel import worker_count
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.verification.interface import Progress, Simulation
from dbtfd_compile.verification.local_simulation import LocalSimulation
from dbtfd_compile.verification.matchgate_simulation import MatchgateSimulation
from dbtfd_compile.verification.mps_simulation import ChainSimulation, copy_gates
from dbtfd_compile.verification.mps_state import MAX_BOND
from dbtfd_compile.verification.probes import Probes
from dbtfd_compile.verification.qsim_simulation import DenseSimulation, qubit_order
from dbtfd_compile.verification.workload import Workload

SIMULATORS = ("auto", "qsim", "mps", "matchgates", "cones")

# From these many system qubits, without noise and with it, qsim's state fits but takes minutes.
_SLOW_SITES, _SLOW_NOISY_SITES = 11, 9
_QUICKER_THAN_QSIM = 64  # The bond dimension up to which the exact state takes only seconds.
_QUICK_SITES, _QUICK_WIDTH = 12, 26  # Up to these, qsim takes seconds if no spectrum is needed.
_SHALLOW = 80
"""Two-qubit gates for each site. Circuits of global reflections have far more, and stay on qsim."""

_SLOW_TRAJECTORY = 1.0
"""Seconds for one run of a lattice's circuit, past which a thousand take too long."""


@dataclass(frozen=True)
class SimulatorChoice:
    """How `verify` was asked to simulate. `trajectories` is 0 without noise."""

    simulator: str
    trajectories: int
    workers: int | None
    cluster: str | None

    def __post_init__(self) -> None:
        if self.simulator not in SIMULATORS:
            raise unknown_name("simulator", self.simulator, SIMULATORS)
        if self.simulator == "matchgates" and self.trajectories:
            raise InputError("The simulator matchgates takes no noise. Use mps or qsim for that.")

    @property
    def threads(self) -> int:
        return worker_count(self.workers)


def start_simulation(
    result: Result, claim: Claim, probes: Probes, request: SimulatorChoice, progress: Progress
) -> Simulation | LocalSimulation:
    """The simulation that was asked for, or a `LimitError` that says why there can be none."""
    n_qubits, threads = result.hamiltonian.n_qubits, request.threads
    work = Workload.of(result.circuit, len(qubit_order(result)), n_qubits=n_qubits)
    if request.trajectories:
        work.check_noisy_gates()
    if request.simulator == "mps":
        return ChainSimulation(result, claim, probes, progress)
    if request.simulator == "matchgates":
        return MatchgateSimulation(result, claim, probes, progress)
    if request.simulator == "cones":
        return LocalSimulation(result, claim, probes, progress)
    try:
        work.check(threads=threads)
        if request.trajectories:
            useful = request.workers or work.useful_workers(request.trajectories)
            workers = min(threads, useful, work.batches)
            work.check_noisy(request.trajectories, workers=workers, local=request.cluster is None)
    except LimitError as too_large:
        if request.simulator == "qsim":
            raise
        if not request.trajectories:
            with suppress(LimitError):
                return MatchgateSimulation(result, claim, probes, progress)
        return _past_qsim(result, claim, probes, progress, reasons=[str(too_large)])

    slow = n_qubits >= (_SLOW_NOISY_SITES if request.trajectories else _SLOW_SITES)
    # Without the gates on the copy, the bound on a Gibbs state's distance is of no use,
    # unless the circuit is a lattice's, which is fitted to the double itself.
    judged_well = claim.problem.goal == "tfd" or copy_gates(result) or _states_a_bound(result)
    shallow = work.two_qubit_gates <= _SHALLOW * n_qubits
    hurry = request.simulator == "auto" and slow and shallow
    # Most of qsim's time goes on spectra, which the verdict on a double does not need.
    spectra = not hurry or bool(request.trajectories) or claim.problem.goal != "tfd"
    if hurry and judged_well and (spectra or n_qubits > _QUICK_SITES or work.width > _QUICK_WIDTH):
        most_bond = MAX_BOND if request.trajectories else _QUICKER_THAN_QSIM
        with suppress(LimitError):
            return ChainSimulation(result, claim, probes, progress, most_bond=most_bond)
    return DenseSimulation(
        result, claim, probes, progress, work=work, threads=threads, spectra=spectra
    )


def noise_needs_cones(simulation: Simulation, probes: Probes, request: SimulatorChoice) -> bool:
    """Whether `auto` checks a lattice's whole state without noise, but only locally with it."""
    is_slow = isinstance(simulation, ChainSimulation) and simulation.seconds() > _SLOW_TRAJECTORY
    return request.simulator == "auto" and is_slow and not probes.is_chain


def _past_qsim(
    result: Result, claim: Claim, probes: Probes, progress: Progress, *, reasons: list[str]
) -> Simulation | LocalSimulation:
    for simulation in ChainSimulation, LocalSimulation:
        try:
            return simulation(result, claim, probes, progress)
        except LimitError as refusal:
            reasons = [*reasons, str(refusal)]
    raise LimitError(" ".join(reasons)) from None


def _states_a_bound(result: Result) -> bool:
    """Whether the report is of the method `pairs`, and its error is only a bound."""
    settings, error = result.report.get("settings"), result.report["error"]
    is_pairs = isinstance(settings, dict) and settings.get("reflection") == "pairs"
    return is_pairs and error.get("basis") == "bound"
