"""Choosing which parameters of a fit to give up, by Hassibi and Stork's Optimal Brain Surgeon.

Let C be the inverse of the curvature. Forcing some parameters to change by d raises the squared
error by dᵀ(C_dd)⁻¹d, once the others have adapted. That holds only to second order, so a refit
has the last word.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from dbtfd_compile.passes.ir.gates import Reals

Fitted = TypeVar("Fitted")


class Cut(NamedTuple):
    """Fix the parameters at these indices to these values, which saves so many gates."""

    indices: list[int]
    values: list[float]
    saving: float


class CutOutcome(NamedTuple):
    """A cut, and the values and the inverse curvature once the other parameters have adapted."""

    cut: Cut
    values: Reals
    inverse_curvature: Reals


def prune(fit: Fitted, attempts: Callable[[Fitted], Iterable[Fitted | None]]) -> Fitted:
    """Replace a fit by a shorter one, again and again, until every attempt fails.

    Args:
        fit: Any fit that is good enough.
        attempts: Tries cuts in turn. For each it gives the refit, or None if that is too poor.
    """
    while shorter := next(filter(None, attempts(fit)), None):
        fit = shorter
    return fit


def cheapest_cuts(
    values: Reals, inverse_curvature: Reals, cuts: Sequence[Cut]
) -> Iterator[CutOutcome]:
    """The outcome of each cut, starting with the one that adds least error for a gate saved.

    Args:
        values: The parameters, at a minimum of the error.
        inverse_curvature: C there.
        cuts: The possibilities.
    """
    harms = cut_harms(values, inverse_curvature, cuts)
    for index in np.argsort(harms / [cut.saving for cut in cuts], kind="stable"):
        yield outcome_of(cuts[index], values, inverse_curvature)


def outcome_of(cut: Cut, values: Reals, inverse_curvature: Reals) -> CutOutcome:
    """How the other parameters adapt to one cut."""
    rows = inverse_curvature[cut.indices]
    response = np.linalg.solve(rows[:, cut.indices], rows).T
    remaining = inverse_curvature - response @ rows
    remaining[cut.indices, cut.indices] = 1
    return CutOutcome(cut, values + response @ (cut.values - values[cut.indices]), remaining)


def cut_harms(values: Reals, inverse_curvature: Reals, cuts: Sequence[Cut]) -> Reals:
    """dᵀ(C_dd)⁻¹d for each cut. Those of one size are solved together."""
    by_size = defaultdict(list)
    for position, cut in enumerate(cuts):
        by_size[len(cut.indices)].append(position)
    harms = np.zeros(len(cuts))
    for positions in by_size.values():
        indices = np.array([cuts[position].indices for position in positions])
        changes = np.array([cuts[position].values for position in positions]) - values[indices]
        parts = inverse_curvature[indices[:, :, None], indices[:, None, :]]
        forces = np.linalg.solve(parts, changes[:, :, None])[:, :, 0]
        harms[positions] = np.sum(changes * forces, axis=1)
    return harms
