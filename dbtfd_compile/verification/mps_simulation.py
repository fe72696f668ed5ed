"""Verification of the whole state as a matrix product state."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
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
from dbtfd_compile.verification.mps_reference import COLDEST, chain_reference, one_plus
from dbtfd_compile.verification.mps_state import MAX_BOND, Array, MatrixProductState, transfer
from dbtfd_compile.verification.naming import FigureMaker, figure_values
from dbtfd_compile.verification.outcome import Truncation
from dbtfd_compile.verification.probes import BELL_PAIR, Probes, product_means
from dbtfd_compile.verification.tally import Sums, Tally
from dbtfd_compile.verification.trajectories import Batch, merge_channels
from dbtfd_compile.verification.workload import check_seconds, workers_worth_starting

if TYPE_CHECKING:
    import cirq

# As shares of the tolerance: the truncation error to aim at, and the most that is simply allowed.
_AIMED_SHARE, _MOST_SHARE = 1 / 300, 1 / 20
_ROUGHEST = 4  # Up to this multiple of that, the distance may still be found well enough.
ROUNDING = 1e-6
"""A distance is the root of a difference, so double precision resolves no less."""

_WORST_REFERENCE = 5e-5
"""However loose the tolerance, a chain's exact energy is shown to five digits."""

_LATTICE_SHARE = 1 / 100
"""That of the tolerance for a lattice's exact state, where five digits would take hours."""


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
        tolerance = tolerance_of(claim)
        aim, most = max(tolerance * _AIMED_SHARE, ROUNDING), _ROUGHEST * most_error(tolerance)
        self._sites = with_other_qubits(result.circuit, chain_sites(result, probes.chain))
        operations = list(result.circuit.all_operations())
        cutoff = max(aim**2 / (1 + sum(len(op.qubits) == 2 for op in operations)), 1e-15)
        fused = FusedCircuit(operations, self._sites, cutoff=cutoff, max_error=most)
        task = f"Simulating {sum(map(len, self._sites))} qubits"
        self._state = state = fused.run(lambda share: progress(task, share))
        if state.largest_bond > most_bond:
            raise LimitError(f"The circuit's bond dimension is over {most_bond}.")
        self._find_exact(result, claim, probes, progress)
        distance = _distance(state, self._aim)
        allowance = state.truncation_error + self._aim_error
        if max(state.truncation_error, self._aim_error) > most_error(tolerance):
            allowance = min(allowance, self._by_convergence(operations, distance))
            if allowance > 2 * most_error(tolerance):
                raise LimitError(
                    "This circuit or its exact state is too entangled to check on a matrix product "
                    f"state: its error is {distance:.2g}, but only to within {allowance:.2g}."
                )
        self._noiseless = Noiseless(
            tally=self._meter(state),
            distance=distance,
            allowance=ROUNDING + allowance,
            is_bound=self._meter.purification is not None,
            truncation=Truncation(state.truncation_error, self._aim_error, state.largest_bond),
        )

    def _find_exact(self, result: Result, claim: Claim, probes: Probes, progress: Progress) -> None:
        self._result, self._probes, self._chain = result, probes, probes.chain
        problem, tolerance = claim.problem, tolerance_of(claim)
        progress("Finding the exact state", 0.0)
        if probes.is_chain:
            accuracy = min(max(tolerance * _AIMED_SHARE, ROUNDING), _WORST_REFERENCE)
            self._exact = chain_reference(probes, problem.beta, accuracy=accuracy)
        else:
            accuracy, most = max(tolerance * _LATTICE_SHARE, ROUNDING), most_error(tolerance)
            self._exact = chain_reference(
                probes, problem.beta, accuracy=accuracy, max_error=_ROUGHEST * most
            )
        purification = None
        if problem.goal == "gibbs":
            purification = _undone(copy_gates(result), self._exact.state, probes)
        self._meter = _Meter(probes, self._exact.state, purification)
        self._aim = purification or self._exact.state
        self._aim_error = (
            self._exact.error + self._aim.truncation_error - self._exact.state.truncation_error
        )
        self.figures = FigureMaker(
            probes, problem.goal, problem.beta, self._exact.energy_at, COLDEST * problem.beta
        )

    def _by_convergence(self, operations: Sequence[cirq.Operation], distance: float) -> float:
        """An estimate of the error in the distance d, where the bonds were full.

        What they cut off, δ, is nearly orthogonal to both states, so it moves d by only about δ²/d.
        The change in d under coarser cuts is added, in case that fails. Time steps count in full.
        """
        cut = self._state.truncation_error + self._aim.truncation_error
        cutoff = cut**2 / len(self._chain)
        aim = replace(self._aim.copy(), cutoff=cutoff / 2)
        aim.compress()
        coarse = FusedCircuit(operations, self._sites, cutoff=cutoff / 4, max_error=1.0).run()
        steps = self._aim_error - self._aim.truncation_error
        return steps + cut**2 / max(distance, cut) + abs(_distance(coarse, aim) - distance)

    def noiseless(self) -> Noiseless:
        return self._noiseless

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


def _distance(state: MatrixProductState, aim: MatrixProductState) -> float:
    return math.sqrt(max(2 - 2 * abs(state.overlaps(aim)[0]), 0.0))


def most_error(tolerance: float) -> float:
    """The error of one simulated state, past which a verdict would be too unsure."""
    return max(tolerance * _MOST_SHARE, 10 * ROUNDING)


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
        if not valid:
            raise InputError(
                f"The report is damaged: its copy_gates hold {gate!r}, which is not a Pauli label "
                f"on qubits from {n} to {2 * n - 1}, with an angle. Compile again."
            )
        turn = one_plus(-1j * math.tan(angle), probes.by_site(string, [4] * n))
        state.apply_sum(turn)
    return state
