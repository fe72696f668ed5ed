"""Fusing neighbouring gates, and pricing what is left."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, SWAP, Gate, Matrix, pauli_matrix, tensor

_YY = pauli_matrix("YY")
_PAULIS_AT = {
    (1, 0): np.array(list(PAULI.values())),
    (2, 0): np.array([tensor(pauli, IDENTITY) for pauli in PAULI.values()]),
    (2, 1): np.array([tensor(IDENTITY, pauli) for pauli in PAULI.values()]),
}
_ROUNDING = 1e-11
_LOOKBACK = 12
"""How many gates on a qubit a later one may move past. It keeps the time linear."""


@dataclass(eq=False)
class _PairRun:
    """Consecutive gates on one pair, and the one-qubit gates that came just before them."""

    qubits: tuple[int, ...]
    before: tuple[Matrix, Matrix]
    matrix: Matrix
    cancelled: bool = False


def fuse(gates: Iterable[Gate]) -> list[Gate]:
    """Multiply gates on one qubit or one pair together where they meet.

    Gates on a pair also meet across gates that commute with them.

    Args:
        gates: One- and two-qubit gates, in time order.

    Returns:
        Fewer gates with the same unitary.
    """
    fused = _fuse_neighbours(gates)
    while gathered := _gather_pairs(fused):
        fused = _fuse_neighbours(gathered)
    return fused


def _gather_pairs(gates: list[Gate]) -> list[Gate] | None:
    """The gates, with some moved back beside an earlier one on their pair; None if none can be."""
    groups: list[list[Gate]] = []
    history: defaultdict[int, list[int]] = defaultdict(list)

    def reach(gate: Gate, qubit: int) -> set[int]:
        """The groups on `qubit` that the gate can get next to."""
        axes, reached = shared_axes([gate], qubit), set()
        for index in reversed(history[qubit][-_LOOKBACK:]):
            reached.add(index)
            if not (axes and axes & shared_axes(groups[index], qubit)):
                break
        return reached

    for gate in gates:
        if len(gate.qubits) == 2:
            a, b = gate.qubits
            if partners := reach(gate, a) & reach(gate, b):
                groups[max(partners)].append(gate)
                continue
        for qubit in gate.qubits:
            history[qubit].append(len(groups))
        groups.append([gate])
    return [gate for group in groups for gate in group] if len(groups) < len(gates) else None


def shared_axes(gates: Iterable[Gate], qubit: int) -> set[str]:
    """The Pauli matrices on `qubit` that commute with all the gates."""
    axes = set(PAULI)
    for qubits, matrix in gates:
        if qubit in qubits:
            axes.intersection_update(_axes(matrix.tobytes(), len(qubits), qubits.index(qubit)))
    return axes


@lru_cache(maxsize=1 << 16)
def _axes(data: bytes, size: int, position: int) -> str:
    matrix = np.frombuffer(data, dtype=np.complex128).reshape(2**size, 2**size)
    paulis = _PAULIS_AT[size, position]
    gaps = np.abs(matrix @ paulis - paulis @ matrix).max(axis=(1, 2))
    return "".join(letter for letter, gap in zip(PAULI, gaps, strict=True) if gap < 1e-13)


def _fuse_neighbours(gates: Iterable[Gate]) -> list[Gate]:
    """A run that turns out not to entangle is removed, which lets its neighbours meet.

    So a frame that is entered and left with nothing in between vanishes, from the inside out.
    """
    runs: list[_PairRun] = []
    history: defaultdict[int, list[_PairRun]] = defaultdict(list)
    waiting: dict[int, Matrix] = {}
    for qubits, matrix in gates:
        if len(qubits) == 1:
            (qubit,) = qubits
            waiting[qubit] = matrix @ waiting[qubit] if qubit in waiting else matrix
            continue
        a, b = qubits
        if not (history[a] and history[b] and history[a][-1] is history[b][-1]):
            run = _PairRun(qubits, (waiting.pop(a, IDENTITY), waiting.pop(b, IDENTITY)), matrix)
            for stack in (runs, history[a], history[b]):
                stack.append(run)
            continue
        run = history[a][-1]
        if run.qubits != qubits:
            a, b, matrix = b, a, SWAP @ matrix @ SWAP
        if a in waiting or b in waiting:
            matrix = matrix @ tensor(waiting.pop(a, IDENTITY), waiting.pop(b, IDENTITY))
        run.matrix = matrix @ run.matrix
        if factors := _factors(run.matrix):
            run.cancelled = True
            for qubit, factor, before in zip(run.qubits, factors, run.before, strict=True):
                history[qubit].pop()
                waiting[qubit] = factor @ before

    fused = []
    for run in runs:
        if not run.cancelled:
            leading = zip(run.qubits, run.before, strict=True)
            fused += [Gate((qubit,), matrix) for qubit, matrix in leading if matrix is not IDENTITY]
            fused.append(Gate(run.qubits, run.matrix))
    return fused + [Gate((qubit,), matrix) for qubit, matrix in waiting.items()]


def _factors(matrix: Matrix) -> tuple[Matrix, Matrix] | None:
    """Unitaries A and B such that the matrix is A ⊗ B up to a phase, if there are any."""
    by_qubit = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    row, column = divmod(int(np.abs(by_qubit).argmax()), 4)
    first, second = by_qubit[:, column], by_qubit[row] / by_qubit[row, column]
    if np.abs(first[:, None] * second - by_qubit).max() > _ROUNDING:
        return None
    scale = np.linalg.norm(second) / np.sqrt(2)
    return (first * scale).reshape(2, 2), (second / scale).reshape(2, 2)


def cz_count(matrix: Matrix) -> int:
    """The CZ gates that a two-qubit unitary needs: quick, for ranking candidates.

    The test is that of Shende, Bullock and Markov (quant-ph/0308045).
    """
    return _cz_count(matrix.tobytes())


@lru_cache(maxsize=1 << 16)
def _cz_count(data: bytes) -> int:
    matrix = np.frombuffer(data, dtype=np.complex128).reshape(4, 4)
    gamma = matrix @ _YY @ matrix.T @ _YY / np.sqrt(np.linalg.det(matrix))
    trace = np.trace(gamma)
    if np.abs(gamma - trace / 4 * np.eye(4)).max() < _ROUNDING and abs(trace.imag) < 1:
        return 0
    if abs(trace) < _ROUNDING and np.abs(gamma @ gamma + np.eye(4)).max() < _ROUNDING:
        return 1
    return 2 if abs(trace.imag) < _ROUNDING else 3


def pair_costs(parts: Iterable[tuple[Iterable[Gate], int]]) -> Counter[tuple[int, int]]:
    """The CZ count on each pair of qubits, for lists of gates that each run several times."""
    costs: Counter[tuple[int, int]] = Counter()
    for gates, repeats in parts:
        for qubits, matrix in gates:
            if len(qubits) == 2:
                costs[min(qubits), max(qubits)] += repeats * cz_count(matrix)
    return costs
