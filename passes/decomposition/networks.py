"""Templates for sweeps of Pauli rotations.

Long strings share one parity network: two-qubit Clifford gates are chosen greedily to bring
each string in turn down to one qubit while they shorten the strings still to come, and nothing
is undone in between. The idea is that of Goubault de Brugière and Martiel (arXiv:2404.03280).
"""

from collections.abc import Mapping
from functools import cache
from itertools import combinations, pairwise, product
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.blocks import Op, Template, turn
from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, Matrix, tensor

Wiring: TypeAlias = Literal["direct", "line", "free"]
"""`direct` turns each string where it stands, and needs weights of at most two. The others are
parity networks, between neighbours in a register or between any two qubits."""

Letters: TypeAlias = NDArray[np.int8]

_LETTERS = "IXZY"
_LOOKAHEAD = 48  # The strings that a move is scored on. Later ones weigh almost nothing.
_TRIAL_BUDGET = 400  # Strings synthesised per template, over all its trials.
_MOST_TRIALS = 12
# Trials differ in how fast the weight of later strings fades, and in how they break ties.
_FADING = (0.75, 0.97)
_TIE_BREAKER = 0.05


def sweep_template(strings: Mapping[int, PauliString], wiring: Wiring) -> Template:
    """The template that turns about each string in order.

    Args:
        strings: Each string, by the position of its angle.
        wiring: Which qubits the gates may join.
    """
    if wiring == "direct" or all(len(string) == 1 for string in strings.values()):
        return Template(
            tuple(
                turn(tuple(q for q, _ in string), "".join(p for _, p in string), slot)
                for slot, string in strings.items()
            )
        )
    trials = min(_MOST_TRIALS, max(1, _TRIAL_BUDGET // len(strings)))
    networks = [_network(strings, wiring, np.random.default_rng(seed)) for seed in range(trials)]
    shortest = min(networks, key=len)
    return Template(tuple(shortest))


@cache
def _entanglers() -> tuple[list[Matrix], Letters, Letters]:
    """The nine controlled-Pauli gates, and the letters and sign that each makes of each pair."""
    single = [PAULI.get(letter, IDENTITY) for letter in _LETTERS]
    pairs = np.array([tensor(a, b) for a, b in product(single, repeat=2)])
    gates = [
        (tensor(IDENTITY + p, IDENTITY) + tensor(IDENTITY - p, q)) / 2
        for p, q in product(single[1:], repeat=2)
    ]
    overlaps = np.array([np.einsum("aij,bji->ab", g @ pairs @ g, pairs).real / 4 for g in gates])
    images = np.abs(overlaps).argmax(axis=2).astype(np.int8)
    return gates, images, overlaps.sum(axis=2).round().astype(np.int8)


def _lengths(letters: Letters, wiring: Wiring) -> NDArray[np.int64]:
    """How many gates each string is from a single qubit. On a line, a gap costs two."""
    occupied = letters != 0
    weight: NDArray[np.int64] = occupied.sum(axis=-1)
    if wiring == "free":
        return weight - 1
    span = letters.shape[-1] - occupied.argmax(axis=-1) - occupied[..., ::-1].argmax(axis=-1)
    lengths: NDArray[np.int64] = 2 * span - weight - 1
    return lengths


def _after(letters: Letters, moves: NDArray[np.int64]) -> Letters:
    """The strings after each move (gate, a, b), indexed by move, string and qubit."""
    gate, a, b = moves.T
    images = _entanglers()[1][gate[:, None], (4 * letters[:, a] + letters[:, b]).T]
    result = np.repeat(letters[None], len(moves), axis=0)
    result[np.arange(len(moves)), :, a], result[np.arange(len(moves)), :, b] = divmod(images, 4)
    return result


def _anticommute(letters: Letters, string: Letters) -> NDArray[np.int64]:
    clashes: NDArray[np.int64] = ((letters != string) & (letters != 0) & (string != 0)).sum(axis=1)
    return clashes % 2


def _network(
    strings: Mapping[int, PauliString], wiring: Wiring, rng: np.random.Generator
) -> list[Op]:
    used = [qubit for string in strings.values() for qubit, _ in string]
    qubits = range(min(used), max(used) + 1)
    letters = np.zeros((len(strings), len(qubits)), dtype=np.int8)
    for row, string in enumerate(strings.values()):
        for qubit, letter in string:
            letters[row, qubit - qubits.start] = _LETTERS.index(letter)
    slots, signs = np.array(list(strings)), np.ones(len(strings), dtype=np.int8)
    # A string may go early once no string before it anticommutes with it.
    blockers = np.array(
        [_anticommute(letters[:row], letters[row]).sum() for row in range(len(slots))]
    )

    columns = range(len(qubits))
    edges = pairwise(columns) if wiring == "line" else combinations(columns, 2)
    all_moves = np.array([(gate, a, b) for a, b in edges for gate in range(9)])
    gates, _, gate_signs = _entanglers()
    decay = rng.uniform(*_FADING)
    ops = []
    while len(slots):
        ready = np.flatnonzero(blockers == 0)
        lengths = _lengths(letters[ready], wiring)
        row = ready[lengths.argmin()]
        if lengths.min() == 0:
            (column,) = np.flatnonzero(letters[row])
            letter = _LETTERS[letters[row, column]]
            ops.append(turn((qubits[column],), letter, int(slots[row]), float(signs[row])))
            blockers[row + 1 :] -= _anticommute(letters[row + 1 :], letters[row])
            letters, slots, signs, blockers = (
                np.delete(array, row, axis=0) for array in (letters, slots, signs, blockers)
            )
            continue
        shortened = _lengths(_after(letters[[row]], all_moves), wiring)[:, 0] < lengths.min()
        moves = all_moves[shortened]
        soon = np.argsort(blockers > 0, kind="stable")[:_LOOKAHEAD]
        scores = np.sqrt(_lengths(_after(letters[soon], moves), wiring)) @ decay ** np.arange(
            len(soon)
        )
        best = (scores + _TIE_BREAKER * rng.random(len(moves))).argmin()
        gate, a, b = moves[best]
        signs *= gate_signs[gate, 4 * letters[:, a] + letters[:, b]]
        letters = _after(letters, moves[[best]])[0]
        ops.append(Op((qubits[a], qubits[b]), gates[gate]))
    return ops
