"""Verification of a chain or a narrow lattice on a matrix product state."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import TYPE_CHECKING, Any

import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.targets.noise import Noise, with_noise
from dbtfd_compile.targets.target import Target
from dbtfd_compile.verification.interface import Noiseless, Progress, tolerance_of
from dbtfd_compile.verification.mps_blocks import Sites
from dbtfd_compile.verification.mps_circuit import (
    MAX_NOISY_ERROR,
    NOISY_CUTOFF,
    FusedCircuit,
    with_other_qubits,
)
from dbtfd_compile.verification.mps_reference import COLDEST, chain_reference
from dbtfd_compile.verification.mps_state import MAX_BOND, Array, MatrixProductState, transfer
from dbtfd_compile.verification.naming import FigureMaker, figure_values
from dbtfd_compile.verification.outcome import Truncation
from dbtfd_compile.verification.probes import BELL_PAIR, Probes, no_order, product_means
from dbtfd_compile.verification.tally import Sums, Tally
from dbtfd_compile.verification.trajectories import Batch, merge_channels
from dbtfd_compile.verification.workload import check_seconds, workers_worth_starting

if TYPE_CHECKING:
    import cirq

# As shares of the tolerance: the truncation error to aim at, and that at which to give up.
_AIMED_SHARE, _MOST_SHARE = 1 / 300, 1 / 20
_ROUNDING = 1e-6
"""A distance is the root of a difference, so double precision resolves no less."""

_WORST_REFERENCE = 5e-5
"""However loose the tolerance, a chain's exact energy is shown to five digits."""

_LATTICE_SHARE = 1 / 100
"""That of the tolerance for a lattice's exact state, where five digits would take hours."""

_LONGEST_COPY_GATE = 4  # Sites.


class ChainSimulation:
    """A `Simulation` on a matrix product state, along a chain or a path through a lattice.

    It runs the circuit first, to refuse early: for a bond dimension over `most_bond` too.
    """

    name, batches = "mps", 32

    def __init__(
        self,
        result: Result,
        claim: Claim,
        probes: Probes,
        progress: Progress,
        *,
        most_bond: int = MAX_BOND,
    ) -> None:
        if probes.chain is None:
            raise no_order("A matrix product state", result.hamiltonian)
        self._result, self._probes, self._chain = result, probes, probes.chain
        problem, tolerance = claim.problem, tolerance_of(claim)
        aim = max(tolerance * _AIMED_SHARE, _ROUNDING)
        self._sites = with_other_qubits(result.circuit, chain_sites(result, probes.chain))
        operations = list(result.circuit.all_operations())
        cutoff = max(aim**2 / (1 + sum(len(op.qubits) == 2 for op in operations)), 1e-15)
        most = max(tolerance * _MOST_SHARE, 10 * _ROUNDING)
        self._fused = FusedCircuit(operations, self._sites, cutoff=cutoff, max_error=most)
        task = f"Simulating {sum(map(len, self._sites))} qubits"
        self._state = self._fused.run(lambda share: progress(task, share))
        if self._state.largest_bond > most_bond:
            raise LimitError(f"The circuit's bond dimension is over {most_bond}.")
        progress("Finding the exact state", 0.0)
        if probes.is_chain:
            self._exact = chain_reference(probes, problem.beta, accuracy=min(aim, _WORST_REFERENCE))
        else:
            accuracy = max(tolerance * _LATTICE_SHARE, _ROUNDING)
            self._exact = chain_reference(probes, problem.beta, accuracy=accuracy, max_error=most)
        purification = None
        if problem.goal == "gibbs":
            purification = _undone(copy_gates(result), self._exact.state, probes)
        self._meter = _Meter(probes, self._exact.state, purification)
        self.figures = FigureMaker(
            probes, problem.goal, problem.beta, self._exact.energy_at, COLDEST * problem.beta
        )

    def noiseless(self) -> Noiseless:
        tally, state = self._meter(self._state), self._state
        aimed_at = self._meter.purification or self._meter.double
        overlap = abs(state.overlaps(aimed_at)[0])
        exact_error = (
            self._exact.error + aimed_at.truncation_error - self._exact.state.truncation_error
        )
        return Noiseless(
            tally=tally,
            distance=math.sqrt(max(2 - 2 * overlap, 0.0)),
            allowance=_ROUNDING + state.truncation_error + exact_error,
            is_bound=self._meter.purification is not None,
            truncation=Truncation(state.truncation_error, exact_error, state.largest_bond),
        )

    def trajectories(
        self, noise: Noise, count: int, *, most_workers: int, local: bool
    ) -> tuple[Callable[[Batch], Tally], int]:
        result = self._result
        runner = ChainRunner(
            result.circuit.freeze(), self._sites, result.target, noise, self._meter
        )
        seconds = runner.fused.seconds()
        workers = most_workers if local else self.batches
        check_seconds(count, seconds / workers, of=f"{sum(map(len, self._sites))} qubits")
        return runner, workers_worth_starting(count * seconds)

    def seconds(self) -> float:
        """Roughly what the circuit cost without noise. A trajectory costs about as much."""
        return self._state.seconds

    def values(self, sums: Sums) -> Array:
        mean = sums / sums.weight
        bound, *means = np.atleast_1d(mean.means)
        return self._values(mean.fidelity, bound, np.array(means))

    def exact(self) -> Array:
        return figure_values(
            self._exact.means,
            fidelity=1.0,
            gibbs_fidelity=1.0,
            gibbs_fidelity_bound=1.0 if self._meter.purification else math.nan,
            trace_distance=0.0,
        )

    def bell_pairs(self) -> Array:
        return self.product([BELL_PAIR] * len(self._chain))

    def product(self, pairs: Sequence[Array]) -> Array:
        left = np.ones((1, 1))
        for qubit, tensor in zip(self._chain, self._exact.state.tensors, strict=True):
            left = transfer(left, tensor, tensor, pairs[qubit])
        fidelity = float(left[0, 0].real)
        return self._values(fidelity, fidelity, product_means(self._probes.operators, pairs))

    def exact_chain(self) -> tuple[Sequence[Array], Sequence[int]]:
        return self._exact.state.tensors, self._chain

    def _values(self, fidelity: float, bound: float, means: Array) -> Array:
        return figure_values(
            self._probes.constants + means,
            fidelity=fidelity,
            gibbs_fidelity_bound=bound if self._meter.purification else math.nan,
        )


