"""The thermofield double of H's quadratic part, which is exact for free fermions at any β.

By Jordan and Wigner's mapping, qubit k has two Majorana operators, γ₂ₖ = Z…ZX and γ₂ₖ₊₁ = Z…ZY. The
quadratic part is (i/4) Σ Aₐᵦ γₐγᵦ, with hopping and pairing alike. A *matchgate* on neighbouring
qubits turns their four operators among themselves, and takes two CZs. There are two circuits of
those, the shorter of at most 2n² - n CZs. Which has fewer swaps depends on the device.

    ladder   Each eigenmode is put on one rung with its Boltzmann weights. Matchgates on both
             registers then take the modes to the sites.
    line     Copy and system lie end to end, and their state is built as any of free fermions.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import schur
from scipy.sparse.csgraph import connected_components

from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.graph import line_order, renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, Rotation, on_both_registers
from dbtfd_compile.passes.fitting.emission import start_with
from dbtfd_compile.passes.fitting.interactions import MAX_TERMS
from dbtfd_compile.passes.ir.gates import PAULI, Gate, Matrix, Reals
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, Layers, Sweep
from dbtfd_compile.passes.ir.problem import Problem, Start
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.distances import distance

_SIZES = range(2, 151)  # More qubits take minutes to route.
_LARGEST_SIMULATED = 10
_WORTH_SIMULATING = 0.25  # The rest of H, as a share of the whole, up to which it may not matter.
_ROUGHEST = 0.5  # The error up to which ε auto weighs leaving interactions out.
_WEAK = 1e-3  # A rest this small beside the energy leaves that as good as exact.
_LONGEST_LADDER = 10  # The ladder is half as deep, but few devices have room for a longer one.
_ROUNDING, _NEGLIGIBLE = 1e-11, 1e-8  # For energies, and for what is not worth a rotation.
_ONE_MODE = np.array([[0.0, 1], [-1, 0]])
_CYCLES = {"Z": "XYZ", "X": "YZX", "Y": "ZXY"}
"""For each letter that may count a qubit's fermions, the letters that act as X, Y and Z."""
_TO_CYCLE = {"Z": (), "X": (("Z", -1), ("Y", -1)), "Y": (("Y", 1), ("Z", 1))}
"""The quarter turns, in time order, that take X, Y and Z to those."""

_Turn: TypeAlias = tuple[int, float]
"""A Majorana operator, and the angle by which it is turned into the next."""


class _Circuit(NamedTuple):
    """A start, the rotations that follow, and a bound on the error from those left out."""

    start: Start
    turns: list[Rotation]
    error: float | np.floating


def free_fermion_plans(problem: Problem, *, is_rough: bool) -> Iterator[LayeredPlan] | None:
    """Both circuits, if H has hopping or pairing and the rest of it matters little enough.

    They are made only when they are asked for, as they are long.
    """
    hamiltonian, n = problem.hamiltonian, problem.hamiltonian.n_qubits
    if n not in _SIZES or len(hamiltonian.terms) > MAX_TERMS:
        return None
    readings = (_Fermions(hamiltonian, order) for order in (range(n), line_order(hamiltonian)))
    fermions = min(readings, key=lambda each: each.rest.one_norm)
    if not np.triu(fermions.matrix, 2).any() and not fermions.matrix.diagonal(1)[1::2].any():
        return None
    # By Duhamel's formula, adding V to H moves the state by at most β‖V‖/2.
    error, state = ErrorFigure(problem.beta / 2 * fermions.rest.one_norm, "bound"), None
    if n <= _LARGEST_SIMULATED and fermions.rest.spread <= _WORTH_SIMULATING * hamiltonian.spread:
        quadratic = tuple(sorted(set(hamiltonian.terms) - set(fermions.rest.terms)))
        state = target_state(replace(problem, hamiltonian=replace(hamiltonian, terms=quadratic)))
        error = ErrorFigure(distance(state, target_state(problem), problem.goal), "simulated")
    if error.value > (_ROUGHEST if is_rough else problem.error_limit):
        return None
    return _plans(problem, fermions, error, state)


