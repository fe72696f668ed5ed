"""What `verify` asks of a simulator."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.targets.noise import Noise
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.naming import FigureMaker
from dbtfd_compile.verification.outcome import Truncation
from dbtfd_compile.verification.tally import Sums, Tally
from dbtfd_compile.verification.trajectories import Batch

Progress: TypeAlias = Callable[[str, float], None]


def tolerance_of(claim: Claim) -> float:
    """What a circuit is held to: ε or, if none was enforced, its stated error."""
    return claim.error.total if claim.problem.epsilon is None else claim.problem.epsilon


class Noiseless(NamedTuple):
    """One exact run. `is_bound` says that the true distance may be lower than `distance`."""

    tally: Tally
    distance: float
    allowance: float
    is_bound: bool = False
    truncation: Truncation | None = None


class Simulation(Protocol):
    """One circuit and its exact state. Arrays are laid out as `figure_values` gives them.

    Attributes:
        name: `qsim`, `mps` or `matchgates`.
        batches: How many batches the trajectories are split into.
        figures: Names the entries of such an array.
    """

    name: str
    batches: int
    figures: FigureMaker

    def noiseless(self) -> Noiseless:
        """The circuit without noise."""

    def trajectories(
        self, noise: Noise, count: int, *, most_workers: int, local: bool
    ) -> tuple[Callable[[Batch], Tally], int]:
        """A function for workers that tallies a batch, and how many are worth starting."""

    def values(self, sums: Sums) -> Array:
        """The figures of the mean of some states."""

    def exact(self) -> Array:
        """Those of the thermofield double."""

    def bell_pairs(self) -> Array:
        """Those of perfect Bell pairs."""

    def product(self, pairs: Sequence[Array]) -> Array:
        """Those of a product of 4 × 4 density matrices, one for each qubit of H and its copy."""

    def exact_chain(self) -> tuple[Sequence[Array], Sequence[int]]:
        """The thermofield double as a matrix product, perhaps roughly, and each site's qubit."""
