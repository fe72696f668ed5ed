"""A sample of states that share one circuit: before it meets a device, and after."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dbtfd_compile.passes.ir.gates import Gate, Indices, Reals
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.printing import Printable, counted, joined

_HALF = math.sqrt(0.5)
START_STATES = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_HALF, _HALF),
    "-": (_HALF, -_HALF),
    "r": (_HALF, 1j * _HALF),
    "l": (_HALF, -1j * _HALF),
}
"""The amplitudes of each letter in the name of a product state."""


@dataclass(frozen=True, eq=False, repr=False)
class EnsemblePlan(Printable):
    """The output of the method `ensemble`.

    Attributes:
        n_qubits: Those of H.
        gates: CZs, and one-qubit gates whose matrix may be a stack with one for each member.
        starts: The product state that each member was cooled from.
        groups: Each member's. Groups are independent samples, and have equal weights.
        error: The distance of the whole ensemble from the Gibbs state, by these members.
        stderr: The standard error of that figure.
        parts: Its sources.
        energy: The mean of the cooled states, less H's constant, with its standard error.
        source: How the product states were drawn.
        draws: How many were, before the members were chosen from them.
        autocorrelation: How many successive draws are worth one independent one.
    """

    n_qubits: int
    gates: tuple[Gate, ...]
    starts: tuple[str, ...]
    groups: Indices
    error: ErrorFigure
    stderr: float
    parts: Mapping[str, ErrorFigure]
    energy: tuple[float, float]
    source: str
    draws: int
    autocorrelation: float

    @property
    def summary(self) -> str:
        members = counted(len(self.starts), "member")
        return f"{members} of {self.draws:,} draws by {self.source}, {self.error}"

    def details(self) -> Iterator[str]:
        yield f"starts: {joined(self.starts, most=4)}"
        yield f"pairs: {joined('{}-{}'.format(*q) for q, _ in self.gates if len(q) == 2)}"


@dataclass(frozen=True, eq=False)
class MemberTable:
    """The members of a compiled ensemble.

    Attributes:
        starts: The product state of each.
        groups: The group of each, counted from 0.
        weights: They add up to 1.
        symbols: The names of the circuit's symbols.
        values: By member and symbol.
    """

    starts: tuple[str, ...]
    groups: Indices
    weights: Reals
    symbols: tuple[str, ...]
    values: Reals

    def __len__(self) -> int:
        return len(self.starts)

    def values_of(self, member: int) -> dict[str, float]:
        return dict(zip(self.symbols, self.values[member].tolist(), strict=True))


def equal_weights(groups: Indices) -> Reals:
    """Each member's weight, if the groups have equal ones and share them equally."""
    sizes = np.bincount(groups)
    return np.asarray(1 / (np.count_nonzero(sizes) * sizes[groups]))


def mean_and_stderr(values: Reals, groups: Indices) -> tuple[float, float]:
    """Over the members. The error is from the scatter among groups."""
    means = np.bincount(groups, values) / np.bincount(groups)
    return float(means.mean()), float(means.std(ddof=1)) / math.sqrt(len(means))
