"""A standard choice of each qubit's Pauli axes, so that a fit cannot tell relabelled models apart.

Z becomes the letter of a qubit's strongest couplings, and X that of the field across them. Signs
follow a qubit's neighbours, which makes a uniform chain look uniform however it was written.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.spatial import transform

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, Rotation
from dbtfd_compile.passes.ir.gates import Reals

_ALIKE = 2  # Decimals. Couplings that agree to a hundredth of the strongest count as equal.
_LONGEST_TURNED = 4  # Each axis that is turned part of the way may double a string's terms.
_ROUNDING = 1e-14


def standard_basis(hamiltonian: Hamiltonian) -> tuple[Hamiltonian, list[Rotation]]:
    """H' and U, as rotations in time order, such that H = U·H'·U†."""
    on_qubit = defaultdict(list)
    for term in hamiltonian.terms:
        for qubit, _ in term[0]:
            on_qubit[qubit].append(term)
    axes: dict[int, Reals] = {}
    for qubit in range(hamiltonian.n_qubits):
        axes[qubit] = _best_axes(qubit, on_qubit[qubit], axes)
    terms = defaultdict[PauliString, float](float)
    for string, coefficient in hamiltonian.terms:
        for factors in product(*(_images(qubit, letter, axes) for qubit, letter in string)):
            image, sizes = zip(*factors, strict=True)
            terms[image] += coefficient * math.prod(sizes)
    kept = sorted(term for term in terms.items() if abs(term[1]) > _ROUNDING * hamiltonian.spread)
    turns = [turn for qubit, matrix in axes.items() for turn in _turns(qubit, matrix)]
    return replace(hamiltonian, terms=tuple(kept)), turns


def _best_axes(
    qubit: int, terms: list[tuple[PauliString, float]], earlier: dict[int, Reals]
) -> Reals:
    """A rotation matrix, with a row for each new axis and a column for each old one."""
    field, weights, like = np.zeros(3), np.zeros(3), np.zeros((3, 3))
    for string, coefficient in terms:
        old = "XYZ".index(dict(string)[qubit])
        if len(string) == 1:
            field[old] = coefficient
            continue
        weights[old] += coefficient**2
        if len(string) == 2 and string[0][0] in earlier:
            like[:, old] += coefficient * earlier[string[0][0]][:, "XYZ".index(string[0][1])]
    scale = math.sqrt(weights.max()) or np.abs(field).max() or 1.0
    field, weights, like = field / scale, weights / scale**2, like / scale

    def merit(axes: Reals) -> tuple[float, ...]:
        (_, y, z), fields, bonds = axes**2 @ weights, axes @ field, np.sum(axes * like, axis=1)
        sizes = z, *np.abs(bonds[::-1]), -abs(fields[1]), abs(fields[0]), -y
        return tuple(np.round([*sizes, -bonds[2], -fields[0], -bonds[0], -fields[2]], _ALIKE))

    axes = max(_proper_permutations(), key=merit)
    (x, y, _), across = axes @ field, (axes**2 @ weights)[:2]
    is_short = all(len(string) <= _LONGEST_TURNED for string, _ in terms)
    size = math.hypot(x, y)
    if y and is_short and not across.round(_ALIKE).any():  # Only the field tells X from Y.
        return np.asarray(np.array([[-x, -y, 0], [y, -x, 0], [0, 0, size]]) / size @ axes)
    return axes


@cache
def _proper_permutations() -> list[Reals]:
    flips = [np.diag(signs) for signs in product((1, -1), repeat=3)]
    every = (flip @ rows for rows in permutations(np.eye(3)) for flip in flips)
    return [matrix for matrix in every if np.linalg.det(matrix) > 0]


def _images(qubit: int, letter: str, axes: dict[int, Reals]) -> list[tuple[tuple[int, str], float]]:
    column = axes[qubit][:, "XYZ".index(letter)].tolist()
    return [((qubit, new), size) for new, size in zip("XYZ", column, strict=True) if size]


def _turns(qubit: int, axes: Reals) -> list[Rotation]:
    """Euler's angles for the rotation back to the old axes."""
    back = axes.T
    tilt = math.atan2(math.hypot(back[0, 2], back[1, 2]), back[2, 2])
    last = math.atan2(back[1, 2], back[0, 2]) if back[:2, 2].any() else 0.0
    rest = transform.Rotation.from_euler("yz", [tilt, last]).as_matrix().T @ back
    angles = math.atan2(rest[1, 0], rest[0, 0]), tilt, last
    return [
        (((qubit, letter),), -angle / 2)
        for letter, angle in zip("ZYZ", angles, strict=True)
        if angle
    ]