def chain_sites(result: Result, chain: Sequence[int]) -> Sites:
    """Each system qubit with its copy, in order along the chain."""
    return tuple((result.system[qubit], result.copy[qubit]) for qubit in chain)


@dataclass(frozen=True, eq=False)
class _Meter:
    """Tallies a state. Its `means` are the fidelity with `purification`, and then the probes'."""

    probes: Probes
    double: MatrixProductState
    purification: MatrixProductState | None

    def __call__(self, state: MatrixProductState) -> Tally:
        with_double = np.abs(state.overlaps(self.double)) ** 2
        with_aim = (
            np.abs(state.overlaps(self.purification)) ** 2 if self.purification else 0 * with_double
        )
        every = self._sums(state, 1.0, with_double.sum(), with_aim.sum())
        if len(with_double) == 1:
            return Tally(every, every)
        clean, weight = state.projected(4)
        return Tally(every, self._sums(clean, weight, with_double[0], with_aim[0]))

    def _sums(self, state: MatrixProductState, weight: float, fidelity: float, aim: float) -> Sums:
        means = np.array([aim, *weight * self.probes.on_chain(state)])
        return Sums(weight, float(fidelity), np.zeros(0), means, weight * state.discarded)


@dataclass(frozen=True, eq=False)
class ChainRunner:
    """Tallies batches of one noisy circuit. Workers get it with the noise already added."""

    circuit: cirq.FrozenCircuit
    sites: Sites
    target: Target
    noise: Noise
    meter: _Meter

    @cached_property
    def fused(self) -> FusedCircuit:
        noisy = merge_channels(with_noise(self.circuit, self.target, self.noise))
        operations = noisy.all_operations()
        return FusedCircuit(operations, self.sites, cutoff=NOISY_CUTOFF, max_error=MAX_NOISY_ERROR)

    def __call__(self, batch: Batch) -> Tally:
        random = np.random.default_rng(batch.seed)
        runs = (self.fused.trajectory_and_errors(random) for _ in range(batch.size))
        # Most of a small fidelity comes from the rare trajectories with no error. Counting them
        # at their exact share, and not as often as they were drawn, lowers its standard error.
        tally, share = self._without_errors
        harmed = (self.meter(state) for state, errors in runs if errors)
        return reduce(add, harmed, tally * (share * batch.size))

    @cached_property
    def _without_errors(self) -> tuple[Tally, float]:
        state, share = self.fused.without_errors()
        return self.meter(state), share


def copy_gates(result: Result) -> list[Any]:
    """The gates on the copy that, by the report, take the circuit's state to the double."""
    settings = result.report.get("settings")
    gates = settings.get("copy_gates") if isinstance(settings, dict) else None
    return list(gates) if isinstance(gates, list | tuple) else []


def _undone(gates: Sequence[Any], double: MatrixProductState, probes: Probes) -> MatrixProductState:
    """U†|T⟩ for gates U on the copy: another purification of the same Gibbs state.

    By Uhlmann's theorem, no purification is nearer to the circuit's state than the goal's
    distance. So the report's gates need not be trusted: wrong ones only loosen the bound.
    """
    state, n = double.copy(), probes.hamiltonian.n_qubits
    for gate in reversed(gates):
        try:
            label, angle = gate
            string = tuple((int(word[1:]), word[0]) for word in label.split())
            on_copy = all(n <= qubit < 2 * n and letter in "XYZ" for qubit, letter in string)
            valid = on_copy and len(dict(string)) == len(string) > 0 and math.isfinite(angle)
        except (AttributeError, TypeError, ValueError):
            valid = False
        factors = probes.by_site(string, [4] * n) if valid else {}
        if not factors or max(factors) - min(factors) >= _LONGEST_COPY_GATE:
            raise InputError(
                f"The report is damaged: its copy_gates hold {gate!r}, which is not a Pauli label "
                f"on nearby qubits from {n} to {2 * n - 1}, with an angle. Compile again."
            )
        sites = range(min(factors), max(factors) + 1)
        pauli = reduce(np.kron, [factors.get(site, np.eye(4)) for site in sites])
        state.apply(math.cos(angle) * np.eye(len(pauli)) - 1j * math.sin(angle) * pauli, sites)
    return state
