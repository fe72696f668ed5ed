"""The choice between qsim and a matrix product state."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from dbtfd_compile.errors import LimitError, unknown_name
from dbtfd_compile.parallel import worker_count
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.verification.interface import Progress, Simulation
from dbtfd_compile.verification.mps_simulation import ChainSimulation, copy_gates
from dbtfd_compile.verification.probes import Probes
from dbtfd_compile.verification.qsim_simulation import DenseSimulation, qubit_order
from dbtfd_compile.verification.workload import Workload

SIMULATORS = ("auto", "qsim", "mps")

# From these many system qubits, without noise and with it, qsim's state fits but takes minutes.
_SLOW_SITES, _SLOW_NOISY_SITES = 11, 9
_SHALLOW = 40
"""Two-qubit gates for each site. Circuits of global reflections have far more, and stay on qsim."""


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

    @property
    def threads(self) -> int:
        return worker_count(self.workers)


def start_simulation(
    result: Result, claim: Claim, probes: Probes, request: SimulatorChoice, progress: Progress
) -> Simulation:
    """The simulation that was asked for, or a `LimitError` that says why there can be none."""
    n_qubits, threads = result.hamiltonian.n_qubits, request.threads
    work = Workload.of(result.circuit, len(qubit_order(result)), n_qubits=n_qubits)
    if request.trajectories:
        work.check_noisy_gates()
    if request.simulator == "mps":
        return ChainSimulation(result, claim, probes, progress)
    try:
        work.check(threads=threads)
        if request.trajectories:
            useful = request.workers or work.useful_workers(request.trajectories)
            workers = min(threads, useful, work.batches)
            work.check_noisy(request.trajectories, workers=workers, local=request.cluster is None)
    except LimitError as too_large:
        if request.simulator == "qsim":
            raise
        try:
            return ChainSimulation(result, claim, probes, progress)
        except LimitError as too_entangled:
            raise LimitError(f"{too_large} {too_entangled}") from None

    slow = n_qubits >= (_SLOW_NOISY_SITES if request.trajectories else _SLOW_SITES)
    # Without the gates on the copy, the bound on a Gibbs state's distance is of no use.
    judged_well = claim.problem.goal == "tfd" or copy_gates(result)
    shallow = work.two_qubit_gates <= _SHALLOW * n_qubits
    if request.simulator == "auto" and slow and shallow and judged_well:
        with suppress(LimitError):
            return ChainSimulation(result, claim, probes, progress)
    return DenseSimulation(result, claim, probes, progress, work=work, threads=threads)
