"""The sites of a chain's circuit, read as the tensors of a matrix product state.

A gate on the link between two sites is Σₖ Lₖ ⊗ Pₖ, over at most four Pauli matrices Pₖ on the
right-hand qubit. So the left site *sends* an index k, and the right site *receives* it. All that
happens on one site, with the indices that it receives and sends, is its *column*:

            k₁        k₂              received
            ↓         ↓
    |Φ⟩ ─□──P──□───L──P──□───L─ s     the site: a qubit and its copy
                   ↓         ↓
                   k₁'       k₂'      sent

The columns are exactly the circuit's state, with no truncation. The bond dimension depends on the
gates on one link, and not on the chain's length. Each angle belongs to one column, so a derivative
changes only that column.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.ir.gates import IDENTITY, PAULI, Matrix, Reals, adjoint
from dbtfd_compile.passes.methods.pairs.chains.patterns import Site
from dbtfd_compile.passes.methods.pairs.circuit import QUARTER, PairCircuit

LinkValues: TypeAlias = tuple[tuple[int, ...], ...]
"""For each gate on a link, the values that its index k takes, as positions in `_LETTERS`."""

_LETTERS = "IXZY"  # In this order, a product is the XOR of the positions, up to a phase.
_LONG_ROWS = 16  # With shorter rows, one product with a wider matrix beats many small ones.
_BELL_PAIR = np.eye(2).ravel() / np.sqrt(2)


@dataclass(eq=False)
class Column:
    """What happens on one site.

    Attributes:
        maps: For each stretch, a matrix from the site and any received index, to any sent index
            and the site. Its derivative by each free angle follows.
        received: The bond dimension on the left.
        sent: That on the right.
    """

    maps: list[Matrix]
    received: int
    sent: int

    @cached_property
    def tensor(self) -> Matrix:
        """By (received, site, sent)."""
        plain = Column([each[:1] for each in self.maps], self.received, self.sent)
        return np.asarray(plain.after(np.eye(self.received, dtype=complex))[0])

    @property
    def work(self) -> float:
        """About the microseconds that it takes to build the column and to use it once."""
        versions = 1 + sum(len(each) - 1 for each in self.maps)
        size = self.received * self.sent
        return 250 + 0.45 * size + (versions - 1) * (60 + 2.0 * max(self.received, self.sent))

    def after(self, left: Matrix) -> Matrix:
        """leftᵀ·tensor, and its derivative by each free angle: by (version, left, site, sent)."""
        dtype, waiting = self.maps[0].dtype, self.received
        # By (version, column of `left`, indices sent so far, site, indices yet to be received).
        states = (left.T[None, :, None, :] * _BELL_PAIR[:, None]).astype(dtype)
        for maps in self.maps:
            waiting //= maps.shape[1] // 4
            carried = _applied(maps[:1], states, waiting).reshape(len(states), -1)
            if len(maps) > 1:
                fresh = _applied(maps[1:], states[0], waiting).reshape(len(maps) - 1, -1)
                carried = np.concatenate([carried, fresh])
            states = carried
        return np.ascontiguousarray(states.reshape(len(states), -1, self.sent, 4).swapaxes(2, 3))


class Columns:
    """Builds the columns of some neighbouring sites, for a circuit on just those sites."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self.sites = sites
        stretches = [stretch for site in sites for stretch in site.stretches]
        lengths = np.array([len(stretch.strings) for stretch in stretches])
        # All stretches are multiplied out at once, so the short ones are padded.
        self._used = np.arange(lengths.max()) < lengths[:, None]
        self._generators = np.zeros((*self._used.shape, 8, 8), complex)
        self._generators[self._used] = [_matrix(p) for each in stretches for p in each.strings]
        self._starts = np.cumsum([0, *(len(site.rotations) for site in sites)])[:-1]

    def sent_values(self, circuit: PairCircuit) -> list[LinkValues]:
        """What each site sends. Gates that have been cut need fewer values."""
        quarters = np.rint(circuit.angles / QUARTER).astype(int)
        # A fixed rotation is nothing (0), a Pauli matrix (2), or entangles, as a free one does (1).
        kinds = np.where(circuit.free | (quarters % 2 == 1), 1, quarters % 4).tolist()
        return [
            tuple(
                _values(tuple((letter, kinds[start + slot]) for slot, letter in link))
                for link in site.links
            )
            for site, start in zip(self.sites, self._starts, strict=True)
        ]

    def of(
        self,
        circuit: PairCircuit,
        values: Sequence[LinkValues],
        derivative_type: type[np.complexfloating] | None = None,
    ) -> list[Column]:
        """The column of each site.

        Args:
            circuit: The angles.
            values: The values of the indices on each link, from the one left of the first site.
            derivative_type: If this is given, the columns have derivatives, and this type.
        """
        angles, free = np.zeros(self._used.shape), np.zeros(self._used.shape, bool)
        angles[self._used] = circuit.angles
        free[self._used] = circuit.free & (derivative_type is not None)
        unitaries = _unitaries(self._generators, angles, free)
        columns = []
        for site, received, sent in zip(self.sites, values, values[1:], strict=False):
            queues = {"receive": iter(received), "send": iter(sent), "end": iter([(0,)])}
            maps = []
            for stretch in site.stretches:
                reader = _reader(stretch.ending, stretch.register, next(queues[stretch.ending]))
                entries = (next(unitaries) @ reader).astype(derivative_type or complex)
                shape = (-1, 4) if stretch.ending == "receive" else (4, -1)
                maps.append(entries.reshape(len(entries), *shape))
            columns.append(Column(maps, math.prod(map(len, received)), math.prod(map(len, sent))))
        return columns