def _plans(
    problem: Problem, fermions: "_Fermions", error: ErrorFigure, state: Matrix | None
) -> Iterator[LayeredPlan]:
    n, (energies, modes) = len(fermions.order), _eigenmodes(fermions.matrix)
    energy = -float(energies @ np.tanh(problem.beta * energies / 2)) / 2
    known = energy if fermions.rest.one_norm <= _WEAK * abs(energy) else None
    for make in (_on_ladder, _on_line)[:: 1 if n <= _LONGEST_LADDER else -1]:
        start, turns, left_out = make(energies, modes, problem.beta, fermions.order)
        strings, angles = zip(*turns, *on_both_registers(fermions.to_users_axes, n), strict=True)
        whole = replace(error, value=error.value + float(left_out))
        yield LayeredPlan(
            start,
            Program((Layers((Sweep(strings, angles),)),)),
            whole,
            {"tuning": whole},
            {"reflection": "pairs", "layers": 0},
            state=state,
            note="the thermofield double of free fermions",
            fitted_on=Layout(n, ()),
            energy=known,
            exact_energy=known,
        )


class _Fermions:
    """H read as fermions, with the qubits in this order.

    Attributes:
        matrix: A.
        rest: The terms that are not quadratic.
        to_users_axes: What takes each qubit's Z to the letter that counts its fermions.
    """

    def __init__(self, hamiltonian: Hamiltonian, order: Sequence[int]) -> None:
        self.order, n = order, hamiltonian.n_qubits
        terms = renumbered(hamiltonian, order).terms
        # Z is the letter of fields and of strings' middles, and never that of their ends.
        votes = [dict.fromkeys("ZXY", 0.0) for _ in range(n)]
        for string, coefficient in terms:
            for at, (site, letter) in enumerate(string):
                is_end = len(string) > 1 and at in (0, len(string) - 1)
                votes[site][letter] += abs(coefficient) * (-1 if is_end else 1)
        counting = [max(each, key=each.__getitem__) for each in votes]
        self.to_users_axes: list[Rotation] = [
            (((qubit, letter),), sign * math.pi / 4)
            for qubit, own in zip(order, counting, strict=True)
            for letter, sign in _TO_CYCLE[own]
        ]
        self.matrix, rest = np.zeros((2 * n, 2 * n)), []
        for (written, coefficient), original in zip(terms, hamiltonian.terms, strict=True):
            string = tuple((q, "XYZ"[_CYCLES[counting[q]].index(p)]) for q, p in written)
            (first, left), (last, right) = string[0], string[-1]
            a, b = 2 * first + (left == "X"), 2 * last + (right != "X")
            if a < b and (product := _bilinear(a, b))[0] == string:
                self.matrix[a, b], self.matrix[b, a] = np.array([2, -2]) * product[1] * coefficient
            else:
                rest.append(original)
        self.rest = replace(hamiltonian, terms=tuple(rest))


