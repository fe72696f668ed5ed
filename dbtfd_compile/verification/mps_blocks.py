"""Gates and channels fused into blocks, so that a run of them on two sites is applied once."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.verification.mps_state import Array, MatrixProductState

if TYPE_CHECKING:
    import cirq

Sites: TypeAlias = "tuple[tuple[cirq.Qid, ...], ...]"
Item = TypeVar("Item")

_ROUNDING = 1e-9  # A product with so small a share of a gate's norm is not part of it.
SWAP = np.eye(4)[[0, 2, 1, 3]]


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
class FusedGates:
    """Steps within one site or two, in rising order. `wires` has the qubits of each."""

    sites: tuple[int, ...]
    wires: tuple[range, ...]
    steps: Sequence[_Step]

    @property
    def is_distant(self) -> bool:
        return self.sites[-1] - self.sites[0] > 1

    @cached_property
    def likeliest(self) -> Array:
        """The product of each step's first operator."""
        product = np.eye(2 ** len(self._axes))
        for step in self.steps:
            product = self._act(step.kraus[0], step.wires, product)
        return product

    def draw(self, state: MatrixProductState, draws: Array, risks: Array) -> tuple[Array, int]:
        """The product of operators that are chosen by Born's rule, each from its uniform draw.

        Also returns the number of errors: steps that took another operator than their first.
        """
        density = state.density_matrix(*self.sites)

        def weight(matrix: Array) -> float:
            return float(np.vdot(matrix, matrix @ density).real)

        product, errors = np.eye(len(density)), 0
        for step, draw, risk in zip(self.steps, draws, risks, strict=True):
            choice = 0
            if draw < risk:
                product = product / np.sqrt(weight(product))
                others = (self._act(operator, step.wires, product) for operator in step.kraus[1:])
                totals = accumulate(map(weight, others))
                choice = next((k for k, total in enumerate(totals, start=1) if draw < total), 0)
            product = self._act(step.kraus[choice], step.wires, product)
            errors += choice > 0
        return product, errors

    def as_sum(self, matrix: Array) -> dict[int, Array]:
        """A matrix on the two sites as Σₖ Aₖ ⊗ Bₖ, with the fewest terms."""
        a, b = (2 ** len(wires) for wires in self.wires)
        left, sizes, right = np.linalg.svd(
            matrix.reshape(a, b, a, b).swapaxes(1, 2).reshape(a * a, b * b), full_matrices=False
        )
        kept = sizes > _ROUNDING * sizes[0]
        factors = (left * sizes).T[kept].reshape(-1, a, a), right[kept].reshape(-1, b, b)
        return dict(zip(self.sites, factors, strict=True))

    @cached_property
    def _axes(self) -> dict[int, int]:
        return {wire: axis for axis, wire in enumerate(w for site in self.wires for w in site)}

    def _act(self, matrix: Array, wires: Sequence[int], columns: Array) -> Array:
        axes = [self._axes[wire] for wire in wires]
        order = [*axes, *(axis for axis in range(len(self._axes) + 1) if axis not in axes)]
        moved = columns.reshape(*[2] * len(self._axes), -1).transpose(order)
        product = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
        return np.asarray(product.transpose(np.argsort(order)).reshape(columns.shape))


def fused_blocks(operations: Iterable[cirq.Operation], sites: Sites) -> list[FusedGates]:
    """The operations, which are in time order, as blocks in an order that is quick to apply."""
    qubits = [qubit for site in sites for qubit in site]
    site_of = [index for index, site in enumerate(sites) for _ in site]
    starts = [0, *accumulate(map(len, sites))]
    # Runs on the same two qubits come first, since gates on a site's other qubit may interleave.
    in_runs = _following_swaps(_runs(operations, qubits), len(qubits))
    blocks = []
    for group in _fuse(in_runs, lambda step: [site_of[wire] for wire in step.wires]):
        own = tuple(sorted({site_of[wire] for wire in group[0].wires}))
        blocks.append(FusedGates(own, tuple(range(starts[s], starts[s + 1]) for s in own), group))
    return _in_sweep_order(blocks)


def fused_unitaries(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> list[tuple[tuple[int, ...], Array]]:
    """Each run of gates on the same qubits, as their places in `qubits` and one matrix."""
    return [(run[0].wires, _product(run)) for run in _runs(operations, qubits)]


def _runs(operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]) -> list[list[_Step]]:
    import cirq

    wire_of, steps = {qubit: wire for wire, qubit in enumerate(qubits)}, []
    for operation in operations:
        if len(operation.qubits) > 2:
            raise LimitError(
                f"A matrix product state takes gates on one or two qubits, and the circuit has one "
                f"on {len(operation.qubits)}. Decompose it, or use the simulator qsim."
            )
        if operation.qubits:
            kraus = sorted(cirq.kraus(operation), key=lambda matrix: -np.linalg.norm(matrix))
            steps.append(_Step(np.array(kraus), tuple(wire_of[q] for q in operation.qubits)))
    return _fuse(steps, lambda step: step.wires)


def _product(run: Sequence[_Step]) -> Array:
    wires = run[0].wires
    return FusedGates(wires, tuple(range(wire, wire + 1) for wire in wires), run).likeliest


def _following_swaps(runs: Sequence[Sequence[_Step]], width: int) -> list[_Step]:
    """The same circuit, with each qubit kept all along on the wire where swaps would take it.

    A run that entangles less after a swap gets one, and the steps before it change wires to match.
    That is exact, since all qubits start alike, and spares the bonds what is only passing through.
    """
    place, backwards = list(range(width)), list[_Step]()
    for run in reversed(runs):
        backwards += [_Step(s.kraus, tuple(place[wire] for wire in s.wires)) for s in run[::-1]]
        if len(wires := run[0].wires) == 2:
            (a, b), gate = wires, _product(run)
            if _locality(gate @ SWAP) > _locality(gate) + _ROUNDING:
                backwards.append(_Step(SWAP[None], (place[a], place[b])))
                place[a], place[b] = place[b], place[a]
    return backwards[::-1]


def _locality(gate: Array) -> float:
    """The purity of a two-qubit gate's operator Schmidt weights: 1 for a product, ¼ for a swap."""
    rows = gate.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
    return float(np.linalg.norm(rows @ rows.conj().T)) ** 2 / 16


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


def _in_sweep_order(blocks: Sequence[FusedGates]) -> list[FusedGates]:
    """An equivalent order, which always takes the leftmost block that is ready.

    The centre then moves little, and the full depth is met early, so a refusal comes soon.
    """
    waiting: dict[int, deque[FusedGates]] = defaultdict(deque)
    for block in blocks:
        for site in block.sites:
            waiting[site].append(block)
    ordered: list[FusedGates] = []
    site = 0
    while len(ordered) < len(blocks):
        if waiting[site] and all(waiting[s][0] is waiting[site][0] for s in waiting[site][0].sites):
            ordered.append(waiting[site][0])
            for each in ordered[-1].sites:
                waiting[each].popleft()
            site = min(waiting[s][0].sites[0] if waiting[s] else s for s in ordered[-1].sites)
        else:
            site += 1
    return ordered