def _applied(maps: Matrix, states: Matrix, waiting: int) -> Matrix:
    """Each map on each state, whose last index, of size `waiting`, is left alone."""
    if waiting >= _LONG_ROWS:
        blocks = states.reshape(-1, maps.shape[1], waiting)
        return np.asarray(maps.transpose(0, 2, 1)[:, None] @ blocks)
    wide = maps[:, :, None, :, None] * np.eye(waiting, dtype=maps.dtype)[:, None, :]
    rows = maps.shape[1] * waiting
    return np.asarray(
        states.reshape(-1, rows) @ wide.reshape(len(maps), rows, maps.shape[2] * waiting)
    )


def _unitaries(generators: Matrix, angles: Reals, free: NDArray[np.bool_]) -> Iterator[Matrix]:
    """For each stretch, U = Π e^(iθG) as a row, with a row below for ∂U/∂θ by each free angle."""
    products = (1j * np.sin(angles))[:, :, None, None] * generators
    products.reshape(*angles.shape, 64)[:, :, ::9] += np.cos(angles)[:, :, None]
    for index in range(1, angles.shape[1]):  # Each becomes the product up to itself.
        products[:, index] = products[:, index] @ products[:, index - 1]
    whole, before = products[:, -1], products[free]
    slopes = 1j * whole[free.nonzero()[0]] @ adjoint(before) @ generators[free] @ before
    ends = np.cumsum(free.sum(axis=1)).tolist()
    for index, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        yield np.concatenate([whole[index : index + 1], slopes[start:end]]).reshape(-1, 64)


@cache
def _reader(ending: str, register: int, values: tuple[int, ...]) -> Matrix:
    """The linear map from a stretch's 8 × 8 unitary to its tensor by (site before, k, site)."""
    entries = np.eye(64).reshape(64, 4, 2, 4, 2)
    letters = [_LETTERS[value] for value in values]
    if ending == "send":
        tensor = np.einsum("usatb,kba->utks", entries, [_matrix(p) / 2 for p in letters])
    else:
        paulis = [_matrix("I" + p if register else p + "I") for p in letters]
        tensor = np.einsum("ksr,urt->utks", paulis, entries[:, :, 0, :, 0])
    return np.ascontiguousarray(tensor.reshape(64, -1))


@cache
def _values(rotations: tuple[tuple[str, int], ...]) -> tuple[int, ...]:
    values = {0}
    for letter, kind in rotations:
        turned = {value ^ _LETTERS.index(letter) for value in values}
        values = (values, values | turned, turned)[kind]
    return tuple(sorted(values))


@cache
def _matrix(letters: str) -> Matrix:
    first = PAULI.get(letters[0], IDENTITY)
    return np.asarray(np.kron(first, _matrix(letters[1:])) if letters[1:] else first, complex)
