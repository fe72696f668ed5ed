"""Cutting gates from a fitted circuit, in the order of their Gauss-Newton saliency.

With curvature C⁻¹, forcing some angles to change by d raises error² by dᵀ(C_dd)⁻¹d once the
others have adapted (Hassibi and Stork's Optimal Brain Surgeon). A refit then has the last word.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from dbtfd_compile.passes.pairs.circuit import Circuit
from dbtfd_compile.passes.pairs.landscape import Landscape, Point

TRIES = 6
_TRIES_PAST_GOAL = 3
_REFIT_ITERATIONS = 25
DAMP = 1.0
TOL = 0.005


def prune(landscape: Landscape, point: Point, goal: float) -> Point:
    """Cut for as long as the error can be brought back within `goal`."""
    while landscape.meter.left > 0:
        for circuit in islice(_cut_circuits(landscape, point, DAMP * goal**2), TRIES):
            trial = landscape.fit(
                circuit, iterations=_REFIT_ITERATIONS, enough=0.7 * goal, tolerance=TOL
            )
            if trial.error <= goal:
                point = trial
                break
        else:
            break
    return point


def descend(landscape: Landscape, point: Point) -> Iterator[Point]:
    """Ever cheaper circuits, down to the bare start, each by the cut that loses least per CZ."""
    while point.circuit.price and landscape.meter.left > 0:
        circuits = _cut_circuits(landscape, point, 0.1 * point.error**2)
        trials = [
            landscape.fit(circuit, iterations=_REFIT_ITERATIONS)
            for circuit in islice(circuits, _TRIES_PAST_GOAL)
        ]
        yield from trials
        losses = [
            (trial.error**2 - point.error**2) / (point.circuit.price - trial.circuit.price)
            for trial in trials
        ]
        point = trials[int(np.argmin(losses))]


def _cut_circuits(landscape: Landscape, point: Point, damping: float) -> Iterator[Circuit]:
    """The circuit after each possible cut, least loss per CZ first, with its angles adapted."""
    circuit = point.circuit
    cuts = list(circuit.cuts())
    landscape.meter.spent += 12 * len(cuts) + 1e-4 * circuit.free.sum() ** 3
    _, curvature = landscape.linearise(point)
    damping = max(damping, 10 * landscape.least_damping)
    compliance = np.linalg.inv(curvature + damping * np.eye(len(curvature)))
    # A slot that is fixed already has no neighbours to adapt. It gets a row of its own.
    full = np.diag(np.full(len(circuit.free), 1.0))
    full[np.ix_(circuit.free, circuit.free)] = compliance

    by_size = defaultdict(list)
    for index, cut in enumerate(cuts):
        by_size[len(cut.slots)].append(index)
    losses, forces = np.zeros(len(cuts)), {}
    for indices in by_size.values():
        slots = np.array([cuts[index].slots for index in indices])
        changes = np.array([cuts[index].angles for index in indices]) - circuit.angles[slots]
        solved = np.linalg.solve(full[slots[:, :, None], slots[:, None, :]], changes[:, :, None])
        losses[indices] = np.sum(changes * solved[:, :, 0], axis=1)
        forces.update(zip(indices, solved[:, :, 0], strict=True))

    for index in np.argsort(losses / [cut.saving for cut in cuts], kind="stable"):
        cut = cuts[index]
        yield circuit.moved((full[:, cut.slots] @ forces[index])[circuit.free]).after(cut)
