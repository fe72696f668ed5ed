"""Cutting gates from a fitted circuit, for as long as a refit still meets the goal."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import islice

import numpy as np

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, Penalty
from dbtfd_compile.passes.fitting.site_frames import QUARTER
from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.numerics import pruning
from dbtfd_compile.passes.numerics.bell_basis import bell_code

WELL_WITHIN = 0.8
"""A fit stops at this share of its goal: more accuracy would only be pruned away."""
_TRIES = 5  # Cuts that may fail in a row. Those ranked lower hardly ever succeed.
_REFIT_ITERATIONS = 20  # Of a refit, and of a squeeze. Most are over in a few.
_ITERATIONS_PER_CZ = 0.7  # What pruning one cut at a time takes, for each CZ that it begins with.
_SQUEEZE_STRENGTH = 0.2
"""The error², as a share of the goal's, that a CZ is worth while squeezing a few sites."""
_FEW_SITES = 8
_SMALL_ANGLE = 0.06  # Below this, a gate counts as nearly idle.

_Options = list[tuple[pruning.Cut, frozenset[int]]]


def squeeze(objective: Objective, point: Fit, goal: float) -> Fit:
    """Slide along the circuits of equal error toward one in which many gates are nearly idle.

    This minimises error² + λ Σ price·log(angle² + δ²) by reweighted least squares. It follows
    curved valleys, which the quadratic model of a cut cannot see along.
    """
    strength = _SQUEEZE_STRENGTH * goal**2 * min(1, _FEW_SITES / len(point.circuit.sites))
    descent = objective.descend(point.circuit, 1e-4, _penalty(point.circuit, strength))
    *_, squeezed = islice(descent, _REFIT_ITERATIONS + 1)
    squeezed = objective.fit(squeezed.circuit, iterations=_REFIT_ITERATIONS, enough=WELL_WITHIN * goal)
    return squeezed if squeezed.error <= goal else point


def prune(objective: Objective, point: Fit, goal: float, *, kept: Collection[int] = ()) -> Fit:
    """Cut for as long as the error can be brought back within `goal`.

    Where the work that is left would not pay for a refit after each cut, several go together.

    Args:
        objective: Gives the errors.
        point: A fit within the goal.
        goal: The largest error allowed.
        kept: The `bell_code`s of terms that must not lose their last rotation.
    """
    meter, most = objective.meter, point.circuit.price

    def attempts(point: Fit) -> Iterator[Fit | None]:
        nonlocal most
        circuit, most = point.circuit, most + 1
        if meter.left <= 0 or not (options := _allowed(circuit, kept)):
            return
        meter.spent += 2500 + 6 * len(options)
        inverse = _inverse_curvature(objective, circuit, damping=goal**2 / len(circuit.sites))
        affordable = max(meter.left / objective.iteration_work(circuit), 1)
        batch = min(most, math.ceil(_ITERATIONS_PER_CZ * circuit.price / affordable))

        def refitted(shorter: FitCircuit) -> Fit | None:
            trial = objective.fit(shorter, iterations=_REFIT_ITERATIONS, enough=WELL_WITHIN * goal, needed=goal)
            return trial if trial.error <= goal else None

        several = list(islice(_one_after_another(circuit, inverse, options, goal**2 - point.error**2), batch))
        while len(several) > 1:
            yield refitted(several[-1])
            most = len(several) // 2
            del several[most:]
        outcomes = pruning.cheapest_cuts(circuit.angles, inverse, [cut for cut, _ in options])
        for cut, angles, _ in islice(outcomes, _TRIES):
            yield refitted(circuit.with_angles(angles[circuit.varied]).after(cut))

    return pruning.prune(point, attempts)


def _allowed(circuit: FitCircuit, kept: Collection[int]) -> _Options:
    options = list(circuit.cuts())
    if not kept:
        return options
    codes = [bell_code(string, circuit.ansatz.n_sites) for string in circuit.ansatz.strings]
    counts = Counter(codes[slot] for slot in np.flatnonzero(circuit.kinds))

    def loses_a_term(cut: pruning.Cut) -> bool:
        lost = Counter(codes[slot] for slot in cut.indices)
        return any(code in kept and count == counts[code] for code, count in lost.items())

    return [option for option in options if not loses_a_term(option[0])]


def _one_after_another(
    circuit: FitCircuit, inverse: Reals, options: _Options, slack: float
) -> Iterator[FitCircuit]:
    """With ever more of the cheapest cuts, each on other sites, while the model allows them."""
    while options and slack > 0:
        cuts = [cut for cut, _ in options]
        harms = pruning.cut_harms(circuit.angles, inverse, cuts)
        best = int(np.argmin(harms / [cut.saving for cut in cuts]))
        cut, angles, inverse = pruning.outcome_of(cuts[best], circuit.angles, inverse)
        circuit, slack = circuit.with_angles(angles[circuit.varied]).after(cut), slack - harms[best]
        yield circuit
        options = [each for each in options if each[1].isdisjoint(options[best][1])]


def _penalty(circuit: FitCircuit, strength: float) -> Callable[[FitCircuit], Penalty]:
    """Each gate counts with its price, and each of three axes with a third of the CZ it may save."""
    members: list[tuple[int, int]] = []
    prices: list[float] = []
    for gate, slots in zip(circuit.ansatz.gates, circuit.ansatz.slots, strict=True):
        turns = zip(slots, gate.operators, strict=True)
        axes = [s for s, each in turns if circuit.varied[s] and (each[1:] or "I" not in each[0])]
        if axes and gate.role in ("link", "rung"):
            for part, price in [(axes, 2 + gate.overhead), *(([s], 1 / 3) for s in axes if axes[2:])]:
                members += [(len(prices), slot) for slot in part]
                prices.append(strength * price)
    groups, slots_of = np.array(members, int).reshape(-1, 2).T

    def at(moved: FitCircuit) -> Penalty:
        stretch = (moved.angles + QUARTER) % (2 * QUARTER) - QUARTER
        sizes = np.bincount(groups, stretch[slots_of] ** 2) + _SMALL_ANGLE**2
        stiffness = np.bincount(slots_of, (prices / sizes)[groups], len(stretch)).astype(float)
        value = float(prices @ np.log(sizes))
        return Penalty(value, (stiffness * stretch)[moved.varied], stiffness[moved.varied])

    return at


def _inverse_curvature(objective: Objective, circuit: FitCircuit, *, damping: float) -> Reals:
    """With a row for every angle. Damping makes large changes costly, as the model fails there."""
    _, curvature = objective.linearise(circuit)
    objective.meter.spent += 6e-5 * len(curvature) ** 3
    damping = max(damping, 10 * objective.least_damping)
    inverse, varied = np.eye(len(circuit.angles)), np.ix_(circuit.varied, circuit.varied)
    inverse[varied] = np.linalg.inv(curvature + damping * np.eye(len(curvature)))
    return inverse
