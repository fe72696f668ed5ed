"""Fusing neighbouring gates, and pricing what is left."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dbtfd_compile.passes.gates import IDENTITY, SWAP, Gate, Matrix, pauli_matrix, tensor

_YY = pauli_matrix("YY")
_ROUNDING = 1e-11


@dataclass(eq=False)
class _Run:
    """Consecutive gates on one pair, and the one-qubit gates that came just before them."""

    qubits: tuple[int, ...]
    before: tuple[Matrix, Matrix]
    matrix: Matrix
    cancelled: bool = False


def fuse(gates: Iterable[Gate]) -> list[Gate]:
    """The same unitary, with each run of gates on one qubit or one pair multiplied together.

    A run that turns out not to entangle is removed, which lets its neighbours meet. So a frame
    that is entered and left with nothing in between vanishes, from the inside out.
    """
    runs: list[_Run] = []
    history: defaultdict[int, list[_Run]] = defaultdict(list)
    waiting: dict[int, Matrix] = {}
    for qubits, matrix in gates:
        if len(qubits) == 1:
            (qubit,) = qubits
            waiting[qubit] = matrix @ waiting[qubit] if qubit in waiting else matrix
            continue
        a, b = qubits
        if not (history[a] and history[b] and history[a][-1] is history[b][-1]):
            run = _Run(qubits, (waiting.pop(a, IDENTITY), waiting.pop(b, IDENTITY)), matrix)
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
