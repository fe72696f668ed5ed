"""A circuit, with or without noise channels, made ready to run on a matrix product state.

Gates are fused, so that a run of them between two sites costs one split. A channel's likeliest
Kraus operator is fused like a gate. Each trajectory first draws the few channels at which another
operator could be chosen, and only there does it work out probabilities from the state.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.verification.mps_state import MAX_BOND, Array, MatrixProductState

if TYPE_CHECKING:
    import cirq

Sites: TypeAlias = "tuple[tuple[cirq.Qid, ...], ...]"
Item = TypeVar("Item")

MAX_RUN_SECONDS = 300.0
"""The longest that one run may be expected to take."""

MAX_EXTRA_QUBITS = 10
"""Ancillas, and qubits that a route passes through. Each doubles the cost of a fidelity."""

NOISY_CUTOFF = 1e-6
"""What a split may discard in a trajectory. A thousand of them stay below the sampling error."""

MAX_NOISY_ERROR = 0.1
"""The truncation error at which a trajectory has lost a hundredth of its weight."""

_SWAP = np.eye(4)[None, [0, 2, 1, 3]]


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


class _Step(NamedTuple):
    """Kraus operators, the likeliest first, on qubits that are numbered along the chain."""

    kraus: Array
    wires: tuple[int, ...]

    @property
    def risk(self) -> float:
        """The most that the chance of any operator but the first can be, over all states."""
        if len(self.kraus) == 1:
            return 0.0
        return 1 - float(np.linalg.norm(self.kraus[0], -2)) ** 2


@dataclass(frozen=True, eq=False)
class _Block:
    """Steps within one site or two neighbours, whose qubits are `wires`."""

    sites: range
    wires: range
    steps: Sequence[_Step]

    @cached_property
    def likeliest(self) -> Array:
        """The product of each step's first operator."""
        product = np.eye(2 ** len(self.wires))[None]
        for step in self.steps:
            product = self._act(step.kraus[0], step.wires, product)
        return np.asarray(product[0])

    def draw(self, window: Array, draws: Array, risks: Array) -> tuple[Array, int]:
        """Apply each step, choosing its operator by Born's rule from its uniform draw.

        Also returns the number of errors: steps that took another operator than their first.
        """
        errors = 0
        for step, draw, risk in zip(self.steps, draws, risks, strict=True):
            choice = 0
            if draw < risk:
                window = window / np.linalg.norm(window)
                others = (self._act(operator, step.wires, window) for operator in step.kraus[1:])
                totals = accumulate(np.vdot(other, other).real for other in others)
                choice = next((k for k, total in enumerate(totals, start=1) if draw < total), 0)
            window = self._act(step.kraus[choice], step.wires, window)
            errors += choice > 0
        return window, errors

    def _act(self, matrix: Array, wires: Sequence[int], window: Array) -> Array:
        axes = [1 + wire - self.wires.start for wire in wires]
        order = [*axes, *(axis for axis in range(len(self.wires) + 2) if axis not in axes)]
        moved = window.reshape(len(window), *[2] * len(self.wires), -1).transpose(order)
        product = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
        return np.asarray(product.transpose(np.argsort(order)).reshape(window.shape))


class FusedCircuit:
    """Gates and channels on one or two qubits, as blocks on neighbouring sites.

    Args:
        operations: In time order.
        sites: The qubits of each site, the first being its most significant bit.
        cutoff: The share of the weight that each split may discard.
        max_error: The truncation error past which the circuit is refused as too entangled.
    """

    def __init__(
        self, operations: Iterable[cirq.Operation], sites: Sites, *, cutoff: float, max_error: float
    ) -> None:
        self._sizes = [2 ** len(site) for site in sites]
        self._cutoff, self._max_error = cutoff, max_error
        self._blocks = _in_sweep_order(_blocks(operations, sites))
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
        return (1 + len(self._blocks)) * self.without_errors()[0].seconds_per_split()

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
            window = state.window(block.sites)
            if index in at_risk:
                window, met = block.draw(window, draws[own], self._risks[own])
                errors += met
            else:
                window = block.likeliest @ window
            self._store(state, window, index)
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
        yield state, chance
        for index, block in enumerate(self._blocks):
            progress(index / len(self._blocks))
            window = block.likeliest @ state.window(block.sites)
            chance *= float(np.vdot(window, window).real)
            self._store(state, window, index)
            seconds = (len(self._blocks) - index) * state.seconds_per_split()
            if seconds > MAX_RUN_SECONDS:
                raise _too_entangled(
                    f"its bond dimension is already {state.largest_bond}, with "
                    f"{len(self._blocks) - index:,} groups of gates to go"
                )
            yield state, chance

    def _store(self, state: MatrixProductState, window: Array, index: int) -> None:
        sites, following = self._blocks[index].sites, self._blocks[index + 1 : index + 2]
        leftwards = bool(following) and following[0].sites[0] < sites[0]
        state.store(window, sites, leftwards=leftwards)
        if state.truncation_error > self._max_error:
            raise _too_entangled(
                f"{index / len(self._blocks):.0%} of the way through, a bond dimension of "
                f"{MAX_BOND} leaves an error of {state.truncation_error:.2g}"
            )


