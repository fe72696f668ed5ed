"""How a site's two qubits hold its state between gates, and what changing that costs.

The fit thinks of rotations about any of a site's 15 Pauli operators, but a link reaches only one
qubit. A Clifford gate on the rung, the site's *frame*, decides which three operators that qubit
has. For instance, a Bell pair holds one spin twice. A CNOT leaves the spin on one qubit alone,
where a link can flip it, and |+⟩ on the other. A site may begin in any frame, and ends in none.

An operator of a site is written as two letters, for the system's qubit and for the copy.
"""

import math
from functools import cache, lru_cache
from itertools import product
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from dbtfd_compile.passes.ir.fusion import cz_count
from dbtfd_compile.passes.ir.gates import PAULI, Matrix, adjoint, pauli_matrix, rotation
from dbtfd_compile.passes.ir.known_states import cheapest_gate

QUARTER = math.pi / 4
"""About a pair of letters, an odd multiple of this angle is one CZ, and an even one is none."""
BELL_STABILISERS = {"XX": 1, "YY": -1, "ZZ": 1}
"""With their values in a Bell pair, so that |Φ⟩⟨Φ| = (1 + XX - YY + ZZ)/4."""

Frame: TypeAlias = tuple[str, ...]
"""The operators about which it turns by a quarter, in time order."""
Stay: TypeAlias = tuple[tuple[str, bool], ...]
"""A site's own rotations between two link gates: each operator, and whether its angle is free."""

_UNSWAPPED: list[Frame] = [(), *((a + b,) for a, b in product("XYZ", repeat=2))]
_FRAMES = [*_UNSWAPPED, *((*frame, *BELL_STABILISERS) for frame in _UNSWAPPED)]
_OPERATORS = [a + b for a, b in product("IXYZ", repeat=2)]
_by_price = attrgetter("price")
_PRODUCT = 1e-9  # A determinant that is only rounding error.


class Visit(NamedTuple):
    """A link gate as one site sees it.

    Attributes:
        register: The qubit at which the link ends: 0 for the system's, 1 for the copy.
        operators: What the gate needs on that qubit.
        is_target: Whether the gate takes one CZ less if this site is not yet entangled.
    """

    register: int
    operators: tuple[str, ...]
    is_target: bool


class _Path(NamedTuple):
    price: int
    frames: tuple[Frame, ...]

    def then(self, stay: Stay, frame: Frame, sharp: tuple[str, ...]) -> "_Path":
        price = self.price + _price(stay, self.frames[-1], frame, sharp)
        return _Path(price, (*self.frames, frame))


@lru_cache(maxsize=1 << 16)
def cheapest_frames(
    stays: tuple[Stay, ...], visits: tuple[Visit, ...]
) -> tuple[int, tuple[Frame, ...]]:
    """A site's CZs, less any that its first link saves, and its frame at each visit.

    Args:
        stays: Those before each visit, and after the last.
        visits: In time order.
    """
    options = [*(_frames_for(*visit[:2]) for visit in visits), _FRAMES[:1]]
    saving = bool(visits) and visits[0].is_target
    best = [_Path(1 if _starts_entangled(stays[0], f) else -saving, (f,)) for f in options[0]]
    sharp = tuple(BELL_STABILISERS)
    for stay, visit, later, frames in zip(stays, visits, stays[1:], options[1:], strict=False):
        used = (*(operator for operator, _ in stay), *visit.operators)
        sharp = tuple(each for each in sharp if all(_commute(each, other) for other in used))
        best = [min((path.then(later, f, sharp) for path in best), key=_by_price) for f in frames]
    return best[0].price, best[0].frames[:-1]


@cache
def seen_in(frame: Frame, operator: str) -> tuple[int, str]:
    """The sign and the letters that an operator has on the site's qubits."""
    image = _unitary(frame) @ pauli_matrix(operator) @ adjoint(_unitary(frame))
    overlaps = {each: round(np.trace(image @ pauli_matrix(each)).real / 4) for each in _OPERATORS}
    return next((sign, letters) for letters, sign in overlaps.items() if sign)


@cache
def _frames_for(register: int, operators: tuple[str, ...]) -> list[Frame]:
    return [f for f in _FRAMES if all(seen_in(f, op)[1][1 - register] == "I" for op in operators)]


@cache
def _commute(first: str, second: str) -> bool:
    return sum("I" != a != b != "I" for a, b in zip(first, second, strict=True)) % 2 == 0


@cache
def _unitary(frame: Frame) -> Matrix:
    return _turned(tuple((operator, False) for operator in frame))


def _turned(stay: Stay) -> Matrix:
    """With unrelated numbers for the free angles, which cost as much as any."""
    matrix = np.eye(4, dtype=complex)
    for index, (operator, is_free) in enumerate(stay):
        matrix = rotation(operator, math.log(index + 2) if is_free else QUARTER) @ matrix
    return matrix


@lru_cache(maxsize=1 << 14)
def _starts_entangled(stay: Stay, frame: Frame) -> bool:
    state = _unitary(frame) @ _turned(stay) @ np.eye(2).ravel()
    return bool(abs(np.linalg.det(state.reshape(2, 2))) > _PRODUCT)


@lru_cache(maxsize=1 << 16)
def _price(stay: Stay, before: Frame, after: Frame, sharp: tuple[str, ...]) -> int:
    """The CZs of a gate on the rung. The `sharp` stabilisers still have their first values."""
    known: list[Matrix | None] = [None, None]
    for _, letters in (seen_in(before, stabiliser) for stabiliser in sharp):
        if "I" in letters:
            known[1 - letters.index("I")] = np.linalg.eigh(PAULI[letters.strip("I")])[1][:, 0]
    matrix = _unitary(after) @ _turned(stay) @ adjoint(_unitary(before))
    return cz_count(cheapest_gate(matrix, *known))
