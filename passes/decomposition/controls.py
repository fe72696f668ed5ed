"""Which bits a reflection has to test.

Once the Bell pairs are undone, the amplitudes are the Pauli coefficients of f(H): each site has
an X bit and a Z bit. Only strings in the group that the rotations generate occur, so it is
enough to test as many bits as that group has rank over GF(2). The others are their parities.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.gates import CNOT, HADAMARD, Gate


@dataclass(frozen=True)
class Controls:
    """After `decode`, the state is the start state exactly when the tested qubits are all 0.

    Attributes:
        decode: The gates that take the start state to |0…0⟩, apart from qubits that play no part.
        columns: The tested qubits, one or two to a site, along a path through the sites.
        spare: An untested qubit, then the tested ones whose parity it holds. Empty if none.
        decode_spare: What must join `decode` for that to be so.
    """

    decode: tuple[Gate, ...]
    columns: tuple[tuple[int, ...], ...]
    spare: tuple[int, ...] = ()
    decode_spare: tuple[Gate, ...] = ()

    @property
    def qubits(self) -> list[int]:
        return [qubit for column in self.columns for qubit in column]


def bell_controls(strings: Iterable[PauliString], path: Sequence[int]) -> Controls:
    """The bits to test, for Bell pairs that some rotations have acted on.

    Args:
        strings: The Pauli strings of those rotations.
        path: The sites, in the order in which the reflection gathers them.
    """
    n = len(path)
    # For each bit, the set of strings that flip it, as a mask.
    flips = {(site, part): 0 for site in path for part in "XZ"}
    for index, string in enumerate(strings):
        for qubit, letter in string:
            for part in "XZ" if letter == "Y" else letter:
                flips[qubit % n, part] ^= 1 << index
    # Taking the far end first leaves the untested bits where the chains of Toffolis begin.
    parities = _dependent_bits({bit: flips[bit] for bit in reversed(flips)})

    # Either bit can be decoded onto the system qubit, whose row the longer chain runs along.
    upper, lower = sorted("XZ", key=lambda part: sum(bit[1] == part for bit in parities))
    where: dict[tuple[int, str], int] = {}
    decoders, columns = {}, {}
    for site in path:
        parts = sorted((upper, lower), key=lambda part: (site, part) in parities)
        where[site, parts[0]], where[site, parts[1]] = site, n + site
        x, z = where[site, "X"], where[site, "Z"]
        decoders[site] = (Gate((z, x), CNOT), Gate((z,), HADAMARD))
        if column := tuple(where[site, part] for part in parts if (site, part) not in parities):
            columns[site] = column

    decode = tuple(gate for site in columns for gate in decoders[site])
    if not parities:
        return Controls(decode, tuple(columns.values()))
    spare = min(parities, key=lambda bit: (len(parities[bit]), where[bit]))
    chain = (spare, *(bit for bit in flips if bit in parities[spare]))
    return Controls(
        decode,
        tuple(columns.values()),
        spare=tuple(where[bit] for bit in chain),
        decode_spare=() if spare[0] in columns else decoders[spare[0]],
    )


def _dependent_bits(
    flips: dict[tuple[int, str], int],
) -> dict[tuple[int, str], frozenset[tuple[int, str]]]:
    """Each bit that is a parity of earlier ones, with those earlier ones: Gaussian elimination."""
    pivots: dict[int, tuple[int, frozenset[tuple[int, str]]]] = {}
    dependent = {}
    for bit, vector in flips.items():
        sources: frozenset[tuple[int, str]] = frozenset()
        while vector.bit_length() in pivots:
            other, other_sources = pivots[vector.bit_length()]
            vector, sources = vector ^ other, sources ^ other_sources
        if vector:
            pivots[vector.bit_length()] = vector, sources | {bit}
        else:
            dependent[bit] = sources
    return dependent