def _bilinear(a: int, b: int) -> tuple[PauliString, float]:
    """iγₐγᵦ, as a string and a sign."""
    strings = ((*((q, "Z") for q in range(m // 2)), (m // 2, "XY"[m % 2])) for m in (a, b))
    phase, masks = paulis.multiply(*map(paulis.to_masks, strings))
    return paulis.from_masks(masks), (1j * phase).real


def _eigenmodes(matrix: Reals) -> tuple[Reals, Reals]:
    """The energies e, and an orthogonal O such that Oᵀ·A·O has blocks e·[[0, 1], [-1, 0]].

    Sites that never mix, such as those of opposite spins, get modes of their own.
    """
    n = len(matrix) // 2
    count, labels = connected_components(np.abs(matrix).reshape(n, 2, n, 2).sum(axis=(1, 3)) > 0)
    columns = []
    for rows in (np.flatnonzero(np.repeat(labels, 2) == label) for label in range(count)):
        form, vectors = schur(matrix[np.ix_(rows, rows)])
        # Modes of no energy come as single columns, which may lie between the blocks.
        paired = np.abs(form).max(axis=0) > _ROUNDING * np.abs(matrix).max()
        columns.append(np.eye(2 * n)[:, rows] @ vectors[:, np.argsort(~paired, kind="stable")])
    modes = np.hstack(columns)
    return (modes.T @ matrix @ modes).diagonal(1)[::2], modes


def _on_ladder(energies: Reals, modes: Reals, beta: float, order: Sequence[int]) -> _Circuit:
    """In its modes, H is -Σ eₖZₖ/2."""
    rest, n = modes.copy(), len(order)
    turns = [turn for qubit in range(n) for turn in _gather(rest, 2 * qubit, qubit)]
    signs = np.sign(rest.diagonal())
    fillings = np.arccos(np.tanh(beta * energies * signs[::2] * signs[1::2] / 2)) / 2
    states = [np.diag([math.cos(each), math.sin(each)]) + 0j for each in fillings]
    start = start_with([states[order.index(qubit)] for qubit in range(n)])
    left_out = 2 * np.linalg.norm(rest - np.diag(signs))
    return _Circuit(start, on_both_registers(_undone(turns, order), n), left_out)


def _on_line(energies: Reals, modes: Reals, beta: float, order: Sequence[int]) -> _Circuit:
    """The state's matrix ⟨iγₐγᵦ⟩ is taken to that of a basis state, one qubit after another."""
    n, spins = len(order), np.tanh(beta * energies / 2)
    own = -modes @ np.kron(np.diag(spins), _ONE_MODE) @ modes.T
    # In Bell pairs each γ of the system goes with one of the copy, whose qubits lie in reverse.
    shared = (modes * np.repeat(np.sqrt(1 - spins**2), 2)) @ modes.T[:, ::-1]
    state, turns = np.block([[-own[::-1, ::-1], -shared.T], [shared, own]]), list[_Turn]()
    for qubit in range(2 * n - 1):
        # The mode that the qubit is entangled with comes beside it. One more turn frees both.
        turns += _gather(state, 2 * qubit, qubit + 1, on_columns=True)
        for row in (2 * qubit + 3, 2 * qubit + 2):
            turns += _clear(state, row, 2 * qubit, on_columns=True)
    qubits = [*(n + each for each in reversed(order)), *order]
    signs = np.sign(state.diagonal(1)[::2])
    flips = tuple(Gate((qubits[at],), PAULI["X"]) for at in np.flatnonzero(signs > 0))
    left_out = np.linalg.norm(state - np.kron(np.diag(signs), _ONE_MODE))
    return _Circuit(Start(2 * n, flips), _undone(turns, qubits), left_out)


def _gather(matrix: Reals, column: int, qubit: int, *, on_columns: bool = False) -> Iterator[_Turn]:
    """Turn the rows until two columns have nothing past this qubit, by a matchgate on each pair."""
    for last in range(len(matrix) - 1, 2 * qubit + 1, -2):
        if np.abs(matrix[last - 1 : last + 1, column : column + 2]).max() > _NEGLIGIBLE:
            for row, offset in ((0, 0), (1, 0), (2, 0), (0, 1), (1, 1)):
                yield from _clear(matrix, last - row, column + offset, on_columns=on_columns)
    yield from _clear(matrix, 2 * qubit + 1, column, on_columns=on_columns)


def _clear(matrix: Reals, row: int, column: int, *, on_columns: bool) -> Iterator[_Turn]:
    """The Givens rotation that moves an entry into the row above."""
    if abs(matrix[row, column]) > _NEGLIGIBLE:
        both = slice(row - 1, row + 1)
        angle = math.atan2(*matrix[both, column][::-1])
        turn = math.cos(angle) * np.eye(2) + math.sin(angle) * _ONE_MODE
        matrix[both] = turn @ matrix[both]
        if on_columns:
            matrix[:, both] = matrix[:, both] @ turn.T
        yield row - 1, angle


def _undone(turns: list[_Turn], qubits: Sequence[int]) -> list[Rotation]:
    """iγₐγₐ₊₁ is -Z for an even a, and -XX for an odd one."""
    rotations = []
    for a, angle in reversed(turns):
        letter, ends = "ZX"[a % 2], sorted({qubits[a // 2], qubits[(a + 1) // 2]})
        rotations.append((tuple((qubit, letter) for qubit in ends), -angle / 2))
    return rotations
