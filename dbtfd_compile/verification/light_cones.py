"""The state of a few qubits after a shallow circuit, from only the gates that can reach them.

A channel keeps the trace, so one outside the qubits' backward light cone changes nothing. The rest
are contracted as a network of Pauli transfer matrices. That is exact, with noise too.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.transfer_matrices import Channel, composed, side_by_side, transfers

if TYPE_CHECKING:
    import cirq

_ZERO = np.array([1.0, 0, 0, 1])  # The means of I, X, Y and Z in |0⟩.

_MOST_ENTRIES = 4**13  # Of one tensor: half a gigabyte.
_CHEAP = 3e8  # Multiplications that take no longer than a search for a better order would.
_MOST_WORK = 1e11  # Multiplications for one cone: about ten seconds.
_MOST_CHANNELS = 400  # In one cone. Past this, even the search for an order is slow.
_ORDERS_TRIED = 32


class LightCones:
    """A circuit, with any noise channels written in.

    Args:
        operations: On one or two qubits each, in time order.
        qubits: All of the circuit's, in the order that numbers them.
    """

    def __init__(self, operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]) -> None:
        self._channels = _fused(operations, qubits)

    def cone(self, qubits: Iterable[int]) -> tuple[list[Channel], set[int]]:
        """The channels that can reach these qubits, the latest first, and all of their qubits."""
        channels, reached = [], set(qubits)
        for channel in reversed(self._channels):
            if not reached.isdisjoint(channel.qubits):
                channels.append(channel)
                reached.update(channel.qubits)
        return channels, reached

    def means(self, qubits: Sequence[int], letters: str = "") -> Array:
        """The mean of every Pauli string on these qubits, by letter, or of just one string."""
        channels, _ = self.cone(qubits)
        labels = count()
        # Each qubit's open index, or the letter that it is fixed to. Others are traced out: I.
        ends: dict[int, int | str] = dict(zip(qubits, letters or labels, strict=False))
        output = [end for end in ends.values() if isinstance(end, int)]
        earliest = {qubit: channel for channel in channels for qubit in channel.qubits}
        arrays, inputs = [], []
        for channel in channels:
            after = [ends.get(qubit, "I") for qubit in channel.qubits]
            picks = tuple(slice(None) if isinstance(e, int) else "IXYZ".index(e) for e in after)
            array = channel.transfer.reshape([4] * 2 * len(after))[picks]
            indices = [end for end in after if isinstance(end, int)]
            for qubit in channel.qubits:
                if earliest[qubit] is channel:
                    array = np.tensordot(array, _ZERO, (len(indices), 0))
                else:
                    indices.append(label := next(labels))
                    ends[qubit] = label
            arrays.append(array)
            inputs.append(indices)
        return np.asarray(_order(inputs, output).contract(arrays))


def _order(inputs: Sequence[Sequence[int]], output: Sequence[int]) -> Any:
    """A tree of contractions, or a `LimitError` if none is found that is cheap enough."""
    import cotengra

    if len(inputs) <= _MOST_CHANNELS:
        sizes = {index: 4 for indices in inputs for index in indices}
        tree = cotengra.array_contract_tree(inputs, output, sizes, optimize="greedy")
        if tree.contraction_cost() > _CHEAP:
            search = cotengra.RandomGreedyOptimizer(_ORDERS_TRIED, seed=0, parallel=False)
            tree = cotengra.array_contract_tree(inputs, output, sizes, optimize=search)
        if tree.contraction_cost() > _CHEAP:
            tree = tree.subtree_reconfigure(subtree_size=6, minimize="combo")
        if tree.max_size() <= _MOST_ENTRIES and tree.contraction_cost() <= _MOST_WORK:
            return tree
    raise LimitError(
        f"This circuit is too deep to check in light cones: one holds {len(inputs):,} groups of "
        "gates. Compile with --method pairs or a larger ε, or take a smaller system."
    )


def _fused(operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]) -> list[Channel]:
    """One channel for each run of operations on a pair, and for each qubit that is in no pair."""
    import cirq

    number = {qubit: index for index, qubit in enumerate(qubits)}
    channels: list[Channel] = []
    latest: dict[int, int] = {}
    waiting = np.tile(np.eye(4), (len(qubits), 1, 1))  # Before a qubit's first pair.
    for operation in (operation for operation in operations if operation.qubits):
        own = tuple(number[qubit] for qubit in operation.qubits)
        if len(own) > 2:
            raise LimitError(
                f"Light cones take gates on one or two qubits, and the circuit has one on "
                f"{len(own)}. Decompose it, or use the simulator qsim."
            )
        transfer = transfers(np.array(cirq.kraus(operation))).sum(axis=0)
        if own[0] in latest and latest[own[0]] == latest.get(own[-1]):
            channels[latest[own[0]]] = composed(channels[latest[own[0]]], Channel(own, transfer))
        elif len(own) == 1:
            waiting[own[0]] = transfer @ waiting[own[0]]
        else:
            latest.update(dict.fromkeys(own, len(channels)))
            channels.append(Channel(own, transfer @ side_by_side(*waiting[list(own)])))
            waiting[list(own)] = np.eye(4)
    return channels + [Channel((q,), each) for q, each in enumerate(waiting) if q not in latest]