def _too_entangled(reason: str) -> LimitError:
    return LimitError(
        f"This circuit is too entangled to check on a matrix product state: {reason}. "
        "Compile with --method pairs or a larger ε, or verify a shorter chain on qsim."
    )


def _blocks(operations: Iterable[cirq.Operation], sites: Sites) -> list[_Block]:
    import cirq

    wire_of = {qubit: wire for wire, qubit in enumerate(q for site in sites for q in site)}
    site_of = [index for index, site in enumerate(sites) for _ in site]
    starts = [0, *accumulate(map(len, sites))]
    steps = []
    for operation in operations:
        if len(operation.qubits) > 2:
            raise LimitError(
                f"A matrix product state takes gates on one or two qubits, and the circuit has one "
                f"on {len(operation.qubits)}. Decompose it, or use the simulator qsim."
            )
        if operation.qubits:
            kraus = sorted(cirq.kraus(operation), key=lambda matrix: -np.linalg.norm(matrix))
            steps.append(_Step(np.array(kraus), tuple(wire_of[q] for q in operation.qubits)))

    def routed(run: list[_Step]) -> list[_Step]:
        """Between distant sites, one qubit is swapped along the chain and back, without noise."""
        low, high = min(run[0].wires), max(run[0].wires)
        path = [low, *starts[site_of[low] + 1 : site_of[high]]]
        swaps = [_Step(_SWAP, pair) for pair in pairwise(path)]
        moved = [_Step(k, tuple(path[-1] if w == low else w for w in wires)) for k, wires in run]
        return [*swaps, *moved, *swaps[::-1]]

    # Runs on the same two qubits come first, since gates on a site's other qubit may interleave.
    near = [step for run in _fuse(steps, lambda step: step.wires) for step in routed(run)]
    blocks = []
    for group in _fuse(near, lambda step: [site_of[wire] for wire in step.wires]):
        first, last = site_of[min(group[0].wires)], site_of[max(group[0].wires)]
        blocks.append(_Block(range(first, last + 1), range(starts[first], starts[last + 1]), group))
    return blocks


def _fuse(items: Iterable[Item], places: Callable[[Item], Sequence[int]]) -> list[list[Item]]:
    """Groups in time order. An item joins a group that was the last to touch all of its places."""
    groups: list[list[Item]] = []
    last: dict[int, list[Item]] = {}
    for item in items:
        group = last.get(places(item)[0])
        if group is None or any(last.get(place) is not group for place in places(item)):
            groups.append(group := [])
            last.update(dict.fromkeys(places(item), group))
        group.append(item)
    return groups


def _in_sweep_order(blocks: Sequence[_Block]) -> list[_Block]:
    """An equivalent order, which always takes the leftmost block that is ready.

    The centre then moves little, and the full depth is met early, so a refusal comes soon.
    """
    waiting: dict[int, deque[_Block]] = defaultdict(deque)
    for block in blocks:
        for site in block.sites:
            waiting[site].append(block)
    ordered: list[_Block] = []
    site = 0
    while len(ordered) < len(blocks):
        if waiting[site] and all(waiting[s][0] is waiting[site][0] for s in waiting[site][0].sites):
            ordered.append(waiting[site][0])
            for each in ordered[-1].sites:
                waiting[each].popleft()
            site = max(ordered[-1].sites[0] - 1, 0)
        else:
            site += 1
    return ordered
