"""Pauli strings, and their algebra on bit masks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

PauliString: TypeAlias = tuple[tuple[int, str], ...]
"""Pairs of qubit and letter, by rising qubit, as in OpenFermion: `((0, "X"), (2, "Z"))`."""

Rotation: TypeAlias = tuple[PauliString, float]
"""A string P and an angle a, for e^(iaP)."""

Masks: TypeAlias = tuple[int, int]
"""The X part and the Z part of a string. Bit q belongs to qubit q, and Y sets both."""


def to_masks(string: PauliString) -> Masks:
    x = sum(1 << qubit for qubit, letter in string if letter != "Z")
    z = sum(1 << qubit for qubit, letter in string if letter != "X")
    return x, z


def from_masks(masks: Masks) -> PauliString:
    x, z = masks
    return tuple((q, "IXZY"[(x >> q & 1) + 2 * (z >> q & 1)]) for q in set_bits(x | z))


def set_bits(mask: int) -> list[int]:
    """The positions of the ones in `mask`, rising."""
    positions = []
    while mask:
        lowest = mask & -mask
        positions.append(lowest.bit_length() - 1)
        mask ^= lowest
    return positions


def commute(a: Masks, b: Masks) -> bool:
    return ((a[0] & b[1]) ^ (a[1] & b[0])).bit_count() % 2 == 0


def multiply(a: Masks, b: Masks) -> tuple[complex, Masks]:
    """The phase and the string of the product a·b."""
    x, z = a[0] ^ b[0], a[1] ^ b[1]
    # A string is i^(number of Ys) X^x Z^z; moving b's X part past a's Z part gives the signs.
    ys = (a[0] & a[1]).bit_count() + (b[0] & b[1]).bit_count() - (x & z).bit_count()
    return (1, 1j, -1, -1j)[(ys + 2 * (a[1] & b[0]).bit_count()) % 4], (x, z)


def square(terms: Mapping[Masks, float]) -> dict[Masks, float]:
    """(Σ cᵢPᵢ)², less its multiple Σcᵢ² of the identity. Pairs that anticommute cancel."""
    products: defaultdict[Masks, float] = defaultdict(float)
    for (first, a), (second, b) in combinations(terms.items(), 2):
        if commute(first, second):
            sign, string = multiply(first, second)
            products[string] += 2 * a * b * sign.real
    return {string: value for string, value in products.items() if value}


def transpose_sign(string: PauliString) -> int:
    """The sign s in Pᵀ = s·P."""
    return -1 if sum(letter == "Y" for _, letter in string) % 2 else 1


def shifted(string: PauliString, offset: int) -> PauliString:
    """The same letters, `offset` qubits further on."""
    return tuple((qubit + offset, letter) for qubit, letter in string)


def label(string: PauliString) -> str:
    """The indexed form, such as `X0 Z2`. The identity is `I`."""
    return " ".join(f"{letter}{qubit}" for qubit, letter in string) or "I"


def on_both_registers(turns: Sequence[Rotation], n_qubits: int) -> list[Rotation]:
    """These rotations U of the system, and then U* of its copy. That leaves Bell pairs alone."""
    return [*turns, *((shifted(s, n_qubits), -transpose_sign(s) * angle) for s, angle in turns)]
