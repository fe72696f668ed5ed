"""Cutting gates from a fitted circuit, for as long as a refit still meets the goal."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.methods.pairs.circuit import QUARTER, PairCircuit
from dbtfd_compile.passes.methods.pairs.objective import Fit, Objective, Penalty
from dbtfd_compile.passes.numerics import pruning

WELL_WITHIN = 0.8
"""A fit stops at this share of its goal: more accuracy would only be pruned away."""
_TRIES = 6  # Cuts that may fail in a row.
_REFIT_ITERATIONS = 25
_ITERATIONS_PER_CZ = 2
"""What pruning one cut at a time takes, for each CZ of the circuit that it begins with."""
_SQUEEZES = 20
_SQUEEZE_STRENGTH = 0.2
"""The error², as a share of the goal's, that a CZ is worth while squeezing."""
_SMALL_ANGLE = 0.06  # Below this, a gate counts as nearly idle.


def squeeze(objective: Objective, point: Fit, goal: float) -> Fit:
    """Slide along the circuits of equal error toward one in which many groups are nearly idle.

    This minimises error² + λ Σ price·log(angle² + δ²) by reweighted least squares. It follows
    curved valleys, which the quadratic model of a cut cannot see along.
    """
    strength = _SQUEEZE_STRENGTH * goal**2
    descent = objective.descend(point.circuit, 1e-4, lambda circuit: _penalty(circuit, strength))
    *_, squeezed = islice(descent, _SQUEEZES + 1)
    squeezed = objective.fit(
        squeezed.circuit, iterations=_REFIT_ITERATIONS, enough=WELL_WITHIN * goal
    )
    return squeezed if squeezed.error <= goal else point


def prune(objective: Objective, point: Fit, goal: float, *, tries: int = _TRIES) -> Fit:
    """Cut for as long as the error can be brought back within `goal`.

    Where the work that is left would not pay for a refit after each cut, several go together.
    """
    meter, most = objective.meter, point.circuit.price

    def attempts(point: Fit) -> Iterator[Fit | None]:
        nonlocal most
        while point.circuit.price and meter.left > 0:
            affordable = meter.left / objective.iteration_work(len(point.circuit.present))
            batch = min(most, math.ceil(_ITERATIONS_PER_CZ * point.circuit.price / affordable))
            model = point.circuit, _inverse_curvature(objective, point, damping=goal**2)
            for _ in range(batch - 1):
                model = next(_after_each_cut(objective, *model), model)
            most += 1
            for circuit, _ in islice(
                _after_each_cut(objective, *model), tries if batch == 1 else 1
            ):
                trial = objective.fit(
                    circuit, iterations=_REFIT_ITERATIONS, enough=WELL_WITHIN * goal, needed=goal
                )
                yield trial if trial.error <= goal else None
            if batch == 1:
                return
            most = batch // 2

    return pruning.prune(point, attempts)


def _penalty(circuit: PairCircuit, strength: float) -> Penalty:
    stretch = (circuit.angles + QUARTER) % (2 * QUARTER) - QUARTER
    value, stiffness = 0.0, np.zeros(len(stretch))
    for group in circuit.ansatz.groups:
        slots = list(group.slots)
        squares, price = stretch[slots] ** 2, strength * group.copies
        size = squares.sum() + _SMALL_ANGLE**2
        value += price * (2 + group.overhead) * math.log(size)
        stiffness[slots] = price * (2 + group.overhead) / size
        if group.fuses and len(slots) == 3:  # One more CZ goes with any of the three axes.
            value += price * np.log(squares + _SMALL_ANGLE**2).sum() / 3
            stiffness[slots] += price / (3 * (squares + _SMALL_ANGLE**2))
    return Penalty(value, (stiffness * stretch)[circuit.free], stiffness[circuit.free])


def _inverse_curvature(objective: Objective, point: Fit, *, damping: float) -> Reals:
    """With a row for every angle. Damping makes large changes costly, as the model fails there."""
    _, curvature = objective.linearise(point)
    objective.meter.spent += 1e-4 * len(curvature) ** 3
    damping = max(damping, 10 * objective.least_damping)
    free = point.circuit.free
    inverse = np.eye(len(free))
    inverse[np.ix_(free, free)] = np.linalg.inv(curvature + damping * np.eye(len(curvature)))
    return inverse


def _after_each_cut(
    objective: Objective, circuit: PairCircuit, inverse_curvature: Reals
) -> Iterator[tuple[PairCircuit, Reals]]:
    cuts = list(circuit.cuts())
    objective.meter.spent += 100 + 12 * len(cuts)
    for cut, angles, remaining in pruning.cheapest_cuts(circuit.angles, inverse_curvature, cuts):
        yield circuit.with_free_angles(angles[circuit.free]).after(cut), remaining
