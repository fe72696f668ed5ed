"""A circuit of matchgates along a line of qubits, followed exactly however entangled it gets.

Qubit k of the line has the Majorana operators γ₂ₖ = Z…ZX and γ₂ₖ₊₁ = Z…ZY. A matchgate turns those
of two neighbours among themselves, so the state stays Gaussian: Γₐᵦ = ⟨iγₐγᵦ⟩ says all about it.

A compiled circuit hides its matchgates behind one-qubit gates and swaps. So it is read backwards,
with a frame for each qubit in which the gates that follow keep the parity ZZ.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from dbtfd_compile.verification.mps_blocks import SWAP
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.probes import PAULIS

_X, _Y, _Z = _PAULIS = np.array(list(PAULIS.values()))
_MAJORANAS = np.array(
    [np.kron(_X, np.eye(2)), np.kron(_Y, np.eye(2)), np.kron(_Z, _X), np.kron(_Z, _Y)]
)
_CYCLE = (np.eye(2) - 1j * (_X + _Y + _Z)) / 2  # It takes X to Y, Y to Z and Z to X.
_TIE = 1e-7

EMPTY = np.array([[0.0, -1], [1, 0]])
"""Γ of a qubit in |0⟩."""


def final_covariance(
    gates: Sequence[tuple[tuple[int, ...], Array]], letters: Sequence[str]
) -> tuple[Array, float]:
    """Γ of the circuit's state, and a bound on the distance between those two states.

    The bound is large unless the gates are matchgates.

    Args:
        gates: Unitaries on places of the line, in time order. One on a single qubit is its first.
        letters: For each place, the Pauli letter that plays the part of Z at the end.
    """
    starts = {w: gate[:, 0] for wires, gate in gates if len(wires) == 1 for w in wires}
    pairs = [(list(wires), gate) for wires, gate in gates if len(wires) == 2]
    first = {wire: index for index, (wires, _) in reversed([*enumerate(pairs)]) for wire in wires}
    vectors = [starts.get(wire, np.eye(2)[0]) for wire in range(len(letters))]
    frames = [np.linalg.matrix_power(_CYCLE, "ZXY".index(letter)) for letter in letters]
    place, turns, error = list(range(len(letters))), [], 0.0
    for index, ((a, b), gate) in reversed([*enumerate(pairs)]):
        if place[a] > place[b]:
            a, b, gate = b, a, SWAP @ gate @ SWAP
        fresh = [vectors[wire] if first[wire] == index else None for wire in (a, b)]
        gate, is_far = np.kron(frames[a], frames[b]).conj().T @ gate, place[b] > place[a] + 1
        frames[a], frames[b], turn, missed, swaps = _read(gate, fresh, is_far=is_far)
        turns.append((place[a], place[b], turn))
        error += missed
        if swaps:
            place[a], place[b] = place[b], place[a]

    covariance = np.zeros((2 * len(letters),) * 2)
    for at, frame, vector in zip(place, frames, vectors, strict=True):
        empty, full = abs(frame.conj().T @ vector)
        covariance[2 * at : 2 * at + 2, 2 * at : 2 * at + 2] = EMPTY if empty > full else -EMPTY
        error += math.sqrt(2) * min(empty, full)
    for low, high, turn in reversed(turns):
        if high > low + 1:  # It skips the Z of the qubits between, so their parity must be sure.
            between = slice(2 * low + 2, 2 * high)
            parity = pfaffian(-covariance[between, between])
            error += 2 * _coupling(turn) * math.sqrt(max(1 - abs(parity), 0.0))
            signs = np.repeat([1, math.copysign(1, parity)], 2)
            turn = turn * np.outer(signs, signs)
        rows = [2 * low, 2 * low + 1, 2 * high, 2 * high + 1]
        covariance[rows] = turn @ covariance[rows]
        covariance[:, rows] = covariance[:, rows] @ turn.T
    return covariance, error


def _read(
    gate: Array, fresh: Sequence[Array | None], *, is_far: bool
) -> tuple[Array, Array, Array, float, bool]:
    """A gate as a matchgate, after frames on its qubits and perhaps a swap.

    Args:
        gate: With the frames that follow it already undone.
        fresh: The state of each qubit that no gate has entangled yet. Only that input counts.
        is_far: Whether the qubits are apart on the line, so that a plain swap is likeliest.

    Returns:
        Both frames, the rotation of the Majoranas, the norm of what is missed, and whether to swap.
    """
    parity = (gate.conj().T @ np.kron(_Z, _Z) @ gate).reshape(2, 2, 2, 2)
    u, v = fresh
    if u is None:
        if v is None:
            axis = np.linalg.svd(np.einsum("abcd,ica,jdb->ij", parity, _PAULIS, _PAULIS).real)[2][0]
            v = np.linalg.eigh(np.tensordot(axis, _PAULIS, 1))[1][:, 1]
        u = np.linalg.eigh(np.einsum("abcd,b,d->ac", parity, v.conj(), v))[1][:, 1]
    elif v is None:
        v = np.linalg.eigh(np.einsum("abcd,a,c->bd", parity, u.conj(), u))[1][:, 1]
    frames = [_completed(u), _completed(v)]
    if np.vdot(both := np.kron(u, v), parity.reshape(4, 4) @ both).real < 0:
        frames[0] = frames[0][:, ::-1]
    if abs((column := gate @ np.kron(*frames)[:, 0])[3]) > abs(column[0]):
        frames = [frame[:, ::-1] for frame in frames]
    inputs = (
        np.ones(2) if vector is None else abs(frame.conj().T @ vector)
        for frame, vector in zip(frames, fresh, strict=True)
    )
    known, gate = reduce(np.kron, inputs) > 0.5, gate @ np.kron(*frames)
    options = []
    for swaps, order in enumerate(([0, 1, 2, 3], [0, 2, 1, 3])):
        turn, missed = _nearest(gate[:, order], known[order])
        rank = missed + _TIE * (_coupling(turn) if is_far else swaps)
        options.append((rank, (frames[0], frames[1], turn, missed, bool(swaps))))
    return min(options, key=lambda option: option[0])[1]


def _nearest(gate: Array, known: Array) -> tuple[Array, float]:
    """The rotation of a matchgate that has about these known columns, and how far off they are.

    A matchgate has one block for each parity, and the two have the same determinant.
    """
    phase = np.exp(1j * np.angle(gate[0, 0] * gate[3, 3] - gate[0, 3] * gate[3, 0]) * known.all())
    match = np.zeros((4, 4), complex)
    for states in [0, 3], [1, 2]:
        states = states if known[states[0]] else states[::-1]
        column = gate[states, states[0]]
        norm = np.linalg.norm(column)
        column = column / norm if known[states[0]] and norm else np.eye(2)[0]
        match[np.ix_(states, states)] = _completed(column) * [1, phase]
    moved = match @ _MAJORANAS @ match.conj().T
    turn = np.einsum("aij,bji->ab", _MAJORANAS, moved).real / 4
    return turn, float(np.linalg.norm((gate - match)[:, known], 2))


def _completed(column: Array) -> Array:
    return np.array([column, [-column[1].conjugate(), column[0].conjugate()]]).T


def _coupling(turn: Array) -> float:
    return float(np.linalg.norm(turn[:2, 2:]))


def as_majoranas(letters: Mapping[int, str]) -> tuple[complex, list[int]]:
    """A Pauli string, by place on the line, as a phase and a product of Majoranas in order."""
    phase, indices = 1 + 0j, list[int]()
    for place in range(max(letters), -1, -1):
        # Each Majorana further along has a Z here, and X Z = -iY, Y Z = iX and XY = iZ.
        table = {"I": (1, []), "X": (1, [0]), "Y": (1, [1]), "Z": (-1j, [0, 1])}
        if len(indices) % 2:
            table = {"I": (-1j, [0, 1]), "X": (-1j, [1]), "Y": (1j, [0]), "Z": (1, [])}
        factor, own = table[letters.get(place, "I")]
        phase, indices = phase * factor, [*(2 * place + each for each in own), *indices]
    return phase, indices


def gaussian_mean(covariance: Array, letters: Mapping[int, str]) -> float:
    """That of a Pauli string, by Wick's theorem."""
    phase, indices = as_majoranas(letters)
    if len(indices) % 2:
        return 0.0
    return (phase * (-1j) ** (len(indices) // 2)).real * pfaffian(
        covariance[np.ix_(indices, indices)]
    )


def pfaffian(matrix: Array) -> float:
    from scipy.linalg import hessenberg

    tridiagonal, basis = hessenberg(matrix, calc_q=True)
    return float(np.prod(tridiagonal.diagonal(1)[::2]) * np.linalg.det(basis))
