"""Cutting gates from a fitted circuit, in the order of their Gauss-Newton saliency.

With curvature C⁻¹, forcing some angles to change by d raises error² by dᵀ(C_dd)⁻¹d once the
others have adapted (Hassibi and Stork's Optimal Brain Surgeon). A refit then has the last word.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from dbtfd_compile.passes.pairs.circuit import QUARTER, Circuit
from dbtfd_compile.passes.pairs.landscape import Landscape, Point, Springs
from dbtfd_compile.passes.pairs.simulator import Vector

_TRIES = 6
_REFIT_ITERATIONS = 25
_ITERATIONS_PER_CZ = 2
"""What pruning one cut at a time takes, for each CZ of the circuit that it begins with."""
_SQUEEZES = 20
_SQUEEZE_STRENGTH = 0.2
"""The error², as a share of the goal's, that a CZ is worth while squeezing."""
_SMALL_ANGLE = 0.06


class _Model(NamedTuple):
    """A circuit and its C, with a row for every slot. Fixed slots have rows of the identity."""

    circuit: Circuit
    compliance: Vector


def squeeze(landscape: Landscape, point: Point, goal: float) -> Point:
    """Slide along the circuits of equal error toward one in which many blocks are nearly idle.

    This minimises error² + λ Σ price·log(angle² + δ²) by reweighted least squares. It follows
    curved valleys, which the quadratic model of a cut cannot see along.
    """
    squeezed, damping = point, 1e-4
    for _ in range(_SQUEEZES):
        if landscape.meter.left > 0:
            springs = _springs(squeezed.circuit, _SQUEEZE_STRENGTH * goal**2)
            squeezed, damping = landscape.step(squeezed, damping, springs)
    squeezed = landscape.fit(squeezed.circuit, iterations=_REFIT_ITERATIONS, enough=0.8 * goal)
    return squeezed if squeezed.error <= goal else point


def prune(landscape: Landscape, point: Point, goal: float) -> Point:
    """Cut for as long as the error can be brought back within `goal`.

    Where the work that is left would not pay for a refit after each cut, several go together.
    """
    meter, most = landscape.meter, point.circuit.price
    while point.circuit.price and meter.left > 0:
        affordable = meter.left / landscape.iteration_work(len(point.circuit.present))
        batch = min(most, math.ceil(_ITERATIONS_PER_CZ * point.circuit.price / affordable))
        model = _model_at(landscape, point, damping=goal**2)
        for _ in range(batch - 1):
            model = next(_cut_models(landscape, model), model)
        options = islice(_cut_models(landscape, model), _TRIES if batch == 1 else 1)
        trials = (
            landscape.fit(circuit, iterations=_REFIT_ITERATIONS, enough=0.8 * goal, needed=goal)
            for circuit, _ in options
        )
        if success := next((trial for trial in trials if trial.error <= goal), None):
            point, most = success, most + 1
        elif batch == 1:
            break
        else:
            most = batch // 2
    return point


def _springs(circuit: Circuit, strength: float) -> Springs:
    stretch = (circuit.angles + QUARTER) % (2 * QUARTER) - QUARTER
    stiffness = np.zeros(len(stretch))
    for block in circuit.ansatz.blocks:
        slots = list(block.slots)
        squares = stretch[slots] ** 2
        stiffness[slots] = (2 + block.overhead) / (squares.sum() + _SMALL_ANGLE**2)
        if block.fuses and len(slots) == 3:  # One more CZ goes with any of the three axes.
            stiffness[slots] += 1 / (3 * (squares + _SMALL_ANGLE**2))
        stiffness[slots] *= strength * block.copies
    return Springs(stiffness[circuit.free], stretch[circuit.free])


def _model_at(landscape: Landscape, point: Point, *, damping: float) -> _Model:
    """Damping makes large changes of angle costly, as the model does not hold for them."""
    _, curvature = landscape.linearise(point)
    landscape.meter.spent += 1e-4 * len(curvature) ** 3
    damping = max(damping, 10 * landscape.least_damping)
    free = point.circuit.free
    compliance = np.eye(len(free))
    compliance[np.ix_(free, free)] = np.linalg.inv(curvature + damping * np.eye(len(curvature)))
    return _Model(point.circuit, compliance)


def _cut_models(landscape: Landscape, model: _Model) -> Iterator[_Model]:
    """The model after each possible cut, least loss per CZ first, with its angles adapted."""
    circuit, compliance = model
    cuts = list(circuit.cuts())
    landscape.meter.spent += 100 + 12 * len(cuts)
    by_size = defaultdict(list)
    for index, cut in enumerate(cuts):
        by_size[len(cut.slots)].append(index)
    losses = np.zeros(len(cuts))
    for indices in by_size.values():
        slots = np.array([cuts[index].slots for index in indices])
        changes = np.array([cuts[index].angles for index in indices]) - circuit.angles[slots]
        parts = compliance[slots[:, :, None], slots[:, None, :]]
        forces = np.linalg.solve(parts, changes[:, :, None])[:, :, 0]
        losses[indices] = np.sum(changes * forces, axis=1)

    for index in np.argsort(losses / [cut.saving for cut in cuts], kind="stable"):
        cut = cuts[index]
        rows = compliance[cut.slots]
        response = np.linalg.solve(rows[:, cut.slots], rows).T
        step = response @ (cut.angles - circuit.angles[cut.slots])
        rest = compliance - response @ rows
        rest[cut.slots, cut.slots] = 1
        yield _Model(circuit.moved(step[circuit.free]).after(cut), rest)
