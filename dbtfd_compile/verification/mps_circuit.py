"""A circuit, with or without noise channels, made ready to run on a matrix product state.

A channel's likeliest Kraus operator is fused like a gate. Each trajectory first draws the few
channels at which another operator could be chosen, and only there does it work out probabilities
from the state.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.verification.mps_blocks import Sites, fused_blocks
from dbtfd_compile.verification.mps_state import MAX_BOND, Array, MatrixProductState

if TYPE_CHECKING:
    import cirq

MAX_RUN_SECONDS = 300.0
"""The longest that one run may be expected to take."""

MAX_EXTRA_QUBITS = 10
"""Ancillas, and qubits that a route passes through. Each doubles the cost of a fidelity."""

NOISY_CUTOFF = 1e-6
"""What a split may discard in a trajectory. A thousand of them stay below the sampling error."""

MAX_NOISY_ERROR = 0.1
"""The truncation error at which a trajectory has lost a hundredth of its weight."""


def with_other_qubits(circuit: cirq.AbstractCircuit, sites: Iterable[Iterable[cirq.Qid]]) -> Sites:
    """The sites, with each other qubit of the circuit added to one that it shares gates with."""
    members = [list(site) for site in sites]
    site_of = {qubit: index for index, site in enumerate(members) for qubit in site}
    others = sorted(circuit.all_qubits().difference(site_of))
    if len(others) > MAX_EXTRA_QUBITS:
        raise LimitError(
            f"The circuit has {len(others)} ancillas, and a matrix product state takes at most "
            f"{MAX_EXTRA_QUBITS}. Compile with --method pairs, or with a lower --max-qubits."
        )
    room = [math.ceil(len(others) / len(members))] * len(members)
    gates = Counter(frozenset(operation.qubits) for operation in circuit.all_operations())
    for qubit in others:
        pulls = [(site, gates[frozenset((qubit, other))]) for other, site in site_of.items()]
        site = min(
            (site for site, free in enumerate(room) if free),
            key=lambda site: sum(count * (site - there) ** 2 for there, count in pulls),
        )
        members[site].append(qubit)
        site_of[qubit] = site
        room[site] -= 1
    return tuple(map(tuple, members))


class FusedCircuit:
    """Gates and channels on one or two qubits, as blocks on one or two sites.

    Args:
        operations: In time order.
        sites: The qubits of each site, the first being its most significant bit.
        cutoff: The share of the weight that each split may discard.
        max_error: The truncation error past which the circuit is refused as too entangled.
        max_seconds: Likewise for the estimated cost of one run.
    """

    def __init__(
        self,
        operations: Iterable[cirq.Operation],
        sites: Sites,
        *,
        cutoff: float,
        max_error: float,
        max_seconds: float = MAX_RUN_SECONDS,
    ) -> None:
        self._sizes = [2 ** len(site) for site in sites]
        self._cutoff, self._max_error, self._max_seconds = cutoff, max_error, max_seconds
        self._blocks = fused_blocks(operations, sites)
        risks = [[step.risk for step in block.steps] for block in self._blocks]
        self._risks = np.array([risk for block in risks for risk in block])
        self._starts = [0, *accumulate(map(len, risks))]
        self._block_of = np.repeat(np.arange(len(risks)), np.diff(self._starts))

    def run(self, progress: Callable[[float], None] = lambda share: None) -> MatrixProductState:
        """The final state of a circuit without noise."""
        return deque(self._likeliest_run(progress), maxlen=1)[0][0]

    def without_errors(self) -> tuple[MatrixProductState, float]:
        """The final state of the trajectories that meet no error, and their exact share."""
        state, chance = self._checkpoints[-1]
        return state.copy(), chance

    def seconds(self) -> float:
        """Roughly what one trajectory costs."""
        state, _ = self.without_errors()
        return state.seconds + state.seconds_per_split()

    def trajectory(self, random: np.random.Generator) -> MatrixProductState:
        """One final state. Their mean, with equal weights, is the noisy circuit's state."""
        return self.trajectory_and_errors(random)[0]

    def trajectory_and_errors(self, random: np.random.Generator) -> tuple[MatrixProductState, int]:
        """Likewise, with the number of errors that it met."""
        draws = random.random(len(self._risks))
        at_risk = set(self._block_of[draws < self._risks].tolist())
        first = min(at_risk, default=len(self._blocks))
        state, errors = self._checkpoints[first][0].copy(), 0
        for index in range(first, len(self._blocks)):
            block, own = self._blocks[index], slice(*self._starts[index : index + 2])
            matrix = block.likeliest
            if index in at_risk:
                matrix, met = block.draw(state, draws[own], self._risks[own])
                errors += met
            self._apply(matrix, state, index)
        return state, errors

    @cached_property
    def _checkpoints(self) -> list[tuple[MatrixProductState, float]]:
        """Where trajectories begin: all of them are the same until their first error."""
        return [(state.copy(), chance) for state, chance in self._likeliest_run(lambda _: None)]

    def _likeliest_run(
        self, progress: Callable[[float], None]
    ) -> Iterator[tuple[MatrixProductState, float]]:
        """Before each block and at the end: the state if no error is met, and its chance."""
        zeros = [np.eye(size, dtype=complex)[0] for size in self._sizes]
        state, chance = MatrixProductState.product(zeros, cutoff=self._cutoff), 1.0
        splits = sum(block.sites[-1] - block.sites[0] for block in self._blocks)
        yield state, chance
        for index, block in enumerate(self._blocks):
            progress(index / len(self._blocks))
            chance *= self._apply(block.likeliest, state, index)
            splits -= block.sites[-1] - block.sites[0]
            seconds = splits * state.seconds_per_split() / 2  # Many are at narrower bonds.
            if max(seconds, state.seconds) > self._max_seconds:
                raise _too_entangled(
                    f"its bond dimension is already {state.largest_bond}, with "
                    f"{len(self._blocks) - index:,} groups of gates to go"
                )
            yield state, chance

    def _apply(self, matrix: Array, state: MatrixProductState, index: int) -> float:
        """Multiply by a matrix on the sites of this block, and return the squared norm."""
        block, following = self._blocks[index], self._blocks[index + 1 : index + 2]
        if block.is_distant:
            weight = state.apply_sum(block.as_sum(matrix))
        else:
            sites = range(block.sites[0], block.sites[-1] + 1)
            window = matrix @ state.window(sites)
            weight = float(np.vdot(window, window).real)
            leftwards = bool(following) and following[0].sites[0] < sites[0]
            state.store(window, sites, leftwards=leftwards)
        if state.truncation_error > self._max_error:
            raise _too_entangled(
                f"{index / len(self._blocks):.0%} of the way through, a bond dimension of "
                f"{MAX_BOND} leaves an error of {state.truncation_error:.2g}"
            )
        return weight


def _too_entangled(reason: str) -> LimitError:
    return LimitError(
        f"This circuit is too entangled to check on a matrix product state: {reason}. "
        "Compile with --method pairs or a larger ε, or take a smaller system."
    )
